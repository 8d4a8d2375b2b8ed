from numpy.typing import ArrayLike

from genpy._ext.engine.state import State
from genpy._ext.engine.term import Term

class SphericalWall(Term):
    def __init__(
        self,
        state: State,
        centres: ArrayLike,
        radii: ArrayLike,
        constants: ArrayLike,
        exponents: ArrayLike,
        exempt: ArrayLike,
        reversed_virial: bool = False,
    ) -> None: ...
