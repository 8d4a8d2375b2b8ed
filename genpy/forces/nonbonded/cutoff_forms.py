"""How pair terms end at the cutoff: the curves that go into tables, and which forms the kernels evaluate."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from enum import Enum, auto
from typing import TYPE_CHECKING

import numpy as np
from numpy.polynomial import polynomial

from genpy._ext.nonbonded.pair_model import EWALD_TERMS
from genpy.core.arrays import Floats

if TYPE_CHECKING:
    from genpy.forces.nonbonded.terms import PairSettings

Curve = tuple[Floats, Floats]  # an energy at some distances r, and its derivative
# Relative to the largest value, so about the rounding of single precision.
_FIT_TOLERANCE = 4e-7


class VdwModifier(Enum):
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


@dataclass(frozen=True)
class PairForm:
    """A form that `_ext/nonbonded/pair_forms.h` declares, and its constants by name."""

    name: str
    constants: Mapping[str, float] = field(default_factory=dict)
    ewald_fit: tuple[Floats, ...] = ()


def pair_form(settings: "PairSettings") -> PairForm:
    """The form that gives the energies and, unless `ewald_form` replaces it, the forces."""
    if settings.electrostatics is Electrostatics.DIRECT:
        return PairForm("DIRECT")
    if settings.pme is None:
        return PairForm("CUBIC_TABLE")
    is_exact = settings.ending is VdwModifier.TRUNCATED and settings.exact_truncated_lj
    return PairForm("LINEAR_TABLE_EXACT_LJ" if is_exact else "LINEAR_TABLE")


def ewald_form(settings: "PairSettings") -> PairForm | None:
    """The formula that can replace a PME table's forces in single precision, if there is one."""
    switch, cutoff, pme = settings.switch, settings.cutoff, settings.pme
    if pme is None or settings.limiter_r2 is not None or not (fit := _fit_reciprocal_force(pme.alpha, cutoff)):
        return None
    if settings.ending is VdwModifier.TRUNCATED:
        return PairForm("EWALD_TRUNCATED" if settings.exact_truncated_lj else "EWALD_FADED", ewald_fit=fit)
    if settings.ending is VdwModifier.SWITCHED:
        c2, c3 = -3 / (cutoff**2 - switch**2) ** 2, 2 / (cutoff**2 - switch**2) ** 3
        constants = {"switch2": switch**2, "c2": 6 * c2, "c3": 6 * c3, "slope_c2": 4 * c2, "slope_c3": 6 * c3}
        return PairForm("EWALD_SWITCHED", constants, fit)
    if settings.ending is VdwModifier.FORCE_SWITCHED and switch < cutoff:
        k12, k6 = 1 / (1 - (switch / cutoff) ** 6), 1 / (1 - (switch / cutoff) ** 3)
        constants = {"k12": k12, "shift12": k12 / cutoff**6, "k6": k6, "shift6": k6 / cutoff**3}
        return PairForm("EWALD_FORCE_SWITCHED", constants, fit)
    return None


def pair_curves(settings: "PairSettings", r: Floats) -> list[Curve]:
    """What a table holds: the factors of c12, c6 and the product of the charges."""
    energy, slope = _lennard_jones(r, 6, settings)
    return [_lennard_jones(r, 12, settings), (-energy, -slope), _coulomb(r, settings)]


def _power(r: Floats, power: int) -> Curve:
    return r**-power, -power * r ** -(power + 1)


def _lennard_jones(r: Floats, power: int, settings: "PairSettings") -> Curve:
    switch, cutoff = settings.switch, settings.cutoff
    match settings.ending:
        case VdwModifier.TRUNCATED:
            return _power(r, power)
        case VdwModifier.SWITCHED:
            return _product(_power(r, power), _charmm_switch(r, switch, cutoff))
        case VdwModifier.FORCE_SWITCHED:
            return _force_switched(r, power, switch, cutoff)
        case VdwModifier.GROMACS_SHIFTED:
            return _gromacs_shifted(r, power, switch, cutoff)
        case VdwModifier.GROMACS_SWITCHED:
            return _product(_power(r, power), gromacs_switch(r, switch, cutoff))


def _coulomb(r: Floats, settings: "PairSettings") -> Curve:
    kind, cutoff = settings.electrostatics, settings.cutoff
    if pme := settings.pme:
        return _product(_power(r, 1), (_map(math.erfc, pme.alpha * r), -_erf_slope(r, pme.alpha)))
    if kind is Electrostatics.SHIFTED:
        rest = 1 - (r / cutoff) ** 2
        return _product(_power(r, 1), (rest**2, -4 * rest * r / cutoff**2))
    if kind is Electrostatics.GROMACS_SHIFTED:
        return _gromacs_shifted(r, 1, 0.0, cutoff)
    return _power(r, 1)


def reciprocal_part(r: Floats, alpha: float) -> Curve:
    """erf(alpha r)/r: what the reciprocal sum gives a pair, wanted or not."""
    return _product(_power(r, 1), (_map(math.erf, alpha * r), _erf_slope(r, alpha)))


def gromacs_switch(r: Floats, switch: float, cutoff: float) -> Curve:
    """GROMACS's quintic switch. The derivative is GENESIS's, and is wrong: the true one ends in 60 t - 30 t^2."""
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
    energy, slope = _power(r, power)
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
    root, root_slope = _power(r, half)
    rest = root - cutoff**-half
    energy, slope = _power(r, power)
    offset = (switch * cutoff) ** -half if switch else 0.0
    inner = r < switch
    return np.where(inner, energy - offset, gain * rest**2), np.where(inner, slope, 2 * gain * rest * root_slope)


def _fit_reciprocal_force(alpha: float, cutoff: float) -> tuple[Floats, Floats] | None:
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


def _product(first: Curve, second: Curve) -> Curve:
    return first[0] * second[0], first[0] * second[1] + first[1] * second[0]


def _erf_slope(r: Floats, alpha: float) -> Floats:
    return np.asarray(2 * alpha / math.sqrt(math.pi) * np.exp(-((alpha * r) ** 2)))


def _map(function: Callable[[float], float], values: Floats) -> Floats:
    return np.fromiter(map(function, values.tolist()), np.float64, len(values))
