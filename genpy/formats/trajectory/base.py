"""The frames that trajectory readers return, and the base classes of readers and writers."""

import io
import os
from array import array
from collections.abc import Iterator
from contextlib import suppress
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from genpy.core.arrays import Floats
from genpy.core.errors import FilePath, SimulationError, warn
from genpy.formats.text.binary import ByteOrder, damaged
from genpy.formats.text.lines import unreadable
from genpy.formats.text.output import unwritable, writing

Reals = NDArray[np.float32] | Floats  # in any layout


class Frame(NamedTuple):
    positions: Reals  # (n_atoms, 3), Å; in a velocity dcd, Å per AKMA time
    box: Floats | None  # (3,), Å; NaN for a triclinic one


class Frames(NamedTuple):
    positions: Reals  # (n_frames, n_atoms, 3)
    boxes: Floats | None  # (n_frames, 3)


def open_binary(path: FilePath) -> io.BufferedReader:
    try:
        return open(path, "rb")
    except OSError as error:
        raise unreadable(path, error) from None


class TrajectoryReader:
    """A trajectory whose frames are read by their index. It closes its file at the end of a `with` block."""

    path: FilePath
    n_atoms = 0
    has_box = False
    _n_frames: int
    _file: Any

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __len__(self) -> int:
        return self._n_frames

    def __iter__(self) -> Iterator[Frame]:
        return map(self.read, range(len(self)))

    def close(self) -> None:
        self._file.close()

    def read(self, index: int) -> Frame:
        frame = self._frame(index)
        if not np.isfinite(frame.positions).all():
            raise damaged(self.path, f"frame {index + 1} has numbers that are not finite")
        return frame

    def _frame(self, index: int) -> Frame:
        raise NotImplementedError

    def _warn_of_cut(self) -> None:
        warn(f"the file is cut off after {len(self)} whole frames, which are read.", self.path)


class ScanningReader(TrajectoryReader):
    """A reader that must first go through its file, to note where each whole frame starts."""

    def __init__(self, path: FilePath, file: io.BufferedIOBase) -> None:
        self.path, self._file, self._offsets = path, file, array("q")
        try:
            if not self._scan():
                self._warn_of_cut()
        except BaseException:
            file.close()
            raise

    def __len__(self) -> int:
        return len(self._offsets)

    def _scan(self) -> bool:
        """Sets `n_atoms`, `has_box` and `_offsets`. Returns whether the file ends with a whole frame."""
        raise NotImplementedError


class FrameFile:
    """A file that is valid after each frame, and whose header counts the frames that it holds.

    A new file starts with `head`. With `keep_bytes`, an existing one is cut to that length in its place.
    """

    def __init__(self, path: FilePath, head: bytes, *, keep_frames: int = 0, keep_bytes: int = 0) -> None:
        self.path, self.n_frames = path, keep_frames
        self._end = keep_bytes or len(head)
        with writing(path):
            self._descriptor = os.open(path, os.O_WRONLY | os.O_CREAT | (0 if keep_bytes else os.O_TRUNC), 0o666)
        try:
            self._write_at(0, self._header() if keep_bytes else head)
            if keep_bytes:
                os.ftruncate(self._descriptor, self._end)
        except OSError as error:
            self.close()
            raise unwritable(path, error) from None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def sync(self) -> None:
        """Waits for the disk. Call it before writing a restart file that counts on these frames."""
        with writing(self.path):
            if os.path.isfile(self.path):
                os.fsync(self._descriptor)

    def close(self) -> None:
        descriptor, self._descriptor = self._descriptor, -1
        if descriptor >= 0:
            with writing(self.path):
                os.close(descriptor)

    def _header(self) -> bytes:
        """The first bytes of the file, as far as they depend on `n_frames`."""
        return b""

    def _single_precision(self, values: Reals, order: ByteOrder = "<") -> NDArray[np.float32]:
        with np.errstate(over="ignore"):
            rounded = values.astype(f"{order}f4", order="C")
        self._check_finite(rounded)
        return rounded

    def _check_finite(self, values: NDArray[np.float32]) -> None:
        if not np.isfinite(values).all():
            raise SimulationError(f"{os.fspath(self.path)} gets no more frames, since the system has blown up.")

    def _append(self, frames: bytes | memoryview, count: int = 1) -> None:
        try:
            # The frame goes first, so the header never counts one that is not there.
            self._write_at(self._end, frames)
            self.n_frames += count
            self._end += len(frames)
            self._write_at(0, self._header())
        except OSError as error:
            with suppress(OSError):
                os.ftruncate(self._descriptor, self._end)
            raise unwritable(self.path, error) from None

    def _write_at(self, offset: int, data: bytes | memoryview) -> None:
        rest = memoryview(data)
        while rest:
            rest = rest[os.pwrite(self._descriptor, rest, offset + len(data) - len(rest)) :]
