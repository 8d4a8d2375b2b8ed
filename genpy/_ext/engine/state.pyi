from enum import IntEnum

from numpy.typing import ArrayLike

from genpy.core.arrays import Flags, Floats
from genpy.engine.layout import Layout

class Phase(IntEnum):
    PAIR_LIST = ...
    PAIRS = ...
    MESH = ...
    BONDED = ...
    EXTERNAL = ...
    CONSTRAINTS = ...
    DOMAINS = ...
    N_PHASES = ...

class Vectors:
    array: Floats
    def hold(self, values: ArrayLike) -> None: ...

class State:
    n_atoms: int
    n_local: int
    n_whole: int
    layout: Layout
    carried: list[Vectors]
    local_positions: Floats
    local_forces: Floats
    threads: int
    periodic: bool
    step: int
    positions: Floats
    velocities: Floats
    forces: Floats
    masses: Floats
    inverse_masses: Floats
    box: Floats
    previous_box: Floats
    virial: Floats
    external_virial: Floats
    seconds: Floats
    def __init__(
        self,
        positions: ArrayLike,
        masses: ArrayLike,
        box: ArrayLike | None = None,
        threads: int = 1,
        fixed: Flags | None = None,
        layout: Layout = ...,
    ) -> None: ...
    def adopt(
        self, positions: Floats, velocities: Floats, forces: Floats, masses: Floats, inverse_masses: Floats
    ) -> None: ...
    def resize_halo(self, count: int) -> None: ...
