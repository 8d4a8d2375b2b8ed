"""AMBER coordinate and restart files in text form (inpcrd, rst7)."""

from dataclasses import dataclass

import numpy as np

from genpy.core.arrays import Floats
from genpy.core.errors import FilePath, InputError, Place
from genpy.core.units import PS_PER_AKMA
from genpy.formats.text.columns import TextFile
from genpy.formats.text.fixed_width import packed_lines, real_column
from genpy.formats.text.lines import parse_integer, read_columns, reading
from genpy.formats.text.output import replacing

_WIDTH = 12
_PER_LINE = 6
_AMBER_TIME_UNITS_PER_PS = 20.455


@dataclass(frozen=True)
class Inpcrd:
    positions: Floats  # (n_atoms, 3), Å
    velocities: Floats | None  # (n_atoms, 3), Å per AKMA time
    box: Floats | None  # (3,), Å


def read_inpcrd(path: FilePath) -> Inpcrd:
    _refuse_netcdf(path)
    text = TextFile(path, read_columns(path))
    end = text.filled_end(0, len(text))
    header = text.line(1).split() if end > 1 else []
    if not header:
        raise InputError("expected a title, and the number of atoms on the second line.", Place(path, 2))
    n_atoms = parse_integer(header[0], text.place(1))
    n_rows = -(-3 * n_atoms // _PER_LINE)
    if n_atoms < 1 or 2 + n_rows > end:
        raise text.error(
            1, f"the header counts {n_atoms} atoms, but {end - 2} lines of two atoms follow. Is the file cut off?"
        )
    positions = _vectors(text, 2, n_rows, n_atoms, "coordinate")
    row = 2 + n_rows
    velocities = box = None
    if end - row >= n_rows and not (end - row == 1 and _is_box_line(text.line(row), has_time=len(header) > 1)):
        velocities = _vectors(text, row, n_rows, n_atoms, "velocity") * (_AMBER_TIME_UNITS_PER_PS * PS_PER_AKMA)
        row += n_rows
    if end - row > 1:
        raise text.error(
            row,
            f"the {end - row} lines from here on are neither the velocities of {n_atoms} atoms nor a box. "
            "Is the file cut off, or the number of atoms wrong?",
        )
    if end > row:
        box = _box(text, row)
    return Inpcrd(positions, velocities, box)


def _refuse_netcdf(path: FilePath) -> None:
    with reading(path) as file:
        magic = file.read(4)
    if magic in (b"CDF\x01", b"CDF\x02", b"CDF\x05", b"\x89HDF"):
        raise InputError(
            "NetCDF restart files are not read. Convert it to text, with cpptraj's `trajout FILE restart`.", path
        )


def _vectors(text: TextFile, first: int, n_rows: int, n_atoms: int, what: str) -> Floats:
    fields = text.packed(first, first + n_rows, _WIDTH)
    message = f"each {what} takes {_WIDTH} characters. This line is cut off or shifted."
    fields.require(fields.stops - fields.starts >= _WIDTH, message)
    values = fields.reals(what)
    if len(values) != 3 * n_atoms:
        raise text.error(
            first + n_rows - 1,
            f"{n_atoms} atoms need {3 * n_atoms} {what} values up to this line, {_PER_LINE} to a line, "
            f"but there are {len(values)}. Is the file cut off, or the number of atoms wrong?",
        )
    return values.reshape(-1, 3)


def _is_box_line(line: str, has_time: bool) -> bool:
    """Whether a last line is the box. It may be the velocities of one or two atoms, if the file gives a time."""
    return not has_time or [word.rstrip("0") for word in line.split()[3:]] == ["90."] * 3


def _box(text: TextFile, row: int) -> Floats | None:
    # People add this line by hand, so it is read by columns only where its numbers touch.
    words = text.words(row, row + 1)
    apart = len(words) >= text.line(row).count(".")
    values = (words if apart else text.packed(row, row + 1, _WIDTH)).reals("box")
    if len(values) not in (3, 6):
        raise text.error(row, f"expected three box lengths and three angles, found {len(values)} values.")
    lengths, angles_deg = values[:3], values[3:]
    if not lengths.any():
        return None
    if np.any(np.abs(angles_deg - 90) > 1e-4):
        raise text.error(
            row,
            f"the box has the angles {', '.join(f'{angle:g}' for angle in angles_deg)}. A triclinic or octahedral "
            "box is not supported; build the system in a rectangular one (tleap's solvateBox).",
        )
    if np.any(lengths <= 0):
        raise text.error(row, "the box lengths must be positive.")
    return lengths


def write_amber_restart(path: FilePath, positions: Floats, velocities: Floats | None, box: Floats) -> None:
    """Write a restart as GENESIS does: with a box even if zero, and AKMA's time unit for AMBER's (2e-5 apart)."""
    with replacing(path) as file:
        file.write(b"CONVERTED BY RST_CONVERT OF GENPY".ljust(80) + b"\n%5d\n" % len(positions))
        for values in (positions, velocities, np.r_[box, 90, 90, 90]):
            if values is not None:
                file.write(packed_lines(real_column(values.ravel(), 12, 7), 6))
