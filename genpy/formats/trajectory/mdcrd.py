"""AMBER's text trajectories."""

import itertools

from genpy.core.arrays import Floats
from genpy.core.errors import FilePath, InputError, Place
from genpy.formats.text.fixed_width import packed_lines, real_column
from genpy.formats.text.long_text import TextChunk, open_text
from genpy.formats.trajectory.base import Frame, FrameFile, ScanningReader

_PER_LINE = 10
_WIDTH = 8


class MdcrdWriter(FrameFile):
    def __init__(self, path: FilePath) -> None:
        super().__init__(path, b" CREATED BY GENPY\n")

    def write(self, positions: Floats, box: Floats | None) -> None:
        """positions (n_atoms, 3) and box (3,), Å."""
        parts = [positions.ravel()] if box is None else [positions.ravel(), box]
        self._append(b"".join(packed_lines(real_column(values, _WIDTH, 3), _PER_LINE) for values in parts))


class MdcrdReader(ScanningReader):
    """Reads an mdcrd, which lacks its atom count. `expects_box` matters only for one atom, which looks like a box."""

    def __init__(self, path: FilePath, n_atoms: int, expects_box: bool) -> None:
        self.n_atoms, self.has_box = n_atoms, expects_box
        self._n_rows = -(-3 * n_atoms // _PER_LINE)
        super().__init__(path, open_text(path))

    def _scan(self) -> bool:
        self._file.readline()  # the title
        start = self._file.tell()
        first = list(itertools.islice(self._file, self._n_rows + 1))
        if self.n_atoms > 1:
            self.has_box = len(first) > self._n_rows and first[-1].count(b".") == 3
        self._file.seek(start)
        samples: dict[int, int] = {}  # a frame of each length: with a wrong atom count, they differ
        while len(lines := self._next_lines()) == self._n_rows + self.has_box and lines[-1].endswith(b"\n"):
            samples.setdefault(length := sum(map(len, lines)), len(self))
            self._offsets.append(start)
            start += length
        for index in samples.values():
            self._frame(index)
        return not b"".join(lines).strip()

    def _next_lines(self) -> list[bytes]:
        return list(itertools.islice(self._file, self._n_rows + self.has_box))

    def _frame(self, index: int) -> Frame:
        self._file.seek(self._offsets[index])
        first_row = 1 + index * (self._n_rows + self.has_box)
        text = TextChunk(self.path, b"".join(self._next_lines()), first_row)
        values = text.packed(0, len(text), _WIDTH).reals("coordinate")
        if len(values) != 3 * (self.n_atoms + self.has_box):
            raise InputError(
                f"the frame that starts here does not have the {self.n_atoms} atoms that are expected. "
                "Use the structure files of this trajectory, or give its atom count as trj_natom.",
                Place(self.path, first_row + 1),
            )
        rows = values.reshape(-1, 3)
        return Frame(rows[: self.n_atoms], rows[-1] if self.has_box else None)
