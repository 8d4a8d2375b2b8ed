from collections.abc import Iterable, Sequence

from numpy.typing import ArrayLike

from genpy._ext.bias.cv import CollectiveVariable
from genpy._ext.engine.state import State
from genpy._ext.engine.term import Term
from genpy.core.arrays import Floats, Indices

class Bias(Term):
    cvs: tuple[CollectiveVariable, ...]
    values: Floats
    def __init__(
        self, state: State, name: str, cvs: Iterable[CollectiveVariable], in_pressure: bool = True
    ) -> None: ...
    def take_means(self) -> Floats: ...

class Ramp:
    opening: float
    initial: float
    final: float
    steps: int
    lag: int
    def __init__(self, opening: float, initial: float, final: float, steps: int, lag: int = 0) -> None: ...
    def position(self, steps_done: int) -> float: ...

class Restraint(Bias):
    constant: float
    reference: float
    exponent: int
    ramp: Ramp | None
    targeted: bool
    target: float
    step: int
    def __init__(
        self,
        state: State,
        cv: CollectiveVariable,
        constant: float,
        reference: float,
        exponent: int = 2,
        *,
        in_pressure: bool = True,
        side: int = 0,
        reverses_stretch: bool = False,
        label: str = "restraint",
    ) -> None: ...
    @property
    def value(self) -> float: ...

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
        axes: Sequence[bool] = ...,
        in_pressure: bool = False,
        label: str = "restraint",
    ) -> None: ...
