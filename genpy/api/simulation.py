"""One system, with its dynamics or its minimisation."""

from __future__ import annotations

import contextlib
import operator
import os
import signal
import sys
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import TYPE_CHECKING, Literal, Self, TextIO

import numpy as np
from numpy.typing import ArrayLike, NDArray

from genpy._ext.engine.dispatch import HAS_THREADS
from genpy.api.evaluation import Evaluation, Probe
from genpy.api.frames import FrameKeeper, StepFrame
from genpy.api.keywords import Keywords, build_deck
from genpy.api.logs import RecordingLog
from genpy.api.parmed_input import default_keywords, structure_input
from genpy.api.universe import build_universe
from genpy.control.deck import Deck
from genpy.core.arrays import Floats
from genpy.core.errors import GenpyError, InputError, SimulationError
from genpy.engine.communicator import ALONE
from genpy.engine.hardware import MOST_THREADS, Hardware
from genpy.genesis.input import read_input
from genpy.genesis.minimization import run_minimization
from genpy.genesis.restarts import check_output_paths
from genpy.genesis.run import describe_dynamics, require_runnable, single_driver, single_point
from genpy.genesis.translate import DeckSimulation, hardware_for, translate
from genpy.run.stopping import Pacer, RunOptions, interrupt_deferred

if TYPE_CHECKING:
    from MDAnalysis import Universe
    from parmed import Structure


class Simulation:
    """A run of atdyn, spdyn or cgdyn in this process, with the same numbers and the same files.

    deck: a control file. Relative paths in it start in the current folder, as they do for the programs.
    structure: a ParmEd Structure with parameters and coordinates, in place of the topology and coordinate files.
    program: whose defaults and arithmetic to follow.
    precision: "double" or "mixed"; by default GENPY_PRECISION, or double.
    threads: by default OMP_NUM_THREADS, or all cores.
    overwrite: replace output files that exist.
    log_file: an open text file, such as sys.stdout, for the notes and the table. By default nothing is printed.
    sections: keywords by section, as in `dynamics={"nsteps": 500}`. They win over the deck's. None removes a keyword
        or a section, and `output=None` also removes the periods of the files.
    """

    def __init__(
        self,
        deck: str | os.PathLike[str] | None = None,
        *,
        structure: Structure | None = None,
        program: Literal["atdyn", "spdyn", "cgdyn"] = "atdyn",
        precision: Literal["double", "mixed"] | None = None,
        threads: int | None = None,
        overwrite: bool = False,
        log_file: TextIO | None = None,
        **sections: Keywords | None,
    ) -> None:
        self._deck = build_deck(deck, program, sections, None if structure is None else default_keywords(structure))
        self._hardware = _choose_hardware(self._deck, precision, threads)
        check_output_paths(self._deck, overwrite)
        given = read_input(self._deck, ALONE) if structure is None else structure_input(self._deck, structure)
        self._translation = translate(self._deck, given, self._hardware.kernels.mixed)
        self._simulation = simulation = DeckSimulation(*self._translation, self._hardware, ALONE)
        self._log, self._files = RecordingLog(self._deck, log_file), contextlib.ExitStack()
        self._callbacks: list[tuple[Callable[[Simulation], object], int]] = []
        self._probe: Probe | None = None
        self._why_ended, self._is_stepping = "", False
        with self._running():
            self._log.deck_notes()
            single_point(simulation, self._log)
            self._log.deck_notes()
            self._driver, self._keeper = single_driver(simulation, self._log), FrameKeeper(simulation)
            if self._deck.has("DYNAMICS"):
                self._begin_dynamics()

    def step(self, count: int = 1) -> None:
        """Take `count` steps of dynamics, also beyond nsteps. How a run is cut into calls changes no bit of it."""
        last = self.current_step + _whole_steps("count", count, 0, self._dynamics_stride("step()"))
        section, method = self._deck["DYNAMICS"], self._simulation.method
        for name in filter(section.flag, ("annealing", "steered_md", "target_md")):
            if last > section.integer("nsteps"):
                message = f"{name} is planned for nsteps = {section.integer('nsteps')}. Raise that to reach {last}."
                raise section.error(name, message)
        if self._is_stepping:
            raise GenpyError("a callback cannot step its own simulation.")
        self._is_stepping = True
        try:
            while (step := self.current_step) < last:
                limit = min([last, *(step + period - step % period for _, period in self._callbacks)])
                method.last = max(method.last, last)
                with self._running(), interrupt_deferred():
                    self._driver.advance(self._pacer, limit)
                for function, period in tuple(self._callbacks):
                    if self.current_step % period == 0:
                        function(self)
        finally:
            self._is_stepping = False

    def run(self) -> None:
        """Go on to the deck's nsteps, or carry out its minimisation."""
        if self._deck.has("DYNAMICS"):
            self.step(max(self._deck["DYNAMICS"].integer("nsteps") - self.current_step, 0))
            return
        with self._running():
            self._why_ended = "its minimisation has been run"
            require_runnable(self._simulation)
            stop = run_minimization(self._simulation, self._driver, self._log, RunOptions())
        self._keeper.keep_state()
        if stop:
            raise KeyboardInterrupt if stop.status == 128 + signal.SIGINT else SystemExit(stop.status)

    def add_callback(self, function: Callable[[Simulation], object], period: int) -> None:
        """Call `function(simulation)` after each step whose number is a multiple of `period`.

        An exception in it comes out of `step` or `run`, and the simulation can go on afterwards.
        """
        stride = self._dynamics_stride("a callback")
        if not callable(function):
            raise TypeError(f"function must be callable, not {type(function).__name__}")
        self._callbacks.append((function, _whole_steps("period", period, 1, stride)))

    @property
    def current_step(self) -> int:
        """The steps taken so far."""
        return self._frame.step

    @property
    def positions(self) -> NDArray[np.float64]:
        """(n_atoms, 3), Å, in the order of the input, and not wrapped. Later steps leave the array alone."""
        return self._frame.positions

    @property
    def velocities(self) -> NDArray[np.float64]:
        """(n_atoms, 3), Å/ps. Those of a minimisation are zero."""
        return self._frame.velocities

    @property
    def box(self) -> NDArray[np.float64] | None:
        """The three edges, Å, or None in open space."""
        return self._frame.box

    @property
    def log(self) -> dict[str, NDArray[np.float64]]:
        """The rows of the log so far, unrounded, laid out as by `read_log`. There is one every eneout_period steps."""
        return self._log.table()

    @property
    def notes(self) -> list[str]:
        """What the programs print as NOTE: values that were overridden, and input that has no effect."""
        return list(self._log.kept_notes)

    def evaluate(self, positions: ArrayLike | None = None, box: ArrayLike | None = None) -> Evaluation:
        """The energies and forces at the current step, or at other positions (n_atoms, 3) and box edges (3,), in Å.

        The run is not disturbed. The first call sets the system up a second time for that.
        """
        frame = self._frame
        if box is not None and frame.box is None:
            raise ValueError("this system has no box")
        where = frame.positions if positions is None else _checked("positions", positions, frame.positions.shape)
        edges = frame.box if box is None else _checked("box", box, (3,))
        if edges is not None and edges.min() <= 0:
            raise ValueError("the edges of box must be above zero")
        if self._probe is None:
            thermostat = self._simulation.dynamics.settings.thermostat if self._deck.has("DYNAMICS") else None
            self._probe = Probe(DeckSimulation(*self._translation, self._hardware, ALONE), thermostat)
        return self._probe.evaluate(where, edges, frame.step)

    def to_universe(self) -> Universe:
        """A new MDAnalysis Universe with the atoms, the bonds and the current step."""
        return build_universe(self._simulation, self._frame)

    def close(self) -> None:
        """Close the trajectories. The results can still be read, but no more steps be taken."""
        self._why_ended = self._why_ended or "it is closed"
        self._files.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __repr__(self) -> str:
        return f"<genpy.Simulation of {len(self.positions)} atoms, at step {self.current_step}>"

    @property
    def _frame(self) -> StepFrame:
        return self._keeper.frame

    def _begin_dynamics(self) -> None:
        require_runnable(self._simulation)
        describe_dynamics(self._simulation, self._log)
        self._driver.runs[0].actions.append(self._keeper)
        self._files.enter_context(self._driver.running())
        if not self._simulation.method.start.is_new:
            # A restart file's velocities are taken as they are, with no step before them.
            self._keeper.keep_state()
        # It is never entered, so it only keeps each stretch short.
        self._pacer = Pacer(RunOptions(), ALONE, range(sys.maxsize), stride=self._simulation.method.stride)

    def _dynamics_stride(self, subject: str) -> int:
        if not self._deck.has("DYNAMICS"):
            raise InputError(f"{subject} needs [DYNAMICS]. A minimisation goes in one piece, with run().")
        return self._simulation.method.stride

    @contextlib.contextmanager
    def _running(self) -> Iterator[None]:
        """End the simulation if the block fails. A fault may strike in the middle of a step, so none can follow."""
        if self._why_ended:
            raise SimulationError(f"this simulation cannot go on: {self._why_ended}. Make a new one.")
        try:
            with self._simulation.explaining_faults():
                yield
        except Exception:
            self._why_ended = "it has failed"
            self._files.close()
            raise


def _choose_hardware(deck: Deck, precision: str | None, threads: int | None) -> Hardware:
    if precision not in (None, "double", "mixed"):
        raise ValueError(f"precision must be 'double' or 'mixed', not {precision!r}")
    if threads is not None and not 1 <= operator.index(threads) <= MOST_THREADS:
        raise ValueError(f"threads must lie between 1 and {MOST_THREADS}")
    hardware = hardware_for(deck, precision)
    return replace(hardware, threads=threads if threads and HAS_THREADS else hardware.threads)


def _whole_steps(name: str, count: int, least: int, stride: int) -> int:
    if operator.index(count) < least:
        raise ValueError(f"{name} must be at least {least}, not {count}")
    if count % stride:
        raise ValueError(f"{name} must be a multiple of elec_long_period ({stride}): only those steps are whole")
    return int(count)


def _checked(name: str, values: ArrayLike, shape: tuple[int, ...]) -> Floats:
    array = np.asarray(values, np.float64)
    if array.shape != shape:
        raise ValueError(f"{name} must have the shape {shape}, not {array.shape}")
    if not np.isfinite(array).all():
        raise ValueError(f"{name} must be finite")
    return array
