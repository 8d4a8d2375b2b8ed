"""Load balancing for the domain decomposition: cuts along x, then y, then z give each domain equal work."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from genpy.core.arrays import Floats, Indices, indices
from genpy.engine.communicator import Communicator

Shape = tuple[int, int, int]

# A border is found by narrowing its range so many times, to one of so many parts.
_ROUNDS, _PARTS = 5, 16
# Slabs along x coincide with those of the PME mesh, which is worth this fraction more halo.
_SLAB_BONUS = 0.04


def grid_shapes(n_ranks: int, wanted: Shape = (0, 0, 0)) -> list[Shape]:
    """The grids of so many domains that have the `wanted` counts, where those are not zero."""
    divisors = [n for n in range(n_ranks, 0, -1) if n_ranks % n == 0]
    shapes = [(x, y, n_ranks // (x * y)) for x in divisors for y in divisors if n_ranks % (x * y) == 0]
    return [shape for shape in shapes if all(asked in (0, n) for asked, n in zip(wanted, shape, strict=True))]


def best_shape(shapes: list[Shape], extent: Floats, reach: float) -> Shape:
    """The first grid whose domains have the smallest halo, for atoms that fill `extent` (3,)."""

    def with_halo(shape: Shape) -> float:
        volume = math.prod(length / n + 2 * reach * (n > 1) for length, n in zip(extent, shape, strict=True))
        return round(math.log(volume) - _SLAB_BONUS * (shape[0] == math.prod(shape)), 2)

    return min(shapes, key=with_halo)


@dataclass(frozen=True)
class Borders:
    """The domains' borders: for each axis, (parents, n + 1) `cuts` of the cells that the axes before it make.

    Ranks count along z first. Under a box, points and cuts are fractions of it, from -1/2 to 1/2.
    """

    shape: Shape
    cuts: tuple[Floats, ...]

    def owners(self, points: Floats) -> Indices:
        cells = np.zeros(len(points), np.intp)
        for axis, cuts in enumerate(self.cuts):
            cells = _descend(cells, points[:, axis], cuts)
        return indices(cells)

    def corners(self, rank: int) -> tuple[Floats, Floats]:
        ends, parent = [], 0
        for cuts, n, place in zip(self.cuts, self.shape, np.unravel_index(rank, self.shape), strict=True):
            ends.append(cuts[parent, place : place + 2])
            parent = parent * n + int(place)
        low, high = np.transpose(ends)
        return low, high


def balance_borders(world: Communicator, shape: Shape, points: Floats, weights: Floats, periodic: bool) -> Borders:
    """Borders that give each domain equal weight. Each rank passes its own points (n, 3) and their weights."""
    ends = world.allreduce_max([-points.min(axis=0, initial=np.inf), points.max(axis=0, initial=-np.inf)])
    low, length = -ends[0], np.maximum(ends.sum(axis=0), 1e-9)
    cells, all_cuts, outer = np.zeros(len(points), np.intp), [], 0.5 if periodic else np.inf
    for axis, n in enumerate(shape):
        parents = math.prod(shape[:axis])
        cuts = np.empty((parents, n + 1))
        cuts[:, 0], cuts[:, -1] = -outer, outer
        if n > 1:
            along = (points[:, axis] - low[axis]) / length[axis]
            cuts[:, 1:-1] = low[axis] + length[axis] * _quantiles(world, cells, parents, along, weights, n)
        all_cuts.append(cuts)
        cells = _descend(cells, points[:, axis], cuts)
    return Borders(shape, tuple(all_cuts))


def _descend(cells: NDArray[np.intp], values: Floats, cuts: Floats) -> NDArray[np.intp]:
    n = cuts.shape[1] - 1
    return np.asarray(cells * n + sum(values >= cuts[cells, inner] for inner in range(1, n)))


def _quantiles(
    world: Communicator, cells: NDArray[np.intp], n_cells: int, along: Floats, weights: Floats, n: int
) -> Floats:
    """(n_cells, n - 1): where `along`, from 0 to 1, divides each cell's weight over all ranks into n equal parts."""
    keys = 2 * cells + along
    order = np.argsort(keys)
    keys, below = keys[order], np.append(0, np.cumsum(weights[order]))
    starts = 2.0 * np.arange(n_cells)[:, None, None]
    before = below[np.searchsorted(keys, starts)]
    targets = world.allreduce_sum(below[np.searchsorted(keys, starts + 1.5)] - before) * (np.arange(1, n) / n)[:, None]
    found, width = np.zeros((n_cells, n - 1, 1)), 1.0
    for _ in range(_ROUNDS):
        width /= _PARTS
        trials = found + width * np.arange(1, _PARTS)
        light = world.allreduce_sum(below[np.searchsorted(keys, starts + trials)] - before) < targets
        found += width * light.sum(axis=2, keepdims=True)
    return found[:, :, 0] + width
