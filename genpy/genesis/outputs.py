"""The files of a deck's [OUTPUT]."""

import os
from contextlib import ExitStack
from functools import partial
from itertools import count, takewhile
from typing import Self

import numpy as np

from genpy.control.deck import Deck
from genpy.core.arrays import Floats, indices
from genpy.core.errors import InputError
from genpy.core.system import Atoms
from genpy.engine.communicator import ALONE, Communicator
from genpy.formats.genesis.per_rank_rst import digest, is_per_rank_name, per_rank_name, write_per_rank_rst
from genpy.formats.genesis.rst import Restart, check_rst_name, write_rst
from genpy.formats.structure.pdb import read_pdb, write_pdb
from genpy.formats.text.file_sets import Writers, replace_together
from genpy.formats.text.growing_text import GrowingText, require_length
from genpy.formats.trajectory.dcd import DcdWriter
from genpy.formats.trajectory.frame_file import FrameFile
from genpy.formats.trajectory.per_rank_dcd import PerRankDcdWriter
from genpy.genesis.translate import Setup
from genpy.run.output_paths import InputFiles, check_output_path

_PERIODS = {"dcdfile": "crdout_period", "dcdvelfile": "velout_period", "rstfile": "rstout_period"}


def output_periods(deck: Deck) -> dict[str, int]:
    """For each file that the run writes, the steps between writes. A pdb goes with the restart file."""
    files, run = deck["OUTPUT"], deck.run_section()
    periods = {name: run.integer(key) for name, key in _PERIODS.items() if files.text(name) and run.schema.find(key)}
    if files.text("pdbfile"):
        periods["pdbfile"] = run.integer("rstout_period") or run.integer("nsteps")
    return {name: period for name, period in periods.items() if period}


def own_path(deck: Deck, name: str, world: Communicator) -> str:
    """The file that this rank writes for a keyword, if any."""
    path = deck["OUTPUT"].text(name)
    if is_per_rank_name(path):
        return per_rank_name(path, world.rank, world.size)
    return path if world.is_root else ""


def check_output_paths(deck: Deck, overwrite: bool, world: Communicator = ALONE) -> None:
    """An output may replace the input of its own keyword, but no other."""
    files, inputs = deck["OUTPUT"], deck["INPUT"]
    for name in (*output_periods(deck), *_text_files(deck)):
        path = files.text(name)
        read = (word for other in inputs.given_names() if other != name for word in inputs.words(other))
        InputFiles([os.fspath(deck.path), *read]).protect(path, name, files.place(name))
        if name == "rstfile":
            check_rst_name(path)
        others = _left_over(path, world.size) if is_per_rank_name(path) and world.is_root else []
        for own in filter(None, [own_path(deck, name, world), *others]):
            check_output_path(own, files.place(name), overwrite)


def _text_files(deck: Deck) -> list[str]:
    return [name for name in ("logfile", "remfile") if deck.has("REMD") and deck["OUTPUT"].text(name)]


def _left_over(pattern: str, n_ranks: int) -> list[str]:
    """The files by which an earlier set of this name was larger."""
    return list(takewhile(os.path.isfile, (per_rank_name(pattern, index, n_ranks) for index in count(n_ranks))))


class Outputs:
    """A trajectory is opened at its first frame, so a run that fails early leaves no file behind.

    Every rank makes the same calls, with the state's rows.
    """

    def __init__(self, setup: Setup) -> None:
        self.periods = output_periods(setup.deck)
        self._setup = setup
        self._trajectories: dict[str, DcdWriter | PerRankDcdWriter] = {}
        self._texts: dict[str, GrowingText] = {}
        self._closing = ExitStack()
        source = setup.deck["INPUT"].text("pdbfile")
        self._pdb_template = read_pdb(source) if source and "pdbfile" in self.periods and setup.world.is_root else None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._closing.close()

    def is_due(self, name: str, step: int) -> bool:
        return name in self.periods and step % self.periods[name] == 0

    def write_positions(self, positions: Floats, box: Floats) -> None:
        setup = self._setup
        if setup.state.periodic and setup.deck["BOUNDARY"].flag("wrapall"):
            layout = setup.state.layout
            positions = layout.scatter(wrap_molecules(setup.system.atoms, layout.gather(positions), box))
        self._write_frame("dcdfile", positions, box)

    def write_velocities(self, velocities: Floats, box: Floats) -> None:
        self._write_frame("dcdvelfile", velocities, box)

    def text(self, name: str, keep_bytes: int = 0) -> GrowingText:
        """A replica's logfile or remfile. Only its first rank's lines reach it."""
        if name not in self._texts:
            path = own_path(self._setup.deck, name, self._setup.world) or os.devnull
            self._texts[name] = self._closing.enter_context(GrowingText(path, keep_bytes))
        return self._texts[name]

    def resume(self, checkpoint: Restart) -> None:
        """Cut every growing file back to what it held when `checkpoint` was written."""
        deck, world, step = self._setup.deck, self._setup.world, int(checkpoint.extra["step"])
        for name in _text_files(deck):
            self.text(name, int(checkpoint.extra.get(f"length_{name}", [0])[0]) if world.is_root else 0)
        for name in self.periods.keys() & {"dcdfile", "dcdvelfile"}:
            frames, path, length = step // self.periods[name], own_path(deck, name, world), 0
            if frames and is_per_rank_name(deck["OUTPUT"].text(name)):
                if len(lengths := checkpoint.extra.get(f"length_{name}", ())) != world.size:
                    message = f"{len(lengths)} ranks wrote these trajectories. Resume on as many."
                    raise InputError(message, deck["OUTPUT"].place(name))
                require_length(path, length := int(lengths[world.rank]))
            if frames and path and path != os.devnull:
                self._trajectories[name] = self._open_trajectory(name, frames, length)
                self._closing.push(self._trajectories[name])

    def write_restart(self, restart: Restart) -> None:
        """`restart` has a row for each atom of the input partition."""
        replace_together(self.restart_writers(restart), self._setup.world)
        self.remove_left_over("rstfile")

    def restart_writers(self, restart: Restart) -> Writers:
        """For `replace_together`. First it waits until all that the restart file counts on is on the disk."""
        setup, world = self._setup, self._setup.world
        restart = setup.external.store(restart)
        for name, file in sorted((self._trajectories | self._texts).items()):
            file.sync()
            if not isinstance(file, DcdWriter):
                length = os.path.getsize(file.path) if os.path.isfile(file.path) else 0
                restart.extra[f"length_{name}"] = np.array(world.allgather(length))
        path = own_path(setup.deck, "rstfile", world)
        if not is_per_rank_name(setup.deck["OUTPUT"].text("rstfile")):
            return {path: partial(write_rst, restart=restart)} if path else {}
        token, forcefield = (
            digest(world.allreduce_sum(setup.state.positions.sum(axis=0))),
            setup.deck["ENERGY"].text("forcefield"),
        )
        partition, rank, size = setup.partition, world.rank, world.size
        return {
            path: lambda name: write_per_rank_rst(
                name, partition, restart, rank, size, forcefield=forcefield, token=token
            )
        }

    def write_structure(self, positions: Floats) -> None:
        setup, whole = self._setup, self._setup.state.layout.gather(positions)
        if setup.world.is_root:
            write_pdb(setup.deck["OUTPUT"].text("pdbfile"), setup.system.atoms, whole, self._pdb_template)

    def remove_left_over(self, name: str) -> None:
        if is_per_rank_name(pattern := self._setup.deck["OUTPUT"].text(name)) and self._setup.world.is_root:
            for path in _left_over(pattern, self._setup.world.size):
                os.remove(path)

    def _write_frame(self, name: str, values: Floats, box: Floats) -> None:
        state, world = self._setup.state, self._setup.world
        numbers = state.layout.global_ids(indices(np.arange(state.n_atoms)))
        sharded = is_per_rank_name(self._setup.deck["OUTPUT"].text(name))
        if world.size > 1 and not sharded:
            parts = world.exchange({0: (numbers, values)})
            if not world.is_root:
                return
            values = np.empty((state.n_whole, 3))
            for places, rows in parts.values():
                values[places] = rows
        if name not in self._trajectories:
            self._trajectories[name] = self._open_trajectory(name)
            self._closing.push(self._trajectories[name])
        writer, edges = self._trajectories[name], box if state.periodic else None
        if isinstance(writer, PerRankDcdWriter):
            writer.write(numbers, values, edges)
        else:
            writer.write(values, edges)

    def _open_trajectory(self, name: str, keep_frames: int = 0, keep_bytes: int = 0) -> DcdWriter | PerRankDcdWriter:
        deck, state, world = self._setup.deck, self._setup.state, self._setup.world
        path = deck["OUTPUT"].text(name)
        if is_per_rank_name(path) and keep_frames:
            return _ExtendedShardDcd(own_path(deck, name, world), self._setup, keep_frames, keep_bytes)
        if is_per_rank_name(path):
            self.remove_left_over(name)
            return PerRankDcdWriter(path, state.n_whole, rank=world.rank, ranks=world.size, has_box=state.periodic)
        return DcdWriter(
            path,
            state.n_whole,
            period=self.periods[name],
            timestep_ps=deck["DYNAMICS"].real("timestep") if deck.has("DYNAMICS") else 0.0,
            has_box=state.periodic,
            velocities=name == "dcdvelfile",
            keep_frames=keep_frames,
        )


class _ExtendedShardDcd(PerRankDcdWriter):
    """Its frames differ in length, so the restart file says where to cut."""

    def __init__(self, path: str, setup: Setup, keep_frames: int, keep_bytes: int) -> None:
        self.total_atoms, self._rank, self._has_box = setup.state.n_whole, setup.world.rank, setup.state.periodic
        FrameFile.__init__(self, path, b"", keep_frames=keep_frames, keep_bytes=keep_bytes)


def wrap_molecules(atoms: Atoms, positions: Floats, box: Floats) -> Floats:
    """Each molecule is moved whole, so that its centre of mass lies within half a box of the origin."""
    molecule = atoms.molecule_numbers
    moments = np.column_stack([np.bincount(molecule, atoms.masses * column) for column in positions.T])
    centres = moments[molecule] / np.bincount(molecule, atoms.masses)[molecule, None]
    return np.asarray(positions - box * np.round(centres / box))
