"""Copies of a molecule on the points of a rectangular lattice."""

import numpy as np

from genpy.core.arrays import Floats, floats, indices
from genpy.core.neighbor_search import CellList

CLASH_DISTANCE = 3.0  # Å; less than the diameter of any bead


def place_copies(
    positions: Floats, shape: tuple[int, ...], spacing: Floats, n_copies: int, rotate: bool, random: np.random.Generator
) -> Floats:
    """Copies (n_copies, n_beads, 3), with their centroids on random lattice points. The first point is 0."""
    points = np.sort(random.choice(int(np.prod(shape)), n_copies, replace=False))
    centred = positions - positions.mean(axis=0)
    if rotate:
        from scipy.spatial.transform import Rotation

        centred = centred @ Rotation.random(n_copies, random).as_matrix()
    return floats(centred + (np.column_stack(np.unravel_index(points, shape)) * spacing)[:, None])


def count_clashes(copies: Floats) -> int:
    """Count the pairs of beads of different copies that overlap."""
    points, owners = copies.reshape(-1, 3), indices(np.repeat(np.arange(len(copies)), copies.shape[1]))
    return sum(len(pairs.first) for pairs in CellList(points, CLASH_DISTANCE).pairs(points, owners))
