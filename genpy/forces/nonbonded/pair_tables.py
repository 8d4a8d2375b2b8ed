"""GENESIS's lookup tables (Jung, Mori and Sugita 2013), laid out for the kernels.

Their interpolation error is far above the tolerance of a comparison with GENESIS, so the nodes are its own.
A row that no sound pair reaches holds NaN, which stops the run; GENESIS reads past its table there.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from genpy.core.arrays import Floats
from genpy.forces.nonbonded.cutoff_forms import Curve

# The factors of c12, c6 and the product of the charges.
Curves = Callable[[Floats], Sequence[Curve]]


@dataclass(frozen=True)
class PairTables:
    energy: Floats
    force: Floats  # over r
    density: float
    min_r2: float  # closer pairs count as this far apart


def linear_tables(
    curves: Curves, cutoff: float, density: float, nearest_r2: float, *, clamps: bool = False, fades: bool = False
) -> PairTables:
    """Tables linear in 1/r^2, from the cutoff in to `nearest_r2`. Nearer pairs count as that near if `clamps`.

    With `fades`, the node at the cutoff is zero.
    """
    scale = cutoff**2 * density
    last_row = int(scale / nearest_r2 * (1 + 1e-5)) + 1
    numbers = np.arange(last_row + 2.0)
    first_node = max(int(density) + fades, 1)

    def rows_of(nodes: Floats) -> Floats:
        nodes = np.pad(nodes, ((first_node, 0), (0, 1)))
        slopes = np.diff(nodes, axis=0)
        rows = np.stack([nodes[:-1] - slopes * numbers[:-1, None], slopes], axis=2).reshape(-1, 8)
        if not clamps:
            rows[last_row] = np.nan
        return rows

    energy, force = _nodes(curves, np.sqrt(scale / numbers[first_node:]))
    return PairTables(rows_of(energy), rows_of(force), density, nearest_r2 if clamps else scale / (last_row + 0.5))


def table_end(cutoff: float, density: float, cubic: bool = False) -> float:
    """Where a table has fallen to zero."""
    if cubic:
        return math.sqrt((int(density * cutoff**2) + 1) / density)
    return cutoff * math.sqrt(density / max(int(density) - 1, 1))


def cubic_tables(curves: Curves, cutoff: float, density: float) -> PairTables:
    """Hermite cubics in r^2, with slopes from central differences."""
    last_node = max(int(density * cutoff**2), 3)

    def rows_of(nodes: Floats) -> Floats:
        nodes = np.pad(nodes, ((2, 0), (0, 0)))
        slopes = np.pad(np.gradient(nodes, axis=0), ((0, 2), (0, 0)))
        # GENESIS zeroes the last node after it has taken the slopes.
        nodes = np.pad(nodes[:-1], ((0, 3), (0, 0)))
        rise, start, end = np.diff(nodes, axis=0), slopes[:-1], slopes[1:]
        rows = np.stack([nodes[:-1], start, 3 * rise - 2 * start - end, start + end - 2 * rise], axis=2)
        rows[:3] = np.nan
        return rows.reshape(-1, 12)

    energy, force = _nodes(curves, np.sqrt(np.arange(2.0, last_node + 1) / density))
    return PairTables(rows_of(energy), rows_of(force), density, 0.0)


def _nodes(curves: Curves, r: Floats) -> tuple[Floats, Floats]:
    energies, slopes = zip(*curves(r), strict=True)
    return np.column_stack(energies), -np.column_stack(slopes) / r[:, None]
