"""The options of each model, declared once for the command line, parameter files and help."""

from collections.abc import Mapping
from typing import NamedTuple


class Option(NamedTuple):
    default: float
    help: str
    least: float | None = 0.0
    excludes_least: bool = False

    def complaint(self, value: float) -> str | None:
        if self.least is None or value > self.least or (value == self.least and not self.excludes_least):
            return None
        return f"It must be {'above' if self.excludes_least else 'at least'} {self.least:g}."


Values = Mapping[str, float]

RIGID = "rigid"  # the one switch; as a value it is 0 or 1
_RIGID = {RIGID: Option(0, "true marks the bonds between successive CA beads for SHAKE or RATTLE")}


def _spring(default: float, what: str) -> Option:
    return Option(default, f"force constant of {what}, kcal/mol/A^2")


def _length(default: float, what: str) -> Option:
    return Option(default, f"{what}, A", excludes_least=True)


def _local(bead: str, cutoff: float, depth: float, decay: float) -> dict[str, Option]:
    stem = "edic" if bead == "CA" else "edip"
    return {
        f"cutoff{bead}": _length(cutoff, f"reach of local {bead}-{bead} Morse terms"),
        f"{stem}E": Option(depth, f"E of the {bead}-{bead} well depth E exp(-l0/R), kcal/mol"),
        f"{stem}R": _length(decay, f"R of the {bead}-{bead} well depth"),
    }


def _nonlocal(cutoff: float, **minima: float) -> dict[str, Option]:
    rests = {f"rMorse{bead}": _length(l0, f"l0 of nonlocal {bead}-{bead} Morse terms") for bead, l0 in minima.items()}
    return {"cutoff": _length(cutoff, "cutoff of nonlocal Morse terms")} | rests


def _chain(bead: str, springs: tuple[float, ...], rests: tuple[float, ...] = (), kind: str = "") -> dict[str, Option]:
    where = {"H": " in helices", "C": " in coils", "": ""}[kind]
    options = {f"K{bead}_1{n}{kind}": _spring(k, f"1-{n} {bead} bonds{where}") for n, k in enumerate(springs, 2)}
    return options | {
        f"R{bead}_1{n}{kind}": _length(r, f"l0 of 1-{n} {bead} bonds{where}") for n, r in enumerate(rests, 2)
    }


def _barrier(suffix: str, what: str, **defaults: float) -> dict[str, Option]:
    return {f"{name}_{suffix}": Option(value, f"{name} of {what}", None) for name, value in defaults.items()}


_RIB_LOCAL = _local("CA", 12, 4, 2.8) | _local("P", 20, 2, 6)  # Table 2
_BASE_PAIRS = {"KSEC": _spring(0.6, "base pairs")}
_CHARGES = {"ASP": -1, "GLU": -1, "LYS": 1, "ARG": 1, "HIS": 1, "TYR": 0, "NTER": 1, "CTER": -1}  # Table 13

MODEL_OPTIONS: dict[str, dict[str, Option]] = {
    "ENM": {  # Table 1
        "cutoffCC": _length(8, "reach of CA-CA bonds"),
        "cutoffCP": _length(15, "reach of CA-P bonds"),
        "cutoffPP": _length(20, "reach of P-P bonds"),
        "kCC": _spring(1, "CA-CA bonds"),
        "kCP": _spring(1, "CA-P bonds"),
        "kPP": _spring(1, "P-P bonds"),
    },
    "Rib": {
        **_chain("CA", (50, 5, 3)),
        **_chain("P", (3, 2.5, 0.5)),
        **_BASE_PAIRS | _RIGID | _RIB_LOCAL | _nonlocal(35, CA=9.5, P=17.6),
    },
    "RibJoin": _RIB_LOCAL,
    "Nucl": {  # Table 3
        **_chain("CA", (120, 0.9), (3.8, 6.4), "C"),
        **_chain("CA", (153, 20, 9.3, 9), (3.8, 5.5, 5.1, 6.2), "H"),
        **_chain("P", (5, 1.5, 1), (6.8, 13, 18)),
        **_BASE_PAIRS | {"RSEC": _length(19.3, "l0 of base pairs")},
        **_local("CA", 9, 7, 2.8) | _local("P", 24, 1, 6) | _nonlocal(30, CA=10, P=26.3),
    },
    "HIVP": {  # Table 4. It rounds R to 2.8, but the manual's sample files fit 2.822 to six digits.
        **_chain("CA", (50,)) | _RIGID | _local("CA", 8, 6, 2.822) | _nonlocal(20, CA=9.5),
        "ka": Option(38, "force constant of the helical well of angles, kcal/mol/rad^2"),
        "kb": Option(17, "force constant of the extended well of angles, kcal/mol/rad^2"),
    },
    "REACH": {  # Table 6
        "cutoffCA": _length(12, "reach of bonds"),
        "aintra": Option(2560, "a of the force constant a exp(-b l0) within a chain, kJ/mol/A^2"),
        "bintra": Option(0.8, "b within a chain, 1/A"),
        "ainter": Option(1630, "a between chains, kJ/mol/A^2"),
        "binter": Option(0.772, "b between chains, 1/A"),
    },
    "DNA": {  # Tables 7 to 9
        "K_12": _spring(12.5, "bonds"),
        "K_13": Option(25, "force constant of angles, kcal/mol/rad^2"),
        "K_14": Option(10, "force constant of dihedrals, kcal/mol/rad^2"),
        "l_12": _length(6.66, "l0 of bonds"),
        "l_13": Option(149, "rest angle, degrees"),
        "l_14": Option(-19.1, "rest dihedral, degrees", None),
        **_barrier("0", "i:j terms", E=2.8, alpha=0.8, r0=19.25, r1=21.5, epsilon=1, c=0.4, **{"lambda": 3.7}),
        **_barrier("1", "i:j+1 terms", E=2.8, alpha=0.8, r0=17.93, r1=20.18, epsilon=1, c=0.4, **{"lambda": 3.7}),
        **_barrier("2", "i:j+2 terms", E=4.8, alpha=0.4, r0=15.3, r1=17.8, epsilon=1, c=0.18, **{"lambda": 2}),
        **_barrier("nb", "the nonbonded term", E=75, alpha=0.014, r0=12, r1=15.7, r2=16.5, lambda1=1, lambda2=3),
        **_barrier("nb", "the nonbonded term", epsilon1=1, epsilon2=0.77, c=0.007, A=0.4),
    },
    "BetaA40": {},
    "COULOMB": {
        **{name: Option(charge, f"charge of {name}, e", None) for name, charge in _CHARGES.items()},
        "cutoff": _length(25, "cutoff"),
        "pairlistDist": Option(0, "reach of the pair list, A; 0 means twice the cutoff"),
        "pairlistFreq": Option(10, "steps between pair lists", 1),
        "epsilon": Option(4, "the dielectric constant is epsilon times r", excludes_least=True),
    },
}

# Table 10: for equilibrium dynamics, and for predicting structures.
RNA_PARAMETERS = {
    "l0": (5.92, 5.85),
    "k": (2.56, 1.98),
    "theta0": (152.4, 152.6),
    "kTheta": (24.4, 68.6),
    "alpha0": (-17.8, -17.1),
    "kAlpha": (14.0, 11.2),
    "IJ0_R0": (18.97, 18.29),
    "IJ0_K": (1.44, 7.88),
    "IJ1_R0": (17.61, 17.86),
    "IJ1_K": (4.71, 11.4),
    "IJ2_R0": (16.22, 15.86),
    "IJ2_K": (2.84, 10.2),
    "NONB_ELEC_EPS": (76.0, 34.3),
}
