"""Tables of bonded terms, on their way from the input partition to the kernels."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace

import numpy as np

from genpy._ext.bonded.bonded import KINDS, BondedForces
from genpy._ext.engine.dispatch import KernelSet
from genpy._ext.engine.state import State
from genpy._ext.nonbonded.pair_model import PairFunction
from genpy.core.arrays import Floats, Indices
from genpy.engine.layout import TermTable

_NO_ROWS = TermTable(np.empty((0, 1), np.int32), np.empty((0, 1)))


@dataclass(frozen=True)
class BondedTable:
    """Terms of one kind. Every rank makes the same tables with the same columns, even if it has no rows for one."""

    kind: str
    names: tuple[str, ...]  # of its energies: two for listed pairs, else one
    table: TermTable
    lookup: Floats | None = None
    function: PairFunction | None = None
    virial_factor: float = 1.0
    # Puts a rank's rows into the order that is quickest for the kernel.
    arrange: Callable[[TermTable], TermTable] | None = None

    @staticmethod
    def of(kind: str, atoms: Indices, *names: str, **columns: Floats) -> "BondedTable":
        """A kind that the headers of `_ext/bonded/` declare, with its columns by name."""
        wanted = KINDS[kind].columns
        if columns.keys() != {*wanted}:
            raise ValueError(f"{kind} has the columns {wanted}")
        return BondedTable(kind, names, TermTable(atoms, np.column_stack([columns[name] for name in wanted])))


def bonded_forces(state: State, kernels: KernelSet, tables: Iterable[BondedTable]) -> BondedForces:
    """The term for some tables. It has energies only for those that have a row on some rank."""
    filled = [one for one in tables if state.layout.count_rows(one.table.atoms)]
    # The term outlives set-up, and must not keep the input partition's rows alive.
    term = BondedForces(state, kernels, [replace(one, table=_NO_ROWS) for one in filled])
    state.layout.bind(term.assign, *(one.table for one in filled))
    return term
