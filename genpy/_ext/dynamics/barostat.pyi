from enum import IntEnum

from genpy.core.arrays import Floats

class Isotropy(IntEnum):
    ISOTROPIC = ...
    SEMI_ISOTROPIC = ...
    ANISOTROPIC = ...
    XY_FIXED = ...

class Barostat:
    pressure: float
    surface_tension: float
    isotropy: Isotropy
    period: int
    velocities: Floats
    def __init__(
        self,
        isotropy: Isotropy,
        *,
        pressure: float,
        surface_tension: float,
        tau: float,
        friction: float,
        compressibility: float,
        period: int,
    ) -> None: ...
