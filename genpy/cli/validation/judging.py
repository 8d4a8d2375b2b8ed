"""Runs one case and says how it went."""

import os
import re
import shutil
import sys
import tempfile
from dataclasses import dataclass
from enum import StrEnum, auto
from itertools import zip_longest
from pathlib import Path

from genpy.cli.validation.cases import Case
from genpy.cli.validation.log_comparison import compare_logs
from genpy.cli.validation.scratch import RunFailed, Scratch, entry_point
from genpy.core.errors import GenpyError
from genpy.formats.genesis.log_table import read_log_table
from genpy.formats.text.lines import is_real, parse_real, quoted, read_lines
from genpy.formats.text.numbered_names import numbered_name

# The words with which genpy refuses what it does not have, as against what is wrong.
_REFUSAL = re.compile(r"genpy does not implement|(?:is|are) not (?:supported|implemented)")


class CaseStatus(StrEnum):
    PASSED = auto()
    FAILED = auto()
    UNSUPPORTED = auto()


@dataclass(frozen=True)
class Verdict:
    status: CaseStatus
    reasons: tuple[str, ...] = ()


@dataclass(frozen=True)
class CaseOptions:
    """How to run a case. What is None comes from the case, and a count of ranks in its name always holds."""

    precision: str = "double"
    tolerance: float | None = None
    ranks: int | None = None
    launcher: tuple[str, ...] = ()
    timeout: float | None = None


def judge(case: Case, options: CaseOptions) -> Verdict:
    if not case.program:
        return Verdict(CaseStatus.FAILED, ("nothing tells which program runs this deck. Give --program.",))
    if not entry_point(case.program):
        return Verdict(CaseStatus.UNSUPPORTED, (f"genpy has no {case.program}.",))
    with tempfile.TemporaryDirectory(prefix="genpy-validate-") as folder:
        scratch = Scratch(Path(folder), options.timeout)
        try:
            faults = _tool_faults(case, scratch) if case.output else _log_faults(case, options, scratch)
        except GenpyError as error:
            faults = str(error).splitlines()
            if isinstance(error, RunFailed) and (refusals := tuple(filter(_REFUSAL.search, faults))):
                return Verdict(CaseStatus.UNSUPPORTED, refusals[:1])
            faults = faults[-1:] if "Traceback" in str(error) else faults
    return Verdict(CaseStatus.FAILED if faults else CaseStatus.PASSED, tuple(faults))


def _log_faults(case: Case, options: CaseOptions, scratch: Scratch) -> list[str]:
    ranks = case.ranks or options.ranks or 1
    launcher = [*(options.launcher or [_mpiexec()]), "-n", str(ranks)] if ranks > 1 else []

    def run(program: str, deck: Path) -> Path:
        if program == "prst_setup":
            return scratch.run(program, deck)
        return scratch.run(program, deck, launcher, ["--precision", options.precision])

    earlier = [run(program, deck) for program, deck in case.preparation]
    logs, references = [run(case.program, case.deck)], case.references or earlier[-1:]
    if case.of_replicas:
        if "logfile" not in scratch.outputs:
            return ["there are references for replicas, but the deck has no logfile in [OUTPUT]."]
        logs = [Path(numbered_name(os.fspath(scratch.outputs["logfile"]), n + 1)) for n in range(len(references))]
    tolerance = case.tolerance(options.precision == "mixed") if options.tolerance is None else options.tolerance
    faults = []
    for reference, log in zip(references, logs, strict=True):
        comparison = compare_logs(read_log_table(reference), read_log_table(log), tolerance)
        label = f"{reference.name}: " * case.of_replicas
        faults += [label + fault for fault in comparison.faults(any_columns=case.in_suite)]
    return faults


def _mpiexec() -> str:
    """The launcher that the mpich wheel puts beside Python, or else the one on the PATH."""
    return shutil.which("mpiexec", path=os.path.dirname(sys.executable)) or "mpiexec"


def _tool_faults(case: Case, scratch: Scratch) -> list[str]:
    scratch.run(case.program, case.deck)
    written = [path for path in scratch.folder.iterdir() if path.name.partition("_")[2] == case.output]
    if not written:
        return [f"the run did not write {case.output}."]
    expected, found = (
        [(number, line) for number, line in enumerate(read_lines(path), 1) if _holds_results(line)]
        for path in (case.references[0], written[0])
    )
    for (number, want), (_, got) in zip(expected, found, strict=False):
        pairs = zip_longest(want.split(), got.split(), fillvalue="")
        for column, (first, second) in enumerate(pairs):
            margin = case.margins[column] if column < len(case.margins) else min(case.margins)
            if not _words_agree(first, second, margin):
                return [f"line {number} of {case.references[0].name}: {quoted(second)}, expected {quoted(first)}"]
    return [f"{case.output} has {len(found)} lines of results, expected {len(expected)}"] * (
        len(found) != len(expected)
    )


def _holds_results(line: str) -> bool:
    """Whether a line is compared. A PDB file's remarks are not, since they name the program and the date."""
    return bool(line.strip()) and not line.startswith("REMARK")


def _words_agree(expected: str, found: str, margin: float) -> bool:
    if not (is_real(expected) and is_real(found)):
        return expected == found
    return abs(parse_real(expected, None) - parse_real(found, None)) <= margin
