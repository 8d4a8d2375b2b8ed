from typing import NamedTuple

from genpy._ext.engine.dispatch import KernelSet
from genpy._ext.engine.state import State
from genpy._ext.engine.term import Term
from genpy.engine.layout import TermTable
from genpy.forces.bonded.table import BondedTable

class BondedKind(NamedTuple):
    number: int
    n_atoms: int
    columns: list[str]
    strengths: list[str]
    is_wide: bool
    takes: int

KINDS: dict[str, BondedKind]

class BondedForces(Term):
    def __init__(self, state: State, kernels: KernelSet, tables: list[BondedTable]) -> None: ...
    def assign(self, *local_rows: TermTable) -> None: ...
