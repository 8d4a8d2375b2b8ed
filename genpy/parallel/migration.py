"""Migration: sends rows of arrays to the ranks that are to own them."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from genpy.core.arrays import Indices, indices
from genpy.engine.communicator import Communicator

Arrays = Sequence[NDArray[Any]]


def rows_by_rank(ranks: Indices) -> Iterator[tuple[int, Indices]]:
    """Each rank that is named, with the rows that name it."""
    order = indices(np.argsort(ranks, kind="stable"))
    named, starts = np.unique(ranks[order], return_index=True)
    return zip(named.tolist(), np.split(order, starts[1:]), strict=False)


def send_rows(world: Communicator, batches: Sequence[tuple[Indices, Arrays]]) -> Iterator[list[NDArray[Any]]]:
    """Send each row of a batch's arrays to its rank, and yield the rows that are now here, one batch at a time.

    They are sorted by the first array, or its first column. The caller can drop the old arrays as it goes.
    """
    items: dict[int, dict[int, Arrays]] = {}
    for index, (ranks, arrays) in enumerate(batches):
        leaving = np.flatnonzero(ranks != world.rank)
        for rank, rows in rows_by_rank(ranks[leaving]):
            items.setdefault(rank, {})[index] = [array[leaving[rows]] for array in arrays]
    arrived = world.exchange(items).values()
    items.clear()
    for index, (ranks, arrays) in enumerate(batches):
        staying = np.flatnonzero(ranks == world.rank)
        parts = [[array.take(staying, axis=0) for array in arrays], *(p.pop(index) for p in arrived if index in p)]
        joined = [np.concatenate(column) for column in zip(*parts, strict=True)]
        order = np.argsort(joined[0] if joined[0].ndim == 1 else joined[0][:, 0], kind="stable")
        yield [array.take(order, axis=0) for array in joined]


def find_sorted(known: Indices, wanted: Indices) -> Indices:
    """Where each wanted value stands in a rising array, or -1."""
    if not len(known):
        return np.full(wanted.shape, -1, np.int32)
    rows = np.minimum(np.searchsorted(known, wanted), len(known) - 1)
    return indices(np.where(known[rows] == wanted, rows, -1))
