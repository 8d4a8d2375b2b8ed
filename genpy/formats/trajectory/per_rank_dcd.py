"""Per-rank trajectories, which spdyn writes when a file name holds `()`. Despite their suffix they are no dcd files.

Each is a sequence of Fortran records. Four hold one integer each: a mark, the rank, the atom count of the whole system
and the frame count. Every frame then has four: the box, the rank's atom count, the one-based numbers of its atoms,
and x, y and z of each in single precision.
"""

import glob
import os
import struct
from dataclasses import dataclass
from typing import BinaryIO

import numpy as np
from numpy.typing import NDArray

from genpy.core.arrays import Floats, Indices, floats
from genpy.core.errors import FilePath, InputError, warn
from genpy.formats.genesis.per_rank_rst import is_per_rank_name, per_rank_name
from genpy.formats.text.binary import ByteOrder, damaged, record, record_order
from genpy.formats.text.lines import reading
from genpy.formats.trajectory.base import Frame, FrameFile, TrajectoryReader

_MARK = 12345
_LONGEST_HEADER = 52
# The records of the box and of the atom count, each between two copies of its length.
_FRAME_HEAD = "i6fiiii"
_FRAME_HEAD_LENGTH = struct.calcsize("<" + _FRAME_HEAD)
_NAMES_SHOWN = 3
# An atom's three values as one item, which NumPy scatters several times sooner than a row.
_ROW = np.dtype("V12")
# Digits in place of (). Current versions of spdyn write at least five, and GENESIS reads one to eight.
_WIDTHS = (5, 6, 7, 8, 4, 3, 2, 1)


class PerRankDcdWriter(FrameFile):
    """Writes the file of one rank, so that it is valid after each frame. In `path`, `()` stands for the rank.

    `keep` is the frames and the bytes of an existing file that is to be continued.
    """

    def __init__(
        self, path: FilePath, total_atoms: int, *, rank: int, ranks: int, has_box: bool, keep: tuple[int, int] = (0, 0)
    ) -> None:
        if not 0 <= rank < ranks:
            raise ValueError(f"there is no rank {rank} among {ranks}")
        self.total_atoms, self.n_frames = total_atoms, 0
        self._rank, self._has_box = rank, has_box
        name = os.fspath(path)
        name = per_rank_name(name, rank, ranks) if is_per_rank_name(name) else name
        super().__init__(name, self._header(), keep_frames=keep[0], keep_bytes=keep[1])

    def write(self, numbers: Indices, values: Floats, box: Floats | None) -> None:
        """Add a frame: the zero-based numbers (n,) of this rank's atoms, their values (n, 3), and the box (3,)."""
        if values.shape != (len(numbers), 3) or (box is None) == self._has_box:
            raise ValueError("the frame does not fit its atom numbers or the box of the trajectory")
        if len(numbers) and not 0 <= numbers.min() <= numbers.max() < self.total_atoms:
            raise ValueError(f"an atom number lies outside the system of {self.total_atoms} atoms")
        x, y, z = np.zeros(3) if box is None else self._single_precision(box)
        payloads = (
            struct.pack("<6f", x, 0, y, 0, 0, z),
            struct.pack("<i", len(numbers)),
            (numbers + 1).astype("<i4").tobytes(),
            self._single_precision(values).tobytes(),
        )
        self._append(b"".join(map(record, payloads)))

    def _header(self) -> bytes:
        return b"".join(record(struct.pack("<i", n)) for n in (_MARK, self._rank, self.total_atoms, self.n_frames))


@dataclass
class _RankFile:
    """One file, and the frame at which reading goes on."""

    path: FilePath
    order: ByteOrder
    rank: int
    total_atoms: int
    announced: int
    first_offset: int
    offset: int
    frame: int = 0

    def count_frames(self, file: BinaryIO) -> tuple[int, bool]:
        """The number of whole frames, and whether the file ends with the last of them."""
        size, end, count = os.fstat(file.fileno()).st_size, self.first_offset, 0
        while end + _FRAME_HEAD_LENGTH <= size:
            head = self._frame_head(file, end, count)
            if head is None or end + _frame_length(head[0]) > size:
                break
            end, count = end + _frame_length(head[0]), count + 1
        return count, end == size

    def read(self, file: BinaryIO, frame: int) -> tuple[NDArray[np.intp], NDArray[np.float32], tuple[float, ...]]:
        """The zero-based atoms, their values and the box."""
        if frame < self.frame:
            self.frame, self.offset = 0, self.first_offset
        while True:
            head = self._frame_head(file, self.offset, self.frame)
            if head is None:
                raise self._misfit(self.frame)
            n, box = head
            self.frame, self.offset = self.frame + 1, self.offset + _frame_length(n)
            if self.frame > frame:
                break
        data = file.read(_frame_length(n) - _FRAME_HEAD_LENGTH)
        words = np.frombuffer(data, f"{self.order}i4", len(data) // 4)
        if len(words) != 4 * n + 4 or words[[0, n + 1, n + 2, -1]].tolist() != [4 * n, 4 * n, 12 * n, 12 * n]:
            raise self._misfit(frame)
        numbers, values = words[1 : n + 1], words[n + 3 : -1].view(f"{self.order}f4").reshape(n, 3)
        if n and not 1 <= numbers.min() <= numbers.max() <= self.total_atoms:
            raise damaged(self.path, f"frame {frame + 1} has atom numbers outside 1 to {self.total_atoms}")
        if not (np.isfinite(values).all() and np.isfinite(box).all()):
            raise damaged(self.path, f"frame {frame + 1} has numbers that are not finite")
        return np.subtract(numbers, 1, dtype=np.intp), values.astype(np.float32, copy=False), box

    def _frame_head(self, file: BinaryIO, offset: int, frame: int) -> tuple[int, tuple[float, ...]] | None:
        """The atom count and the box. None stands for the zeros that a power cut leaves where data was due."""
        file.seek(offset)
        data = file.read(_FRAME_HEAD_LENGTH)
        if len(data) < _FRAME_HEAD_LENGTH or not any(data):
            return None
        box_start, x, _, y, _, _, z, box_end, count_start, n, count_end = struct.unpack(self.order + _FRAME_HEAD, data)
        if (box_start, box_end, count_start, count_end) != (24, 24, 4, 4) or not 0 <= n <= self.total_atoms:
            raise self._misfit(frame)
        return n, (x, y, z)

    def _misfit(self, frame: int) -> InputError:
        return damaged(self.path, f"frame {frame + 1} is not laid out as in a per-rank trajectory")


class PerRankDcdReader(TrajectoryReader):
    """Joins the files of all ranks into whole frames. In `pattern`, `()` stands for the rank.

    One file is open at a time. Frames differ in length, so reading them in rising order is the fast way.
    """

    def __init__(self, pattern: FilePath) -> None:
        self.paths, self._next_path = _find_files(os.fspath(pattern))
        self._parts: list[_RankFile] = []
        counts, are_whole = [], []
        for rank, path in enumerate(self.paths):
            with reading(path) as file:
                part = _read_header(file, path)
                count, is_whole = part.count_frames(file)
            self._check_membership(part, rank)
            self._parts.append(part)
            counts.append(count)
            are_whole.append(is_whole and count >= part.announced)
        self.n_atoms = self._parts[0].total_atoms
        self._n_frames = min(counts)
        # A set that does not belong together should not pass for one that is only cut off.
        self.has_box = self._n_frames > 0 and self.read(0).box is not None
        if max(counts) > self._n_frames or not all(are_whole):
            self._warn_of_cuts(counts, are_whole)

    def close(self) -> None:
        """No file stays open between reads."""

    def read(self, frame: int) -> Frame:
        if not 0 <= frame < len(self):
            raise IndexError(f"{self.paths[0]} and its set have {len(self)} frames, so none with index {frame}")
        positions = np.empty((self.n_atoms, 3), np.float32)
        owners = np.full(self.n_atoms, -1, np.int32)
        n_found, first_box = 0, None
        for part in self._parts:
            with reading(part.path) as file:
                numbers, values, box = part.read(file, frame)
            first_box = first_box or box
            if box != first_box:
                raise _foreign(part, f"in frame {frame + 1} its box is not that of {self.paths[0]}")
            taken = numbers[owners[numbers] >= 0]
            if len(taken):
                other = self.paths[owners[taken[0]]]
                raise _foreign(part, f"in frame {frame + 1} it holds atom {taken[0] + 1}, as does {other}")
            positions.view(_ROW)[numbers, 0], owners[numbers] = values.view(_ROW)[:, 0], part.rank
            n_found += len(numbers)
        if n_found != self.n_atoms or owners.min() < 0:
            raise self._incomplete(frame, owners)
        return Frame(positions, floats(first_box) if first_box and any(first_box) else None)

    def _check_membership(self, part: _RankFile, rank: int) -> None:
        if part.rank != rank:
            message = f"rank {part.rank} wrote this file, not rank {rank}. Give it its old name, or move it away."
            raise InputError(message, part.path)
        if self._parts and part.total_atoms != (total := self._parts[0].total_atoms):
            raise _foreign(part, f"its system has {part.total_atoms} atoms, and that of {self.paths[0]} has {total}")

    def _incomplete(self, frame: int, owners: Indices) -> InputError:
        for part in self._parts:
            with reading(part.path) as file:
                numbers, counts = np.unique(part.read(file, frame)[0], return_counts=True)
            if np.any(counts > 1):
                return damaged(part.path, f"frame {frame + 1} holds atom {numbers[counts > 1][0] + 1} twice")
        lacking = np.flatnonzero(owners < 0)
        return InputError(
            f"the file seems to be missing: in frame {frame + 1} the {len(self.paths)} before it lack {len(lacking)} "
            f"of the {self.n_atoms} atoms, such as atom {lacking[0] + 1}. "
            "Copy the files of all ranks, and check that one run wrote them.",
            self._next_path,
        )

    def _warn_of_cuts(self, counts: list[int], are_whole: list[bool]) -> None:
        are_even = max(counts) == len(self)
        short = [rank for rank, count in enumerate(counts) if count == len(self) and not (are_even and are_whole[rank])]
        others = ", ".join(self.paths[rank] for rank in short[1:_NAMES_SHOWN])
        if len(short) > _NAMES_SHOWN:
            others += f" and {len(short) - _NAMES_SHOWN} more"
        also = f" The same goes for {others}." if others else ""
        message = f"the file is cut off after {len(self)} whole frames, so the set is read that far.{also}"
        warn(message, self.paths[short[0]])


def _find_files(pattern: str) -> tuple[list[str], str]:
    """The files in the order of their ranks, and the name of the next. No file says how many there are."""
    head, _, tail = pattern.rpartition("()")
    width = next((width for width in _WIDTHS if os.path.exists(head + "0" * width + tail)), _WIDTHS[0])
    found = set(glob.glob(glob.escape(head) + "[0-9]" * width + glob.escape(tail)))
    *paths, following = (f"{head}{rank:0{width}d}{tail}" for rank in range(max(len(found), 1) + 1))
    for path in paths:
        if not os.path.exists(path):
            remedy = f"Copy the files of all ranks, up to {max(found)}." if found else f"Check the name {pattern}."
            raise InputError(f"the file is missing. {remedy}", path)
    return paths, following


def _frame_length(n_atoms: int) -> int:
    return _FRAME_HEAD_LENGTH + 16 * n_atoms + 16


def _foreign(part: _RankFile, evidence: str) -> InputError:
    message = f"the files are not of one run: {evidence}. Move away those that another run wrote."
    return InputError(message, part.path)


def _read_header(file: BinaryIO, path: FilePath) -> _RankFile:
    data = file.read(_LONGEST_HEADER)
    order = record_order(data, 4)
    if len(data) >= 8 and (order is None or data[4:8] != struct.pack(f"{order}i", _MARK)):
        raise InputError("this is not a per-rank trajectory. Check its name.", path)
    # Some builds of spdyn write the atom count in eight bytes.
    width = 8 if order and data[24:28] == struct.pack(f"{order}i", 8) else 4
    layout = f"{order}7i{'q' if width == 8 else 'i'}4i"
    if order is None or len(data) < struct.calcsize(layout):
        raise damaged(path, "it ends before its first frame")
    words = struct.unpack_from(layout, data)
    rank, total_atoms, announced = words[4::3]
    if not words[0::3] == words[2::3] == (4, 4, width, 4) or not 0 < total_atoms < 2**31:
        raise damaged(path, "its header is not that of a per-rank trajectory")
    return _RankFile(path, order, rank, total_atoms, announced, struct.calcsize(layout), struct.calcsize(layout))
