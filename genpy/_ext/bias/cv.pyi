from collections.abc import Sequence

from numpy.typing import ArrayLike

from genpy._ext.engine.state import State

_Groups = Sequence[tuple[ArrayLike, ArrayLike]]

class CollectiveVariable:
    size: int
    period: float

class Distance(CollectiveVariable):
    def __init__(
        self, state: State, groups: _Groups, weights: ArrayLike | None = None, powers: ArrayLike | None = None
    ) -> None: ...

class Angle(CollectiveVariable):
    def __init__(self, state: State, groups: _Groups) -> None: ...

class Dihedral(CollectiveVariable):
    def __init__(self, state: State, groups: _Groups) -> None: ...

class PairDistances(CollectiveVariable):
    def __init__(self, state: State, groups: _Groups) -> None: ...
