"""The atoms that a rank owns, and all that travels with them."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from genpy._ext.engine.state import State
from genpy.core.arrays import Flags, Indices, indices
from genpy.engine.layout import InputAtoms, Layout, TermTable
from genpy.parallel.migration import find_sorted, rows_by_rank, send_rows

if TYPE_CHECKING:
    from genpy.parallel.mpi import MpiCommunicator


@dataclass
class _Cargo:
    """Data that migrates: a row for each own atom, or with `atoms` for each term of a table of global ids."""

    values: NDArray[Any]
    atoms: Indices | None = None


class LocalTopology(Layout):
    """A rank's own atoms and their tables, which it can migrate. `own_ids` are their global ids, in rising order."""

    world: MpiCommunicator

    def __init__(self, world: MpiCommunicator, source: InputAtoms) -> None:
        self.world, self._input_ids, self._input_owned = world, source.global_ids, source.owned
        self._total_atoms = source.total_atoms
        self.own_ids: Indices = source.global_ids[source.owned]
        # Where each atom was read: the rank, and the row of its input partition.
        self._origins = indices(np.column_stack([np.full(len(self.own_ids), world.rank), np.flatnonzero(source.owned)]))
        self._bound: list[tuple[Callable[..., object], list[_Cargo]]] = []
        self._bonded_halo: Indices | None = None

    def attach(self, state: State) -> int:
        self.state = state
        return self._total_atoms

    def bind(self, receiver: Callable[..., object], *cargo: NDArray[Any] | TermTable) -> None:
        """Keep the cargo for `receiver`, which is first called after `distribute`. Tables must come before that."""
        packed = []
        for item in cargo:
            if not isinstance(item, TermTable):
                packed.append(_Cargo(self.own(item) if self._bonded_halo is None else self.scatter(item)))
            elif self._bonded_halo is None:
                mine = self.owned_rows(item.atoms[:, 0])
                packed.append(_Cargo(item.columns[mine], self.partition_ids(item.atoms[mine])))
            else:
                raise ValueError("the atoms have been distributed already")
        self._bound.append((receiver, packed))
        if self._bonded_halo is not None:
            receiver(*(item.values for item in packed))

    def owned_rows(self, atoms: Indices) -> Flags:
        return self._input_owned[atoms]

    def own(self, values: NDArray[Any]) -> NDArray[Any]:
        return values[self._input_owned]

    def partition_ids(self, atoms: Indices) -> Indices:
        return self._input_ids[atoms]

    def global_ids(self, atoms: Indices) -> Indices:
        return self.own_ids[atoms]

    def locate(self, global_ids: Indices) -> Indices:
        return find_sorted(self.own_ids, global_ids)

    def scatter(self, values: NDArray[Any]) -> NDArray[Any]:
        rows = dict(rows_by_rank(self._origins[:, 0]))
        requests = self.world.exchange({rank: self._origins[own, 1] for rank, own in rows.items()})
        scattered = np.empty((len(self.own_ids), *values.shape[1:]), values.dtype)
        for rank, part in self.world.exchange({rank: values[asked] for rank, asked in requests.items()}).items():
            scattered[rows[rank]] = part
        return scattered

    def gather(self, values: NDArray[Any]) -> NDArray[Any]:
        """Return the own atoms' rows to their input partitions. Atoms that a partition does not own get zeros."""
        gathered = np.zeros((len(self._input_ids), *values.shape[1:]), values.dtype)
        parcels = {rank: (self._origins[own, 1], values[own]) for rank, own in rows_by_rank(self._origins[:, 0])}
        for rows, part in self.world.exchange(parcels).values():
            gathered[rows] = part
        return gathered

    def migrate(self, ranks: Indices) -> Indices:
        """Send each own atom to its rank. Return the other ranks' atoms that the tables now name, in rising order.

        Call `hand_over` once the state has room for those.
        """
        state, cargo = self.state, [item for _, packed in self._bound for item in packed]
        tables = [(item, item.atoms) for item in cargo if item.atoms is not None]
        columns = [item for item in cargo if item.atoms is None]
        live = (state.positions, state.velocities, state.forces, state.masses, state.inverse_masses)
        per_atom: list[NDArray[Any]] = [self.own_ids, self._origins, *live]
        per_atom += [vectors.array for vectors in state.carried] + [column.values for column in columns]
        batches = [(ranks[self.locate(atoms[:, 0])], [atoms, item.values]) for item, atoms in tables]
        arrived = send_rows(self.world, [(ranks, per_atom), *batches])

        self.own_ids, self._origins, *arrays = next(arrived)
        state.adopt(*arrays[: len(live)])
        for vectors, values in zip(state.carried, arrays[len(live) :], strict=False):
            vectors.hold(values)
        for column, values in zip(columns, arrays[len(live) + len(state.carried) :], strict=True):
            column.values = values
        foreign = [indices([])]
        for (item, _), (atoms, values) in zip(tables, arrived, strict=True):
            item.atoms, item.values = atoms, values
            foreign.append(atoms[:, 1:][self.locate(atoms[:, 1:]) < 0])
        self._bonded_halo = np.unique(np.concatenate(foreign))
        return self._bonded_halo

    def hand_over(self) -> None:
        """Give every receiver its rows. The bonded halo follows the own atoms."""
        for receiver, packed in self._bound:
            receiver(
                *(item.values if item.atoms is None else self._localise(item.atoms, item.values) for item in packed)
            )

    def _localise(self, ids: Indices, columns: NDArray[Any]) -> TermTable:
        assert self._bonded_halo is not None
        rows = self.locate(ids)
        foreign = rows < 0
        rows[foreign] = len(self.own_ids) + np.searchsorted(self._bonded_halo, ids[foreign])
        return TermTable(rows, columns)
