from collections.abc import Iterable, Mapping

from genpy._ext.engine.state import State
from genpy.core.arrays import Floats

class Term:
    state: State
    names: tuple[str, ...]
    energies: Floats
    group: str
    reach: float
    full_shell: float
    is_collective: bool
    def __init__(self, state: State, names: Iterable[str]) -> None: ...
    @property
    def parameters(self) -> dict[str, float]: ...
    def set_parameters(self, values: Mapping[str, float]) -> None: ...
    def add_costs(self, costs: Floats) -> None: ...

class ScriptedTerm(Term): ...
