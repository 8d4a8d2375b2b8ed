"""What the readers of trajectories return, and what those of them share that must search for their frames."""

import io
from array import array
from typing import NamedTuple, Self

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


def warn_of_cut(path: FilePath, n_frames: int) -> None:
    warn(f"the file is cut off after {n_frames} whole frames, which are read.", Place(path))


def checked(frame: Frame, index: int, path: FilePath) -> Frame:
    if not np.isfinite(frame.positions).all():
        raise damaged(path, f"frame {index + 1} has numbers that are not finite")
    return frame


class FrameReader:
    """Notes where each whole frame starts, and then reads them on demand."""

    n_atoms = 0
    has_box = False

    def __init__(self, path: FilePath, file: io.BufferedIOBase) -> None:
        self.path, self._file, self._offsets = path, file, array("q")
        try:
            if not self._scan():
                warn_of_cut(path, len(self))
        except BaseException:
            file.close()
            raise

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._file.close()

    def __len__(self) -> int:
        return len(self._offsets)

    def read(self, index: int) -> Frame:
        return checked(self._frame(index), index, self.path)

    def _scan(self) -> bool:
        """Sets `n_atoms`, `has_box` and `_offsets`. Returns whether the file ends with a whole frame."""
        raise NotImplementedError

    def _frame(self, index: int) -> Frame:
        raise NotImplementedError
