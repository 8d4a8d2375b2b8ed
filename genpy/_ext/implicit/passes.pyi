from genpy._ext.engine.term import Term
from genpy.core.arrays import Indices
from genpy.engine.layout import LocalAtoms

class AtomBlocks:
    def exclude(self, pairs: Indices) -> None: ...

class Solvent(Term):
    pairs: AtomBlocks
    temperature: float
    def resize(self, local: LocalAtoms) -> None: ...
