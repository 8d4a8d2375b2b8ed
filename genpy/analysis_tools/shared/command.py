"""The command line that the converters and the analysis programs share."""

import argparse
import os
import re
import sys
import warnings
from collections.abc import Callable, Iterable, Sequence

from genpy import __version__
from genpy.analysis_tools.shared.job import Job, files_read
from genpy.analysis_tools.shared.job import log as log
from genpy.control.deck import Deck, parse_deck, read_deck
from genpy.control.help import Settings, render
from genpy.control.schema import Dialect
from genpy.core.errors import InputWarning
from genpy.formats.text.lines import read_lines
from genpy.parallel.launch import find_launch
from genpy.run.ending import reporting_errors
from genpy.run.output_paths import check_output_path

_PLACEHOLDER = re.compile(r"\s*(\w+)\s*=\s*(<\w+>)\s*(#.*)?")


def run_job(
    dialect: Dialect,
    purpose: str,
    template: Settings,
    work: Callable[[Job], None],
    *,
    plot: str = "",
    threaded: bool = False,
) -> int:
    """The exit status. `plot` says what --plot draws, if anything. Large matrices are worth being `threaded`."""
    launch = find_launch()
    if launch.rank and launch.size > 1:
        return 0  # they would all write the same files
    parser = _parser(dialect.name, purpose, plot)
    arguments = parser.parse_args()
    if arguments.help == []:
        parser.print_help()
        return 0
    if arguments.help:
        # The hints of a faulty deck end in "md", as atdyn takes it, so further words pass.
        if arguments.help[0].lower() not in ("ctrl", "ctrl_all"):
            parser.error("-h takes ctrl")
        print(render(dialect, template, everything=True))
        return 0
    if arguments.deck is None:
        parser.error("give a control file, or -h for help")

    def run() -> None:
        if arguments.check_syntax:
            _check_syntax(arguments.deck, dialect)
            return
        deck = read_deck(arguments.deck, dialect)
        if launch.size > 1:
            deck.notes.append(f"{launch.launcher} started {launch.size} processes. The first does all the work.")
        if not threaded:
            # On matrices three columns wide, NumPy's threads would only spin.
            os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
        with warnings.catch_warnings():
            warnings.simplefilter("always", InputWarning)
            warnings.showwarning = lambda message, *_, **__: print(
                f"{dialect.name}: warning: {message}", file=sys.stderr
            )
            work(Job(deck, arguments.overwrite, arguments.plot))

    return reporting_errors(dialect.name, run)


def run_tool(dialect: Dialect, purpose: str, template: Settings, work: Callable[[Deck, bool], None]) -> int:
    """As `run_job`, for a program that lays out its own log. `work` gets the deck, and whether it may overwrite."""
    return run_job(dialect, purpose, template, lambda job: work(job.deck, job.overwrite))


def check_outputs(deck: Deck, keywords: Sequence[str], may_replace: bool) -> None:
    """Refuses the files of [OUTPUT] that cannot or may not be written."""
    for keyword in keywords:
        check_output_path(deck["OUTPUT"].text(keyword), deck["OUTPUT"].place(keyword), may_replace)


def protect_inputs(deck: Deck, keywords: Sequence[str], trajectories: Iterable[str]) -> None:
    """Refuses a file of [OUTPUT] that is also read."""
    inputs = files_read(deck, trajectories)
    for keyword in keywords:
        inputs.protect(deck["OUTPUT"].text(keyword), keyword, deck["OUTPUT"].place(keyword))


def _parser(program: str, purpose: str, plot: str) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(program, description=purpose, add_help=False, allow_abbrev=False)
    parser.add_argument("deck", nargs="?", metavar="FILE", help="the control file")
    parser.add_argument("-h", "--help", nargs="*", metavar="WORD", help="this text; with ctrl, a control file")
    parser.add_argument("--version", action="version", version=f"{program} (genpy {__version__})")
    parser.add_argument("--check-syntax", action="store_true", help="check FILE without opening the files it names")
    parser.add_argument("--overwrite", action="store_true", help="replace output files that exist")
    if plot:
        parser.add_argument("--plot", metavar="PICTURE", help=f"draw {plot}, as .png, .pdf or .svg")
    parser.set_defaults(plot=None)
    return parser


def _check_syntax(path: str, dialect: Dialect) -> None:
    """A deck that a script fills in can be checked too: a value such as <steps> counts as the default."""
    lines, notes = read_lines(path), []
    for row, line in enumerate(lines):
        if (match := _PLACEHOLDER.fullmatch(line)) and "file" not in match[1].lower():
            notes.append(f"{path}:{row + 1}: {match[1]} is not checked. Fill in {match[2]} before a run.")
            lines[row] = ""
    log(*notes, *parse_deck(lines, path, dialect).notes, f"{path}: no faults found.")
