"""DCD trajectories of coordinates or velocities, laid out as GENESIS writes them."""

import os
import struct
from collections.abc import Sequence
from typing import Any

import numpy as np

from genpy.core.arrays import Flags, Floats, floats
from genpy.core.errors import FilePath, InputError, warn
from genpy.formats.text.binary import ByteOrder, damaged, record, record_order
from genpy.formats.text.lines import unreadable
from genpy.formats.trajectory.base import Frame, FrameFile, Frames, Reals, TrajectoryReader, open_binary

# The header's time unit. GENESIS rounds it to single precision.
_FS_PER_TIME_UNIT = float(np.float32(48.88821))
TIME_UNIT_PS = _FS_PER_TIME_UNIT / 1000
_HEADER = "4s9if10i"  # the kind, then CHARMM's twenty control words, of which the tenth is the time step
_HEADER_LENGTH = 84
_CHARMM_VERSION = 24
_CELL_LENGTH = 48
_EDGES, _ANGLES = [0, 2, 5], [1, 3, 4]  # among the six numbers of a cell
_GAP_WORTH_SKIPPING = 8192  # bytes
_MAX_INT32 = 2**31 - 1


def _frame_layout(n_atoms: int, has_box: bool, order: ByteOrder) -> np.dtype[np.void]:
    """The Fortran records of a frame: the cell if there is one, then x, y and z."""

    def marked(kind: str, count: int) -> list[Any]:
        return [("before", f"{order}i4"), ("values", order + kind, (count,)), ("after", f"{order}i4")]

    return np.dtype([("cell", marked("f8", 6), (int(has_box),)), ("axes", marked("f4", n_atoms), (3,))])


def title_records(n_titles: int, n_atoms: int) -> bytes:
    titles = (b"REMARKS CREATED BY GENPY".ljust(80) + b"REMARKS").ljust(80 * n_titles)
    return record(struct.pack("<i", n_titles) + titles) + record(struct.pack("<i", n_atoms))


class DcdWriter(FrameFile):
    """Writes frames so that the file is valid after each, and its header counts those that it holds.

    Frames are `period` steps apart. With `keep_frames`, an existing file is cut to so many frames and extended.
    """

    def __init__(
        self,
        path: FilePath,
        n_atoms: int,
        *,
        period: int,
        timestep_ps: float,
        has_box: bool,
        velocities: bool = False,
        keep_frames: int = 0,
    ) -> None:
        self.path, self.n_atoms, self.n_frames = path, n_atoms, keep_frames
        self._period, self._timestep_ps, self._has_box = period, timestep_ps, has_box
        self._first_step = period
        self._velocities = velocities
        self._order: ByteOrder = "<"
        head = self._header() + title_records(4, n_atoms)
        super().__init__(path, head, keep_frames=keep_frames, keep_bytes=self._adopt_existing() if keep_frames else 0)

    def write(self, positions: Floats, box: Floats | None) -> None:
        """Add a frame: positions (n_atoms, 3), or velocities in a velocity dcd, and the box (3,)."""
        self.write_many(positions[None], None if box is None else box[None])

    def write_many(self, positions: Reals, boxes: Floats | None) -> None:
        """positions (n_frames, n_atoms, 3) and boxes (n_frames, 3)."""
        if positions.shape[1:] != (self.n_atoms, 3) or (boxes is None) == self._has_box:
            raise ValueError("the frame does not fit the atom count or the box of the dcd")
        frames = np.empty(len(positions), _frame_layout(self.n_atoms, self._has_box, self._order))
        cell, axes = frames["cell"], frames["axes"]
        cell["before"] = cell["after"] = _CELL_LENGTH
        axes["before"] = axes["after"] = 4 * self.n_atoms
        if boxes is not None:
            cell["values"] = 0  # the cosines of the angles
            cell["values"][:, 0, _EDGES] = boxes
        with np.errstate(over="ignore"):
            axes["values"] = positions.transpose(0, 2, 1)
        self._check_finite(axes["values"])
        self._append(frames.view(np.uint8).data, len(frames))

    def _header(self) -> bytes:
        steps = [
            min(n, _MAX_INT32) for n in (self.n_frames, self._first_step, self._period, self.n_frames * self._period)
        ]
        timestep = self._timestep_ps * 1000 / _FS_PER_TIME_UNIT
        kind = b"VELD" if self._velocities else b"CORD"
        words = (*steps, *[0] * 5, timestep, self._has_box, *[0] * 8, _CHARMM_VERSION)
        return record(struct.pack(self._order + _HEADER, kind, *words), self._order)

    def _adopt_existing(self) -> int:
        """Checks the file that is to be extended, and returns where its kept frames end."""
        with DcdReader(self.path, expect_whole=False) as old:
            if (old.n_atoms, old.has_box, old.velocities, old.period) != (
                (self.n_atoms, self._has_box, self._velocities, self._period)
            ):
                raise InputError("another run wrote this dcd, so it cannot be extended. Move it away.", self.path)
            if len(old) < self.n_frames:
                raise damaged(self.path, f"it holds {len(old)} frames of the {self.n_frames} that were written")
            self._order, self._first_step = old.byte_order, old.first_step
            return old.offset_of(self.n_frames)


class DcdReader(TrajectoryReader):
    """Reads frames one at a time, in either byte order. The file's size tells how many there are."""

    def __init__(self, path: FilePath, *, expect_whole: bool = True) -> None:
        self.path, self._file = path, open_binary(path)
        try:
            self._size = os.fstat(self._file.fileno()).st_size
            announced = self._read_header()
            self._n_frames, rest = divmod(self._size - self._first_offset, self._frame_length)
            if expect_whole and (rest or announced > self._n_frames):
                warn(f"the dcd is cut off after {self._n_frames} whole frames, which are read.", path)
        except BaseException:
            self.close()
            raise

    def offset_of(self, frame: int) -> int:
        return self._first_offset + frame * self._frame_length

    def read(self, frame: int) -> Frame:
        positions, boxes = self.read_many([frame])
        if boxes is not None and np.isnan(boxes).any():
            raise InputError(f"frame {frame + 1} has a triclinic box, which is not implemented.", self.path)
        return Frame(np.ascontiguousarray(positions[0]), None if boxes is None else boxes[0])

    def read_many(self, wanted: Sequence[int], n_first: int | None = None) -> Frames:
        """The frames with these indices. With `n_first`, only so many atoms of each are read."""
        if min(wanted) < 0 or max(wanted) >= len(self):
            raise IndexError(f"{os.fspath(self.path)} has {len(self)} frames, so not all of {wanted}")
        n_first = self.n_atoms if n_first is None else n_first
        frames = np.empty(len(wanted), _frame_layout(self.n_atoms, self.has_box, self.byte_order))
        self._fill(frames.view(np.uint8).data, wanted, n_first)
        cell, axes = frames["cell"], frames["axes"]
        for records, length in ((cell, _CELL_LENGTH), (axes, 4 * self.n_atoms)):
            is_sound = (records["before"] == length) & (records["after"] == length)
            self._require(is_sound, wanted, "is not laid out as the header says")
        values = axes["values"][:, :, :n_first].astype(np.float32, copy=False)
        for numbers in (values, cell["values"]):
            self._require(np.isfinite(numbers), wanted, "has numbers that are not finite")
        boxes = None
        if self.has_box:
            cells = floats(cell["values"][:, 0])
            # Programs give the angles as cosines or in degrees.
            angles = cells[:, _ANGLES]
            is_right = (np.abs(angles) <= 1e-5) | (np.abs(angles - 90) <= 1e-3)
            boxes = floats(np.where(is_right.all(axis=1, keepdims=True), cells[:, _EDGES], np.nan))
        return Frames(values.transpose(0, 2, 1), boxes)

    def _require(self, is_sound: Flags, wanted: Sequence[int], fault: str) -> None:
        if not is_sound.all():
            first = int(np.argmin(is_sound.reshape(len(wanted), -1).all(axis=1)))
            raise damaged(self.path, f"frame {wanted[first] + 1} {fault}")

    def _fill(self, buffer: memoryview, wanted: Sequence[int], n_first: int) -> None:
        """Read frames into the buffer. Atoms beyond `n_first` are skipped where that is worth three more reads."""
        length, unused = self._frame_length, 4 * (self.n_atoms - n_first)
        if unused >= _GAP_WORTH_SKIPPING:
            ends = [length - 4 - later * (4 * self.n_atoms + 8) for later in (2, 1, 0)]
            spans = list(zip([0, *ends], [*(end - unused for end in ends), length], strict=True))
        elif wanted == range(wanted[0], wanted[0] + len(wanted)):
            spans, wanted = [(0, len(buffer))], wanted[:1]
        else:
            spans = [(0, length)]
        try:
            for slot, frame in enumerate(wanted):
                for start, stop in spans:
                    part = buffer[slot * length + start : slot * length + stop]
                    if os.preadv(self._file.fileno(), [part], self.offset_of(frame) + start) < len(part):
                        raise damaged(self.path, "it has lost frames since it was opened")
        except OSError as error:
            raise unreadable(self.path, error) from None

    def _read_header(self) -> int:
        """Read the header, and return the frame count that it announces."""
        start = self._file.peek(8)[:8]
        order = record_order(start, _HEADER_LENGTH)
        if order is None or start[4:] not in (b"CORD", b"VELD"):
            raise InputError("this is not a dcd file. Check its name.", self.path)
        self.byte_order: ByteOrder = order
        header = self._read_record()
        kind, *words = struct.unpack(order + _HEADER, header)
        # X-PLOR's form has no version and no flags, and a time step of double precision in their place.
        is_charmm = words[19] != 0
        if words[8] or (is_charmm and (words[11] or words[12])):
            raise InputError(
                "a dcd with fixed atoms, a fourth dimension or charges is not implemented. Convert it to a plain one.",
                self.path,
            )
        timestep = words[9] if is_charmm else struct.unpack_from(f"{order}d", header, 40)[0]
        self.velocities: bool = kind == b"VELD"
        self.first_step: int = words[1]
        self.period: int = words[2]
        self.timestep_ps: float = timestep * _FS_PER_TIME_UNIT / 1000
        self.has_box: bool = is_charmm and words[10] != 0
        self._read_record()  # the titles
        count = self._read_record()
        # Some builds of spdyn write the count in eight bytes.
        self.n_atoms = int.from_bytes(count, "little" if order == "<" else "big", signed=True)
        if len(count) not in (4, 8) or not 0 < self.n_atoms <= _MAX_INT32 // 4:
            raise damaged(self.path, "its header gives no atom count")
        self._first_offset: int = self._file.tell()
        self._frame_length: int = 3 * (4 * self.n_atoms + 8) + self.has_box * (_CELL_LENGTH + 8)
        return int(words[0])

    def _read_record(self) -> bytes:
        marker = self._file.read(4)
        length = int.from_bytes(marker, "little" if self.byte_order == "<" else "big")
        if self._file.tell() + length + 4 <= self._size:
            payload: bytes = self._file.read(length)
            if self._file.read(4) == marker:
                return payload
        raise damaged(self.path, "its header is incomplete")
