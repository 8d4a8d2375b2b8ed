"""The files to which a RedMD run adds frames or rows, and that a later part of the run continues."""

import os
import struct
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from genpy.core.arrays import Floats
from genpy.formats.text.binary import record
from genpy.formats.trajectory.base import FrameFile
from genpy.formats.trajectory.dcd import TIME_UNIT_PS, title_records

_CHUNK = 1 << 22


class Extent(NamedTuple):
    """How far a file has got."""

    first_step: int
    n_frames: int = 0
    n_bytes: int = 0


@dataclass(frozen=True)
class TextLayout:
    head: bytes
    lines_per_frame: int

    def open(self, path: str, extent: Extent) -> "SeriesFile":
        return SeriesFile(path, self.head, extent)

    def count_frames(self, path: str, start: int) -> int:
        """Count the frames that follow this byte."""
        lines = 0
        with open(path, "rb") as file:
            file.seek(start or len(self.head))
            while chunk := file.read(_CHUNK):
                lines += chunk.count(b"\n")
        return lines // self.lines_per_frame


@dataclass(frozen=True)
class DcdLayout:
    """X-PLOR's layout of a dcd: a time step of double precision, two titles and no cell."""

    n_beads: int
    period: int
    timestep_ps: float

    def header(self, first_step: int, n_frames: int) -> bytes:
        counts = n_frames, first_step, self.period
        return record(struct.pack("<4s3i24xd36x", b"CORD", *counts, self.timestep_ps / TIME_UNIT_PS))

    def head(self, first_step: int) -> bytes:
        return self.header(first_step, 0) + title_records(2, self.n_beads)

    def open(self, path: str, extent: Extent) -> "SeriesFile":
        return _DcdFile(path, self, extent)

    def count_frames(self, path: str, start: int) -> int:
        return (os.path.getsize(path) - (start or len(self.head(0)))) // (12 * self.n_beads + 24)


class SeriesFile(FrameFile):
    def __init__(self, path: str, head: bytes, extent: Extent) -> None:
        self._first_step = extent.first_step
        super().__init__(path, head, keep_frames=extent.n_frames, keep_bytes=extent.n_bytes)

    @property
    def extent(self) -> Extent:
        return Extent(self._first_step, self.n_frames, self._end)

    def write(self, frame: bytes) -> None:
        self._append(frame)


class _DcdFile(SeriesFile):
    def __init__(self, path: str, layout: DcdLayout, extent: Extent) -> None:
        self._layout = layout
        super().__init__(path, layout.head(extent.first_step), extent)

    def _header(self) -> bytes:
        return self._layout.header(self._first_step, self.n_frames)


def dcd_frame(positions: Floats) -> bytes:
    return b"".join(record(axis.astype(np.dtype("<f4")).tobytes()) for axis in positions.T)
