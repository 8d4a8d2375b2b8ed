"""One run of a converter or an analysis program: its log, and the care for the files that it writes."""

import itertools
import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

from genpy import __version__
from genpy.control.deck import Deck
from genpy.core.errors import GenpyError, InputError, Place
from genpy.formats.text.output import unwritable
from genpy.run.console import log as log
from genpy.run.output_paths import InputFiles, check_output_path

if TYPE_CHECKING:
    from genpy.analysis.frames import Block, FrameLoop

_PICTURES = (".png", ".pdf", ".svg")


@dataclass(frozen=True)
class Job:
    """A program calls `begin`, reads and checks all its input, calls `claim`, and only then writes."""

    deck: Deck
    overwrite: bool
    plot: str | None

    @property
    def check_only(self) -> bool:
        return self.deck["OPTION"].flag("check_only")

    def path(self, keyword: str) -> str:
        """A file of [OUTPUT]; empty if the deck does not ask for it."""
        return self.deck["OUTPUT"].text(keyword)

    def begin(self) -> None:
        if self.plot is not None and not self.plot.lower().endswith(_PICTURES):
            raise GenpyError(f"--plot {self.plot}: the name must end in .png, .pdf or .svg.")
        log(f"genpy {__version__}, {self.deck.dialect.name}", "", "[STEP1] Read Control Parameters", "")
        log(*self.deck.echo(), "[STEP2] Set Relevant Variables and Structures", "")

    def claim(
        self, inputs: Iterable[str] = (), series: Mapping[str, Sequence[str]] = {}, *, when_checking: str = ""
    ) -> None:
        """Refuses the outputs that cannot or may not be written, and backs up those that exist.

        `inputs` are read besides the files of [INPUT]. `series` gives the paths of keywords that stand for several.
        Under check_only, only the keyword `when_checking` is written.
        """
        output, backs_up = self.deck["OUTPUT"], self.deck["OPTION"].flag("allow_backup")
        log(*(f"NOTE: {note}" for note in dict.fromkeys(self.deck.notes)), "")
        keywords = [name for name in output.given_names() if not self.check_only or name == when_checking]
        outputs: list[tuple[str, str, Place | None]] = [
            (path, keyword, output.place(keyword))
            for keyword in filter(output.text, keywords)
            for path in series.get(keyword, [output.text(keyword)])
        ]
        outputs += [(self.plot, "--plot", None)] if self.plot and not self.check_only else []
        read, writers = files_read(self.deck, inputs), dict[str, str]()
        for path, keyword, place in outputs:
            read.protect(path, keyword, place)
            check_output_path(path, place, self.overwrite or backs_up)
            if path != os.devnull and (other := writers.setdefault(os.path.realpath(path), keyword)) != keyword:
                raise InputError(f"{keyword} and {other} both name {path}. Give each its own.", place)
        for path, _, _ in outputs if backs_up else ():
            _back_up(path)
        log("check_only is YES, so the work ends here." if self.check_only else "[STEP3] Write the Results\n")

    def claim_frames(
        self, loop: "FrameLoop", series: Mapping[str, Sequence[str]] = {}, *, when_checking: str = ""
    ) -> None:
        """As `claim`, for a program that reads the files of [TRAJECTORY]."""
        fitted = f" and {len(loop.fitter.atoms)} fitted" if loop.fitter else ""
        log(f"  {len(loop.structure)} atoms, of which {len(loop.selected)} are used{fitted}")
        for trajectory in loop.trajectories:
            log(f"  {trajectory.source.path}: files = {len(trajectory.paths)}, frames used = {len(trajectory)}")
        if not len(loop):
            message = "no frame is left. Check md_step and ana_period against the frames that the files hold."
            raise InputError(message, self.deck["TRAJECTORY"].place("trjfile1"))
        paths = (path for trajectory in loop.trajectories for path in trajectory.paths)
        self.claim(paths, series, when_checking=when_checking)


def with_progress(loop: "FrameLoop") -> Iterator["Block"]:
    """The blocks of a loop, with a line in the log after each trajectory."""
    ends, total = set(itertools.accumulate(map(len, loop.trajectories))), len(loop)
    for block in loop:
        yield block
        if (done := int(block.numbers[-1])) in ends:
            log(f"  {block.trajectory.source.path} is done: {done} of {total} frames")


def files_read(deck: Deck, further: Iterable[str]) -> InputFiles:
    files = deck["INPUT"]
    return InputFiles([os.fspath(deck.path), *map(files.text, files.given_names()), *further])


def _back_up(path: str) -> None:
    """Renames a file that exists to the first free NAME.backup.N, as GENESIS does."""
    if os.path.isfile(path):
        backup = next(name for n in itertools.count(1) if not os.path.lexists(name := f"{path}.backup.{n}"))
        try:
            os.rename(path, backup)
        except OSError as error:
            raise unwritable(backup, error) from None
        log(f"{path} is kept as {backup}")
