"""The extended well of the HIV-1 protease model's angles: Table 5 of the manual, after Tozzini and McCammon 2005."""

import numpy as np

from genpy.core.arrays import Floats, Names

# Degrees, by the middle residue. The table has no row for lysine, which gets the commonest value.
_COMMONEST = 120.0
_BY_MIDDLE = {"GLY": 130, "ALA": 130, "HIS": 130, "ASP": 130, "ARG": 115, "PRO": 115}
# The residues before, in the middle and after; nothing stands for any. The rows for HIS and the second for ILE are
# printed with another middle residue, but stand in these blocks and fit the protease's sequence so.
_BY_NEIGHBOURS = (
    ("PRO", "GLY", "", 150),
    ("ILE LEU", "GLY", "THR", 150),
    ("GLY", "ALA", "ASP THR", 120),
    ("ILE LEU", "ALA", "LYS GLU", 135),
    ("MET ILE LEU", "ASN", "VAL LEU", 110),
    ("ILE LEU", "ASN", "LYS GLU", 135),
    ("PRO TYR", "GLN", "ARG ILE VAL", 115),
    ("GLY", "GLN", "LEU", 135),
    ("LYS LEU ILE MET", "GLU", "ALA GLU ILE", 115),
    ("GLY", "HIS", "LYS", 120),
    ("CYS ILE GLY", "ILE", "GLY GLU", 110),
    ("GLY ILE PRO THR", "ILE", "LEU LYS MET ASN", 135),
    ("ASN LEU TRP", "LEU", "THR ASP", 100),
    ("GLU PRO", "LEU", "VAL ASN SER", 135),
    ("ASN SER", "MET", "GLU", 140),
    ("ILE", "PHE", "GLY", 135),
    ("LEU", "SER", "MET", 115),
    ("VAL ILE PRO", "THR", "ASP GLY ILE LEU PRO", 115),
    ("LEU", "THR", "ALA CYS", 135),
    ("LYS", "TRP", "LYS ARG", 135),
    ("ARG PRO LEU", "VAL", "LYS ASN THR", 135),
)


def extended_angles_deg(triples: Names) -> Floats:
    """The angle of the extended well for each three successive residue names (n, 3)."""
    angles = np.full(len(triples), _COMMONEST)
    for *residues, angle in [*(("", middle, "", angle) for middle, angle in _BY_MIDDLE.items()), *_BY_NEIGHBOURS]:
        fits = [np.isin(triples[:, at], names.split()) for at, names in enumerate(residues) if names]
        angles[np.all(fits, axis=0)] = angle
    return angles
