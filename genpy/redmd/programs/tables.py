"""The tables that RedENM and RedGNM write: plain columns under one line of names."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from genpy.core.arrays import Floats
from genpy.formats.text.output import replacing, write_file
from genpy.redmd.eigenmodes import Sparse
from genpy.redmd.files.bead_frames import pdb_atoms
from genpy.redmd.model import Beads

_VALUES_AT_ONCE = 1 << 18


def write_table(path: str, heading: str, forms: Sequence[str], columns: Sequence[ArrayLike]) -> None:
    table, form = np.column_stack(columns), " ".join(forms) + "\n"
    step = max(_VALUES_AT_ONCE // len(forms), 1)
    with replacing(path) as file:
        file.write(f"# {heading}\n".encode())
        for start in range(0, len(table), step):
            rows = table[start : start + step]
            file.write((form * len(rows) % tuple(rows.ravel().tolist())).encode())


def write_numbered(path: str, heading: str, *columns: Floats, first: int = 1) -> None:
    write_table(path, heading, ["%d", *["%.9g"] * len(columns)], [np.arange(len(columns[0])) + first, *columns])


def write_vectors(path: str, vectors: Floats, row_name: str, first: int) -> None:
    heading = f"a column for each of the modes {first} to {first + len(vectors) - 1}, a row for {row_name}"
    write_table(path, heading, ["%.9g"] * len(vectors), [vectors.T])


def write_upper_triangle(path: str, matrix: Sparse) -> None:
    entries = matrix.sorted_indices().tocoo()
    upper = entries.row <= entries.col
    columns = [entries.row[upper] + 1, entries.col[upper] + 1, entries.data[upper]]
    write_table(path, "i j value", ["%d", "%d", "%.12g"], columns)


def write_beads(path: str, beads: Beads, b_factors: Floats) -> None:
    write_file(path, pdb_atoms(beads, beads.positions, b_factors) + b"END\n")
