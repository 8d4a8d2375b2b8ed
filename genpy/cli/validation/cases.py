"""The cases in a folder: decks that have a reference, in the layouts of GENESIS's test suite and in a plain one."""

import configparser
import os
import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from genpy.core.errors import InputError
from genpy.formats.text.lines import read_bytes

ENGINES = ("atdyn", "spdyn", "cgdyn")
# Those of GENESIS's own regression tests, and the cases for which it widens them.
TOLERANCES = {"atdyn": 1e-8, "spdyn": 1e-6, "cgdyn": 1e-6}
MIXED_TOLERANCE = 1e-4
_WIDER = {"TMD": 5e-6, "REST-RMSD_EXT": 3e-5}

_TOOL_SUITES = ("test_analysis", "test_spana")
_ENGINE_OF_SUITE = {"test_fep": "spdyn", "test_parallel_IO": "spdyn", "test_vib": "atdyn"}
# The suite has these spdyn cases once for each count of ranks, since GENESIS's random numbers depend on it.
_RANKS_IN_NAME = re.compile(r"(?:VVER|VRES)_[A-Za-z_]+([1248])")
_LOG_SUFFIXES = (".ref", ".log", ".out")


@dataclass(frozen=True)
class Case:
    """A deck and its references. `program` is empty if neither the path nor the log names one."""

    deck: Path
    program: str
    # The expected standard output, or one file for each replica's logfile, or a tool's `output`.
    references: tuple[Path, ...]
    of_replicas: bool = False
    # The only count of ranks for which the reference holds, if there is one.
    ranks: int | None = None
    # The suite's references may come from a release with other columns, and its own script compares the common ones.
    in_suite: bool = False
    # Runs that come first, as (program, deck). With no references, the last of them gives the reference.
    preparation: tuple[tuple[str, Path], ...] = ()
    # For an analysis tool: the file that is compared, and how far each column's numbers may differ.
    output: str = ""
    margins: tuple[float, ...] = (0.0,)

    @property
    def path(self) -> Path:
        """The case's name: its deck, or its folder if the deck is named just inp or after its program."""
        return self.deck.parent if self.in_suite or self.deck.stem in ENGINES else self.deck

    def tolerance(self, mixed: bool) -> float:
        wider = [value for word, value in _WIDER.items() if self.in_suite and word in self.deck.parent.name]
        return max(TOLERANCES[self.program], MIXED_TOLERANCE * mixed, *wider)


def find_cases(top: Path, program: str = "") -> list[Case]:
    """The cases at any depth, except in hidden folders. `program`, if given, runs every simulation."""
    cases: list[Case] = []
    for name, folders, files in os.walk(top):
        folders[:] = sorted(folder for folder in folders if not folder.startswith("."))
        cases += _cases_in(Path(name), set(files), program)
    return cases


def _cases_in(folder: Path, files: set[str], program: str) -> Iterator[Case]:
    parts = Path(os.path.abspath(folder)).parts
    if "inp" in files and (suite := next((n for n, part in enumerate(parts[:-1]) if part in _TOOL_SUITES), None)):
        yield from _tool_case(folder, parts, suite)
    elif "inp" in files:
        yield from _suite_case(folder, files, program, parts)
    if {"prst.inp", "single.inp", "pio.inp"} <= files:
        first = (("prst_setup", folder / "prst.inp"), ("spdyn", folder / "single.inp"))
        yield Case(folder / "pio.inp", "spdyn", (), in_suite=True, preparation=first)
        return
    decks = sorted(name.removesuffix(".inp") for name in files if name.endswith(".inp"))
    for stem in decks:
        names = [stem + suffix for suffix in _LOG_SUFFIXES] + ["genesis.log"] * (len(decks) == 1)
        logs = (folder / name for name in names if name in files)
        if log := next(filter(_is_log, logs), None):
            yield Case(folder / f"{stem}.inp", program or _engine((*parts, stem), log), (log,))


def _suite_case(folder: Path, files: set[str], program: str, parts: tuple[str, ...]) -> Iterator[Case]:
    replicas: list[Path] = []
    while (name := f"ref{len(replicas) + 1}") in files:
        replicas.append(folder / name)
    if references := replicas or [folder / "ref"] * ("ref" in files):
        program = program or _engine(parts, references[0])
        counted = _RANKS_IN_NAME.fullmatch(parts[-1]) if program == "spdyn" else None
        ranks = int(counted[1]) if counted else None
        yield Case(folder / "inp", program, tuple(references), bool(replicas), ranks, in_suite=True)


def _tool_case(folder: Path, parts: tuple[str, ...], suite: int) -> Iterator[Case]:
    """The case of an analysis program, as the suite's defaults.ini and each config.ini down to it describe it."""
    paths = [Path(*parts[: suite + 1], "defaults.ini")]
    paths += [Path(*parts[:depth], "config.ini") for depth in range(suite + 1, len(parts) + 1)]
    parser = configparser.ConfigParser(interpolation=None, default_section="settings")
    try:
        parser.read(paths)
        settings = parser.defaults()
        margins = tuple(map(float, settings.get("tolerance", "").split())) or (0.0,)
    except (configparser.Error, ValueError) as error:
        raise InputError(f"cannot read this case's config.ini files: {error}", folder) from None
    program = settings.get("program_name") or parts[suite + 1].removeprefix("test_")
    if (reference := folder / settings.get("reference_name", "ref")).is_file():
        output = settings.get("output_name", "out")
        yield Case(folder / "inp", program, (reference,), in_suite=True, output=output, margins=margins)


def _is_log(path: Path) -> bool:
    """Whether a file is a simulation's log. The programs of QM/MM cases also pair an .inp with a .log."""
    try:
        return re.search(rb"^INFO:", read_bytes(path), re.MULTILINE) is not None
    except InputError:
        return True  # so that the case fails with the reason


def _engine(names: tuple[str, ...], log: Path) -> str:
    """The program that the deck's name or the nearest folder's name holds, or else the head of the log."""
    for name in reversed(names):
        if found := _ENGINE_OF_SUITE.get(name) or next((word for word in ENGINES if word in name.lower()), ""):
            return found
    try:
        head = read_bytes(log)[:2000].lower()
    except InputError:
        return ""
    return next((word for word in ENGINES if word.encode() in head), "")
