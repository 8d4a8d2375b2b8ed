from numpy.typing import ArrayLike

from genpy._ext.engine.state import State
from genpy._ext.engine.term import Term

class DispersionTail(Term):
    virial: float
    def __init__(self, state: State, energy_volume: float, virial_volume: float) -> None: ...

class ClearForces(Term):
    def __init__(self, state: State) -> None: ...
    def assign(self, atoms: ArrayLike) -> None: ...
