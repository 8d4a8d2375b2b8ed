from genpy._ext.engine.state import State
from genpy._ext.engine.term import Term
from genpy._ext.nonbonded.pairlist import Pairs
from genpy._ext.pme.pme import Pme
from genpy.forces.pme.pme_parallel import ParallelPme

class Nonbonded(Term):
    parallel_pme: ParallelPme | None
    def __init__(self, pairs: Pairs, pme: Pme | ParallelPme | None) -> None: ...

class DispersionTail(Term):
    virial: float
    def __init__(self, state: State, energy_volume: float, virial_volume: float) -> None: ...
