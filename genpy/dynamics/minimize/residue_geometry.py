"""The rings and chiral centres of standard residues, by the atom names of each force field.

The lists and limits decide what `check_structure` repairs, and so the energies that follow. They
are GENESIS's, gaps included: adenine's N6 and the third hydrogens of AMBER's proline do not move
with their rings, and the C2' of AMBER's ribose, whose hydrogen is H2', is never tested.
"""

from typing import NamedTuple


class Ring(NamedTuple):
    path: str  # bonded atoms in a row; as in GENESIS, the bond that closes the ring is not measured
    riders: str  # atoms that shrink with the ring
    longest_bond: float  # Å


class Centre(NamedTuple):
    """A chiral centre. Seen from its hydrogen, its three other neighbours run clockwise."""

    atom: str
    neighbours: str
    hydrogen: str


class ResidueGeometry(NamedTuple):
    """The rings and centres by residue name, in the order in which a residue's groups are numbered."""

    rings: dict[str, tuple[Ring, ...]]
    centres: dict[str, tuple[Centre, ...]]


_BENZENE = "CG CD1 CE1 CZ CE2 CD2"
_IMIDAZOLE = "CG CD2 NE2 CE1 ND1"
_INDOLE = "CG CD1 NE1 CE2 CD2 CE3 CZ3 CH2 CZ2"
_PYRROLIDINE = "N CA CB CG CD"
_PURINE = "N9 C8 N7 C5 C6 N1 C2 N3 C4"
_PYRIMIDINE = "N1 C2 N3 C4 C5 C6"
_SUGAR = Ring("C4' C3' C2' C1' O4'", "H4' H3' O2' H2' H2'' H1'", 1.60)
_ALPHA = Centre("CA", "C CB N", "HA")
_ONE_CENTRE = "ALA ARG ASN ASP CYM CYS GLN GLU LEU LYS MET PHE PRO SER TRP TYR VAL"


def _all_atom(histidines: str, variants: str, nucleotides: dict[str, str], thymine_methyl: str) -> ResidueGeometry:
    delta, epsilon, charged = histidines.split()
    rings: dict[str, tuple[Ring, ...]] = {
        "PHE": (Ring(_BENZENE, "HD1 HD2 HE1 HE2 HZ", 1.46),),
        "TYR": (Ring(_BENZENE, "HD1 HD2 HE1 HE2 OH HH", 1.47),),
        "TRP": (Ring(_INDOLE, "HD1 HE1 HE3 HZ2 HZ3 HH2", 1.48),),
        "PRO": (Ring(_PYRROLIDINE, "HA HB1 HB2 HG1 HG2 HD1 HD2", 1.60),),
        delta: (Ring(_IMIDAZOLE, "HD1 HD2 HE1", 1.46),),
        epsilon: (Ring(_IMIDAZOLE, "HD2 HE1 HE2", 1.46),),
        charged: (Ring(_IMIDAZOLE, "HD1 HD2 HE1 HE2", 1.46),),
    }
    centres: dict[str, tuple[Centre, ...]] = dict.fromkeys(f"{_ONE_CENTRE} {histidines} {variants}".split(), (_ALPHA,))
    centres["THR"] = (_ALPHA, Centre("CB", "OG1 CG2 CA", "HB"))
    centres["ILE"] = (_ALPHA, Centre("CB", "CG1 CG2 CA", "HB"))
    bases = {
        "A": Ring(_PURINE, "H2 H8 H61 H62", 1.47),
        "G": Ring(_PURINE, "H1 N2 H21 H22 O6 H8", 1.50),
        "C": Ring(_PYRIMIDINE, "O2 N4 H41 H42 H5 H6", 1.48),
        "T": Ring(_PYRIMIDINE, f"O2 H3 O4 {thymine_methyl} H51 H52 H53 H6", 1.50),
        "U": Ring(_PYRIMIDINE, "O2 H3 O4 H5 H6", 1.50),
    }
    for name, letter in nucleotides.items():
        base = bases[letter]
        rings[name] = (_SUGAR, base)
        centres[name] = (
            Centre("C1'", f"C2' {base.path.split()[0]} O4'", "H1'"),
            Centre("C2'", "C3' C1' O2'", "H2''"),
            Centre("C3'", "C4' C2' O3'", "H3'"),
            Centre("C4'", "C5' C3' O4'", "H4'"),
        )
    return ResidueGeometry(rings, centres)


_CHARMM_NUCLEOTIDES = {name: name[0] for name in ("ADE", "GUA", "CYT", "THY", "URA")}
_AMBER_NUCLEOTIDES = {
    stem + end: stem[-1] for stem in ("DA", "DG", "DC", "DT", "A", "G", "C", "U") for end in ("", "5", "3")
}

CHARMM = _all_atom("HSD HSE HSP", "", _CHARMM_NUCLEOTIDES, thymine_methyl="C5M")
AMBER = _all_atom("HID HIE HIP", "ASH GLH CYX", _AMBER_NUCLEOTIDES, thymine_methyl="C7")
# United atoms: no centre has a hydrogen.
CHARMM19 = ResidueGeometry(
    rings={
        "PHE": (Ring(_BENZENE, "", 1.40),),
        "TYR": (Ring(_BENZENE, "OH HH", 1.40),),
        "HIS": (Ring(_IMIDAZOLE, "HD1", 1.40),),
        "TRP": (Ring(_INDOLE, "HE1", 1.40),),
        "PRO": (Ring(_PYRROLIDINE, "", 1.62),),
    },
    centres={},
)
