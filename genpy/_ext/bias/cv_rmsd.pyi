from numpy.typing import ArrayLike

from genpy._ext.bias.cv import CollectiveVariable
from genpy._ext.bias.superposition import FitMotion, Superposition
from genpy._ext.engine.state import State

_Fit = tuple[ArrayLike, ArrayLike, ArrayLike, FitMotion, ArrayLike | None]

class Rmsd(CollectiveVariable):
    fit: Superposition
    def __init__(self, state: State, fit: _Fit, counts_z: bool = True, even_forces: bool = False) -> None: ...

class Projection(CollectiveVariable):
    def __init__(self, state: State, fit: _Fit, mode: ArrayLike) -> None: ...
