"""The groups of a deck's [SELECTION], on a rank that holds a partition of the system."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from genpy.core.arrays import Flags, Indices
from genpy.core.partition import Partition
from genpy.engine.communicator import Communicator


class PartitionGroups:
    """`groups[number]` gives the atoms of a group that the partition owns, in rising order."""

    def __init__(self, partition: Partition, members: Mapping[int, Indices], world: Communicator) -> None:
        self.world, self._numbers, self._members = world, partition.numbers, members

    def __getitem__(self, number: int) -> Indices:
        return self._members[number].copy()

    def marks(self, numbers: Iterable[int]) -> Flags:
        """A flag on the owned atoms of any of these groups."""
        marked = np.zeros(len(self._numbers), np.bool_)
        for number in numbers:
            marked[self._members[number]] = True
        return marked

    def gather(self, number: int, values: NDArray[Any]) -> tuple[Indices, NDArray[Any]]:
        """A whole group on every rank: its atoms' places in the system, and their rows of an array of the partition."""
        members = self._members[number]
        parts = self.world.allgather((self._numbers[members], values[members]))
        places, rows = (np.concatenate(column) for column in zip(*parts, strict=True))
        order = np.argsort(places)
        return places[order], rows[order]
