from genpy._ext.engine.state import State, Vectors
from genpy._ext.engine.term import Potential, Term

class ListGuard(Term):
    potential: Potential
    listed: Vectors
    def __init__(self, state: State, margin: float) -> None: ...
