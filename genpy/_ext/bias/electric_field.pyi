from numpy.typing import ArrayLike

from genpy._ext.engine.state import State
from genpy._ext.engine.term import Term
from genpy.core.arrays import Floats

class ElectricField(Term):
    present_field: Floats
    def __init__(
        self, state: State, charges: ArrayLike, field: ArrayLike, holds_voltage: bool = False, in_pressure: bool = False
    ) -> None: ...
