"""The frames that trajectory readers return, and the base classes of those readers."""

import io
from array import array
from collections.abc import Iterator
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from genpy.core.arrays import Floats
from genpy.core.errors import Place, warn
from genpy.formats.text.binary import damaged
from genpy.formats.text.lines import FilePath, unreadable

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
        warn(f"the file is cut off after {len(self)} whole frames, which are read.", Place(self.path))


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
