"""The tags and attributes of RedMD's XML files. Those marked as ours are not shown in RedMD's manual."""

from typing import NamedTuple


class Tag(NamedTuple):
    width: int  # the beads that it lists; 0 under NONBONDED
    required: tuple[str, ...]
    optional: tuple[str, ...] = ()


TABLE_FILE = "potFilename"
USER_SWITCHES = tuple(f"set{n}" for n in range(1, 6))
USER_VALUES = (*(f"{letter}{n}" for letter in "pE" for n in range(10)), *USER_SWITCHES)
SWITCHES = ("shake", "tabularized", *USER_SWITCHES)  # read as 0 or 1
WHOLE_NUMBERS = ("pairlistFreq", "tab_count", "N")
OTHER_SPELLINGS = {"pairListDist": "pairlistDist", "pairListFreq": "pairlistFreq", "HR": "RH"}

LISTED = {
    "BOND": Tag(2, ("k", "l0"), ("shake",)),
    "HELIX": Tag(2, ("k", "l0")),  # ours
    "ANGLE_HARM": Tag(3, ("theta0", "kTheta")),  # ours
    "ANGLE_QUAR": Tag(3, ("theta0", "kTheta1", "kTheta2", "kTheta3")),
    "DIH_HARM": Tag(4, ("alpha0", "kAlpha")),
    "DIH_COS": Tag(4, ("alpha0", "kAlpha")),  # ours
    "DIH_TORS": Tag(4, ("A", "N")),  # ours
    "MORSE": Tag(2, ("alpha", "l0", "E0")),
    "MORSE_BARRIER": Tag(2, ("E0", "alpha", "l0", "r1", "lambda", "epsilon", "c")),  # ours
    **{f"DIST_USER{n}": Tag(2, (), (*USER_VALUES, TABLE_FILE)) for n in (1, 2, 3)},
}

_LISTS = ("cutoff", "pairlistDist", "pairlistFreq")
TABULATION = ("tabularized", "tab_start", "tab_step", "tab_count")
_TABULABLE = (*_LISTS, *TABULATION)
_BARRIER = ("E0", "alpha", "l0", "r1", "r2", "lambda1", "lambda2", "epsilon1", "epsilon2", "c", "A")
MORSE_VALUES = ("alpha", "E0", "l0")

NONBONDED = {
    "NLMORSE": Tag(0, (), (*MORSE_VALUES, *_LISTS)),  # its values stand on it, or on PAIR children
    "COULOMB": Tag(0, ("epsilon",), _LISTS),
    "NB_COULOMB_CONST": Tag(0, ("epsilon",), _LISTS),  # ours
    "NB_LJ": Tag(0, (), _LISTS),  # ours
    "NB_MORSE_BARRIER": Tag(0, _BARRIER, _TABULABLE),  # ours
    "NB_PIECEWISE": Tag(0, ("E0", "Ebar", "R0", "R1", "R2", "Sigma1", "Sigma2"), ("Alpha", "K", *_TABULABLE)),  # ours
    "NB_DOUBLEWELL": Tag(0, ("E1", "E2", "R1", "R2", "Alpha1", "Alpha2", "Delta", "Epsilon"), _TABULABLE),
    "NB_TABULATED": Tag(0, (TABLE_FILE,), _LISTS),
    **{f"NB_USER{n}": Tag(0, (), (*USER_VALUES, TABLE_FILE, *_TABULABLE)) for n in (1, 2, 3)},
    "B_SPHERE": Tag(0, ("cutoff", "A", "n", "R0"), ("pairlistDist", "pairlistFreq")),
}

# The numbers on ATOM, with the form in which each is written. The momenta and `ss` are ours.
ATOM_VALUES = {"occupancy": "%.2f", "tempFactor": "%.2f", "m": "%.10g", "q": "%.3f"}
ATOM_VALUES |= dict.fromkeys(("eps", "size", "RH", "px", "py", "pz"), "%.6f")
ATOM_LABELS = ("id", "name", "x", "y", "z", "resName", "chainID", "resSeq", "iCode", "ss", "serial", "altLoc")
MOMENTA = ("px", "py", "pz")
BASE_PAIRS = "basePairs"


def bead_attributes(width: int) -> list[str]:
    return [f"idAtom{n}" for n in range(1, width + 1)]
