from collections.abc import Sequence

from numpy.typing import ArrayLike

from genpy._ext.engine.dispatch import KernelSet
from genpy._ext.engine.state import State
from genpy._ext.engine.term_table import Rows

MAX_COUPLED_BONDS: int

class Constraints:
    state: State
    count: int
    kernels: KernelSet
    def __init__(
        self,
        state: State,
        kernels: KernelSet,
        count: int,
        tolerance: float,
        max_iterations: int,
        lincs: tuple[int, int] | None = None,
    ) -> None: ...
    def assign(self, waters: Rows | None, bond_groups: Sequence[Rows], networks: Rows | None = None) -> None: ...
    def constrain_positions(self, reference: ArrayLike) -> None: ...
    def constrain_velocities(self) -> None: ...
