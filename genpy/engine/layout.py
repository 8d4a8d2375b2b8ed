"""Which atoms a process holds. This is the form for one that holds all; `genpy.parallel.domain` has the other.

Set-up works on the process's home piece of the system. What it makes for compiled code goes through `bind`,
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
        """An array has a row for each atom of the home piece, and a table counts those atoms."""
        receiver(*cargo)

    def owned_rows(self, atoms: NDArray[np.int32]) -> NDArray[np.bool_]:
        """Which of these atoms of the home piece it owns, so that sums over pieces count each once."""
        return np.ones(len(atoms), np.bool_)

    def count_rows(self, atoms: NDArray[np.int32]) -> int:
        """The number of rows in the whole system, of a table (n, width) of the home piece."""
        return self.world.count(self.owned_rows(atoms[:, 0]).sum())

    def own(self, values: NDArray[Any]) -> NDArray[Any]:
        """Of a row for each atom of the home piece, those that it owns."""
        return values

    def home_numbers(self, atoms: NDArray[np.int32]) -> NDArray[np.int32]:
        """The places in the whole system of atoms of the home piece."""
        return atoms

    def state_numbers(self, atoms: NDArray[np.int32]) -> NDArray[np.int32]:
        """The places in the whole system of atoms of the state."""
        return atoms

    def locate(self, numbers: NDArray[np.int32]) -> NDArray[np.int32]:
        """The state's rows for places in the whole system: -1 where another rank owns the atom."""
        return numbers

    def deal(self, values: NDArray[Any]) -> NDArray[Any]:
        """From a row for each atom of the home piece to one for each of the state."""
        return values

    def collect(self, values: NDArray[Any]) -> NDArray[Any]:
        """The reverse of `deal`."""
        return values

    def leave_home(self) -> None:
        """The end of set-up: every table has been bound, and the atoms go to the ranks that will compute them."""

    def freeze(self) -> None:
        """From now on no atom changes its owner."""


WHOLE = Layout()
