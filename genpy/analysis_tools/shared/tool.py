"""The declaration of a converter or an analysis program, and the command line that runs any of them."""

import argparse
import importlib
import os
import pkgutil
import re
from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass
from functools import cached_property

from genpy import analysis_tools
from genpy.analysis_tools.shared.dialect import FRAME_TEMPLATE, tool_dialect
from genpy.analysis_tools.shared.job import Accumulator, Job, Series
from genpy.control.deck import parse_deck, read_deck
from genpy.control.help import Template, render
from genpy.control.schema import Dialect, Rule, SectionSchema
from genpy.formats.text.lines import read_lines
from genpy.parallel.launch import Launch, find_launch
from genpy.run.arguments import deck_parser, parse_deck_arguments
from genpy.run.console import log, showing_warnings
from genpy.run.ending import reporting_errors

_PLACEHOLDER = re.compile(r"\s*(\w+)\s*=\s*(<\w+>)\s*(#.*)?")


@dataclass(frozen=True)
class Tool:
    """A program. Its console script is `genpy.analysis_tools.NAME:TOOL.main`.

    `work` reads and checks the input, and returns what the frame loop is to feed. A program that makes no single pass
    over frames calls `Job.claim`, writes its files and returns None.
    """

    name: str
    purpose: str
    work: Callable[[Job], Accumulator | list[Series] | None]
    _: KW_ONLY
    sections: tuple[SectionSchema, ...]
    template: Template  # the lines that -h ctrl prints
    rules: tuple[Rule, ...] = ()
    plot: str = ""  # what --plot draws, if the program has that flag
    reads_frames: bool = True  # adds [INPUT], [TRAJECTORY] and [SELECTION], with their rules and their template
    threaded: bool = False  # lets NumPy use threads, which pay only on large matrices
    standalone: bool = False  # its deck is a simulator's, so nothing is added to its sections, its rules or its log

    @cached_property
    def dialect(self) -> Dialect:
        own = Dialect(self.name, self.sections, self.rules)
        return own if self.standalone else tool_dialect(own, self.reads_frames)

    def main(self) -> int:
        """Runs the program on the command line's arguments, and returns its exit status."""
        launch = find_launch()
        if launch.rank and launch.size > 1:
            return 0  # the first rank does the work, since all would write the same files
        parser = self._parser()
        arguments = parse_deck_arguments(parser)
        if arguments.help:
            # The hints of a faulty deck end in "md", as atdyn takes it, so further words pass.
            if arguments.help[0].lower() not in ("ctrl", "ctrl_all"):
                parser.error("-h takes ctrl")
            print(render(self.dialect, (FRAME_TEMPLATE if self.reads_frames else {}) | self.template, everything=True))
            return 0
        if arguments.check_syntax:
            return reporting_errors(self.name, lambda: self._check_syntax(arguments.deck))
        return reporting_errors(self.name, lambda: self._run(arguments, launch))

    def _parser(self) -> argparse.ArgumentParser:
        parser = deck_parser(self.name, self.purpose, "ctrl")
        parser.add_argument("--check-syntax", action="store_true", help="check FILE without opening the files it names")
        parser.add_argument("--overwrite", action="store_true", help="replace output files that exist")
        if self.plot:
            parser.add_argument("--plot", metavar="PICTURE", help=f"draw {self.plot}, as .png, .pdf or .svg")
        parser.set_defaults(plot=None)
        return parser

    def _check_syntax(self, path: str) -> None:
        """Checks a deck alone. A value that a script will fill in, such as <steps>, counts as the default."""
        lines, notes = read_lines(path), []
        for row, line in enumerate(lines):
            if (match := _PLACEHOLDER.fullmatch(line)) and "file" not in match[1].lower():
                notes.append(f"{path}:{row + 1}: {match[1]} is not checked. Fill in {match[2]} before a run.")
                lines[row] = ""
        log(*notes, *parse_deck(lines, path, self.dialect).notes, f"{path}: no faults found.")

    def _run(self, arguments: argparse.Namespace, launch: Launch) -> None:
        job = Job(read_deck(arguments.deck, self.dialect), arguments.overwrite, arguments.plot)
        if launch.size > 1:
            job.deck.notes.append(f"{launch.launcher} started {launch.size} processes. The first does all the work.")
        if not self.threaded:
            os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
        with showing_warnings(self.name), job.closing:
            if not self.standalone:
                job.begin()
            if (results := self.work(job)) is not None:
                job.feed(results if isinstance(results, list) else [results])


def all_tools() -> dict[str, Tool]:
    """Every program of `genpy.analysis_tools`, by name."""
    names = (module.name for module in pkgutil.iter_modules(analysis_tools.__path__) if not module.ispkg)
    return {name: importlib.import_module(f"genpy.analysis_tools.{name}").TOOL for name in names}
