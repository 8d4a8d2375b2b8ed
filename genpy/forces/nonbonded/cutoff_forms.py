"""How pair terms end at the cutoff. Each function takes r and returns the energy and its derivative."""

import math
from collections.abc import Callable
from enum import Enum, auto

import numpy as np

from genpy.core.arrays import Floats

Curve = tuple[Floats, Floats]


class VdwModifier(Enum):
    """Of the Lennard-Jones terms."""

    TRUNCATED = auto()
    SWITCHED = auto()
    FORCE_SWITCHED = auto()
    GROMACS_SHIFTED = auto()
    GROMACS_SWITCHED = auto()


class Electrostatics(Enum):
    EWALD = auto()
    TRUNCATED = auto()
    SHIFTED = auto()
    GROMACS_SHIFTED = auto()
    DIRECT = auto()  # truncated, and evaluated without a table


def inverse_power(r: Floats, power: int) -> Curve:
    return r**-power, -power * r ** -(power + 1)


def lennard_jones_part(r: Floats, power: int, ending: VdwModifier, switch: float, cutoff: float) -> Curve:
    """r^-power, modified from `switch` to `cutoff`."""
    if ending is VdwModifier.TRUNCATED:
        return inverse_power(r, power)
    if ending is VdwModifier.FORCE_SWITCHED:
        return _force_switched(r, power, switch, cutoff)
    if ending is VdwModifier.GROMACS_SHIFTED:
        return _gromacs_shifted(r, power, switch, cutoff)
    switch_function = _charmm_switch if ending is VdwModifier.SWITCHED else gromacs_switch
    return _product(inverse_power(r, power), switch_function(r, switch, cutoff))


def coulomb_part(r: Floats, kind: Electrostatics, alpha: float, cutoff: float) -> Curve:
    if kind is Electrostatics.EWALD:
        return _product(inverse_power(r, 1), (_map(math.erfc, alpha * r), -_erf_slope(r, alpha)))
    if kind is Electrostatics.SHIFTED:
        rest = 1 - (r / cutoff) ** 2
        return _product(inverse_power(r, 1), (rest**2, -4 * rest * r / cutoff**2))
    if kind is Electrostatics.GROMACS_SHIFTED:
        return _gromacs_shifted(r, 1, 0.0, cutoff)
    return inverse_power(r, 1)


def mesh_part(r: Floats, alpha: float) -> Curve:
    """erf(alpha r)/r: what the Ewald mesh gives a pair, wanted or not."""
    return _product(inverse_power(r, 1), (_map(math.erf, alpha * r), _erf_slope(r, alpha)))


def gromacs_switch(r: Floats, switch: float, cutoff: float) -> Curve:
    """The derivative is GENESIS's, and is wrong: the true one ends in 60 t - 30 t^2."""
    t = np.maximum(r - switch, 0) / (cutoff - switch)
    return 1 + t**3 * (-10 + 15 * t - 6 * t**2), t**2 * (-30 + 15 * t - 6 * t**2) / (cutoff - switch)


def gromacs_shift_constants(power: int, switch: float, cutoff: float) -> tuple[float, float, float]:
    """The force gains a t^2 + b t^3 beyond the switch and the energy loses c (van der Spoel and van Maaren 2006)."""
    width = cutoff - switch
    a = -power * ((power + 4) * cutoff - (power + 1) * switch) / (cutoff ** (power + 2) * width**2)
    b = power * ((power + 3) * cutoff - (power + 1) * switch) / (cutoff ** (power + 2) * width**3)
    return a, b, cutoff**-power - a / 3 * width**3 - b / 4 * width**4


def _gromacs_shifted(r: Floats, power: int, switch: float, cutoff: float) -> Curve:
    a, b, c = gromacs_shift_constants(power, switch, cutoff)
    t = np.maximum(r - switch, 0)
    energy, slope = inverse_power(r, power)
    return energy - a / 3 * t**3 - b / 4 * t**4 - c, slope - a * t**2 - b * t**3


def _charmm_switch(r: Floats, switch: float, cutoff: float) -> Curve:
    """Brooks et al. 1983, as a cubic in r^2."""
    width = cutoff**2 - switch**2
    t = np.maximum(r**2 - switch**2, 0) / width
    return 1 + t**2 * (2 * t - 3), 12 * t * (t - 1) * r / width


def _force_switched(r: Floats, power: int, switch: float, cutoff: float) -> Curve:
    """Steinbach and Brooks 1994, eqs. 10-13."""
    half = power // 2
    gain = 1 / (1 - (switch / cutoff) ** half)
    root, root_slope = inverse_power(r, half)
    rest = root - cutoff**-half
    energy, slope = inverse_power(r, power)
    offset = (switch * cutoff) ** -half if switch else 0.0
    inner = r < switch
    return np.where(inner, energy - offset, gain * rest**2), np.where(inner, slope, 2 * gain * rest * root_slope)


def _product(first: Curve, second: Curve) -> Curve:
    return first[0] * second[0], first[0] * second[1] + first[1] * second[0]


def _erf_slope(r: Floats, alpha: float) -> Floats:
    return np.asarray(2 * alpha / math.sqrt(math.pi) * np.exp(-((alpha * r) ** 2)))


def _map(function: Callable[[float], float], values: Floats) -> Floats:
    return np.fromiter(map(function, values.tolist()), np.float64, len(values))
