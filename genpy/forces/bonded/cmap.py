"""Bicubic patches for CMAP grids (MacKerell, Feig and Brooks 2004)."""

import numpy as np

from genpy.core.arrays import Floats, floats

# A cubic's coefficients from its values and slopes at 0 and 1.
_HERMITE = np.array([[1, 0, 0, 0], [0, 0, 1, 0], [-3, 3, -2, -1], [2, -2, 1, 1]], np.float64)


def bicubic_cells(grid: Floats) -> Floats:
    """(n, n) energies to (n n, 4, 4): each cell's polynomial in its two fractions, phi's power first."""
    n = len(grid)
    values, slopes = _spline_operators(n)
    ends = np.stack([values[:-1], values[1:], slopes[:-1], slopes[1:]], axis=1)
    cubics = _HERMITE @ ends
    return floats(np.einsum("ipa,jqa->ijpq", cubics @ grid, cubics).reshape(n * n, 4, 4))


def _spline_operators(n: int) -> tuple[Floats, Floats]:
    """What takes n periodic values to the values and slopes at n + 1 knots.

    As in CHARMM, the spline is a natural one through the values, continued for half a turn each way.
    """
    margin = (n + 1) // 2
    length = n + 2 * margin
    values = np.eye(n)[(np.arange(length) - margin) % n]
    matrix = 4 * np.eye(length) + np.eye(length, k=1) + np.eye(length, k=-1)
    matrix[0, 0] = matrix[-1, -1] = 2
    padded = np.pad(values, ((1, 1), (0, 0)), mode="edge")
    slopes = floats(np.linalg.solve(matrix, 3 * (padded[2:] - padded[:-2])))
    knots = slice(margin, margin + n + 1)
    return values[knots], slopes[knots]
