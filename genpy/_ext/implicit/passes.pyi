from genpy._ext.engine.term import Term
from genpy.core.arrays import Indices
from genpy.engine.layout import LocalAtoms

class SiteBlocks:
    def exclude(self, pairs: Indices) -> None: ...

class Solvent(Term):
    pairs: SiteBlocks
    def resize(self, local: LocalAtoms) -> None: ...
