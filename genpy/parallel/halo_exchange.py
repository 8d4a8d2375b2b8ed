"""The halo's messages in a step: positions to the ranks that import them, and forces back to the owners."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np

from genpy._ext.parallel.pack import put_rows, take_rows
from genpy.core.arrays import Floats, Indices, indices

if TYPE_CHECKING:
    from genpy.parallel.mpi import MpiCommunicator


class _Buffer:
    """Rows of the state for each of some ranks, and one buffer for them all."""

    def __init__(self, rows_by_rank: Mapping[int, Indices]) -> None:
        ranks = [rank for rank in sorted(rows_by_rank) if len(rows_by_rank[rank])]
        self.rows = indices(np.concatenate([indices([]), *(rows_by_rank[rank] for rank in ranks)]))
        self.values = np.empty((len(self.rows), 3))
        ends = np.cumsum([len(rows_by_rank[rank]) for rank in ranks], dtype=np.intp)
        self.messages = list(zip(ranks, np.split(self.values, ends), strict=False))


class HaloExchange:
    """Moves rows of (n_local, 3) arrays. By rank, `exports` has the own rows that go there, and `imports` the rows
    that its atoms take here. One transfer is under way at a time, until `finish`."""

    def __init__(self, world: MpiCommunicator, exports: Mapping[int, Indices], imports: Mapping[int, Indices]) -> None:
        self._world, self._exports, self._imports = world, _Buffer(exports), _Buffer(imports)

    def start_import(self, values: Floats) -> None:
        """Begin to fill the halo's rows from their owners."""
        self._start(values, self._exports, self._imports)

    def start_reduction(self, values: Floats) -> None:
        """Begin to add the halo's rows to their owners'."""
        self._start(values, self._imports, self._exports)

    def finish(self) -> None:
        self._world.wait(self._requests)
        put_rows(self._target.values, self._target.rows, self._values, self._target is self._exports)

    def _start(self, values: Floats, source: _Buffer, target: _Buffer) -> None:
        take_rows(values, source.rows, source.values)
        self._values, self._target, self._requests = values, target, self._world.start(source.messages, target.messages)
