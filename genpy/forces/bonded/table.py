"""Tables of terms on listed atoms, on their way from the input partition to the kernels."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from genpy._ext.bonded.bonded import BondedForces, TermKind, TermRows
from genpy._ext.engine.dispatch import KernelSet
from genpy._ext.engine.state import State
from genpy._ext.nonbonded.pair_model import PairFunction
from genpy.core.arrays import Floats
from genpy.engine.layout import TermTable

_NO_ROWS = TermTable(np.empty((0, 1), np.int32), np.empty((0, 1)))


@dataclass(frozen=True)
class BondedTable:
    """Terms of one kind. Every rank makes the same listings with the same columns, even if it has no rows for one."""

    kind: TermKind
    names: tuple[str, ...]
    table: TermTable
    strengths: Sequence[int] = (0,)  # the columns that switch a term off when they are zero
    lookup: Floats | None = None
    function: PairFunction | None = None
    virial_factor: float = 1.0
    # Puts a rank's rows into the order that the kernel likes.
    arrange: Callable[[TermTable], TermTable] | None = None

    def rows(self, table: TermTable, n_atoms: int) -> TermRows | None:
        if not len(table):
            return None
        table = self.arrange(table) if self.arrange else table
        rows = TermRows(self.kind, n_atoms, table.atoms, table.columns, self.strengths, self.lookup, self.function)
        rows.virial_factor = self.virial_factor
        return rows


def bonded_forces(state: State, kernels: KernelSet, listings: Iterable[BondedTable]) -> BondedForces:
    """It has energies only for those listings that have a row on some rank."""
    filled = [listing for listing in listings if state.layout.count_rows(listing.table.atoms)]
    term = BondedForces(state, kernels, [listing.names for listing in filled])
    # The receiver outlives set-up, and must not keep the input partition's rows alive.
    makers = [replace(listing, table=_NO_ROWS).rows for listing in filled]

    def assign(*tables: TermTable) -> None:
        term.assign([make(table, state.n_local) for make, table in zip(makers, tables, strict=True)])

    state.layout.bind(assign, *(listing.table for listing in filled))
    return term
