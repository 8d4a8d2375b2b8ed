"""A run's energy table and trajectories. Only the first rank writes them."""

import os
from collections.abc import Mapping
from contextlib import ExitStack
from dataclasses import dataclass
from typing import Self

from genpy.core.errors import InputError
from genpy.formats.text.growing_text import require_length
from genpy.redmd.control import MINIMIZE, SERIES
from genpy.redmd.files.bead_frames import pdb_model, xyz_frame
from genpy.redmd.files.series import DcdLayout, Extent, SeriesFile, TextLayout, dcd_frame
from genpy.redmd.methods import Reading, Walk
from genpy.redmd.translate import Setup
from genpy.run.output_paths import check_output_path
from genpy.run.stopping import RunOptions

_WIDTH = 15


def heading(setup: Setup, *more: str) -> str:
    names = ["TOTAL", "KINETIC", "POTENTIAL", *setup.columns, *more]
    return f"# {'STEP':>8}" + "".join(f" {name:>{_WIDTH}}" for name in names)


def row(step: int, reading: Reading, *more: float) -> str:
    potential = reading.energies.sum()
    values = [potential + reading.kinetic, reading.kinetic, potential, *reading.energies, *more]
    return f"{step:10d}" + "".join(f" {value:{_WIDTH}.6f}" for value in values)


@dataclass(frozen=True)
class Series:
    kind: str
    path: str
    period: int  # 0 for the last step of a minimisation alone
    layout: TextLayout | DcdLayout

    @property
    def signature(self) -> str:
        """What must stay the same for the file to be continued."""
        shape = self.layout.head.split() if isinstance(self.layout, TextLayout) else [self.layout.timestep_ps]
        return " ".join(map(str, [self.kind, os.path.normpath(self.path), self.period, *shape]))

    def count_between(self, first: int, last: int) -> int:
        """The frames of these steps, both included."""
        return max(last // self.period - (first - 1) // self.period, 0) if self.period else 0


class Outputs:
    """`claim` comes first. The files are open within `with`."""

    def __init__(self, setup: Setup) -> None:
        control, n_beads = setup.control, len(setup.model.beads)
        self._setup, self._ends_with_frame = setup, control.method == MINIMIZE
        layouts: dict[str, TextLayout | DcdLayout] = dict.fromkeys(SERIES, TextLayout(b"", n_beads + 2))
        layouts["out"] = TextLayout(f"{heading(setup)}\n".encode(), 1)
        layouts["dcd"] = DcdLayout(n_beads, control.integer("dcdfreq") or 1, control.timestep_ps)
        self.series = [
            Series(kind, path, period, layouts[kind])
            for kind in SERIES
            if (path := control.text(f"{kind}_file"))
            and ((period := control.integer(f"{kind}freq")) or (self._ends_with_frame and kind != "vel"))
        ]
        self._extents: dict[Series, Extent] = {}
        self._files: dict[Series, SeriesFile] = {}
        self._closing = ExitStack()

    def claim(self, steps: range, earlier: Mapping[str, Extent], is_resumed: bool, options: RunOptions) -> None:
        """`earlier` has the files of this run's last part, by signature.

        A part that was killed may have gone on to write the frames of `steps`, which start with this part's first.
        Any more are results that cutting the file would lose.
        """
        for series in self.series if self._setup.world.is_root else ():
            path, place = series.path, self._setup.control.place(f"{series.kind}_file")
            extent = earlier.get(series.signature) if path != os.devnull else None
            if extent and not is_resumed and not os.path.exists(path):
                extent = None
            may_replace = options.overwrite or (options.resume and not earlier)
            check_output_path(path, place, may_replace or extent is not None)
            extent = extent or Extent(steps.start + -steps.start % (series.period or 1))
            require_length(path, extent.n_bytes)
            expected = series.count_between(steps.start, steps.stop - 1) + self._ends_with_frame
            if (
                not options.overwrite
                and os.path.isfile(path)
                and series.layout.count_frames(path, extent.n_bytes) > expected
            ):
                message = f"{path} holds a longer run than the restart files know of."
                raise InputError(f"{message} Move it away, or give it up with --overwrite.", place)
            self._extents[series] = extent

    def __enter__(self) -> Self:
        for series, extent in self._extents.items():
            self._files[series] = self._closing.enter_context(series.layout.open(series.path, extent))
        return self

    def __exit__(self, *_: object) -> None:
        self._closing.close()

    def is_due(self, period: int, walk: Walk) -> bool:
        return (period > 0 and walk.state.step % period == 0) or (self._ends_with_frame and walk.has_ended)

    def write(self, walk: Walk) -> None:
        """What is due at this step."""
        for series in self.series:
            if self.is_due(series.period, walk):
                frame = self.frame(series, walk)
                if series in self._files:
                    self._files[series].write(frame)

    def frame(self, series: Series, walk: Walk) -> bytes:
        """Every rank calls it, but only the first gets the frame."""
        step, beads = walk.state.step, self._setup.model.beads
        if series.kind == "out":
            return f"{row(step, walk.read())}\n".encode()
        vectors = walk.velocities() if series.kind == "vel" else walk.positions()
        if not self._setup.world.is_root:
            return b""
        if series.kind == "dcd":
            return dcd_frame(vectors)
        if series.kind == "pdb":
            return pdb_model(beads, vectors, 1 + (self._files[series].n_frames if self._files else 0))
        return xyz_frame(beads.names, vectors, series.path, step * (self._setup.control.timestep_ps or 1))

    def secure(self) -> dict[str, Extent]:
        """Waits for the disk, and tells how far each file has got."""
        for file in self._files.values():
            file.sync()
        return {series.signature: file.extent for series, file in self._files.items()}
