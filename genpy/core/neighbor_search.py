"""Neighbour search with a cell list, for set-up, model building and analysis. The engine has its own pair lists.

Points are (n, 3), Å, and finite. With a `Box`, distances are those of the minimum image. Time and memory are linear in
the numbers of points and of pairs found, since only occupied cells are stored.
"""

import itertools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from genpy.core.arrays import Flags, Floats, Indices, floats, indices
from genpy.core.box import Box

# A cell's key is its three numbers times these. The keys of very distant cells may coincide, which only costs time.
_STRIDES = np.array([1, 1 << 21, 1 << 42])
_ROWS = (np.arange(3)[:, None] * _STRIDES[1] + np.arange(3) * _STRIDES[2]).ravel()
# The own cell comes first: in `is_near` it settles most points, which then drop out of the search.
_OFFSETS = sorted(itertools.product((-1, 0, 1), repeat=3), key=lambda offset: sum(map(abs, offset)))
_LEAST_WIDTH = 2.0  # Å; narrower cells would mostly be empty
_BLOCK_POINTS = 1 << 14  # divided by the number of points in a typical cell


class ClosePairs(NamedTuple):
    first: Indices
    second: Indices
    distances: Floats


class CellList:
    """Points sorted into cells that are at least `cutoff` wide, with their periodic images near the box's faces."""

    def __init__(self, points: Floats, cutoff: float, box: Box | None = None) -> None:
        self._cutoff, self._box, self._width = cutoff, box, max(cutoff, _LEAST_WIDTH)
        points, owners = self._wrapped(points), np.arange(len(points), dtype=np.int32)
        self._has_repeats = False
        if box is not None:
            margins = np.linalg.norm(box.to_fractional(cutoff * np.eye(3)), axis=0)
            self._has_repeats = bool(margins.max() >= 0.5)
            for axis, shift in enumerate(box.shift(np.eye(3))):
                fractions = box.to_fractional(points)[:, axis]
                low, high = fractions < margins[axis] - 0.5, fractions > 0.5 - margins[axis]
                points = np.concatenate([points, points[low] + shift, points[high] - shift])
                owners = np.concatenate([owners, owners[low], owners[high]])
        self._origin = points.min(axis=0) if len(points) else np.zeros(3)
        keys = self._cells(points) @ _STRIDES
        order = np.argsort(keys, kind="stable")
        self._keys, self._points, self._owners = keys[order], points.take(order, axis=0), owners[order]
        self._starts = np.flatnonzero(np.diff(self._keys, prepend=self._keys[:1] - 1))  # of each occupied cell
        self._sizes = np.diff(self._starts, append=len(points))

    def pairs(self, points: Floats, groups: Indices | None = None, most: int = 1 << 30) -> Iterator[ClosePairs]:
        """The pairs of one of `points` and one of the list's that lie strictly within the cutoff, in small blocks.

        For a search within one set, pass the list's own points and their `groups` (n,), which must not decrease. A pair
        then joins a lower group to a higher one, and all pairs that start in one group come in one block. `most` limits
        the points that are tried in three adjacent cells, so that a pile on one spot does not take quadratic time.
        """
        points = self._wrapped(points)
        crowd = min(int(self._sizes @ self._sizes) // max(len(self._keys), 1), most)
        starts = np.arange(0, len(points), _BLOCK_POINTS // (crowd + 1) + 1)
        starts = starts if groups is None else np.unique(np.searchsorted(groups, groups[starts]))
        for start, stop in itertools.pairwise([*starts, len(points)]):
            first, places = self._candidates(points[start:stop], most)
            first += start
            if groups is not None:
                ordered = np.flatnonzero(groups.take(first) < groups.take(self._owners.take(places)))
                first, places = first.take(ordered), places.take(ordered)
            distances = np.sqrt(_squares(points.take(first, axis=0) - self._points.take(places, axis=0)))
            close = np.flatnonzero(distances < self._cutoff)
            if self._has_repeats:  # the cutoff reaches several images of a point, so keep the nearest
                close = close[np.argsort(distances[close], kind="stable")]
                close = close[np.unique(first[close] << 32 | self._owners[places[close]], return_index=True)[1]]
            yield ClosePairs(indices(first[close]), self._owners[places[close]], distances[close])

    def is_near(self, points: Floats) -> Flags:
        """Mark the points that lie strictly within the cutoff of any of the list's. Each stops at its first hit."""
        points, near, limit = self._wrapped(points), np.zeros(len(points), np.bool_), self._cutoff**2
        if not len(self._keys):
            return near
        keys = self._keys[self._starts]
        low, high = np.minimum.reduceat(self._points, self._starts), np.maximum.reduceat(self._points, self._starts)
        gaps = points - np.clip(points, self._origin, high.max(axis=0))
        candidates = np.flatnonzero(_squares(gaps) < limit)
        homes = self._cells(points[candidates]) @ _STRIDES
        for offset in _OFFSETS @ _STRIDES:
            cells = np.minimum(np.searchsorted(keys, homes + offset), len(keys) - 1)
            keep = (keys[cells] == homes + offset) & ~near[candidates]
            active, cells = candidates[keep], cells[keep]
            # Cells are crowded when the cutoff is long, so first try the bounding box of a cell's points.
            keep, member = _squares(points[active] - np.clip(points[active], low[cells], high[cells])) < limit, 0
            while keep.any():
                active, cells = active[keep], cells[keep]
                near[active] = hit = _squares(points[active] - self._points[self._starts[cells] + member]) < limit
                member += 1
                keep = ~hit & (self._sizes[cells] > member)
        return near

    def _wrapped(self, points: Floats) -> Floats:
        return points if self._box is None else self._box.wrap(points, by=points)

    def _cells(self, points: Floats) -> NDArray[np.int64]:
        return np.asarray(np.floor(np.clip((points - self._origin) / self._width, -1e18, 1e18)), np.int64)

    def _candidates(self, points: Floats, most: int) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
        """For each pair in cells within reach: the row in `points`, and the place among the sorted points."""
        low = self._cells(points - self._cutoff)
        spans = self._cells(points + self._cutoff) - low
        # Adjacent cells along x are one run of the sorted points, so nine runs at most cover the 27 neighbours.
        reached = spans[:, 1:, None] >= np.arange(3)
        first, rows = np.divmod(np.flatnonzero(reached[:, 0, :, None] & reached[:, 1, None, :]), len(_ROWS))
        keys = (low @ _STRIDES)[first] + _ROWS[rows]
        begins = np.searchsorted(self._keys, keys)
        counts = np.clip(np.searchsorted(self._keys, keys + spans[first, 0], side="right") - begins, 0, most)
        return np.repeat(first, counts), np.repeat(begins - np.cumsum(counts) + counts, counts) + np.arange(
            counts.sum()
        )


def close_pairs(points: Floats, cutoff: float, box: Box | None = None, most: int = 1 << 30) -> tuple[Indices, Floats]:
    """The sorted pairs (n, 2), i < j, that lie strictly within the cutoff, and their distances (n,)."""
    pairs, distances = [np.empty((0, 2), np.int32)], [np.empty(0)]
    for first, second, lengths in CellList(points, cutoff, box).pairs(points, indices(np.arange(len(points))), most):
        order = np.argsort(first.astype(np.int64) << 32 | second)
        pairs.append(np.column_stack([first[order], second[order]]))
        distances.append(lengths[order])
    return np.concatenate(pairs), np.concatenate(distances)


def _squares(vectors: Floats) -> Floats:
    x, y, z = vectors.T
    return floats(x * x + y * y + z * z)
