"""The numbers that particle-mesh Ewald needs before it starts."""

import math
from dataclasses import dataclass

import numpy as np

from genpy.core.arrays import Floats, floats

# GENESIS's list of sizes with factors 2, 3 and 5 alone. It lacks 108, and beyond it come powers of two.
_QUICK_SIZES: list[int] = sorted({2**i * 3**j * 5**k for i in range(8) for j in range(5) for k in range(4)} - {108})
_LONGEST_LISTED = 200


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
