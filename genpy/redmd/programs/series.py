"""What a RedMD run writes as it goes: the rows of its log, its energy table and its trajectories."""

import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass

from genpy.core.arrays import floats
from genpy.core.errors import InputError
from genpy.dynamics.dynamics import Dynamics
from genpy.dynamics.minimize.relaxation import Relaxation
from genpy.formats.genesis.rst import Restart
from genpy.formats.text.growing_text import require_length
from genpy.redmd.control import DYNAMICS, MINIMIZE, SERIES
from genpy.redmd.files.bead_frames import pdb_model, xyz_frame
from genpy.redmd.files.series import DcdLayout, Extent, SeriesFile, TextLayout, dcd_frame
from genpy.redmd.monte_carlo import MonteCarlo
from genpy.redmd.translate import RedmdSimulation
from genpy.run.driver import Action, Arrays, Schedule, Sizes
from genpy.run.output_paths import check_output_path
from genpy.run.stopping import RunOptions

_WIDTH = 15


class LogRows(Action):
    """The log's table. Its last column is the value that the method monitors."""

    observes = True

    def __init__(self, simulation: RedmdSimulation) -> None:
        self._simulation, self.schedule = simulation, _schedule(simulation, "printfreq")

    def write_heading(self) -> None:
        method = self._simulation.control.method
        monitored = "TEMPERATURE" if method in DYNAMICS else "MAX_FORCE" if method == MINIMIZE else "ACCEPTED"
        self._simulation.log(_heading(self._simulation, monitored))

    def run(self) -> None:
        self._simulation.log(_row(self._simulation, with_monitored=True))


@dataclass
class RedmdSeries(Action):
    """An energy table or a trajectory, of one `kind` of SERIES. Only the root writes it, after `claim`."""

    simulation: RedmdSimulation
    kind: str
    path: str
    schedule: Schedule
    layout: TextLayout | DcdLayout
    file: SeriesFile | None = None

    @property
    def signature(self) -> str:
        """What must stay the same for the file to be continued."""
        shape = self.layout.head.split() if isinstance(self.layout, TextLayout) else [self.layout.timestep_ps]
        return " ".join(map(str, [self.kind, os.path.normpath(self.path), self.schedule.period, *shape]))

    def claim(self, steps: range, earlier: Mapping[str, Extent], is_resumed: bool, options: RunOptions) -> None:
        """Check the file, and find where it goes on. `earlier` has the files of this run's last part, by signature.

        A part that was killed may have gone on to write the frames of `steps`, which start with this part's first.
        Any more are results that cutting the file would lose.
        """
        path, place = self.path, self.simulation.control.place(f"{self.kind}_file")
        extent = earlier.get(self.signature) if path != os.devnull else None
        if extent and not is_resumed and not os.path.exists(path):
            extent = None
        may_replace = options.overwrite or (options.resume and not earlier)
        check_output_path(path, place, may_replace or extent is not None)
        extent = extent or Extent(steps.start + -steps.start % (self.schedule.period or 1))
        require_length(path, extent.n_bytes)
        expected = Schedule(self.schedule.period).count(steps.start - 1, steps.stop - 1) + self.schedule.at_end
        if not options.overwrite and os.path.isfile(path) and self.layout.count_frames(path, extent.n_bytes) > expected:
            message = f"{path} holds a longer run than the restart files know of."
            raise InputError(f"{message} Move it away, or give it up with --overwrite.", place)
        self._extent = extent

    @contextmanager
    def opened(self, checkpoint: Restart | None) -> Iterator[None]:
        with self.layout.open(self.path, self._extent) if self.simulation.world.is_root else nullcontext() as self.file:
            yield

    def run(self) -> None:
        frame = self._frame()
        if self.file:
            self.file.write(frame)

    def checkpoint(self) -> Arrays:
        if self.file:
            self.file.sync()
        return {}

    def expected_bytes(self, first: int, last: int) -> Sizes:
        return {(self.path, self.path): len(self._frame()) * max(self.schedule.count(first, last), 1)}

    def _frame(self) -> bytes:
        """The current step's frame. Every rank calls it, but only the root gets the bytes."""
        simulation, beads = self.simulation, self.simulation.model.structure.beads
        if self.kind == "out":
            return f"{_row(simulation)}\n".encode()
        vectors = simulation.vectors()[self.kind == "vel"]
        if not simulation.world.is_root:
            return b""
        if self.kind == "dcd":
            return dcd_frame(vectors)
        if self.kind == "pdb":
            return pdb_model(beads, vectors, 1 + (self.file.n_frames if self.file else 0))
        return xyz_frame(beads.names, vectors, self.path, simulation.state.step * (simulation.control.timestep_ps or 1))


def planned_series(simulation: RedmdSimulation) -> list[RedmdSeries]:
    control, n_beads = simulation.control, simulation.state.n_whole
    layouts: dict[str, TextLayout | DcdLayout] = dict.fromkeys(SERIES, TextLayout(b"", n_beads + 2))
    layouts["out"] = TextLayout(f"{_heading(simulation)}\n".encode(), 1)
    layouts["dcd"] = DcdLayout(n_beads, control.integer("dcdfreq") or 1, control.timestep_ps)
    return [
        RedmdSeries(simulation, kind, path, schedule, layouts[kind])
        for kind in SERIES
        if (path := control.text(f"{kind}_file"))
        and ((schedule := _schedule(simulation, f"{kind}freq")).period or (schedule.at_end and kind != "vel"))
    ]


def _schedule(simulation: RedmdSimulation, keyword: str) -> Schedule:
    period = simulation.control.integer(keyword)
    return Schedule(period, at_start=period > 0, at_end=simulation.control.method == MINIMIZE)


def _heading(simulation: RedmdSimulation, *more: str) -> str:
    names = ["TOTAL", "KINETIC", "POTENTIAL", *simulation.model.terms.columns, *more]
    return f"# {'STEP':>8}" + "".join(f" {name:>{_WIDTH}}" for name in names)


def _row(simulation: RedmdSimulation, with_monitored: bool = False) -> str:
    """A row of energies. RedMD's integrators measure without beginning the next step, so any action may ask."""
    method, kinetic = simulation.method, 0.0
    if isinstance(method, Dynamics):
        kinetic, monitored = (seen := method.observe()).kinetic_energy, seen.temperature
    else:
        assert isinstance(method, Relaxation | MonteCarlo)
        monitored = method.n_accepted if isinstance(method, MonteCarlo) else method.lbfgs.largest_force
    found = method.energies()
    energies = floats([found.get(name, 0.0) for name in simulation.model.terms.columns])
    values = [energies.sum() + kinetic, kinetic, energies.sum(), *energies, *[monitored] * with_monitored]
    return f"{method.state.step:10d}" + "".join(f" {value:{_WIDTH}.6f}" for value in values)
