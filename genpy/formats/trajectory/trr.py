"""GROMACS's uncompressed trajectories."""

import os
import struct
from typing import NamedTuple

import numpy as np

from genpy.core.arrays import Floats, floats
from genpy.core.errors import FilePath
from genpy.formats.text.binary import ByteOrder, damaged, record_order
from genpy.formats.trajectory.base import Frame, FrameFile, ScanningReader, open_binary

MAGIC = 1993
_LONGEST_HEAD = 256
_VERSION = b"GMX_trn_file"
_ANGSTROM_PER_NM = 10


class TrrWriter(FrameFile):
    """Writes single precision. Frames are numbered from 1 and, as in GENESIS, carry no time."""

    def __init__(self, path: FilePath) -> None:
        super().__init__(path, b"")

    def write(self, positions: Floats, box: Floats | None) -> None:
        """positions (n_atoms, 3) and box (3,), Å."""
        cell = b"" if box is None else self._single_precision(np.diag(box) / _ANGSTROM_PER_NM, ">").tobytes()
        coordinates = self._single_precision(positions / _ANGSTROM_PER_NM, ">").tobytes()
        # The bytes in each of ten blocks that a frame may have.
        sizes = (0, 0, len(cell), 0, 0, 0, 0, len(coordinates), 0, 0)
        head = struct.pack(">3i12s", MAGIC, len(_VERSION) + 1, len(_VERSION), _VERSION)
        head += struct.pack(">13i2f", *sizes, len(positions), self.n_frames + 1, 0, 0.0, 0.0)
        self._append(head + cell + coordinates)


class _Head(NamedTuple):
    """Where the parts of a frame start in the file. An offset of zero stands for a part that it lacks."""

    n_atoms: int
    real: str  # a NumPy type
    box: int
    positions: int
    end: int


class TrrReader(ScanningReader):
    """Reads either precision and byte order, and so GENESIS's variant too. Frames without positions are skipped."""

    def __init__(self, path: FilePath) -> None:
        super().__init__(path, open_binary(path))

    def _scan(self) -> bool:
        size, offset = os.fstat(self._file.fileno()).st_size, 0
        while (head := self._head_at(offset)) and head.end <= size:
            if head.positions:
                if not self._offsets:
                    self.n_atoms, self.has_box = head.n_atoms, head.box > 0
                self._offsets.append(offset)
            offset = head.end
        return offset == size

    def _frame(self, index: int) -> Frame:
        head = self._head_at(self._offsets[index])
        if head is None or (head.n_atoms, head.box > 0) != (self.n_atoms, self.has_box):
            raise damaged(self.path, f"frame {index + 1} is not laid out as the first")
        positions = self._lengths(head.positions, head.n_atoms, head.real)
        if not head.box:
            return Frame(positions, None)
        cell = self._lengths(head.box, 3, head.real)
        edges = floats(np.diag(cell))
        return Frame(positions, edges if np.allclose(cell, np.diag(edges), atol=1e-4) else np.full(3, np.nan))

    def _lengths(self, offset: int, n_rows: int, real: str) -> Floats:
        self._file.seek(offset)
        values = np.frombuffer(self._file.read(3 * n_rows * np.dtype(real).itemsize), real)
        return floats(values.reshape(n_rows, 3)) * _ANGSTROM_PER_NM

    def _head_at(self, offset: int) -> _Head | None:
        """The header of the frame at this byte, or None where the file ends first."""
        self._file.seek(offset)
        data = self._file.read(_LONGEST_HEAD)
        if len(data) < 12:
            return None
        fault = damaged(self.path, f"no frame of a trr starts at byte {offset}")
        order: ByteOrder | None = record_order(data, MAGIC)
        start = 12 + struct.unpack_from(f"{order or '>'}I", data, 8)[0]
        if order is None or start > _LONGEST_HEAD // 2:
            raise fault
        if len(data) < start + 52:
            return None
        *sizes, n_atoms = struct.unpack_from(f"{order}11I", data, start)
        box, vectors = sizes[2], max(sizes[7:])
        width = box // 9 or vectors // max(3 * n_atoms, 1)
        if width not in (4, 8) or box not in (0, 9 * width) or sizes[7] not in (0, 3 * n_atoms * width):
            raise fault
        body = offset + start + 52 + 2 * width  # after the step, the energy count, the time and lambda
        box_at, positions_at = (sizes[block] and body + sum(sizes[:block]) for block in (2, 7))
        return _Head(n_atoms, f"{order}f{width}", box_at, positions_at, body + sum(sizes))
