"""Mean square displacements, in memory that grows with the longest lag but not with the number of frames."""

import numpy as np

from genpy._ext.analysis import frame_math
from genpy.core.arrays import Floats, Indices, floats
from genpy.core.bond_graph import molecule_numbers
from genpy.core.box import Box

_FEWEST_FRAMES_AT_ONCE = 64
_VALUES_IN_A_TRANSFORM = 1 << 18


class Unwrapping:
    """Undoes jumps across the box. Molecules are made whole in the first frame, along `bonds` (n, 2)."""

    def __init__(self, bonds: Indices) -> None:
        self._bonds = bonds
        self._last: Floats | None = None

    def __call__(self, positions: Floats, boxes: Floats) -> Floats:
        """Unwraps in place, and returns, the next positions (n_frames, n_atoms, 3). A box of zeros stands for none."""
        if self._last is None:
            self._last = _made_whole(positions[0], Box(boxes[0]), self._bonds)
        frame_math.unwrap(positions, boxes, self._last)
        return positions


def _made_whole(positions: Floats, box: Box, bonds: Indices) -> Floats:
    """Joins molecules that the box splits. Their centres would otherwise move as the box changes its size."""
    if box.edges.min() <= 0 or not box.images(positions[bonds[:, 0]] - positions[bonds[:, 1]]).any():
        return positions.copy()
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import breadth_first_order

    # One tree spans all molecules, from a made-up atom n. As in GENESIS, the end of a molecule's first bond stays.
    n = len(positions)
    roots = bonds[np.unique(molecule_numbers(n, bonds)[bonds[:, 1]], return_index=True)[1], 1]
    edges = np.concatenate([bonds, np.column_stack([np.full(len(roots), n), roots])])
    graph = coo_array((np.ones(len(edges)), tuple(edges.T)), shape=(n + 1, n + 1))
    parents = breadth_first_order(graph.tocsr(), n, directed=False)[1][:n]
    parents = np.where((parents < 0) | (parents == n), np.arange(n), parents)
    images = box.images(positions - positions[parents])
    while np.any(parents[parents] != parents):  # each pass doubles the path that has been summed
        images, parents = images + images[parents], parents[parents]
    return positions - box.shift(images)


class Displacements:
    """Sums the squared displacements of points over lags from 1 to `n_lags`, axis by axis.

    With `overlapping`, every frame starts an interval; otherwise only the multiples of the lag do.
    """

    def __init__(self, n_lags: int, *, overlapping: bool) -> None:
        self._n_lags, self._overlapping = n_lags, overlapping
        self._sums = np.zeros((n_lags, 3))
        self._frames = np.empty((0, 0, 3))  # the last `n_lags` that are summed, then those that wait
        self._n_summed = self._n_held = self._n_seen = 0

    def add(self, points: Floats) -> None:
        """Takes in the next frames, (n_frames, n_points, 3), Å."""
        if not self._n_seen:
            self._frames = np.empty((self._n_lags + max(self._n_lags, _FEWEST_FRAMES_AT_ONCE), *points.shape[1:]))
        while len(points):
            part, points = np.split(points, [len(self._frames) - self._n_held])
            self._frames[self._n_held : self._n_held + len(part)] = part
            self._n_held, self._n_seen = self._n_held + len(part), self._n_seen + len(part)
            if self._n_held == len(self._frames):
                self._sum_waiting()

    def means(self) -> Floats:
        """The means (n_lags, 3), Å², over intervals and points. There must be more frames than lags."""
        self._sum_waiting()
        lags = np.arange(1, self._n_lags + 1)
        counts = self._n_seen - lags if self._overlapping else (self._n_seen - 1) // lags
        return floats(np.maximum(self._sums, 0) / (counts * self._frames.shape[1])[:, None])

    def _sum_waiting(self) -> None:
        """Adds to the sums the intervals that end in a frame which has not been summed yet."""
        frames, n_old = self._frames[: self._n_held], self._n_summed
        if self._overlapping:
            self._sums += _all_intervals(frames, self._n_lags) - _all_intervals(frames[:n_old], self._n_lags)
        else:
            first = self._n_seen - self._n_held  # the number of frames[0]
            for lag in range(1, self._n_lags + 1):
                start = max(n_old - lag, 0)
                steps = np.diff(frames[start + -(first + start) % lag :: lag], axis=0)
                self._sums[lag - 1] += np.einsum("fpi,fpi->i", steps, steps)
        self._n_summed = self._n_held = min(self._n_lags, len(frames))
        self._frames[: self._n_held] = frames[len(frames) - self._n_held :]


def _all_intervals(frames: Floats, n_lags: int) -> Floats:
    """(n_lags, 3): the sum of (x[t + m] - x[t])² over all t and points.

    That is the sum of x[t + m]² + x[t]², from running totals, less twice the autocorrelation, from the power spectrum.
    """
    from scipy.fft import irfft, next_fast_len, rfft

    n_frames, sums = len(frames), np.zeros((n_lags, 3))
    lags = np.arange(1, min(n_lags + 1, n_frames))
    if not len(lags):
        return sums
    length = next_fast_len(n_frames + len(lags), real=True)  # so that no lag wraps around
    squares, power = np.zeros((n_frames, 3)), np.zeros((length // 2 + 1, 3))
    width = max(_VALUES_IN_A_TRANSFORM // (3 * length), 1)
    for start in range(0, frames.shape[1], width):
        # About its own mean, a path loses the fewest digits in the difference.
        paths = frames[:, start : start + width] - frames[:, start : start + width].mean(axis=0)
        squares += np.einsum("fpi,fpi->fi", paths, paths)
        spectra = rfft(paths, length, axis=0)
        power += (spectra.real**2 + spectra.imag**2).sum(axis=1)
    totals = np.cumsum(squares, axis=0)
    sums[lags - 1] = (
        totals[-1] - totals[lags - 1] + totals[n_frames - 1 - lags] - 2 * irfft(power, length, axis=0)[lags]
    )
    return sums
