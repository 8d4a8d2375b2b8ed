"""The positions and velocities that a script sees, which are those of a whole step."""

from typing import NamedTuple

from genpy.core.arrays import Floats
from genpy.core.units import PS_PER_AKMA
from genpy.dynamics.dynamics import Scheme
from genpy.dynamics.method import Method
from genpy.run.driver import Action, Schedule
from genpy.run.simulation import Simulation


class StepFrame(NamedTuple):
    """A step as read-only copies, in Å and Å/ps. An integrator's own arrays may be half a step or a whole one ahead."""

    step: int
    positions: Floats
    velocities: Floats
    box: Floats | None


class FrameKeeper(Action):
    """Keeps the `frame` of every step at which the driver pauses, before a row of the log can begin the next."""

    schedule = Schedule()

    def __init__(self, simulation: Simulation) -> None:
        self._simulation = simulation
        self.keep_state()

    def is_due(self, method: Method) -> bool:
        return True

    def run(self) -> None:
        dynamics = self._simulation.dynamics
        self.keep_state(dynamics.frame() if dynamics.settings.scheme is Scheme.LEAPFROG else None)

    def keep_state(self, arrays: tuple[Floats, Floats, Floats] | None = None) -> None:
        state = self._simulation.state
        positions, velocities, box = arrays or (state.positions, state.velocities, state.box)
        copies = positions.copy(), velocities / PS_PER_AKMA, box.copy()
        for array in copies:
            array.flags.writeable = False
        self.frame = StepFrame(state.step, copies[0], copies[1], copies[2] if state.periodic else None)
