"""Distances, dihedrals and close pairs of beads, by RedMD's conventions."""

import numpy as np

from genpy.core.arrays import Flags, Floats, Indices, indices
from genpy.core.geometry import measure
from genpy.core.neighbor_search import close_pairs


def distances(positions: Floats, rows: Indices) -> Floats:
    """The distance from the first to the last bead of each row."""
    return measure(positions, rows[:, [0, -1]])


def dihedrals_deg(positions: Floats, quadruples: Indices) -> Floats:
    """Dihedrals with RedMD's sign, the opposite of IUPAC's: a right-handed helix is negative."""
    return -measure(positions, quadruples)


def typed_pairs(positions: Floats, is_phosphorus: Flags, cutoffs: Floats) -> tuple[Indices, Floats, Indices]:
    """The close pairs, their distances, and their kinds, which index `cutoffs`: CA-CA, CA-P and P-P."""
    occurs = [not is_phosphorus.all(), is_phosphorus.any() and not is_phosphorus.all(), is_phosphorus.any()]
    pairs, lengths = close_pairs(positions, cutoffs[np.array(occurs)].max())
    kinds = indices(is_phosphorus[pairs].sum(axis=1))
    inside = lengths < cutoffs[kinds]
    return pairs[inside], lengths[inside], kinds[inside]
