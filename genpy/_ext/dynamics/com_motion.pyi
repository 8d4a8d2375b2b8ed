from genpy._ext.engine.state import State
from genpy.core.arrays import Indices

class RigidGroups:
    state: State
    count: int
    def __init__(self, state: State) -> None: ...
    def assign(self, labels: Indices) -> None: ...
