from genpy._ext.engine.dispatch import KernelSet
from genpy._ext.engine.state import State
from genpy._ext.implicit.passes import Solvent
from genpy.core.arrays import Floats, Indices
from genpy.forces.implicit.eef1 import Eef1Settings

class Eef1Sum(Solvent):
    def __init__(self, state: State, kernels: KernelSet, lj: Floats, settings: Eef1Settings) -> None: ...
    def list_pairs_14(self, pairs: Indices, parameters: Floats) -> None: ...
    def describe(self, properties: Floats, references: Floats) -> None: ...
