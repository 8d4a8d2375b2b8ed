"""AMBER topology files (prmtop, parm7): named arrays in Fortran's fixed-width layouts."""

import re
from dataclasses import dataclass

from genpy.core.arrays import Floats, Indices, Names
from genpy.core.errors import FilePath, InputError, Located, Place
from genpy.formats.text.columns import Fields, TextFile
from genpy.formats.text.lines import quoted, read_columns

_KEYWORD_LINE = re.compile(rb"\n%(FLAG|FORMAT|COMMENT|VERSION)([^\n]*)", re.IGNORECASE)
# As in (10I8), (5E16.8), (20a4) and (8(F9.5)).
_LAYOUT = re.compile(r"\(\d*\(?[AIEFDG]([1-9]\d?)(?:\.\d+)?\)?\)", re.IGNORECASE)


@dataclass
class _Block:
    """The rows of one %FLAG: its own, then the data from `first` to `stop`."""

    flag_row: int
    first: int
    stop: int
    layout: str | None = None


class Prmtop(Located):
    """The arrays of a topology by %FLAG, in the file's own units and numbering.

    Each is parsed when asked for. `count` is the length that the rest of the file implies.
    """

    def __init__(self, text: TextFile, blocks: dict[str, _Block]) -> None:
        self._text = text
        self._blocks = blocks

    @property
    def flags(self) -> list[str]:
        return list(self._blocks)

    def __contains__(self, flag: str) -> bool:
        return flag in self._blocks

    def place(self, flag: str, item: int | None = None) -> Place:
        """The line of a flag, or of one of its values."""
        if item is None:
            return self._text.place(self._blocks[flag].flag_row)
        return self._fields(flag, None).place(item)

    def integers(self, flag: str, count: int | None = None) -> Indices:
        return self._fields(flag, count, right_aligned=True).integers(flag)

    def reals(self, flag: str, count: int | None = None) -> Floats:
        return self._fields(flag, count, right_aligned=True).reals(flag)

    def names(self, flag: str, count: int | None = None) -> Names:
        return self._fields(flag, count).names()

    def _fields(self, flag: str, count: int | None, right_aligned: bool = False) -> Fields:
        block = self._blocks.get(flag)
        if block is None:
            raise InputError(f"%FLAG {flag} is missing. Is the file cut off?", self._text.path)
        layout = _LAYOUT.fullmatch(block.layout or "")
        if layout is None:
            raise self.error(
                flag, f"%FLAG {flag} needs a %FORMAT line such as %FORMAT(10I8); found {quoted(block.layout or '')}."
            )
        width = int(layout[1])
        fields = self._text.packed(block.first, block.stop, width)
        if count is not None and len(fields) != count:
            raise self.error(
                flag,
                f"%FLAG {flag} should hold {count} values of {width} characters, but holds {len(fields)}. "
                "The file is cut off or was edited; write it again.",
            )
        if right_aligned:
            message = f"the numbers of %FLAG {flag} take {width} characters each. This line is cut off or shifted."
            fields.require(fields.stops - fields.starts >= width, message)
        return fields


def read_prmtop(path: FilePath) -> Prmtop:
    text = TextFile(path, read_columns(path))
    blocks: dict[str, _Block] = {}
    block = None
    for match in _KEYWORD_LINE.finditer(b"\n" + text.data):
        row = text.row_at(match.start())
        keyword, rest = match[1].upper(), match[2].decode().strip()
        if keyword == b"FLAG":
            if block is not None:
                block.stop = row
            if rest.upper() in blocks:
                raise text.error(row, f"%FLAG {rest} is given twice. Keep one.")
            block = blocks[rest.upper()] = _Block(row, row + 1, len(text))
        elif block is not None:
            if any(text.line(before).strip() for before in range(block.first, row)):
                raise text.error(row, f"%{keyword.decode()} stands among the values. Move it to just below its %FLAG.")
            block.first = row + 1
            if keyword == b"FORMAT":
                block.layout = rest.replace(" ", "")
    if not blocks:
        raise InputError(
            "this is not an AMBER topology: it has no %FLAG lines. "
            "A file in the layout of AMBER 6 or older can be converted with ParmEd.",
            path,
        )
    return Prmtop(text, blocks)
