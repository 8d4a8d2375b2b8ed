"""The processes of a run. This is the form for one; `genpy.parallel.mpi` has that for several."""

from collections.abc import Mapping
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

_T = TypeVar("_T")


class Communicator:
    """Every rank must make the same calls in the same order. Rank 0 leads: it writes the log."""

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
        """For compiled code that cannot raise. A failure comes out of the next call instead."""

    def allgather(self, item: _T) -> list[_T]:
        return [item]

    def broadcast(self, item: _T) -> _T:
        """The leader's item."""
        return item

    def exchange(self, parcels: Mapping[int, _T]) -> dict[int, _T]:
        """Send to some ranks, and return what was sent here, in the senders' order."""
        return dict(parcels)

    def split(self, colour: int) -> "Communicator":
        """The ranks that give the same colour, in their present order."""
        return self

    def await_failure(self) -> None:
        """Call where it is known that another rank is raising an error. It then does not return."""


ALONE = Communicator()
