"""GROMACS coordinate files (gro), of any precision."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from genpy.core.arrays import Floats, Indices, Names, indices
from genpy.core.errors import FilePath, InputError, Place
from genpy.core.units import PS_PER_AKMA
from genpy.formats.text.columns import Fields, TextFile
from genpy.formats.text.lines import parse_integer

# Residue number, residue name, atom name and atom number come first, in five characters each.
_LABEL_WIDTH = 20
_FIRST_ROW = 2
_LARGEST_VALUE = 1e12


@dataclass(frozen=True)
class Gro:
    positions: Floats  # (n_atoms, 3), Å
    velocities: Floats | None  # (n_atoms, 3), Å per AKMA time
    box: Floats | None  # (3,), Å; None where the file gives a length of zero


def read_gro(path: FilePath) -> Gro:
    text = TextFile(path)
    end = text.filled_end(0, len(text))
    if end < _FIRST_ROW:
        raise InputError("expected a title, and the number of atoms on the second line.", Place(path, 2))
    n_atoms = parse_integer(text.line(1), text.place(1))
    if n_atoms < 1 or n_atoms + _FIRST_ROW + 1 != end:
        cause = "Is the file cut off?" if n_atoms + _FIRST_ROW + 1 > end else "Mend the count, or keep one frame only."
        raise text.error(
            1, f"expected {n_atoms} lines of atoms and one for the box, but {end - _FIRST_ROW} lines follow. {cause}"
        )
    rows = indices(np.arange(n_atoms) + _FIRST_ROW)
    n_values = _count_values(text, rows)
    columns = _separated_values(text, rows, n_values) or _touching_values(text, rows, n_values)
    positions = 10 * np.column_stack([_reals(column, "coordinate") for column in columns[:3]])
    velocities = None
    if n_values == 6:
        velocities = 10 * PS_PER_AKMA * np.column_stack([_reals(column, "velocity") for column in columns[3:]])
    return Gro(positions, velocities, _box(text, end - 1))


def _reals(fields: Fields, what: str) -> Floats:
    values = fields.reals(what)
    fields.require(np.abs(values) <= _LARGEST_VALUE, f"{what}: {{}} is too large.")
    return values


def _count_values(text: TextFile, rows: Indices) -> int:
    """The numbers on each line, 3 or 6, going by the decimal points, as GROMACS does."""
    points = np.flatnonzero(text.buffer == ord("."))
    counts = np.searchsorted(points, text.starts[rows + 1]) - np.searchsorted(points, text.starts[rows] + _LABEL_WIDTH)
    message = f"expected three coordinates after column {_LABEL_WIDTH}, each with a decimal point, "
    message += "and three velocities on every line or on none."
    text.require(rows, counts == (6 if counts[0] == 6 else 3), message)
    return int(counts[0])


def _separated_values(text: TextFile, rows: Indices, n_values: int) -> list[Fields] | None:
    """The last words of each line, if blanks part them. GENESIS's wide layouts keep no fixed columns."""
    first, stop = int(rows[0]), int(rows[-1]) + 1
    counts = text.word_counts(first, stop)
    if counts.min() <= n_values:
        return None
    words, ends = text.words(first, stop), np.cumsum(counts)
    columns = [words[ends - n_values + column] for column in range(n_values)]
    points = np.flatnonzero(text.buffer == ord("."))
    for column in columns:
        if np.any(np.searchsorted(points, column.stops) - np.searchsorted(points, column.starts) != 1):
            return None
    return columns if np.all(columns[0].starts >= text.starts[rows] + _LABEL_WIDTH) else None


def _touching_values(text: TextFile, rows: Indices, n_values: int) -> list[Fields]:
    """Fixed columns, as wide as the first two decimal points are apart."""
    line = text.line(int(rows[0]))
    point = line.index(".", _LABEL_WIDTH)
    width = line.index(".", point + 1) - point
    stop = _LABEL_WIDTH + n_values * width
    last = text.column(rows, stop - 1, stop).names()
    beyond = text.column(rows, stop, stop + width).names()
    message = f"expected {n_values} numbers of {width} characters after column {_LABEL_WIDTH}."
    text.require(rows, (last != "") & (beyond == ""), f"{message} This line is cut off or shifted.")
    return [text.column(rows, start, start + width) for start in range(_LABEL_WIDTH, stop, width)]


def _box(text: TextFile, row: int) -> Floats | None:
    values = _reals(text.words(row, row + 1), "box")
    if len(values) not in (3, 9):
        raise text.error(row, f"expected three box lengths, found {len(values)} values.")
    if values[3:].any():
        raise text.error(
            row, "a triclinic box is not supported. Build the system in a rectangular one (gmx editconf -bt cubic)."
        )
    if np.any(values < 0):
        raise text.error(row, "a box length cannot be negative.")
    return 10 * values[:3] if values[:3].all() else None


class GroNames(NamedTuple):
    names: Names
    residue_names: Names
    residue_numbers: Indices


def read_gro_names(path: FilePath, n_atoms: int) -> GroNames:
    """The names of a file in which `read_gro` has found `n_atoms`."""
    text, rows = TextFile(path), np.arange(n_atoms) + 2
    numbers = text.column(rows, 0, 5).integers("residue number")
    return GroNames(text.column(rows, 10, 15).names(), text.column(rows, 5, 10).names(), numbers)
