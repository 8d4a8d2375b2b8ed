"""Distances in Å, and angles and dihedrals in degrees. Positions count as they stand, with no periodic images."""

import numpy as np

from genpy.core.arrays import Floats, Indices, floats


def measure(positions: Floats, rows: Indices) -> Floats:
    """The distance, angle or dihedral of each row of 2, 3 or 4 atoms.

    positions (n_atoms, 3), or a block of frames (..., n_atoms, 3); rows (n_rows, width). Returns (..., n_rows).
    """
    return internal_coordinates(positions.take(rows, axis=-2))


def internal_coordinates(points: Floats) -> Floats:
    """The distance of 2, the angle of 3 or the IUPAC dihedral of 4 points (..., width, 3). Returns (...)."""
    first, *others = np.moveaxis(np.diff(points, axis=-2), -2, 0)
    if not others:
        return floats(np.linalg.norm(first, axis=-1))
    if len(others) == 1:
        return angle_between(-first, others[0])
    axis, last = others
    near, far = np.cross(first, axis), np.cross(axis, last)
    return floats(np.degrees(np.arctan2(np.linalg.norm(axis, axis=-1) * np.vecdot(first, far), np.vecdot(near, far))))


def angle_between(first: Floats, second: Floats) -> Floats:
    """The angles between two sets of vectors (..., 3)."""
    sines = np.linalg.norm(np.cross(first, second), axis=-1)
    return floats(np.degrees(np.arctan2(sines, np.vecdot(first, second))))


def radii(positions: Floats) -> tuple[float, float]:
    """The radius of gyration, without masses, and the greatest distance from the centroid."""
    squares = np.sum((positions - positions.mean(axis=0)) ** 2, axis=1)
    return float(np.sqrt(squares.mean())), float(np.sqrt(squares.max()))
