"""The groups of a deck's [SELECTION], as atoms."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from genpy.control.deck import Deck
from genpy.core.arrays import Flags, Floats, Indices
from genpy.core.partition import Partition
from genpy.core.selection import Selector
from genpy.core.selection_parser import parse_molecule_name
from genpy.core.system import Atoms
from genpy.engine.communicator import Communicator


class Groups:
    """The groups of a whole system. `groups[number]` gives a group's zero-based atoms, in rising order.

    positions (n_atoms, 3), Å, serve the `around` operators. To match GENESIS they are those of the
    reference file if the deck names one, otherwise those of the coordinate file, and never a restart's.
    """

    def __init__(self, deck: Deck, atoms: Atoms, positions: Floats) -> None:
        self._section = section = deck["SELECTION"]
        keywords = filter(section.text, (f"mole_name{number}" for number in section.numbers("mole_name")))
        molecule_names = [parse_molecule_name(section.text(keyword), section.place(keyword)) for keyword in keywords]
        self._selector = Selector(atoms, positions, molecule_names)
        self._evaluated: dict[int, Indices] = {}

    def __getitem__(self, number: int) -> Indices:
        if number not in self._evaluated:
            keyword = f"group{number}"
            if number not in self._section.numbers("group"):
                raise self._section.error("group1", f"there is no {keyword}. Define it in [SELECTION].")
            self._evaluated[number] = self._selector.select(self._section.text(keyword), self._section.place(keyword))
        return self._evaluated[number].copy()


class PartitionGroups:
    """The groups on one rank: `groups[number]` gives those atoms that its partition owns, in rising order."""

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
