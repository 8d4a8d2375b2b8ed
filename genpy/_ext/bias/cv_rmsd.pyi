from numpy.typing import ArrayLike

from genpy._ext.bias.restraint import Restraint
from genpy._ext.bias.superposition import Superposition
from genpy._ext.engine.state import State

class FittedRestraint(Restraint):
    fit: Superposition

class RmsdRestraint(FittedRestraint):
    even_forces: bool
    targeted: bool
    counts_z: bool
    def __init__(
        self,
        state: State,
        fit: Superposition,
        constant: float,
        reference: float,
        exponent: int = 2,
        in_pressure: bool = False,
        counts_z: bool = True,
        even_forces: bool = False,
    ) -> None: ...

class ModeRestraint(FittedRestraint):
    def __init__(
        self,
        state: State,
        fit: Superposition,
        mode: ArrayLike,
        constant: float,
        reference: float,
        exponent: int = 2,
        in_pressure: bool = False,
    ) -> None: ...
