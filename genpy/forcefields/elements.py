"""The chemical element of each atom, which topologies do not state."""

import re

import numpy as np

from genpy.core.arrays import Indices, Names
from genpy.core.system import Atoms

_MASSES = {
    "H": 1, "Li": 7, "C": 12, "N": 14, "O": 16, "F": 19, "Na": 23, "Mg": 24, "Al": 27, "P": 31, "S": 32, "Cl": 35,
    "K": 39, "Ca": 40, "Fe": 56, "Cu": 64, "Zn": 65, "Se": 79, "Br": 80, "Rb": 85, "Cd": 112, "I": 127, "Cs": 133,
    "Ba": 137,
}  # fmt: skip
# How the types of CHARMM and AMBER begin. The first match counts.
_TYPES = {
    "H": "[Hh]|TH", "Na": "Na|SOD", "Mg": "MG", "K": "K|POT", "Cl": "[Cc]l|CLA", "Cu": "C[Uu]", "Ca": "C0|CAL",
    "Fe": "FE", "Zn": "Z[Nn]", "C": "[Cc]|[23]C|T[GJPMA]", "N": "[Nn]|TN", "O": "[Oo]", "F": "[Ff]", "S": "[Ss]",
    "P": "[Pp]",
}  # fmt: skip


def find_elements(atoms: Atoms, bonds: Indices) -> Names:
    """Each atom's symbol, by mass or else by type; empty where neither tells.

    An atom that carries hydrogen goes by its type first, since its mass may have been repartitioned.
    """
    types, kinds = np.unique(atoms.types, return_inverse=True)
    symbols = [next((symbol for symbol, start in _TYPES.items() if re.match(start, name)), "") for name in types]
    by_type = np.array(symbols, "U2")[kinds]
    elements = by_type.copy()
    for symbol, mass in _MASSES.items():
        elements[np.floor(atoms.masses + 0.5) == mass] = symbol
    carriers = bonds[elements[bonds[:, ::-1]] == "H"]
    carriers = carriers[np.isin(by_type[carriers], ["C", "N", "O", "S"]) & (atoms.masses[carriers] < 33)]
    elements[carriers] = by_type[carriers]
    return elements
