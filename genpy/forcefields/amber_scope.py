"""What an AMBER topology may hold. Everything else is refused by name, so that no term is dropped."""

import re
from typing import NamedTuple

from genpy.core.errors import InputError
from genpy.formats.amber.prmtop import Prmtop

_COMPUTED = re.compile(
    r"POINTERS|ATOM_NAME|CHARGE|MASS|ATOM_TYPE_INDEX|AMBER_ATOM_TYPE|RESIDUE_(LABEL|POINTER)"
    r"|NUMBER_EXCLUDED_ATOMS|EXCLUDED_ATOMS_LIST|NONBONDED_PARM_INDEX|LENNARD_JONES_[AB]COEF|SC(EE|NB)_SCALE_FACTOR"
    r"|(BOND|ANGLE)_(FORCE_CONSTANT|EQUIL_VALUE)|DIHEDRAL_(FORCE_CONSTANT|PERIODICITY|PHASE)"
    r"|(BOND|ANGLE|DIHEDRAL)S_(INC|WITHOUT)_HYDROGEN|CMAP_(COUNT|RESOLUTION|INDEX|PARAMETER_\d+)"
)
# Labels, bookkeeping, and the radii that only an implicit solvent reads.
_WITHOUT_ENERGY = re.compile(
    r"TITLE|ATOMIC_NUMBER|SOLTY|HBCUT|TREE_CHAIN_CLASSIFICATION|JOIN_ARRAY|IROTAT|RADIUS_SET|RADII|SCREEN"
    r"|SOLVENT_POINTERS|ATOMS_PER_MOLECULE|BOX_DIMENSIONS|RESIDUE_(NUMBER|CHAINID|ICODE)"
    r"|ATOM_(ELEMENT|OCCUPANCY|BFACTOR|NUMBER|ALTLOC)"
)
_ONLY_AS_ZEROS = {
    "HBOND_ACOEF": "10-12 hydrogen-bond terms",
    "HBOND_BCOEF": "10-12 hydrogen-bond terms",
    "LENNARD_JONES_CCOEF": "12-6-4 ion terms",
    "IPOL": "polarisable atoms",
    "POLARIZABILITY": "polarisable atoms",
}
_FEATURES = {
    r"CTITLE|CHARMM_.*|LENNARD_JONES_14_.*": "CHAMBER topologies (use the CHARMM files with forcefield = CHARMM)",
    r"AMOEBA_.*": "AMOEBA topologies",
    r"LES_.*": "locally enhanced sampling copies",
    r"CAP_INFO2?": "water caps",
    r".*PERT.*": "perturbed topologies",
    r"VIRTUAL_SITE_.*": "custom virtual sites",
}
_N_POINTERS = 30


class Counts(NamedTuple):
    """The sizes that POINTERS gives. A pair is the terms with hydrogen and those without."""

    atoms: int
    types: int
    residues: int
    excluded: int
    bonds: tuple[int, int]
    angles: tuple[int, int]
    dihedrals: tuple[int, int]
    bond_types: int
    angle_types: int
    dihedral_types: int


def checked_counts(prmtop: Prmtop) -> Counts:
    """The sizes of a topology, once it is known to hold nothing that genpy does not compute."""
    _check_flags(prmtop)
    n = prmtop.integers("POINTERS").tolist()
    place = prmtop.place("POINTERS")
    if len(n) < _N_POINTERS or min(n) < 0 or 0 in (n[0], n[1], n[11]):
        raise InputError(
            f"POINTERS must hold at least {_N_POINTERS} counts, none negative, with atoms, types and residues.", place
        )
    if n[20]:
        raise InputError("perturbed topologies (IFPERT in POINTERS) are not supported.", place)
    if n[29]:
        raise InputError("water caps (IFCAP in POINTERS) are not supported.", place)
    if (n[3], n[5], n[7]) != (n[12], n[13], n[14]):
        raise InputError("constraint terms (NBONA, NTHETA and NPHIA in POINTERS) are not supported.", place)
    skewed = "BOX_DIMENSIONS" in prmtop and abs(prmtop.reals("BOX_DIMENSIONS", 4)[0] - 90) > 1e-4
    if skewed or n[27] > 1:
        raise InputError(
            "a triclinic or octahedral box is not supported. Build the system in a rectangular one "
            "(tleap's solvateBox).",
            prmtop.place("BOX_DIMENSIONS") if skewed else place,
        )
    return Counts(n[0], n[1], n[11], n[10], (n[2], n[3]), (n[4], n[5]), (n[6], n[7]), n[15], n[16], n[17])


def _check_flags(prmtop: Prmtop) -> None:
    for flag in prmtop.flags:
        if _COMPUTED.fullmatch(flag) or _WITHOUT_ENERGY.fullmatch(flag):
            continue
        if flag in _ONLY_AS_ZEROS and not prmtop.reals(flag).any():
            continue
        known = (feature for pattern, feature in _FEATURES.items() if re.fullmatch(pattern, flag))
        if feature := _ONLY_AS_ZEROS.get(flag) or next(known, None):
            message = f"%FLAG {flag}: {feature} are not supported. Build the system without them."
        else:
            message = f"%FLAG {flag} is unknown. If it has no part in the energy, delete it from the file."
        raise prmtop.error(flag, message)
