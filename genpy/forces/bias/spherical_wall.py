"""The layer of fixed residues inside a spherical wall."""

import numpy as np

from genpy.core.arrays import Flags, Floats
from genpy.core.neighbor_search import CellList
from genpy.core.system import Atoms

# With fewer radii than this, a cell list for each beats a pass over the atoms for each sphere.
_FEW_RADII = 16


def fixed_layer(atoms: Atoms, positions: Floats, centres: Floats, radii: Floats, depth: float) -> Flags:
    """(n_atoms,) flags on each residue with an atom that lies no deeper than `depth` inside any sphere.

    positions (n_atoms, 3), centres (n_spheres, 3), radii (n_spheres,) and depth are in Å.
    """
    starts = np.zeros(len(atoms), dtype=np.bool_)
    for column in (atoms.segments, atoms.residue_names, atoms.residue_numbers):
        starts[1:] |= column[1:] != column[:-1]
    residues = np.cumsum(starts)
    return np.isin(residues, residues[~_is_inside(positions, centres, radii - depth)])


def _is_inside(positions: Floats, centres: Floats, radii: Floats) -> Flags:
    inside = np.zeros(len(positions), dtype=np.bool_)
    distinct = np.unique(radii[radii > 0])
    if len(distinct) < _FEW_RADII:
        for radius in distinct:
            inside |= CellList(centres[radii == radius], radius).is_near(positions)
    else:
        for centre, radius in zip(centres, radii, strict=True):
            inside |= np.linalg.norm(positions - centre, axis=1) < radius
    return inside
