"""Which points lie near a set of centres, found with a cell list."""

import itertools

import numpy as np
from numpy.typing import NDArray

from genpy.core.arrays import Flags, Floats

# The own cell comes first: it settles most hits, which then drop out of the search.
_OFFSETS = sorted(itertools.product((-1, 0, 1), repeat=3), key=lambda offset: sum(map(abs, offset)))
_MAX_CELLS_ALONG = 2**20  # so that a cell's number fits in 64 bits


def is_near(points: Floats, centres: Floats, distance: float) -> Flags:
    """(n_points,) mask of points strictly within `distance` of some centre, with no periodic images.

    points (n_points, 3) and centres (n_centres, 3), Å. Only occupied cells take memory.
    """
    near = np.zeros(len(points), dtype=np.bool_)
    if not len(centres):
        return near
    low, high = centres.min(axis=0) - distance, centres.max(axis=0) + distance
    width = max(distance, float((high - low).max()) / _MAX_CELLS_ALONG)
    strides = (_MAX_CELLS_ALONG + 4) ** np.arange(3, dtype=np.int64)

    def cells_of(positions: Floats) -> NDArray[np.int64]:
        return np.asarray(((positions - low) / width).astype(np.int64) @ strides)

    centres = centres[np.argsort(cells_of(centres))]
    cells, starts, counts = np.unique(cells_of(centres), return_index=True, return_counts=True)
    cell_low, cell_high = np.minimum.reduceat(centres, starts), np.maximum.reduceat(centres, starts)

    candidates = np.flatnonzero(((points >= low) & (points <= high)).all(axis=1))
    homes = cells_of(points[candidates])
    for offset in _OFFSETS:
        wanted = homes + np.array(offset) @ strides
        slots = np.minimum(np.searchsorted(cells, wanted), len(cells) - 1)
        keep = (cells[slots] == wanted) & ~near[candidates]
        active, slots = candidates[keep], slots[keep]
        # Cells are crowded when the distance is long, so first ask the box around a cell's centres.
        keep = _within(points[active], np.clip(points[active], cell_low[slots], cell_high[slots]), distance)
        active, slots = active[keep], slots[keep]
        member = 0
        while len(active):
            hit = _within(points[active], centres[starts[slots] + member], distance)
            near[active[hit]] = True
            member += 1
            keep = ~hit & (counts[slots] > member)
            active, slots = active[keep], slots[keep]
    return near


def _within(first: Floats, second: Floats, distance: float) -> Flags:
    x, y, z = (first - second).T
    within: Flags = x * x + y * y + z * z < distance * distance
    return within
