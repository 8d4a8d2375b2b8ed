from genpy._ext.engine.dispatch import KernelSet
from genpy._ext.engine.state import State
from genpy._ext.implicit.passes import Solvent
from genpy.core.arrays import Floats

class BornSum(Solvent):
    def __init__(
        self,
        state: State,
        kernels: KernelSet,
        *,
        list_radius: float,
        horizon: float,
        widest: float,
        touching: float,
        permittivities: tuple[float, float],
        obc: tuple[float, float, float],
    ) -> None: ...
    def screen(self, kappa: float) -> None: ...
    def describe(
        self, radii: Floats, inner_radii: Floats, screen_radii: Floats, charges: Floats, spheres: Floats
    ) -> None: ...
