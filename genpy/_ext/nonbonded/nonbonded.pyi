from genpy._ext.engine.term import Term
from genpy._ext.nonbonded.pairlist import Pairs
from genpy._ext.pme.pme import Pme

class Nonbonded(Term):
    def __init__(self, pairs: Pairs, mesh: Pme | None) -> None: ...
