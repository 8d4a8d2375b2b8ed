from collections.abc import Iterable, Mapping, Sequence

from genpy._ext.engine.state import State, Vectors
from genpy._ext.engine.term import Term
from genpy._ext.engine.virtual_sites import VirtualSites
from genpy.core.arrays import Floats

TEMPERATURE: str

class Combiner:
    def __init__(self, name: str, groups: Iterable[str]) -> None: ...

class Potential:
    state: State
    terms: tuple[Term, ...]
    virtual_sites: VirtualSites | None
    combiner: Combiner | None
    listed_positions: Vectors
    listed_box: Floats
    def __init__(
        self,
        state: State,
        terms: Iterable[Term],
        *,
        virtual_sites: VirtualSites | None = None,
        combiner: Combiner | None = None,
        list_margin: float = 0,
        force_cap: float = 0,
    ) -> None: ...
    def compute(self) -> float: ...
    def energies(self) -> dict[str, float]: ...
    def update_lists(self) -> None: ...
    @property
    def parameters(self) -> dict[str, float]: ...
    def set_parameters(self, values: Mapping[str, float]) -> None: ...
    def energies_at(self, parameter_sets: Sequence[Mapping[str, float]]) -> Floats: ...
