"""CHARMM's coordinate file, in its standard and EXT forms."""

from dataclasses import dataclass

import numpy as np

from genpy.core.arrays import Floats, Indices, Names
from genpy.core.errors import InputError
from genpy.core.system import Atoms
from genpy.formats.text.columns import TextFile
from genpy.formats.text.fixed_width import integer_column, join_columns, name_column, real_column
from genpy.formats.text.lines import FilePath, parse_integer, read_columns
from genpy.formats.text.output import replacing

# The columns of the residue name, atom name, x, y, z, segment and residue number.
_STANDARD = ((11, 15), (16, 20), (20, 30), (30, 40), (40, 50), (51, 55), (56, 60))
_EXTENDED = ((22, 30), (32, 40), (40, 60), (60, 80), (80, 100), (102, 110), (112, 120))
_UNSET = 9999.0  # what CHARMM writes for an atom that it has not placed


@dataclass(frozen=True)
class Crd:
    positions: Floats  # (n_atoms, 3), Å
    names: Names
    residue_names: Names
    residue_numbers: Indices  # within the segment, as the psf has them
    segments: Names


def read_crd(path: FilePath) -> Crd:
    text = TextFile(path, read_columns(path))
    header, stop = 0, len(text)
    while header < stop and text.line(header).lstrip()[:1] in ("*", ""):
        header += 1
    while header < stop and not text.line(stop - 1).strip():
        stop -= 1
    if header == stop:
        raise InputError("the crd file has no atom count after its title. Is it cut off?", text.place(max(stop - 1, 0)))
    count, *flags = text.line(header).upper().split()
    n_atoms = parse_integer(count, text.place(header))
    rows = np.arange(header + 1, stop)
    if len(rows) != n_atoms or n_atoms == 0:
        raise InputError(
            f"the file announces {n_atoms} atoms, but {len(rows)} lines follow. Is it cut off?", text.place(header)
        )
    layout = _EXTENDED if "EXT" in flags or n_atoms >= 100_000 else _STANDARD
    short = rows[text.lengths(rows) <= layout[-1][0]]
    if len(short):
        raise InputError("the line ends before its residue number. Is the file cut off?", text.place(short[0]))
    residue_names, names, x, y, z, segments, residue_numbers = (text.column(rows, *columns) for columns in layout)
    positions = np.column_stack([x.reals("x coordinate"), y.reals("y coordinate"), z.reals("z coordinate")])
    unset = np.flatnonzero(np.all(positions == _UNSET, axis=1))
    if len(unset):
        raise InputError("the atom has no position (9999). Build the missing atoms first.", x.place(int(unset[0])))
    return Crd(
        positions, names.names(), residue_names.names(), residue_numbers.integers("residue number"), segments.names()
    )


def write_crd(path: FilePath, atoms: Atoms, positions: Floats) -> None:
    """Writes the EXT form."""
    opens_residue = (np.diff(atoms.residue_numbers) != 0) | (atoms.segments[1:] != atoms.segments[:-1])
    lines = join_columns(
        integer_column(np.arange(1, len(atoms) + 1), 10),
        integer_column(np.cumsum(np.r_[True, opens_residue]), 10),
        *("  ", name_column(atoms.residue_names, 8), "  ", name_column(atoms.names, 8)),
        *(real_column(coordinates, 20, 10) for coordinates in positions.T),
        *("  ", name_column(atoms.segments, 8), "  ", name_column(atoms.residue_numbers, 8), f"{0:20.10f}"),
    )
    with replacing(path) as file:
        file.write(f"* written by genpy\n*\n{len(atoms):10d}  EXT\n".encode())
        file.write(lines)
