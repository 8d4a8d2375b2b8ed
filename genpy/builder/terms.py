"""Rows of a topology's sections. The functions here take Å, degrees and kcal/mol, and store the file's units."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from genpy.core.arrays import Floats, Indices, Table, floats
from genpy.core.geometry import measure
from genpy.core.units import JOULE_PER_CALORIE

NM_PER_ANGSTROM = 0.1

HARMONIC, NATIVE_CONTACT, QUARTIC_BOND, GAUSSIAN, FLEXIBLE, PERIODIC = 1, 2, 21, 21, 22, 1
# The forms that fade out as three beads fall in line, by the value of --use-safe-dihedral.
_SAFE_FORMS = {1: {PERIODIC: 32, GAUSSIAN: 41, FLEXIBLE: 52}, 3: {PERIODIC: 33, GAUSSIAN: 43, FLEXIBLE: 52}}
_DROP_STRAIGHT = 2
_STRAIGHT_ANGLE = 150.0
_SWITCHED_OFF = 31


@dataclass(frozen=True)
class ItpRows(Table):
    section: str
    function: int
    beads: Indices  # (n, width), zero-based
    values: Floats  # (n, n_values), in nm, degrees and kJ/mol


class Region(NamedTuple):
    """A range of beads, counted from 1 and including both ends."""

    first: int
    last: int


def rows(section: str, function: int, beads: Indices, *columns: ArrayLike) -> ItpRows:
    values = np.empty((len(beads), len(columns)))
    for number, column in enumerate(columns):
        values[:, number] = column
    return ItpRows(section, function, beads, values)


def bonds(beads: Indices, lengths: Floats, k: Floats | float, function: int = HARMONIC) -> ItpRows:
    """k (r - length)^2. The file's constant is twice that."""
    return rows("bonds", function, beads, lengths * NM_PER_ANGSTROM, k * JOULE_PER_CALORIE * 200)


def angles(beads: Indices, rest: Floats, k: Floats | float) -> ItpRows:
    return rows("angles", HARMONIC, beads, rest, k * JOULE_PER_CALORIE * 2)


def periodic_dihedrals(beads: Indices, rest: Floats, k: Floats | float, n: int) -> ItpRows:
    """k (1 - cos n(phi - rest))."""
    return rows("dihedrals", PERIODIC, beads, n * rest - 180, k * JOULE_PER_CALORIE, n)


def gaussian_dihedrals(beads: Indices, rest: Floats, depths: Floats | float, width_rad: float) -> ItpRows:
    return rows("dihedrals", GAUSSIAN, beads, rest, depths * JOULE_PER_CALORIE, width_rad)


def native_contacts(positions: Floats, beads: Indices, depths: Floats | float) -> ItpRows:
    return rows("pairs", NATIVE_CONTACT, beads, measure(positions, beads) * NM_PER_ANGSTROM, depths * JOULE_PER_CALORIE)


def made_safe(plain: ItpRows, positions: Floats, scheme: int) -> list[ItpRows]:
    """Apply a `scheme` of --use-safe-dihedral, since a dihedral's force diverges when three beads are in line."""
    if plain.section != "dihedrals" or not scheme:
        return [plain]
    if scheme != _DROP_STRAIGHT:
        return [replace(plain, function=_SAFE_FORMS[scheme][plain.function])]
    bends = np.maximum(measure(positions, plain.beads[:, :3]), measure(positions, plain.beads[:, 1:]))
    # The row stays, with no energy, since it also excludes its outer beads from the pair terms.
    straight = plain.beads[bends > _STRAIGHT_ANGLE]
    phases = floats(measure(positions, straight) - 180)
    return [plain.select(bends <= _STRAIGHT_ANGLE), rows(plain.section, _SWITCHED_OFF, straight, phases, 0, 1)]
