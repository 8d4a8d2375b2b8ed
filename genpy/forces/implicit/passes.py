"""The atoms that a rank borrows for an implicit solvent, and the values that go back and forth between its stages."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from genpy._ext.implicit.passes import Solvent
from genpy.core.arrays import Floats, Indices, indices
from genpy.engine.layout import TermTable
from genpy.parallel.domain import Domain
from genpy.parallel.halo import find_neighbours, lend_halo
from genpy.parallel.halo_exchange import HaloExchange
from genpy.parallel.migration import find_sorted

# It takes the properties of a term's rows, and its tables of pairs in terms of those rows.
Receiver = Callable[[Floats, Sequence[TermTable]], None]


def bind_solvent(
    term: Solvent, receiver: Receiver, properties: Floats, tables: Sequence[TermTable], reach: float, shell: float = 0
) -> None:
    """`properties` (n_atoms, any) and the tables of pairs are those of the input partition. See `SolventHalo`."""
    layout = term.state.layout
    if isinstance(layout, Domain):
        term.halo = SolventHalo(layout, term, receiver, properties, tables, reach, shell)
    else:
        term.resize(len(properties), len(properties))
        receiver(properties, tables)


class SolventHalo:
    """A term's rows are the own atoms, the half shell within `reach` that they meet in pairs, and the other half
    within `shell`, for what needs all of an atom's neighbours. A listed pair goes to the rank where its atoms meet.
    """

    def __init__(
        self,
        domain: Domain,
        term: Solvent,
        receiver: Receiver,
        properties: Floats,
        tables: Sequence[TermTable],
        reach: float,
        shell: float,
    ) -> None:
        self._domain, self._term, self._receiver = domain, term, receiver
        self._reach, self._shell = max(reach, shell), shell
        # A partner travels as a number among the columns: as an atom of the table it would be fetched as a guest.
        by_either_atom = [
            TermTable(
                table.atoms.T.reshape(-1, 1),
                np.column_stack([domain.partition_ids(table.atoms.T[::-1].ravel()), np.tile(table.columns, (2, 1))]),
            )
            for table in tables
        ]
        domain.bind(self._assign, properties, *by_either_atom)

    def renew(self) -> None:
        domain, n_own = self._domain, self._domain.state.n_atoms
        points = domain.state.positions * domain.is_cut
        blocks = domain.world.allgather_rows(np.array([points.min(0, initial=np.inf), points.max(0, initial=-np.inf)]))
        neighbours = find_neighbours(blocks, domain.world.rank, domain.shape, None, self._reach)
        halves = [(neighbours, self._reach)]
        if self._shell:
            halves.append(([replace(other, computes=not other.computes) for other in neighbours], self._shell))
        own = (domain.numbers, self._properties)
        numbers, properties, ends = [own[0]], [own[1]], [n_own]
        lent: dict[int, Indices] = {}
        borrowed: dict[int, Indices] = {}
        n_paired = []
        for half, reach in halves:
            rows, arrived = lend_halo(domain.world, half, points, np.zeros(points.shape, np.int32), own, reach)
            lent |= rows
            for rank, (_, their_numbers, their_properties) in arrived.items():
                borrowed[rank] = indices(ends[-1] + np.arange(len(their_numbers)))
                ends.append(ends[-1] + len(their_numbers))
                numbers.append(their_numbers)
                properties.append(their_properties)
            n_paired.append(ends[-1])
        self._exchange = HaloExchange(domain.world, lent, borrowed)
        self._term.resize(n_paired[0], ends[-1])
        paired = np.concatenate(numbers)[: n_paired[0]]
        self._receiver(np.concatenate(properties), [_meeting_here(table, paired) for table in self._tables])

    def lend(self, values: Floats) -> None:
        """Fill the borrowed rows of (n_rows, 3) from their owners."""
        self._exchange.send_positions(values)
        self._exchange.receive_positions(values)

    def add_up(self, values: Floats) -> None:
        """Add the borrowed rows of (n_rows, 3) to their owners'."""
        self._exchange.send_forces(values)
        self._exchange.receive_forces(values)

    def _assign(self, properties: Floats, *tables: TermTable) -> None:
        self._properties, self._tables = properties, tables


def _meeting_here(table: TermTable, numbers: Indices) -> TermTable:
    """Each pair once, of an own atom and one of the rows that have these places in the whole system."""
    order = np.argsort(numbers)
    places = find_sorted(numbers[order], indices(table.columns[:, 0]))
    pairs = np.column_stack([table.atoms[:, 0], order[places]])
    kept = (places >= 0) & (pairs[:, 0] < pairs[:, 1])
    return TermTable(indices(pairs[kept]), table.columns[kept, 1:])
