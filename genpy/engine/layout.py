"""Which atoms a process holds. `Layout` is the form for one process, and `genpy.parallel.domain` has that for several.

Set-up works on the process's input partition: the atoms that it has read. Whatever it makes for compiled code goes
through `bind` or `bind_local`, which hand over the rows of the atoms that the process holds, now and whenever those
change. A global id is an atom's zero-based place in the whole system.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from genpy.core.arrays import Flags, Floats, Indices
from genpy.engine.communicator import ALONE, Communicator

if TYPE_CHECKING:
    from genpy._ext.engine.state import State
    from genpy.core.system import Atoms


@dataclass(frozen=True)
class InputAtoms:
    """The atoms of a process's input partition. Every atom of the system is `owned` in exactly one partition."""

    atoms: Atoms
    positions: Floats
    global_ids: Indices
    owned: Flags
    total_atoms: int


@dataclass(frozen=True)
class TermTable:
    """Terms that migrate with their first atom: `atoms` is (n, width), and `columns` (n, any) their parameters."""

    atoms: Indices
    columns: NDArray[Any]

    def __len__(self) -> int:
        return len(self.atoms)

    @staticmethod
    def of_pairs(pairs: Indices) -> TermTable:
        return TermTable(pairs, np.zeros((len(pairs), 0)))

    def both_ways(self) -> TermTable:
        """A table of pairs, followed by the same pairs reversed."""
        return TermTable(np.concatenate([self.atoms, self.atoms[:, ::-1]]), np.concatenate([self.columns] * 2))


@dataclass(frozen=True)
class LocalAtoms:
    """The rows of a state: its own atoms and then its halo. Pair terms take own atoms against those of `half_shell`."""

    half_shell: slice
    global_ids: Indices
    images: Indices | None = None  # (n_local, 3): the cells to take off a position, on the axes cut into domains


class Layout:
    world: Communicator = ALONE
    is_cut: Flags = np.zeros(3, np.bool_)  # the axes that are cut into domains

    def attach(self, state: State) -> int:
        """Take charge of a new state, and return the number of atoms in the whole system."""
        return state.n_atoms

    def bind(self, receiver: Callable[..., object], *cargo: NDArray[Any] | TermTable) -> None:
        """Have `receiver` called with the own atoms' part of each array and table of the input partition."""
        receiver(*cargo)

    def bind_local(self, receiver: Callable[..., object], *cargo: NDArray[Any] | TermTable) -> None:
        """As `bind`, for a pair term. `receiver` gets the `LocalAtoms` first, and arrays with a row for each.

        Rows that only bonded terms need are zero. Tables hold pairs, and come as (own atom, local atom): both ways for
        two own atoms, and once for each copy of a partner in the half shell.
        """
        count = len(cargo[0])
        local = LocalAtoms(slice(count, count), np.arange(count, dtype=np.int32))
        receiver(local, *(item.both_ways() if isinstance(item, TermTable) else item for item in cargo))

    def import_atoms(self, global_ids: Indices) -> Indices:
        """Add atoms to the halo, from within a receiver of `bind_local`, and return their rows. The ids must rise."""
        return global_ids

    def owned_rows(self, atoms: Indices) -> Flags:
        """Which of these atoms of the input partition it owns, so that sums over partitions count each once."""
        return np.ones(len(atoms), np.bool_)

    def count_rows(self, atoms: Indices) -> int:
        """The number of rows in the whole system, of a table (n, width) of the input partition."""
        return self.world.count(self.owned_rows(atoms[:, 0]).sum())

    def own(self, values: NDArray[Any]) -> NDArray[Any]:
        """Select the owned atoms' rows from an array of the input partition."""
        return values

    def partition_ids(self, atoms: Indices) -> Indices:
        """The global ids of atoms of the input partition."""
        return atoms

    def global_ids(self, atoms: Indices) -> Indices:
        """The global ids of some of the state's own atoms."""
        return atoms

    def locate(self, global_ids: Indices) -> Indices:
        """The state's rows for global ids: -1 where another rank owns the atom."""
        return global_ids

    def scatter(self, values: NDArray[Any]) -> NDArray[Any]:
        """Turn a row for each atom of the input partition into one for each own atom of the state."""
        return values

    def gather(self, values: NDArray[Any]) -> NDArray[Any]:
        """Turn the own atoms' rows back into those of the input partition."""
        return values

    def distribute(self) -> None:
        """End set-up: send the atoms, with every table that has been bound, to the ranks that will compute them."""

    def freeze(self) -> None:
        """Let no atom change its owner from now on."""

    def record(self) -> dict[str, NDArray[Any]]:
        """Who owns which atom, for a checkpoint."""
        return {}

    def restore(self, record: Mapping[str, NDArray[Any]]) -> None:
        """Give the atoms their recorded owners. The state must hold the positions of the last neighbour lists."""


WHOLE = Layout()


def own_ids(state: State) -> Indices:
    """The global ids of all of a state's own atoms."""
    return state.layout.global_ids(np.arange(state.n_atoms, dtype=np.int32))
