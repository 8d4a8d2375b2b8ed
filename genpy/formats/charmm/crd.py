"""CHARMM's coordinate file, in its standard and EXT forms."""

from dataclasses import dataclass

import numpy as np

from genpy.core.arrays import Floats, Indices, Names, run_numbers
from genpy.core.errors import FilePath
from genpy.core.system import Atoms
from genpy.formats.text.columns import TextFile
from genpy.formats.text.fixed_width import integer_column, join_columns, name_column, real_column
from genpy.formats.text.lines import parse_integer, read_columns
from genpy.formats.text.output import write_file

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
    stop = text.filled_end(header, stop)
    if header == stop:
        raise text.error(max(stop - 1, 0), "the crd file has no atom count after its title. Is it cut off?")
    count, *flags = text.line(header).upper().split()
    n_atoms = parse_integer(count, text.place(header))
    rows = np.arange(header + 1, stop)
    if len(rows) != n_atoms or n_atoms == 0:
        raise text.error(header, f"the file announces {n_atoms} atoms, but {len(rows)} lines follow. Is it cut off?")
    layout = _EXTENDED if "EXT" in flags or n_atoms >= 100_000 else _STANDARD
    text.require(
        rows, text.lengths(rows) > layout[-1][0], "the line ends before its residue number. Is the file cut off?"
    )
    residue_names, names, x, y, z, segments, residue_numbers = (text.column(rows, *columns) for columns in layout)
    positions = np.column_stack([x.reals("x coordinate"), y.reals("y coordinate"), z.reals("z coordinate")])
    x.require(np.any(positions != _UNSET, axis=1), "the atom has no position (9999). Build the missing atoms first.")
    return Crd(
        positions, names.names(), residue_names.names(), residue_numbers.integers("residue number"), segments.names()
    )


def write_crd(path: FilePath, atoms: Atoms, positions: Floats) -> None:
    """Writes the EXT form."""
    lines = join_columns(
        integer_column(np.arange(1, len(atoms) + 1), 10),
        integer_column(run_numbers(atoms.residue_numbers, atoms.segments) + 1, 10),
        *("  ", name_column(atoms.residue_names, 8), "  ", name_column(atoms.names, 8)),
        *(real_column(coordinates, 20, 10) for coordinates in positions.T),
        *("  ", name_column(atoms.segments, 8), "  ", name_column(atoms.residue_numbers, 8), f"{0:20.10f}"),
    )
    write_file(path, f"* written by genpy\n*\n{len(atoms):10d}  EXT\n".encode(), lines)
