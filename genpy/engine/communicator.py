"""The communicator of a single process, and the interface that `genpy.parallel.mpi` implements for several."""

from collections.abc import Mapping
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

_T = TypeVar("_T")


class Communicator:
    """Collective calls, which every rank must make in the same order. Rank 0 is the root, and writes the log."""

    rank = 0
    size = 1
    cores: float | None = None  # this rank's share of its node's, where ranks may share them

    @property
    def is_root(self) -> bool:
        return self.rank == 0

    def allreduce_sum(self, values: ArrayLike) -> NDArray[np.float64]:
        return np.array(values, np.float64)

    def allreduce_max(self, values: ArrayLike) -> NDArray[np.float64]:
        return np.array(values, np.float64)

    def count(self, own: int | np.integer[Any] | np.bool_) -> int:
        return int(self.allreduce_sum(own))

    def barrier(self) -> None:
        self.allreduce_sum(0)

    def allreduce_sum_in_place(self, values: NDArray[np.float64]) -> None:
        """Sum over ranks for compiled code, which cannot raise. The next call raises any failure."""

    def allgather(self, item: _T) -> list[_T]:
        return [item]

    def broadcast(self, item: _T) -> _T:
        """The root's item."""
        return item

    def exchange(self, items: Mapping[int, _T]) -> dict[int, _T]:
        """Send to some ranks, and return what was sent here, in the senders' order."""
        return dict(items)

    def split(self, colour: int) -> "Communicator":
        """The ranks that give the same colour, in their present order."""
        return self

    def await_failure(self) -> None:
        """Wait for the error that another rank is known to be raising, and raise too."""


ALONE = Communicator()
