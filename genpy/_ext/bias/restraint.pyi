from numpy.typing import ArrayLike

from genpy._ext.engine.state import State
from genpy._ext.engine.term import Term
from genpy.core.arrays import Floats, Indices

class Ramp:
    opening: float
    initial: float
    final: float
    steps: int
    lag: int
    def __init__(self, opening: float, initial: float, final: float, steps: int, lag: int = 0) -> None: ...
    def position(self, steps_done: int) -> float: ...

class Restraint(Term):
    constant: float
    reference: float
    exponent: int
    ramp: Ramp | None
    value: float
    target: float
    step: int

class PositionRestraint(Restraint):
    atoms: Indices
    anchors: Floats
    def __init__(
        self,
        state: State,
        atoms: ArrayLike,
        anchors: ArrayLike,
        constant: float,
        exponent: int = 2,
        axes: tuple[bool, bool, bool] = (True, True, True),
        in_pressure: bool = False,
    ) -> None: ...
