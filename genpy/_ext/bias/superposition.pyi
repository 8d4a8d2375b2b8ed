from enum import IntEnum

from numpy.typing import ArrayLike

from genpy.core.arrays import Floats, Indices

class FitMotion(IntEnum):
    NO_FIT = ...
    IN_PLANE = ...
    IN_SPACE = ...

class Superposition:
    atoms: Indices
    structure: Floats
    fractions: Floats
    motion: FitMotion
    total_weight: float
    def __init__(
        self,
        atoms: ArrayLike,
        structure: ArrayLike,
        weights: ArrayLike,
        motion: FitMotion,
        turning_weights: ArrayLike | None = None,
    ) -> None: ...
