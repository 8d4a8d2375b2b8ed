from collections.abc import Sequence
from typing import NamedTuple

from numpy.typing import ArrayLike

from genpy._ext.engine.dispatch import KernelSet
from genpy._ext.engine.state import State
from genpy._ext.engine.term import Term
from genpy._ext.engine.term_table import Rows
from genpy._ext.nonbonded.pair_model import PairFunction
from genpy.engine.layout import TermTable

class BondedKind(NamedTuple):
    number: int
    n_atoms: int
    columns: list[str]
    strengths: list[str]
    is_wide: bool
    takes: int

KINDS: dict[str, BondedKind]

class BondedRows(Rows):
    def __init__(
        self,
        name: str,
        n_atoms: int,
        table: TermTable,
        lookup: ArrayLike | None,
        function: PairFunction | None,
        virial_factor: float,
    ) -> None: ...

class BondedForces(Term):
    def __init__(self, state: State, kernels: KernelSet, names: Sequence[Sequence[str]]) -> None: ...
    def assign(self, tables: Sequence[BondedRows | None]) -> None: ...
