"""The step's traffic in atoms: positions out to the ranks that borrow them, and forces back."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np

from genpy._ext.parallel.pack import put_rows, take_rows
from genpy.core.arrays import Floats, Indices, indices

if TYPE_CHECKING:
    from genpy.parallel.mpi import MpiCommunicator


class _Side:
    """Rows of the state for each of some ranks, and one buffer for them all."""

    def __init__(self, rows_by_rank: Mapping[int, Indices]) -> None:
        ranks = [rank for rank in sorted(rows_by_rank) if len(rows_by_rank[rank])]
        self.rows = indices(np.concatenate([indices([]), *(rows_by_rank[rank] for rank in ranks)]))
        self.buffer = np.empty((len(self.rows), 3))
        ends = np.cumsum([len(rows_by_rank[rank]) for rank in ranks], dtype=np.intp)
        self.messages = list(zip(ranks, np.split(self.buffer, ends), strict=False))


class HaloExchange:
    """`lent` has, for each rank, the own rows that it borrows, and `borrowed` the rows that its atoms take here."""

    def __init__(self, world: MpiCommunicator, lent: Mapping[int, Indices], borrowed: Mapping[int, Indices]) -> None:
        self._world, self._lent, self._borrowed = world, _Side(lent), _Side(borrowed)

    def send_positions(self, positions: Floats) -> None:
        take_rows(positions, self._lent.rows, self._lent.buffer)
        self._requests = self._world.start(self._lent.messages, self._borrowed.messages)

    def receive_positions(self, positions: Floats) -> None:
        self._world.wait(self._requests)
        put_rows(self._borrowed.buffer, self._borrowed.rows, positions, False)

    def send_forces(self, forces: Floats) -> None:
        take_rows(forces, self._borrowed.rows, self._borrowed.buffer)
        self._requests = self._world.start(self._borrowed.messages, self._lent.messages)

    def receive_forces(self, forces: Floats) -> None:
        self._world.wait(self._requests)
        put_rows(self._lent.buffer, self._lent.rows, forces, True)
