"""remd_convert: sorts the files of a replica exchange by parameter set, or converts them replica by replica."""

from __future__ import annotations

import math
import re
import resource
from collections.abc import Iterator
from contextlib import ExitStack, suppress
from dataclasses import replace
from typing import TYPE_CHECKING

from genpy.analysis_tools.shared import conversion
from genpy.analysis_tools.shared.job import Job
from genpy.analysis_tools.shared.plots import Walks, draw
from genpy.analysis_tools.shared.sections import FITTING, input_section, require_file, structure_is_named
from genpy.analysis_tools.shared.tool import Tool
from genpy.control.deck import Deck
from genpy.control.schema import FileName, Key, SectionSchema
from genpy.core.errors import GenpyError, InputError, Place, warn
from genpy.formats.text.lines import quoted
from genpy.formats.text.numbered_names import is_numbered, numbered_name
from genpy.formats.text.output import replacing
from genpy.genesis.sections.selection import SELECTION
from genpy.run.console import log

if TYPE_CHECKING:
    from genpy.analysis.replica_order import History, SortedTrajectory
    from genpy.core.arrays import Indices

# For each file that is sorted: its keyword in [INPUT], and that of the steps between its entries.
_SORTED_FILES = {
    "trjfile": ("dcdfile", "crdout_period"),
    "logfile": ("logfile", "eneout_period"),
    "enefile": ("enefile", "crdout_period"),
}


def _id_ranges(text: str, place: Place) -> list[range]:
    found = []
    for word in text.replace(",", " ").split():
        match = re.fullmatch(r"([0-9]{1,9})(?:-([0-9]{1,9}))?", word)
        if not match or not 0 < int(match[1]) <= int(match[2] or match[1]):
            raise InputError(f"expected numbers from 1 or rising ranges, as in 1 3-5, found {quoted(word)}.", place)
        found.append(range(int(match[1]), int(match[2] or match[1]) + 1))
    return found


_INPUT = input_section(
    Key("dcdfile", str, help="the trajectories; {} stands for the replica"),
    Key("remfile", str, help="their parameter histories"),
    Key("logfile", str, help="their logs"),
    Key("enefile", str, help="their tables of energies, with a line for each frame"),
)
_OUTPUT = SectionSchema(
    "OUTPUT",
    "The sorted files, in which {} stands for the parameter set or the replica.",
    (
        Key("trjfile", str, help="the trajectories"),
        Key("logfile", str, help="the logs"),
        Key("enefile", str, help="the tables of energies"),
        Key("pdbfile", FileName, help="the written atoms in the reference structure, as PDB"),
    ),
)
_OPTION = replace(
    conversion.OPTION,
    keys=(
        Key("convert_type", str, "PARAMETER", "what each output follows", choices=("PARAMETER", "REPLICA")),
        Key("convert_ids", str, help="the outputs that are written, as in 1 3-5; by default all", syntax=_id_ranges),
        Key("num_replicas", int, 0, "replicas of the run", at_least=0),
        Key("nsteps", int, 0, "steps of the run", at_least=0),
        Key("exchange_period", int, 0, "steps between its exchanges; 0 if it made none", at_least=0),
        Key("crdout_period", int, 0, "steps between its frames", at_least=0),
        Key("eneout_period", int, 0, "steps between the lines of its logs", at_least=0),
        Key("trjout_period", int, 0, "steps between the frames that are written; 0 for all", at_least=0),
        Key("logout_period", int, 0, "steps between the log lines that are written; 0 for all", at_least=0),
        *conversion.OPTION.keys,
    ),
)


def _files_come_in_pairs(deck: Deck) -> None:
    files, output = deck["INPUT"], deck["OUTPUT"]
    for written, (read, _) in _SORTED_FILES.items():
        if output.text(written):
            require_file(deck, "INPUT", read, f"for {written} of [OUTPUT]")
        elif files.text(read):
            require_file(deck, "OUTPUT", written, f"for {read} of [INPUT]")


def _names_are_numbered(deck: Deck) -> None:
    if deck["OPTION"].text("convert_type") == "PARAMETER":
        require_file(deck, "INPUT", "remfile", "to sort by parameter")
    elif deck["INPUT"].given("remfile"):
        deck["INPUT"].drop("remfile", "convert_type is REPLICA")
    for section in (deck["INPUT"], deck["OUTPUT"]):
        for name in section.given_names():
            with deck.skipping_faulty():
                if section.key(name).kind is str and section.text(name) and not is_numbered(section.text(name)):
                    section.refuse(name, f"{name} names a file for each replica. Put {{}} where the number goes.")


def _run_is_described(deck: Deck) -> None:
    option = deck["OPTION"]
    periods = (period for written, (_, period) in _SORTED_FILES.items() if deck["OUTPUT"].text(written))
    for name in dict.fromkeys(("num_replicas", "nsteps", *periods)):
        if not option.integer(name):
            option.refuse(name, f"{name} is missing or 0. Give it in [OPTION], as the run had it.")
    for ids in _id_ranges(option.text("convert_ids"), option.place("convert_ids")):
        if ids[-1] > (count := option.integer("num_replicas")):
            option.refuse("convert_ids", f"convert_ids has {ids[-1]}, but num_replicas is {count}. Remove it.")
            return


def _structure_serves_the_frames(deck: Deck) -> None:
    if deck["OUTPUT"].text("trjfile") or deck["OUTPUT"].text("pdbfile"):
        structure_is_named(deck)
        conversion.wrapping_needs_molecules(deck)
        conversion.centring_is_defined(deck)
    else:
        deck.discard("FITTING", "no trajectory is written")
        deck["OPTION"].set("centering", False)
        deck["OPTION"].set("trjout_atom", 0)


class _Sorting:
    """The order of one kind of file. `owners` (n_entries, n_outputs) holds the replica that gives each entry."""

    def __init__(self, deck: Deck, keyword: str, history: History, ids: list[int]) -> None:
        import numpy as np

        self._read, self._period_name = _SORTED_FILES[keyword]
        self._deck, self._history = deck, history
        self.period = deck["OPTION"].integer(self._period_name)
        steps = range(self.period, history.n_steps + 1, self.period)
        if not len(steps):
            message = f"{self._period_name} is longer than the run of {history.n_steps} steps. Give that of the run."
            raise deck["OPTION"].error(self._period_name, message)
        self.owners: Indices = history.replicas_at(steps, ids)
        pattern = deck["INPUT"].text(self._read)
        self.sources = {replica: numbered_name(pattern, replica) for replica in np.unique(self.owners).tolist()}
        self.targets = [numbered_name(deck["OUTPUT"].text(keyword), number) for number in ids]

    def admit(self, path: str, n_entries: int, spacing: int | None) -> None:
        """Checks a replica's file, whose entries are `spacing` steps apart if it says so. A short one ends the sort."""
        if spacing and spacing != self.period * self._history.scale:
            raise InputError(
                f"{self._period_name} is {self.period}, but {path} has an entry every {spacing} steps, "
                "so it would be sorted wrongly. Give the run's periods.",
                self._place(self._period_name),
            )
        if n_entries == 0:
            raise self._deck["INPUT"].error(self._read, f"{path} has no entry to sort. Check {self._read}.")
        if n_entries < len(self.owners):
            self.owners = self.owners[:n_entries]
            message = f"{path} ends at step {n_entries * self.period}, so its kind is sorted that far."
            warn(message, self._place("nsteps"))

    def written(self, keyword: str = "") -> range:
        """The entries at multiples of the period under `keyword`; by default all."""
        period = (keyword and self._deck["OPTION"].integer(keyword)) or self.period
        stride = period // math.gcd(period, self.period)
        entries = range(stride - 1, len(self.owners), stride)
        if not len(entries):
            raise InputError(f"no entry falls on a multiple of {keyword}. Lower it.", self._place(keyword))
        return entries

    def _place(self, keyword: str) -> Place:
        return self._deck["OPTION"].place(keyword)


def _sort(job: Job) -> None:
    from genpy.analysis.replica_order import read_history
    from genpy.analysis_tools.shared.converted_files import trajectory_writer, write_selected
    from genpy.formats.genesis.replica_records import energy_rows, log_head, log_records, log_spacing

    deck, option = job.deck, job.deck["OPTION"]
    if job.plot and option.text("convert_type") == "REPLICA":
        raise GenpyError("--plot draws the walks in remfile, but convert_type is REPLICA. Leave out --plot.")
    count = option.integer("num_replicas")
    ids = sorted({n for part in _id_ranges(option.text("convert_ids"), option.place("convert_ids")) for n in part})
    ids = ids or list(range(1, count + 1))
    history = read_history(
        deck["INPUT"].text("remfile"), count, option.integer("nsteps"), option.integer("exchange_period"), option.place
    )
    kinds = {keyword: _Sorting(deck, keyword, history, ids) for keyword in _SORTED_FILES if job.path(keyword)}
    loop = None
    if job.path("trjfile") or job.path("pdbfile"):
        loop = job.frames.converting_loop(_sorted_trajectories(job, kinds["trjfile"]) if "trjfile" in kinds else [])
    if logs := kinds.get("logfile"):
        for path in logs.sources.values():
            logs.admit(path, sum(1 for _ in log_records(path)), log_spacing(path))
        logs.written("logout_period")
        firsts = history.replicas_at(range(1, 2), ids)[0].tolist()
        heads = [log_head(numbered_name(deck["INPUT"].text("logfile"), replica)) for replica in firsts]
    if energies := kinds.get("enefile"):
        for path in energies.sources.values():
            energies.admit(path, sum(1 for _ in energy_rows(path)), None)
    log(*(f"  {keyword}: {len(ids)} files from {len(kind.sources)} replicas" for keyword, kind in kinds.items()))
    inputs = [*history.paths, *(path for kind in kinds.values() for path in kind.sources.values())]
    job.claim(inputs, {keyword: kind.targets for keyword, kind in kinds.items()}, when_checking="pdbfile")
    if loop is not None:
        write_selected(job, loop)
    if job.check_only:
        return
    _allow_open_files()
    if loop is not None and "trjfile" in kinds:
        for trajectory, path in zip(loop.trajectories, kinds["trjfile"].targets, strict=True):
            with job.closing:
                write = trajectory_writer(job, path, loop)
                for block in replace(loop, trajectories=[trajectory]):
                    write(block)
            log(f"  {path} is written: {len(trajectory)} frames")
    if logs:
        records = {replica: log_records(path) for replica, path in logs.sources.items()}
        _sort_lines(logs, records, logs.written("logout_period"), heads, b"\n\n")
    if energies:
        rows = {replica: energy_rows(path) for replica, path in energies.sources.items()}
        _sort_lines(energies, rows, energies.written(), [b""] * len(ids), b"\n")
    draw(job.plot, Walks(history.sets, (0, history.n_steps)))


def _sorted_trajectories(job: Job, kind: _Sorting) -> list[SortedTrajectory]:
    from genpy.analysis.replica_order import SortedTrajectory
    from genpy.analysis.trajectories import Source
    from genpy.core.arrays import indices
    from genpy.formats.trajectory.dcd import DcdReader

    deck, plan, place = job.deck, job.frames, job.deck["INPUT"].place("dcdfile")
    boxes = set()
    for path in kind.sources.values():
        with DcdReader(path) as dcd:
            if dcd.n_atoms != plan.n_stored:
                message = f"{path} has {dcd.n_atoms} atoms, but the structure has {plan.n_stored}."
                raise InputError(f"{message} Use the structure files of this trajectory.", place)
            boxes.add(dcd.has_box)
            if len(boxes) > 1:
                message = f"of {path} and the files before it, only some have a box. Use those of one run."
                raise InputError(message, place)
            # The converters write a period of 1, whatever it was.
            kind.admit(path, len(dcd), dcd.period if dcd.period > 1 else None)
    entries, source = indices(kind.written("trjout_period")), Source(deck["INPUT"].text("dcdfile"), place=place)
    return [
        SortedTrajectory(source, kind.sources, owners[entries], entries, plan.n_stored, True in boxes)
        for owners in kind.owners.T
    ]


def _sort_lines(
    kind: _Sorting, lines: dict[int, Iterator[bytes]], entries: range, heads: list[bytes], end: bytes
) -> None:
    with ExitStack() as closing:
        files = [closing.enter_context(replacing(path)) for path in kind.targets]
        for file, head in zip(files, heads, strict=True):
            file.write(head)
        for entry, (owners, *row) in enumerate(zip(kind.owners, *lines.values(), strict=False)):
            if entry in entries:
                line_of = dict(zip(lines, row, strict=True))
                for file, owner in zip(files, owners.tolist(), strict=True):
                    file.write(line_of[owner] + end)
    log(*(f"  {path} is written: {len(entries)} lines" for path in kind.targets))


def _allow_open_files() -> None:
    """Raises the limit on open files, usually 1,024, since each replica has one open."""
    _, most = resource.getrlimit(resource.RLIMIT_NOFILE)
    with suppress(ValueError, OSError):
        resource.setrlimit(resource.RLIMIT_NOFILE, (most, most))


TOOL = Tool(
    "remd_convert",
    "Sorts the trajectories and logs of replica exchange.",
    _sort,
    sections=(_INPUT, _OUTPUT, SELECTION, FITTING, _OPTION),
    rules=(_files_come_in_pairs, _names_are_numbered, _run_is_described, _structure_serves_the_frames),
    template={
        "INPUT": {
            "psffile": "system.psf",
            "reffile": "system.pdb",
            "dcdfile": "rep{}.dcd",
            "remfile": "rep{}.rem",
            "logfile": "rep{}.log",
        },
        "OUTPUT": {"trjfile": "param{}.dcd", "logfile": "param{}.log"},
        "SELECTION": {"group": "all"},
        "FITTING": {"fitting_method": None},
        "OPTION": {
            "convert_type": None,
            "num_replicas": "4",
            "nsteps": "100000",
            **dict.fromkeys(("exchange_period", "crdout_period", "eneout_period"), "1000"),
        },
    },
    plot="the replicas' walks through the parameter sets",
    reads_frames=False,
)
