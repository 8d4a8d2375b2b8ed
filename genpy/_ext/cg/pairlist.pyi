from collections.abc import Mapping, Sequence

from genpy._ext.engine.dispatch import KernelSet
from genpy._ext.engine.state import State
from genpy._ext.engine.term import Term
from genpy.core.arrays import Floats, Indices
from genpy.forces.cg.forms import PairSum
from genpy.forces.cg.pairs import LocalBeads

FORM_TABLE: str

class SparsePairs:
    def __init__(self, state: State, kernels: KernelSet, spec: PairSum, wraps: Sequence[bool]) -> None: ...
    def assign(self, beads: LocalBeads, rows: Indices, types: Indices, classes: Indices, values: Floats) -> None: ...
    def exclude(self, starts: Indices, partners: Indices) -> None: ...
    def set_constants(self, constants: Mapping[str, float]) -> None: ...
    def add_costs(self, costs: Floats) -> None: ...

class SparseGroup(Term):
    def __init__(self, state: State, names: Sequence[str], sums: Sequence[SparsePairs]) -> None: ...
