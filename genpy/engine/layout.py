"""Which atoms a process holds. This is the form for one that holds all; `genpy.parallel.domain` has the other.

Set-up works on the process's input partition of the system. What it makes for compiled code goes through `bind`,
which hands over the rows of the atoms that the process owns at the time, and again whenever those change.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from genpy.engine.communicator import ALONE, Communicator

if TYPE_CHECKING:
    from genpy._ext.engine.state import State


@dataclass(frozen=True)
class TermTable:
    """Rows that go with their first atom: `atoms` is (n, width) and `columns` (n, any)."""

    atoms: NDArray[np.int32]
    columns: NDArray[Any]

    def __len__(self) -> int:
        return len(self.atoms)


class Layout:
    world: Communicator = ALONE

    def attach(self, state: State) -> int:
        """Take charge of a new state, and return the number of atoms in the whole system."""
        return state.n_atoms

    def bind(self, receiver: Callable[..., object], *cargo: NDArray[Any] | TermTable) -> None:
        """An array has a row for each atom of the input partition, and a table counts those atoms."""
        receiver(*cargo)

    def owned_rows(self, atoms: NDArray[np.int32]) -> NDArray[np.bool_]:
        """Which of these atoms of the input partition it owns, so that sums over partitions count each once."""
        return np.ones(len(atoms), np.bool_)

    def count_rows(self, atoms: NDArray[np.int32]) -> int:
        """The number of rows in the whole system, of a table (n, width) of the input partition."""
        return self.world.count(self.owned_rows(atoms[:, 0]).sum())

    def own(self, values: NDArray[Any]) -> NDArray[Any]:
        """Of a row for each atom of the input partition, those that it owns."""
        return values

    def partition_ids(self, atoms: NDArray[np.int32]) -> NDArray[np.int32]:
        """The places in the whole system of atoms of the input partition."""
        return atoms

    def global_ids(self, atoms: NDArray[np.int32]) -> NDArray[np.int32]:
        """The places in the whole system of atoms of the state."""
        return atoms

    def locate(self, numbers: NDArray[np.int32]) -> NDArray[np.int32]:
        """The state's rows for places in the whole system: -1 where another rank owns the atom."""
        return numbers

    def scatter(self, values: NDArray[Any]) -> NDArray[Any]:
        """From a row for each atom of the input partition to one for each of the state."""
        return values

    def gather(self, values: NDArray[Any]) -> NDArray[Any]:
        """The reverse of `scatter`."""
        return values

    def distribute(self) -> None:
        """The end of set-up: every table has been bound, and the atoms go to the ranks that will compute them."""

    def freeze(self) -> None:
        """From now on no atom changes its owner."""


WHOLE = Layout()
