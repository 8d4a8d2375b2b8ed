from collections.abc import Iterable
from enum import IntEnum

from numpy.typing import ArrayLike

from genpy._ext.engine.dispatch import KernelSet
from genpy._ext.engine.state import State
from genpy.engine.layout import LocalAtoms

class AtomFlag(IntEnum):
    HAS_LJ = ...
    LENIENT = ...

class Clusters:
    state: State
    def __init__(self, state: State, kernels: KernelSet, n_types: int, strict: bool, wraps: Iterable[bool]) -> None: ...
    def describe(self, local: LocalAtoms, charges: ArrayLike, types: ArrayLike, flags: ArrayLike) -> None: ...
