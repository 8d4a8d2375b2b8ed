from collections.abc import Iterable
from typing import TypeAlias

from numpy.typing import ArrayLike

from genpy._ext.bias.restraint import Restraint
from genpy._ext.engine.state import State

_Groups: TypeAlias = Iterable[tuple[ArrayLike, ArrayLike]]

class CentreRestraint(Restraint): ...

class DistanceRestraint(CentreRestraint):
    def __init__(
        self,
        state: State,
        groups: _Groups,
        constant: float,
        reference: float,
        exponent: int = 2,
        weights: ArrayLike | None = None,
        powers: ArrayLike | None = None,
    ) -> None: ...

class AngleRestraint(CentreRestraint):
    def __init__(self, state: State, groups: _Groups, constant: float, reference: float, exponent: int = 2) -> None: ...

class DihedralRestraint(CentreRestraint):
    def __init__(self, state: State, groups: _Groups, constant: float, reference: float, exponent: int = 2) -> None: ...

class OneSidedRestraint(CentreRestraint):
    repels: bool
    def __init__(
        self, state: State, groups: _Groups, constant: float, reference: float, exponent: int = 2, *, repels: bool
    ) -> None: ...
