"""Distances in Å and angles in degrees, for rows of bead indices."""

import numpy as np

from genpy.core.arrays import Floats, Indices, floats


def angle_between(first: Floats, second: Floats) -> Floats:
    """Of two (n, 3) sets of vectors."""
    sines = np.linalg.norm(np.cross(first, second), axis=1)
    return floats(np.degrees(np.arctan2(sines, np.vecdot(first, second))))


def measure(positions: Floats, rows: Indices) -> Floats:
    """The distance of 2 beads, the angle of 3 or the dihedral of 4, as `rows` (n, width) is wide."""
    steps = [positions[rows[:, bead + 1]] - positions[rows[:, bead]] for bead in range(rows.shape[1] - 1)]
    if len(steps) == 1:
        return floats(np.linalg.norm(steps[0], axis=1))
    if len(steps) == 2:
        return angle_between(-steps[0], steps[1])
    front, back = np.cross(steps[0], steps[1]), np.cross(steps[1], steps[2])
    return floats(np.where(np.vecdot(steps[0], back) < 0, -1, 1) * angle_between(front, back))


def radii(positions: Floats) -> tuple[float, float]:
    """The radius of gyration, without masses, and the greatest distance from the centroid."""
    squares = np.sum((positions - positions.mean(axis=0)) ** 2, axis=1)
    return float(np.sqrt(squares.mean())), float(np.sqrt(squares.max()))
