"""Reading the models of a PDB file as a trajectory."""

import re
from array import array
from collections.abc import Iterator

import numpy as np

from genpy.core.arrays import Floats
from genpy.core.errors import FilePath, InputError, Place
from genpy.formats.structure.pdb import Z_STOP, AtomLines, read_cell
from genpy.formats.text.long_text import TextChunk, open_text
from genpy.formats.trajectory.base import Frame, ScanningReader

_CHUNK = 1 << 20
_END = re.compile(rb"\nEND[^\n]*(?=\n)")


class PdbFrameReader(ScanningReader):
    """Reads frames that end at END or ENDMDL. As in GENESIS, one without CRYST1 keeps the box before it."""

    def __init__(self, path: FilePath) -> None:
        self._lengths, self._rows = array("q"), array("q")
        self._boxes: list[Floats | None] = []
        super().__init__(path, open_text(path))

    def _scan(self) -> bool:
        offset = row = 0
        box = None
        for data, is_closed in self._parts():
            if (start := (b"\n" + data).find(b"\nCRYST1")) >= 0:
                line = data[start:].partition(b"\n")[0]
                cell = read_cell(TextChunk(self.path, line, row + data.count(b"\n", 0, start)), 0)
                box = cell[:3] if (cell[3:] == 90).all() else np.full(3, np.nan)
            count = data.count(b"\nATOM") + data.count(b"\nHETA") + data.startswith((b"ATOM", b"HETA"))
            if count and not self._offsets:
                self.n_atoms, self.has_box = count, box is not None
            if count and not is_closed and self._offsets and (count < self.n_atoms or _ends_in_atom(data)):
                return False
            if count not in (0, self.n_atoms):
                message = f"the model that starts here has {count} atoms, but the first has {self.n_atoms}. Remove it."
                raise InputError(message, Place(self.path, row + 1))
            if count:
                self._offsets.append(offset)
                self._lengths.append(len(data))
                self._rows.append(row)
                self._boxes.append(box)
            offset, row = offset + len(data), row + data.count(b"\n")
        if not self._offsets:
            raise InputError("this is not a pdb file: no line starts with ATOM. Check trj_format.", self.path)
        return True

    def _parts(self) -> Iterator[tuple[bytes, bool]]:
        """The text up to each END, and then the rest."""
        pending: list[bytes] = []
        while chunk := self._file.read(_CHUNK) + self._file.readline():
            start = 0
            for end in _END.finditer(b"\n" + chunk):
                yield b"".join([*pending, chunk[start : end.end()]]), True
                pending, start = [], end.end()
            pending.append(chunk[start:])
        yield b"".join(pending), False

    def _frame(self, index: int) -> Frame:
        self._file.seek(self._offsets[index])
        text = TextChunk(self.path, self._file.read(self._lengths[index]), self._rows[index])
        rows = np.flatnonzero(np.isin(text.column(np.arange(len(text)), 0, 4).raw(), (b"ATOM", b"HETA")))
        return Frame(AtomLines(text, rows).positions(), self._boxes[index] if self.has_box else None)


def _ends_in_atom(data: bytes) -> bool:
    """Whether the last line is an atom's, cut short."""
    last = data.rstrip().rpartition(b"\n")[2]
    return last.startswith((b"ATOM", b"HETA")) and len(last) < Z_STOP
