"""One run of a converter or an analysis program: its log, its output files, and its pass over the frames."""

from __future__ import annotations

import itertools
import os
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Protocol

from genpy import __version__
from genpy.analysis_tools.shared.plots import Curves, Panel, draw
from genpy.control.deck import Deck
from genpy.core.errors import GenpyError
from genpy.formats.text.output import unwritable, write_file
from genpy.run.console import log
from genpy.run.output_paths import Output, check_outputs

if TYPE_CHECKING:
    from genpy.analysis.frames import FrameBlock, FrameLoop
    from genpy.analysis_tools.shared.frames import FramePlan
    from genpy.core.arrays import Floats


class Accumulator(Protocol):
    """A result that grows over one pass of `loop`. Its constructor reads and checks the input, and writes nothing."""

    loop: FrameLoop

    def start(self, job: Job) -> None:
        """Allocates sums and opens files. It is called once the outputs are checked, and never under check_only."""

    def add(self, block: FrameBlock) -> None: ...

    def finish(self, job: Job) -> Sequence[Panel]:
        """Writes the results, and returns the panels of --plot."""


@dataclass
class Series:
    """A table with a row for each frame, in the file of [OUTPUT] that `keyword` names. Several may share a loop."""

    loop: FrameLoop
    keyword: str
    values: Callable[[FrameBlock], Floats]  # (n_frames,) or (n_frames, n_columns)
    curves: Curves  # filled only for --plot, so that memory does not grow otherwise
    width: int = 10
    decimals: int = 5
    lead: tuple[int, int] = (10, 1)  # the width of the frame's number, and the blanks after it
    more_panels: Sequence[Panel] = ()

    def start(self, job: Job) -> None:
        from genpy.formats.genesis.table import TableWriter

        table = TableWriter(job.path(self.keyword) or os.devnull, self.width, self.decimals, self.lead)
        self._table, self._is_drawn = job.closing.enter_context(table), bool(job.plot)

    def add(self, block: FrameBlock) -> None:
        values = self.values(block).reshape(len(block), -1)
        self._table.write(block.numbers, values)
        if self._is_drawn:
            self.curves.add(block.numbers, values)

    def finish(self, job: Job) -> Sequence[Panel]:
        return [self.curves, *self.more_panels]


class Job:
    """The deck and the flags of one run. All input is checked, and `claim` called, before anything is written."""

    def __init__(self, deck: Deck, overwrite: bool, plot: str | None) -> None:
        self.deck, self.overwrite, self.plot = deck, overwrite, plot
        self.closing = ExitStack()  # the open files, which are closed however the run ends

    @cached_property
    def frames(self) -> FramePlan:
        from genpy.analysis_tools.shared.frames import FramePlan

        return FramePlan(self.deck)

    @property
    def check_only(self) -> bool:
        return self.deck["OPTION"].flag("check_only")

    def path(self, keyword: str) -> str:
        """The file that a keyword of [OUTPUT] names, or an empty string."""
        return self.deck["OUTPUT"].text(keyword)

    def begin(self) -> None:
        if self.plot is not None and not self.plot.lower().endswith((".png", ".pdf", ".svg")):
            raise GenpyError(f"--plot {self.plot}: the name must end in .png, .pdf or .svg.")
        log(f"genpy {__version__}, {self.deck.dialect.name}", "", "[STEP1] Read Control Parameters", "")
        log(*self.deck.echo(), "[STEP2] Set Relevant Variables and Structures", "")

    def feed(self, results: Sequence[Accumulator]) -> None:
        """Claims the outputs, passes every frame to the results, and draws them."""
        self.claim_frames(results[0].loop)
        if self.check_only:
            return
        for result in results:
            result.start(self)
        for block in with_progress(results[0].loop):
            for result in results:
                result.add(block)
        draw(self.plot, *(panel for result in results for panel in result.finish(self)))

    def write(self, keyword: str, text: bytes) -> None:
        """Writes a file of [OUTPUT], if the deck asks for it."""
        if self.path(keyword):
            write_file(self.path(keyword), text)

    def files_read(self) -> list[str]:
        """The deck and the files of its [INPUT]."""
        return [os.fspath(self.deck.path), *map(self.deck["INPUT"].text, self.deck["INPUT"].given_names())]

    def claim(
        self, inputs: Iterable[str] = (), series: Mapping[str, Sequence[str]] = {}, *, when_checking: str = ""
    ) -> None:
        """Refuses the outputs that cannot or may not be written, and backs up those that exist.

        `inputs` are read besides the files of [INPUT]. `series` has the paths of each keyword that names several.
        Under check_only, only the keyword `when_checking` is written.
        """
        output, backs_up = self.deck["OUTPUT"], self.deck["OPTION"].flag("allow_backup")
        log(*(f"NOTE: {note}" for note in dict.fromkeys(self.deck.notes)), "")
        keywords = [name for name in output.given_names() if not self.check_only or name == when_checking]
        outputs: list[Output] = [
            (path, keyword, output.place(keyword))
            for keyword in filter(output.text, keywords)
            for path in series.get(keyword, [output.text(keyword)])
        ]
        outputs += [(self.plot, "--plot", None)] if self.plot and not self.check_only else []
        check_outputs(outputs, [*self.files_read(), *inputs], self.overwrite or backs_up)
        for path, _, _ in outputs if backs_up else ():
            _back_up(path)
        log("check_only is YES, so the work ends here." if self.check_only else "[STEP3] Write the Results\n")

    def claim_frames(
        self, loop: FrameLoop, series: Mapping[str, Sequence[str]] = {}, *, when_checking: str = ""
    ) -> None:
        """Describes the files of [TRAJECTORY] in the log, refuses a loop without frames, and calls `claim`."""
        fitted = f" and {len(loop.fitter.atoms)} fitted" if loop.fitter else ""
        log(f"  {len(self.frames.structure)} atoms, of which {len(loop.selected)} are used{fitted}")
        for trajectory in loop.trajectories:
            log(f"  {trajectory.source.path}: files = {len(trajectory.paths)}, frames used = {len(trajectory)}")
        if not len(loop):
            message = "no frame is left. Check md_step and ana_period against the frames that the files hold."
            raise self.deck["TRAJECTORY"].error("trjfile1", message)
        paths = (path for trajectory in loop.trajectories for path in trajectory.paths)
        self.claim(paths, series, when_checking=when_checking)


def with_progress(loop: FrameLoop) -> Iterator[FrameBlock]:
    """The blocks of a loop, with a line in the log after each trajectory."""
    ends, total = set(itertools.accumulate(map(len, loop.trajectories))), len(loop)
    for block in loop:
        yield block
        if (done := int(block.numbers[-1])) in ends:
            log(f"  {block.trajectory.source.path} is done: {done} of {total} frames")


def _back_up(path: str) -> None:
    """Renames a file that exists to the first free NAME.backup.N, as GENESIS does."""
    if os.path.isfile(path):
        backup = next(name for n in itertools.count(1) if not os.path.lexists(name := f"{path}.backup.{n}"))
        try:
            os.rename(path, backup)
        except OSError as error:
            raise unwritable(backup, error) from None
        log(f"{path} is kept as {backup}")
