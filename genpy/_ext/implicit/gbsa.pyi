from genpy._ext.engine.dispatch import KernelSet
from genpy._ext.engine.state import State
from genpy._ext.implicit.passes import Solvent
from genpy.core.arrays import Floats
from genpy.forces.implicit.gbsa import BornSettings

class BornSum(Solvent):
    def __init__(
        self, state: State, kernels: KernelSet, settings: BornSettings, widest: float, touching: float
    ) -> None: ...
    def screen(self, kappa: float) -> None: ...
    def describe(self, properties: Floats, spheres: Floats) -> None: ...
