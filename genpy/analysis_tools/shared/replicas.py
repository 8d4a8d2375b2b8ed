"""The work of remd_convert."""

import resource
from collections.abc import Iterator
from contextlib import ExitStack, suppress
from dataclasses import replace

import numpy as np

from genpy.analysis.replica_order import History, SortedTrajectory, read_history
from genpy.analysis.trajectories import Source
from genpy.analysis_tools.shared.converted_files import trajectory_writer, write_structure
from genpy.analysis_tools.shared.frames import FramePlan
from genpy.analysis_tools.shared.job import Job, log
from genpy.analysis_tools.shared.plots import Walks, draw
from genpy.analysis_tools.shared.remd_dialect import SORTED_FILES, id_ranges
from genpy.control.deck import Deck
from genpy.core.arrays import Indices
from genpy.core.errors import GenpyError, InputError, Place, warn
from genpy.formats.genesis.replica_records import energy_rows, log_head, log_records, log_spacing
from genpy.formats.text.numbered_names import numbered_name
from genpy.formats.text.output import replacing
from genpy.formats.trajectory.dcd import DcdReader


class _Sorting:
    """The order of one kind of file. `owners` (n_entries, n_outputs) holds the replica that gives each entry."""

    def __init__(self, deck: Deck, keyword: str, history: History, ids: list[int]) -> None:
        self._read, self._period_name = SORTED_FILES[keyword]
        self._deck, self._history = deck, history
        self.period = deck["OPTION"].integer(self._period_name)
        steps = self.period * np.arange(1, history.n_steps // self.period + 1)
        if not len(steps):
            message = f"{self._period_name} is longer than the run of {history.n_steps} steps. Give that of the run."
            raise InputError(message, deck["OPTION"].place(self._period_name))
        self.owners: Indices = history.replicas_at(steps, ids)
        pattern = deck["INPUT"].text(self._read)
        self.sources = {replica: numbered_name(pattern, replica) for replica in np.unique(self.owners).tolist()}
        self.targets = [numbered_name(deck["OUTPUT"].text(keyword), number) for number in ids]

    def admit(self, path: str, n_entries: int, spacing: int | None) -> None:
        """Takes note of a replica's file: how many entries it holds, and how many steps apart if it says so."""
        if spacing and spacing != self.period * self._history.scale:
            message = (
                f"{path} has an entry every {spacing} steps, so it would be sorted wrongly. Give the run's periods."
            )
            raise InputError(f"{self._period_name} is {self.period}, but {message}", self._place(self._period_name))
        if n_entries == 0:
            raise InputError(f"{path} has no entry to sort. Check {self._read}.", self._deck["INPUT"].place(self._read))
        if n_entries < len(self.owners):
            self.owners = self.owners[:n_entries]
            warn(
                f"{path} ends at step {n_entries * self.period}, so its kind is sorted that far.", self._place("nsteps")
            )

    def written(self, keyword: str = "") -> Indices:
        """The entries at multiples of the period under `keyword`; by default all."""
        period = (keyword and self._deck["OPTION"].integer(keyword)) or self.period
        entries = np.flatnonzero(self.period * np.arange(1, len(self.owners) + 1) % period == 0).astype(np.int32)
        if not len(entries):
            raise InputError(f"no entry falls on a multiple of {keyword}. Lower it.", self._place(keyword))
        return entries

    def _place(self, keyword: str) -> Place:
        return self._deck["OPTION"].place(keyword)


def sort_replicas(job: Job) -> None:
    deck, option = job.deck, job.deck["OPTION"]
    if job.plot and option.text("convert_type") == "REPLICA":
        raise GenpyError("--plot draws the walks in remfile, but convert_type is REPLICA. Leave out --plot.")
    job.begin()
    count = option.integer("num_replicas")
    ids = sorted({n for part in id_ranges(option.text("convert_ids"), option.place("convert_ids")) for n in part})
    ids = ids or list(range(1, count + 1))
    history = read_history(
        deck["INPUT"].text("remfile"), count, option.integer("nsteps"), option.integer("exchange_period"), option.place
    )
    kinds = {keyword: _Sorting(deck, keyword, history, ids) for keyword in SORTED_FILES if job.path(keyword)}
    loop = None
    if job.path("trjfile") or job.path("pdbfile"):
        plan = FramePlan(deck)
        loop = plan.converting_loop(_sorted_trajectories(deck, kinds["trjfile"], plan) if "trjfile" in kinds else [])
    if logs := kinds.get("logfile"):
        for path in logs.sources.values():
            logs.admit(path, sum(1 for _ in log_records(path)), log_spacing(path))
        logs.written("logout_period")
        firsts = history.replicas_at(np.array([1]), ids)[0].tolist()
        heads = [log_head(numbered_name(deck["INPUT"].text("logfile"), replica)) for replica in firsts]
    if energies := kinds.get("enefile"):
        for path in energies.sources.values():
            energies.admit(path, sum(1 for _ in energy_rows(path)), None)
    log(*(f"  {keyword}: {len(ids)} files from {len(kind.sources)} replicas" for keyword, kind in kinds.items()))
    inputs = [*history.paths, *(path for kind in kinds.values() for path in kind.sources.values())]
    job.claim(inputs, {keyword: kind.targets for keyword, kind in kinds.items()}, when_checking="pdbfile")
    if loop is not None:
        write_structure(job, loop)
    if job.check_only:
        return
    _allow_open_files()
    if loop is not None and "trjfile" in kinds:
        for trajectory, path in zip(loop.trajectories, kinds["trjfile"].targets, strict=True):
            with ExitStack() as closing:
                write = trajectory_writer(path, deck, loop, closing)
                for block in replace(loop, trajectories=[trajectory]):
                    write(block)
            log(f"  {path} is written: {len(trajectory)} frames")
    if logs:
        records = {replica: log_records(path) for replica, path in logs.sources.items()}
        _sort_lines(logs, records, logs.written("logout_period"), heads, b"\n\n")
    if energies:
        rows = {replica: energy_rows(path) for replica, path in energies.sources.items()}
        _sort_lines(energies, rows, energies.written(), [b""] * len(ids), b"\n")
    draw(job, Walks(history.sets, history.n_steps))


def _sorted_trajectories(deck: Deck, kind: _Sorting, plan: FramePlan) -> list[SortedTrajectory]:
    place = deck["INPUT"].place("dcdfile")
    boxes = set()
    for path in kind.sources.values():
        with DcdReader(path) as dcd:
            if dcd.n_atoms != plan.n_stored:
                message = f"{path} has {dcd.n_atoms} atoms, but the structure has {plan.n_stored}."
                raise InputError(f"{message} Use the structure files of this trajectory.", place)
            boxes.add(dcd.has_box)
            if len(boxes) > 1:
                raise InputError(
                    f"of {path} and the files before it, only some have a box. Use those of one run.", place
                )
            # The converters write a period of 1, whatever it was.
            kind.admit(path, len(dcd), dcd.period if dcd.period > 1 else None)
    entries, source = kind.written("trjout_period"), Source(deck["INPUT"].text("dcdfile"), place=place)
    return [
        SortedTrajectory(source, kind.sources, owners[entries], entries, plan.n_stored, True in boxes)
        for owners in kind.owners.T
    ]


def _sort_lines(
    kind: _Sorting, lines: dict[int, Iterator[bytes]], entries: Indices, heads: list[bytes], end: bytes
) -> None:
    is_written = np.isin(np.arange(len(kind.owners)), entries)
    with ExitStack() as closing:
        files = [closing.enter_context(replacing(path)) for path in kind.targets]
        for file, head in zip(files, heads, strict=True):
            file.write(head)
        for owners, is_due, *row in zip(kind.owners, is_written, *lines.values(), strict=False):
            if is_due:
                line_of = dict(zip(lines, row, strict=True))
                for file, owner in zip(files, owners.tolist(), strict=True):
                    file.write(line_of[owner] + end)
    log(*(f"  {path} is written: {len(entries)} lines" for path in kind.targets))


def _allow_open_files() -> None:
    """Each replica has a file open, and the usual limit is 1,024."""
    _, most = resource.getrlimit(resource.RLIMIT_NOFILE)
    with suppress(ValueError, OSError):
        resource.setrlimit(resource.RLIMIT_NOFILE, (most, most))
