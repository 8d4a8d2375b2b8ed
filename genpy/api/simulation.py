"""One system, with its dynamics or its minimisation."""

from __future__ import annotations

import contextlib
import operator
import os
import signal
import warnings
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import TYPE_CHECKING, Literal, Self, TextIO

import numpy as np
from numpy.typing import ArrayLike, NDArray

from genpy._ext.engine.dispatch import HAS_THREADS
from genpy.api.evaluation import Evaluation, Probe, start_potential
from genpy.api.keywords import Keywords, build_deck
from genpy.api.logs import RecordingLog
from genpy.api.stepping import Frame, Stepper, take_frame
from genpy.control.deck import Deck
from genpy.core.arrays import Floats
from genpy.core.errors import GenpyError, InputError, InputWarning, SimulationError
from genpy.dynamics.failures import explaining_faults
from genpy.dynamics.minimize.clashes import contact_report
from genpy.engine.communicator import ALONE
from genpy.engine.hardware import Hardware, choose_hardware
from genpy.genesis.log.columns import single_point_reading
from genpy.genesis.outputs import Outputs, check_output_paths
from genpy.genesis.plan_input import read_home
from genpy.genesis.run_md import next_multiple
from genpy.genesis.run_minimization import run_minimization
from genpy.genesis.translate import assemble
from genpy.run.stopping import RunOptions

if TYPE_CHECKING:
    from MDAnalysis import Universe
    from parmed import Structure

_MOST_THREADS = 1024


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
        if structure is None:
            self._deck = build_deck(deck, program, sections)
        else:
            from genpy.api.parmed_input import default_keywords, structure_home

            self._deck = build_deck(deck, program, sections, default_keywords(structure))
        self._hardware, self._folder = _choose_hardware(self._deck, precision, threads), os.getcwd()
        check_output_paths(self._deck, overwrite)
        self._home = read_home(self._deck, ALONE) if structure is None else structure_home(self._deck, structure)
        self._setup = setup = assemble(self._deck, self._hardware, self._home)
        self._log, self._files = RecordingLog(self._deck, log_file), contextlib.ExitStack()
        self._outputs = self._files.enter_context(Outputs(setup))
        self._callbacks: list[tuple[Callable[[Simulation], object], int]] = []
        self._probe: Probe | None = None
        self._why_ended, self._is_stepping = "", False
        with self._running():
            self._start()
            self._stepper = None if self._deck.has("MINIMIZE") else Stepper(setup, self._log, self._outputs)
        self._still_frame = take_frame(setup)

    def step(self, count: int = 1) -> None:
        """Take `count` steps of dynamics, also beyond nsteps. How a run is cut into calls changes no bit of it."""
        stepper = self._need_dynamics("step()")
        last = self.current_step + _whole_steps("count", count, 0, stepper.stride)
        stepper.check_reach(last)
        if self._is_stepping:
            raise GenpyError("a callback cannot step its own simulation.")
        self._is_stepping = True
        try:
            while (step := self.current_step) < last:
                with self._running():
                    stepper.advance_toward(min([last, *(next_multiple(step, n) for _, n in self._callbacks)]))
                for function, period in tuple(self._callbacks):
                    if self.current_step % period == 0:
                        function(self)
        finally:
            self._is_stepping = False

    def run(self) -> None:
        """Go on to the deck's nsteps, or carry out its minimisation."""
        if self._stepper:
            self.step(max(self._deck["DYNAMICS"].integer("nsteps") - self.current_step, 0))
            return
        with self._running():
            self._why_ended = "its minimisation has been run"
            stop = run_minimization(self._setup, self._log, self._outputs, RunOptions())
        self._still_frame = take_frame(self._setup)
        self._files.close()
        if stop:
            raise KeyboardInterrupt if stop.status == 128 + signal.SIGINT else SystemExit(stop.status)

    def add_callback(self, function: Callable[[Simulation], object], period: int) -> None:
        """Call `function(simulation)` after each step whose number is a multiple of `period`.

        An exception in it comes out of `step` or `run`, and the simulation can go on afterwards.
        """
        stride = self._need_dynamics("a callback").stride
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
            with contextlib.chdir(self._folder), warnings.catch_warnings(action="ignore", category=InputWarning):
                self._probe = Probe(assemble(self._deck, self._hardware, self._home))
        return self._probe.evaluate(where, edges, frame.step)

    def to_universe(self) -> Universe:
        """A new MDAnalysis Universe with the atoms, the bonds and the current step."""
        from genpy.api.universe import build_universe

        return build_universe(self._setup, self._frame)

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
    def _frame(self) -> Frame:
        return self._stepper.frame if self._stepper else self._still_frame

    def _start(self) -> None:
        setup, energy = self._setup, self._deck["ENERGY"]
        self._log.notes(self._deck.notes)
        if energy.flag("contact_check") or energy.text("structure_check") != "NONE":
            frame = take_frame(setup)
            self._log.write(*contact_report(setup.system, frame.positions, frame.box, energy.real("minimum_contact")))
        start_potential(setup)
        self._log.single_point(single_point_reading(setup))
        self._log.notes(setup.external.notes)

    def _need_dynamics(self, subject: str) -> Stepper:
        if self._stepper is None:
            raise InputError(f"{subject} needs [DYNAMICS]. A minimisation goes in one piece, with run().")
        return self._stepper

    @contextlib.contextmanager
    def _running(self) -> Iterator[None]:
        """A fault may strike in the middle of a step, so none can follow it."""
        if self._why_ended:
            raise SimulationError(f"this simulation cannot go on: {self._why_ended}. Make a new one.")
        try:
            with explaining_faults(self._setup.system, self._setup.own_atoms, self._setup.state):
                yield
        except Exception:
            self._why_ended = "it has failed"
            self._files.close()
            raise


def _choose_hardware(deck: Deck, precision: str | None, threads: int | None) -> Hardware:
    if precision not in (None, "double", "mixed"):
        raise ValueError(f"precision must be 'double' or 'mixed', not {precision!r}")
    if threads is not None and not 1 <= operator.index(threads) <= _MOST_THREADS:
        raise ValueError(f"threads must lie between 1 and {_MOST_THREADS}")
    hardware = choose_hardware(precision)
    if hardware.kernels.mixed and deck.has("MINIMIZE") and deck["ENERGY"].flag("nonb_limiter"):
        deck["ENERGY"].note("nonb_limiter", "the forces of overlapping atoms need double precision, so it is used.")
        hardware = choose_hardware("double")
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
