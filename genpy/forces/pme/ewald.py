"""The numbers that particle-mesh Ewald needs before it starts."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.polynomial import polynomial

from genpy._ext.nonbonded.pair_model import EWALD_TERMS
from genpy.core.arrays import Floats, floats
from genpy.forces.nonbonded.cutoff_forms import reciprocal_part

SMALLEST_MESH = 8
# GENESIS's list of sizes with factors 2, 3 and 5 alone. It lacks 108, and beyond it come powers of two.
_QUICK_SIZES: list[int] = sorted({2**i * 3**j * 5**k for i in range(8) for j in range(5) for k in range(4)} - {108})
_LONGEST_LISTED = 200
# Relative to the largest value, so about the rounding of single precision.
_FIT_TOLERANCE = 4e-7


@dataclass(frozen=True)
class PmeSettings:
    alpha: float  # 1/Å
    size: tuple[int, int, int]
    order: int


def splitting_parameter(cutoff: float, tolerance: float) -> float:
    """The alpha at which erfc(alpha cutoff)/cutoff equals the tolerance."""
    low, high = 0.0, 30 / cutoff
    for _ in range(100):
        middle = (low + high) / 2
        low, high = (middle, high) if math.erfc(middle * cutoff) / cutoff >= tolerance else (low, middle)
    return middle


def quick_size(at_least: int) -> int:
    if at_least > _LONGEST_LISTED:
        return 1 << (at_least - 1).bit_length()
    return next(size for size in _QUICK_SIZES if size >= at_least)


def spline_moduli(size: int, order: int) -> Floats:
    """|b(m)|^2 of Essmann et al. 1995, eq. 4.4."""
    knots = np.array([1.0])
    for n in range(3, order + 1):
        k = np.arange(1, n)
        knots = (k * np.append(knots, 0) + (n - k) * np.append(0, knots)) / (n - 1)
    squares = np.abs(np.fft.fft(knots, size)) ** 2
    # A spline of odd order cannot represent the highest frequency.
    return floats(np.divide(1, squares, out=np.zeros(size), where=squares > 1e-12))


def fit_reciprocal_force(alpha: float, cutoff: float) -> tuple[Floats, Floats] | None:
    """The reciprocal sum's force over r as a ratio of polynomials in r^2, or None if none is close enough.

    Both have EWALD_TERMS coefficients, lowest first; the numerator's last is 0 and the denominator's 1.
    The fit is the reweighted least squares of Sanathanan and Koerner 1963.
    """
    t = (1 - np.cos(np.linspace(0.02, math.pi, 160))) / 2
    r = cutoff * np.sqrt(t)
    force = -reciprocal_part(r, alpha)[1] / r
    target, powers = force / force[0], polynomial.polyvander(t, EWALD_TERMS - 1)
    equations, below = np.column_stack([powers[:, :-1], -target[:, None] * powers[:, 1:]]), np.ones_like(t)
    for _ in range(8):
        solution = np.linalg.lstsq(equations / below[:, None], target / below)[0]
        numerator, denominator = np.append(solution[: EWALD_TERMS - 1], 0), np.append(1, solution[EWALD_TERMS - 1 :])
        below = powers @ denominator
    if denominator.min() <= 0 or np.abs(powers @ numerator / below - target).max() > _FIT_TOLERANCE:
        return None
    per_r2 = cutoff ** (-2.0 * np.arange(EWALD_TERMS))
    leading = denominator[-1] * per_r2[-1]
    return force[0] * numerator * per_r2 / leading, denominator * per_r2 / leading
