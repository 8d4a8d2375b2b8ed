"""The one run loop. It steps simulations, runs their actions, couples replicas and writes restart files."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from typing import Any, Protocol

from numpy.typing import NDArray

from genpy.dynamics.method import Method
from genpy.engine.communicator import Communicator
from genpy.formats.genesis.rst import Restart
from genpy.run.ending import Stopped
from genpy.run.simulation import Simulation
from genpy.run.stopping import Pacer, RunOptions

Arrays = dict[str, NDArray[Any]]
Sizes = dict[tuple[str, str], float]  # of files in bytes, by label and path


@dataclass(frozen=True)
class Schedule:
    """When something is due: at multiples of `period` (0 for none), at step 0 of a new run, and at the last step."""

    period: int = 0
    at_start: bool = False
    at_end: bool = False

    def next_step(self, method: Method) -> int:
        step = method.state.step
        return min(method.last, step + self.period - step % self.period) if self.period else method.last

    def is_due(self, method: Method) -> bool:
        step = method.state.step
        is_periodic = self.at_start if step == 0 else self.period > 0 and step % self.period == 0
        return is_periodic or (self.at_end and method.has_ended)

    def count(self, first: int, last: int) -> int:
        """How often it is due in a run from one step to another."""
        periodic = last // self.period - first // self.period if self.period else 0
        return max(periodic + (self.at_start and first == 0), self.at_end)


class Action(ABC):
    """Something that is done to one simulation on a schedule, such as writing a frame or a row of the log.

    One that `observes` measures temperature or pressure, which may begin the next step. It therefore runs after the
    others, and after the step's restart data has been taken.
    """

    schedule: Schedule
    observes = False

    @abstractmethod
    def run(self) -> None: ...

    def is_due(self, method: Method) -> bool:
        return self.schedule.is_due(method)

    @contextmanager
    def opened(self, checkpoint: Restart | None) -> Iterator[None]:
        """Hold the action's files for the run. With a checkpoint, they go back to what they held then."""
        yield

    def checkpoint(self) -> Arrays:
        """What the action needs in order to resume. Its files must be on the disk when it returns."""
        return {}

    def expected_bytes(self, first: int, last: int) -> Sizes:
        """The size that each of its files will reach."""
        return {}


class RestartFiles(Protocol):
    """Where the driver saves its simulations. `description` names the files in the message of a stopped run."""

    schedule: Schedule
    description: str

    def write(self, restarts: Sequence[Restart]) -> None:
        """Write the restart data of this rank's simulations, all of one step."""

    def finish(self) -> None:
        """Remove the files that were written only in order to stop, once the run has ended."""

    def expected_bytes(self, restart_bytes: int) -> Sizes: ...


class Coupling(Protocol):
    """What ties replicas together every `period` steps, such as an exchange of their parameters."""

    period: int

    def begin_cycle(self) -> None: ...

    def couple(self) -> None:
        """End a cycle. The step has been observed, and its restart data is taken afterwards."""

    def record(self, restart: Restart) -> None:
        """Add what the coupling needs in order to resume."""


@dataclass
class Run:
    """A simulation that has started, and its actions."""

    simulation: Simulation
    actions: list[Action]

    def next_event(self) -> int:
        method = self.simulation.method
        return min((action.schedule.next_step(method) for action in self.actions), default=method.last)

    def act(self, observing: bool) -> None:
        for action in self.actions:
            if action.observes == observing and action.is_due(self.simulation.method):
                action.run()

    def report_start(self) -> None:
        if self.simulation.method.start.is_new:
            self.act(observing=False)
            self.act(observing=True)

    def advance(self, step: int) -> None:
        """Go to a step and run the actions on the way, except those that observe that last step."""
        method = self.simulation.method
        while True:
            method.advance_to(min(step, self.next_event()))
            self.act(observing=False)
            if method.state.step == step or method.has_ended:
                return
            self.act(observing=True)


class Driver:
    """Runs this rank's simulations in step with those of all ranks of `world`, `side_by_side` of them at a time."""

    def __init__(
        self,
        runs: Sequence[Run],
        restart_files: RestartFiles,
        world: Communicator,
        coupling: Coupling | None = None,
        side_by_side: int = 1,
    ) -> None:
        self.runs, self.restart_files, self.world, self.side_by_side = runs, restart_files, world, side_by_side
        self.method, self._coupling = runs[0].simulation.method, coupling
        self._pool: ThreadPoolExecutor | None = None
        self._has_begun = False

    def begin(self) -> None:
        """Make each method's first step ready, once. No file has been touched if that fails."""
        if not self._has_begun:
            self._has_begun = True
            self._each(lambda run: run.simulation.method.begin())

    def run(self, options: RunOptions) -> Stopped | None:
        """Go to the end, or stop at a restart file if a signal or --max-hours asks. Then the reason is returned."""
        method = self.method
        steps = range(method.state.step, method.last)
        with Pacer(options, self.world, steps, method.timestep_ps, method.stride) as pacer, self.running():
            while not (method.has_ended or self.advance(pacer, method.last)):
                pacer.bar.draw(method.state.step)
            # No rank may end, or remove its last file, while another still writes.
            self.world.barrier()
        if not method.has_ended:
            return pacer.ending(self.restart_files.description)
        self.restart_files.finish()
        return None

    @contextmanager
    def running(self) -> Iterator[None]:
        """Open the actions' files and report the first step. Within it, call `advance`."""
        self.begin()
        with ExitStack() as closing:
            for run in self.runs:
                for action in run.actions:
                    closing.enter_context(action.opened(run.simulation.method.start.checkpoint))
            if self.side_by_side > 1:
                self._pool = closing.enter_context(ThreadPoolExecutor(self.side_by_side))
            self._each(Run.report_start)
            if self.method.has_ended and self.restart_files.schedule.at_end and not self.method.start.checkpoint:
                self._save(self._capture())
            yield

    def advance(self, pacer: Pacer, limit: int) -> bool:
        """Go on for a moment, at most to the step `limit`. Return whether the run has stopped at a restart file."""
        method, coupling = self.method, self._coupling
        events = [limit, pacer.horizon, self.restart_files.schedule.next_step(method)]
        events.append(Schedule(coupling.period).next_step(method) if coupling else self.runs[0].next_event())
        if coupling and method.state.step % coupling.period == 0:
            coupling.begin_cycle()
        self._each(lambda run: run.advance(min(events)), is_long=True)
        stops = pacer.must_stop(method.state.step) and not method.has_ended
        saves = stops or self.restart_files.schedule.is_due(method)
        couples = coupling is not None and method.state.step % coupling.period == 0
        restarts = self._capture() if saves and not couples else []
        # The log's row comes before the restart file, so that no restart file is ahead of the log.
        self._each(lambda run: run.act(observing=True))
        if coupling and couples:
            coupling.couple()
        if saves:
            self._save(restarts or self._capture())
        return stops

    def _capture(self) -> list[Restart]:
        return [run.simulation.method.checkpoint() for run in self.runs]

    def _save(self, restarts: list[Restart]) -> None:
        for run, restart in zip(self.runs, restarts, strict=True):
            if self._coupling:
                self._coupling.record(restart)
            for action in run.actions:
                restart.extra |= action.checkpoint()
        self.restart_files.write(restarts)

    def _each(self, work: Callable[[Run], None], is_long: bool = False) -> None:
        def explained(run: Run) -> None:
            with run.simulation.explaining_faults():
                work(run)

        list((self._pool.map if self._pool and is_long else map)(explained, self.runs))
