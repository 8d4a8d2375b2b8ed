"""Actions that write a simulation's trajectories, structures and text files. Every rank runs them."""

import os
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from itertools import count, takewhile

import numpy as np

from genpy.core.arrays import Floats
from genpy.core.box import Box
from genpy.core.errors import InputError
from genpy.core.system import Atoms
from genpy.engine.communicator import Communicator
from genpy.engine.layout import own_ids
from genpy.formats.genesis.per_rank_rst import is_per_rank_name, per_rank_name
from genpy.formats.genesis.rst import Restart
from genpy.formats.structure.pdb import read_pdb, write_pdb
from genpy.formats.text.growing_text import GrowingText, require_length
from genpy.formats.trajectory.dcd import DcdWriter
from genpy.formats.trajectory.per_rank_dcd import PerRankDcdWriter
from genpy.run.driver import Action, Arrays, Schedule, Sizes
from genpy.run.simulation import Simulation

# Bytes: of a frame apart from its atoms, of an atom in it, of its id in a per-rank file, and of an atom in a PDB file.
_FRAME, _ATOM_IN_FRAME, _ID, _ATOM_IN_PDB = 80, 12, 4, 81


def own_path(pattern: str, world: Communicator) -> str:
    """The file that this rank writes: its own of a per-rank set, or else the root's. Other ranks get ""."""
    if is_per_rank_name(pattern):
        return per_rank_name(pattern, world.rank, world.size)
    return pattern if world.is_root else ""


def left_over_files(pattern: str, world: Communicator) -> list[str]:
    """The surplus files of an earlier, larger per-rank set of this name. Only the root gets them."""
    if not (is_per_rank_name(pattern) and world.is_root):
        return []
    return list(takewhile(os.path.isfile, (per_rank_name(pattern, index, world.size) for index in count(world.size))))


class FileOutput(Action):
    """An action with one file. `label` names it in estimates, and its length in checkpoints."""

    def __init__(self, simulation: Simulation, label: str, pattern: str, schedule: Schedule) -> None:
        self.simulation, self.label, self.pattern, self.schedule = simulation, label, pattern, schedule
        self.path = own_path(pattern, simulation.world)

    def _lengths(self) -> Arrays:
        length = os.path.getsize(self.path) if os.path.isfile(self.path) else 0
        return {f"length_{self.label}": np.array(self.simulation.world.allgather(length))}


class DcdOutput(FileOutput):
    """A dcd file of positions or `velocities`, or one for each rank. With `wrapped` atoms, molecules go into the box.

    It is created at its first frame, so a run that fails early leaves no file behind.
    """

    velocities = False
    wrapped: Atoms | None = None
    _writer: DcdWriter | PerRankDcdWriter | None = None

    @contextmanager
    def opened(self, checkpoint: Restart | None) -> Iterator[None]:
        with ExitStack() as self._closing:
            if checkpoint and (frames := int(checkpoint.extra["step"]) // self.schedule.period):
                self._reopen(frames, checkpoint)
            yield

    def run(self) -> None:
        state, world = self.simulation.state, self.simulation.world
        positions, velocities, box = self.simulation.method.frame()
        values = velocities if self.velocities else positions
        if self.wrapped is not None:
            values = state.layout.scatter(wrap_molecules(self.wrapped, state.layout.gather(values), Box(box)))
        ids = own_ids(state)
        if world.size > 1 and not is_per_rank_name(self.pattern):
            parts = world.exchange({0: (ids, values)})
            if not world.is_root:
                return
            values = np.empty((state.n_whole, 3))
            for places, rows in parts.values():
                values[places] = rows
        writer, edges = self._writer or self._open(), box if state.periodic else None
        if isinstance(writer, PerRankDcdWriter):
            writer.write(ids, values, edges)
        else:
            writer.write(values, edges)

    def checkpoint(self) -> Arrays:
        if self._writer:
            self._writer.sync()
        # The frames of per-rank files differ in length, so the restart file says where to cut.
        return self._lengths() if isinstance(self._writer, PerRankDcdWriter) else {}

    def expected_bytes(self, first: int, last: int) -> Sizes:
        atom = _ATOM_IN_FRAME + _ID * is_per_rank_name(self.pattern)
        frame = _FRAME + atom * self.simulation.state.n_whole
        return {(self.label, self.pattern): self.schedule.count(first, last) * frame}

    def _reopen(self, frames: int, checkpoint: Restart) -> None:
        world = self.simulation.world
        if is_per_rank_name(self.pattern):
            if len(lengths := checkpoint.extra.get(f"length_{self.label}", ())) != world.size:
                message = f"{len(lengths)} ranks wrote these trajectories. Resume on as many."
                raise InputError(message, self.pattern)
            require_length(self.path, length := int(lengths[world.rank]))
            self._open(frames, length)
        elif self.path not in ("", os.devnull):
            self._open(frames)

    def _open(self, keep_frames: int = 0, keep_bytes: int = 0) -> DcdWriter | PerRankDcdWriter:
        state, world = self.simulation.state, self.simulation.world
        if is_per_rank_name(self.pattern):
            for path in () if keep_frames else left_over_files(self.pattern, world):
                os.remove(path)
            keep = keep_frames, keep_bytes
            self._writer = PerRankDcdWriter(
                self.pattern, state.n_whole, rank=world.rank, ranks=world.size, has_box=state.periodic, keep=keep
            )
        else:
            self._writer = DcdWriter(
                self.path,
                state.n_whole,
                period=self.schedule.period,
                timestep_ps=self.simulation.method.timestep_ps,
                has_box=state.periodic,
                velocities=self.velocities,
                keep_frames=keep_frames,
            )
        self._closing.push(self._writer)
        return self._writer


class Snapshot(FileOutput):
    """A PDB file of the latest positions of `atoms`, with the other columns of a `template` file if there is one."""

    def __init__(
        self, simulation: Simulation, label: str, path: str, schedule: Schedule, atoms: Atoms, template: str
    ) -> None:
        super().__init__(simulation, label, path, schedule)
        self._atoms, self._template = atoms, read_pdb(template) if template and self.path else None

    def run(self) -> None:
        positions = self.simulation.state.layout.gather(self.simulation.state.positions)
        if self.path:
            write_pdb(self.path, self._atoms, positions, self._template)

    def expected_bytes(self, first: int, last: int) -> Sizes:
        return {(self.label, self.pattern): _ATOM_IN_PDB * self.simulation.state.n_whole}


class TextOutput(FileOutput):
    """A text file that others write to during the run, such as a replica's log. Only the root's lines reach it."""

    def __init__(self, simulation: Simulation, label: str, path: str) -> None:
        super().__init__(simulation, label, path, Schedule())

    @contextmanager
    def opened(self, checkpoint: Restart | None) -> Iterator[None]:
        kept = int(checkpoint.extra.get(f"length_{self.label}", [0])[0]) if checkpoint and self.path else 0
        with GrowingText(self.path or os.devnull, kept) as self._file:
            yield

    def write(self, *lines: str) -> None:
        self._file.write("".join(f"{line}\n" for line in lines))

    def run(self) -> None:
        """Do nothing: others write the lines."""

    def checkpoint(self) -> Arrays:
        self._file.sync()
        return self._lengths()


def wrap_molecules(atoms: Atoms, positions: Floats, box: Box) -> Floats:
    """Move each molecule whole, so that its centre of mass lies in the box."""
    molecule = atoms.molecule_numbers
    moments = np.column_stack([np.bincount(molecule, atoms.masses * column) for column in positions.T])
    return box.wrap(positions, by=moments[molecule] / np.bincount(molecule, atoms.masses)[molecule, None])
