"""Dynamics that a script steps: what the programs do, but stopping wherever it is asked to."""

import signal
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

from genpy.core.arrays import Floats, text_array
from genpy.core.errors import InputError
from genpy.core.units import PS_PER_AKMA
from genpy.dynamics.dynamics import Scheme
from genpy.genesis.log.table import Log
from genpy.genesis.outputs import Outputs
from genpy.genesis.run_md import MdRun, next_multiple
from genpy.genesis.translate import Setup

# Ctrl-C waits for about this long.
_STRETCH_SECONDS = 0.3
_LARGEST_GROWTH = 8


class Frame(NamedTuple):
    """Read-only copies, in Å and Å/ps. An integrator's own arrays may be half a step or a whole one ahead."""

    step: int
    positions: Floats
    velocities: Floats
    box: Floats | None


def take_frame(setup: Setup, arrays: tuple[Floats, Floats, Floats] | None = None) -> Frame:
    state = setup.state
    positions, velocities, box = arrays or (state.positions, state.velocities, state.box)
    copies = positions.copy(), velocities / PS_PER_AKMA, box.copy()
    for array in copies:
        array.flags.writeable = False
    return Frame(state.step, copies[0], copies[1], copies[2] if state.periodic else None)


class Stepper:
    def __init__(self, setup: Setup, log: Log, outputs: Outputs) -> None:
        self._run = run = MdRun(setup, log, outputs)
        settings = run.dynamics.settings
        self.stride = settings.pme_period if settings.scheme is Scheme.RESPA else 1
        self._stretch = self.stride
        run.describe(log)
        run.start()
        # A restart file's velocities are taken as they are, with no step before them.
        self.frame = self._frame() if log.has_header else take_frame(setup)

    def check_reach(self, step: int) -> None:
        dynamics = self._run.setup.deck["DYNAMICS"]
        for name in ("annealing", "steered_md", "target_md"):
            if step > dynamics.integer("nsteps") and dynamics.flag(name):
                message = f"{name} is planned for nsteps = {dynamics.integer('nsteps')}. Raise that to reach {step}."
                raise InputError(message, dynamics.place(name))

    def advance_toward(self, step: int) -> None:
        """At least one step, and no more than take a moment. Ctrl-C is heard when all is in order again."""
        run, outputs, first = self._run, self._run.outputs, self.frame.step
        run.last, started = max(run.last, step), time.perf_counter()
        stop = min(step, first + self._stretch, next_multiple(first, outputs.periods.get("rstfile", step)))
        with _interrupt_deferred():
            run.advance(stop)
            # Both come before the row, which may open the next step.
            self.frame, restart = self._frame(), run.capture() if outputs.is_due("rstfile", stop) else None
            run.log_row()
            if restart:
                restart.extra["resume_row"] = text_array("\n".join(run.log.last_step))
                outputs.write_restart(restart)
        growth = min(_STRETCH_SECONDS / (time.perf_counter() - started + 1e-9), _LARGEST_GROWTH)
        self._stretch = self.stride * max(1, int((stop - first) * growth / self.stride))

    def _frame(self) -> Frame:
        dynamics = self._run.dynamics
        is_ahead = dynamics.settings.scheme is Scheme.LEAPFROG
        return take_frame(self._run.setup, dynamics.integrator.frame() if is_ahead else None)


@contextmanager
def _interrupt_deferred() -> Iterator[None]:
    if threading.current_thread() is not threading.main_thread() or signal.getsignal(signal.SIGINT) is None:
        yield
        return
    heard: list[int] = []
    handler = signal.signal(signal.SIGINT, lambda number, _: heard.append(number))
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, handler)
    if heard:
        signal.raise_signal(signal.SIGINT)
