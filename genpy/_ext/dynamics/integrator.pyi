from genpy._ext.constraints.constraints import Constraints
from genpy._ext.dynamics.barostat import Barostat
from genpy._ext.dynamics.com_motion import RigidGroups
from genpy._ext.dynamics.thermostat import Thermostat
from genpy._ext.engine.potential import Potential
from genpy._ext.engine.state import State, Vectors
from genpy.core.arrays import Floats

class Integrator:
    state: State
    potential: Potential
    constraints: Constraints
    groups: RigidGroups
    thermostat: Thermostat
    barostat: Barostat | None
    n_dof: int
    memory: dict[str, Floats | Vectors]
    def __init__(
        self,
        potential: Potential,
        constraints: Constraints,
        groups: RigidGroups,
        thermostat: Thermostat,
        barostat: Barostat | None,
        *,
        dt: float,
        n_dof: int,
        by_groups: bool,
        energy_period: int,
        list_period: int,
        com_removal_period: int,
        removes_translation: bool,
        removes_rotation: bool,
    ) -> None: ...
    def start(self) -> None: ...
    def observe(self) -> tuple[float, float, float, tuple[float, float, float], Floats, Floats]: ...
    def frame(self) -> tuple[Floats, Floats, Floats]: ...
    def undo_first_half_step(self) -> None: ...
    def rescale_velocities(self, factor: float) -> None: ...
    def redo_first_half_step(self) -> None: ...
    def run(self, steps: int) -> None: ...
