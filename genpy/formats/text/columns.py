"""Tables in text files, parsed by NumPy with no Python per row. Errors name the line.

A `TextFile` cuts out `Fields`, by column or at blanks, and these turn into arrays:

    text = TextFile(path)
    x = text.column(rows, 30, 38).reals("x coordinate")
    bonds = text.words(first, stop).integers("atom number").reshape(-1, 2)

Rows and columns count from zero, and ranges leave their end out. Work is done in blocks, so
that temporary arrays stay small beside the text.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from genpy.core.arrays import Flags, Floats, Indices, Names, indices
from genpy.core.errors import FilePath, Located, Place
from genpy.formats.text.lines import parse_integer, parse_real, quoted, read_bytes

MAX_FIELD_WIDTH = 64

_BLOCK_ROWS = 1 << 13
_BLOCK_FIELDS = 1 << 15
_BLOCK_BYTES = 1 << 20
_BLANK = ord(" ")

# Turns Fortran's D into E, and spoils what only Python would take for a number (nan, 1_0).
_NUMERIC = np.full(256, ord("?"), np.uint8)
_NUMERIC[list(b"\0 +-.0123456789eEdD")] = list(b"\0 +-.0123456789eeee")


class TextFile(Located):
    """A text with an index of its lines. `data` stands in for the file's content where given."""

    def __init__(self, path: FilePath, data: bytes | None = None) -> None:
        self.path = path
        self.data = read_bytes(path) if data is None else data
        self.buffer = np.frombuffer(self.data, np.uint8)
        line_ends = [
            indices(np.flatnonzero(self.buffer[start : start + _BLOCK_BYTES] == ord("\n")) + start + 1)
            for start in range(0, len(self.data), _BLOCK_BYTES)
        ]
        # The offset of each line, and then that of the end.
        self.starts: Indices = np.concatenate([indices([0]), *line_ends])

    def __len__(self) -> int:
        return len(self.starts) - 1

    def line(self, row: int) -> str:
        return self.data[self.starts[row] : self.starts[row + 1] - 1].decode()

    def place(self, row: int) -> Place:
        return Place(self.path, int(row) + 1)

    def row_at(self, offset: int) -> int:
        """The row that holds a byte."""
        return int(np.searchsorted(self.starts, np.int32(offset), side="right")) - 1

    def lengths(self, rows: ArrayLike) -> Indices:
        rows = indices(rows)
        return indices(self.starts[rows + 1] - self.starts[rows] - 1)

    def filled_end(self, first: int, stop: int) -> int:
        """`stop`, moved back over any blank rows before it, but not beyond `first`."""
        while stop > first and not self.line(stop - 1).strip():
            stop -= 1
        return stop

    def require(self, rows: ArrayLike, is_sound: Flags, message: str) -> None:
        """Raise an InputError at the first of the rows that is not sound."""
        if not is_sound.all():
            raise self.error(np.asarray(rows)[is_sound.argmin()], message)

    def column(self, rows: ArrayLike, start: int, stop: int) -> "Fields":
        """Columns `start` to `stop` of some rows. A short line gives a short or empty field."""
        rows = indices(rows)
        first, end = self.starts[rows], self.starts[rows + 1] - 1
        return Fields(self, np.minimum(first + start, end), np.minimum(first + stop, end))

    def words(self, first: int, stop: int) -> "Fields":
        """Every blank-separated word from row `first` to row `stop`."""
        edges = np.concatenate([np.empty((0, 2), np.int32), *(edges for _, edges in self._word_blocks(first, stop))])
        return Fields(self, edges[:, 0], edges[:, 1])

    def word_counts(self, first: int, stop: int) -> Indices:
        """The number of words on each row."""
        counts = [np.diff(bounds) for bounds, _ in self._word_blocks(first, stop)]
        return np.concatenate([indices([]), *counts])

    def table(self, first: int, stop: int, n_columns: int, layout: str) -> list["Fields"]:
        """The first `n_columns` words of each row, by column. `layout` lists them for the message."""
        table = np.empty((n_columns, 2, stop - first), np.int32)
        done = 0
        for bounds, edges in self._word_blocks(first, stop):
            counts = np.diff(bounds)
            if counts.min() < n_columns:
                row = int(np.argmax(counts < n_columns))
                raise self.error(
                    first + done + row,
                    f"expected {n_columns} values ({layout}), found {counts[row]}. Is the line cut off?",
                )
            for column in range(n_columns):
                table[column, :, done : done + len(counts)] = edges[bounds[:-1] + column].T
            done += len(counts)
        return [Fields(self, starts, stops) for starts, stops in table]

    def packed(self, first: int, stop: int, width: int) -> "Fields":
        """Every field of rows that Fortran filled with fields of one width, as by 10I8 or 20A4.

        Blank fields at the end of a line are left out.
        """
        ends = self.starts[first:stop].copy()
        done = 0
        for bounds, edges in self._word_blocks(first, stop):
            filled = np.flatnonzero(np.diff(bounds))
            ends[done + filled] = edges[bounds[filled + 1] - 1, 1]
            done += len(bounds) - 1
        counts = -((self.starts[first:stop] - ends) // width)
        before = np.cumsum(counts, dtype=np.int64) - counts
        starts = indices(np.repeat(self.starts[first:stop] - before * width, counts) + np.arange(counts.sum()) * width)
        return Fields(self, starts, np.minimum(starts + width, np.repeat(ends, counts)))

    def _word_blocks(self, first: int, stop: int) -> Iterator[tuple[Indices, Indices]]:
        """For each block of rows: each row's first word (n_rows + 1,), and the words' offsets (n_words, 2)."""
        for row in range(first, stop, _BLOCK_ROWS):
            starts = self.starts[row : min(row + _BLOCK_ROWS, stop) + 1]
            inked = self.buffer[starts[0] : starts[-1]] > _BLANK
            edges = indices(np.flatnonzero(np.diff(inked, prepend=False)) + starts[0]).reshape(-1, 2)
            yield indices(np.searchsorted(edges[:, 0], starts)), edges


@dataclass(frozen=True)
class Fields(Located):
    """Fields of a text, by their offsets. In the methods, `what` names a field for messages."""

    text: TextFile
    starts: Indices
    stops: Indices

    def __len__(self) -> int:
        return len(self.starts)

    def __getitem__(self, keep: slice | Flags | NDArray[np.integer]) -> "Fields":
        return Fields(self.text, self.starts[keep], self.stops[keep])

    def word(self, item: int) -> str:
        return self.text.data[self.starts[item] : self.stops[item]].decode(errors="replace").strip()

    def place(self, item: int) -> Place:
        return self.text.place(self.text.row_at(int(self.starts[item])))

    def require(self, is_sound: Flags, message: str) -> None:
        """Raise an InputError at the first field that is not sound. In the message, {} stands for its text."""
        if not is_sound.all():
            item = int(is_sound.argmin())
            raise self.error(item, message.replace("{}", quoted(self.word(item))))

    def raw(self) -> NDArray[np.bytes_]:
        """The fields as they stand, blanks included."""
        width = self._width()
        characters = np.empty((len(self), width), np.uint8)
        for block in self._blocks():
            characters[block] = self[block]._characters(width)
        return characters.view(f"S{width}")[:, 0]

    def names(self) -> Names:
        """The fields without their outer blanks, in a string type no wider than they need."""
        stripped = np.strings.strip(self.raw())
        width = max(int(np.strings.str_len(stripped).max(initial=0)), 1)
        characters = stripped.astype(f"S{width}").view(np.uint8).reshape(-1, width)
        if characters.max(initial=0) > 127:
            self.require(characters.max(axis=1) <= 127, "the name {} must be written in ASCII.")
        return characters.astype(np.uint32).view(f"U{width}")[:, 0]

    def reals(self, what: str) -> Floats:
        values = np.empty(len(self))
        for block in self._blocks():
            part = self[block]
            width = part._width()
            try:
                with np.errstate(over="ignore"):
                    values[block] = _NUMERIC[part._characters(width)].view(f"S{width}")[:, 0].astype(np.float64)
            except ValueError:
                values[block] = np.nan
            for item in np.flatnonzero(~np.isfinite(values[block])).tolist():
                values[block.start + item] = parse_real(part.word(item), part.place(item), what)
        return values

    def integers(self, what: str) -> Indices:
        values, valid = self.try_integers()
        if not valid.all():
            item = int(np.argmin(valid))
            value = parse_integer(self.word(item), self.place(item), what)
            raise self.error(item, f"{what}: {value} is too large.")
        return values

    def try_integers(self) -> tuple[Indices, Flags]:
        """The value of each field, and whether it is a 32-bit whole number at all."""
        values = np.empty(len(self), np.int32)
        valid = np.empty(len(self), np.bool_)
        for block in self._blocks():
            part = self[block]
            values[block], valid[block] = _whole_numbers(part._characters(part._width()))
        return values, valid

    def _blocks(self) -> Iterator[slice]:
        return (slice(start, start + _BLOCK_FIELDS) for start in range(0, len(self), _BLOCK_FIELDS))

    def _width(self) -> int:
        widths = self.stops - self.starts
        self.require(widths <= MAX_FIELD_WIDTH, "{} is too long for a name or a number.")
        return int(widths.max(initial=1))

    def _characters(self, width: int) -> NDArray[np.uint8]:
        """The character codes (n_fields, width), filled up with zeros."""
        offsets = self.starts[:, None] + np.arange(width)
        characters: NDArray[np.uint8] = self.text.buffer.take(offsets, mode="clip")
        characters *= offsets < self.stops[:, None]
        return characters


def _whole_numbers(characters: NDArray[np.uint8]) -> tuple[Indices, Flags]:
    """Reads blanks, a sign, digits and blanks, one column of characters at a time."""
    limit = np.iinfo(np.int32).max
    values = np.zeros(len(characters))  # exact up to the limit, and cannot wrap round beyond it
    negative, begun, ended, has_digit, spoilt = np.zeros((5, len(characters)), np.bool_)
    for column in np.ascontiguousarray(characters.T):
        digits = column - np.uint8(ord("0"))
        is_digit, is_blank, is_minus = digits < 10, column <= _BLANK, column == ord("-")
        is_sign = (is_minus | (column == ord("+"))) & ~begun
        spoilt |= ~(is_blank | is_sign | (is_digit & ~ended))
        values = np.where(is_digit, values * 10 + digits, values)
        negative |= is_minus
        has_digit |= is_digit
        ended |= begun & is_blank
        begun |= ~is_blank
    valid = has_digit & ~spoilt & (values <= limit)
    return indices(np.where(negative, -values, values) * valid), valid
