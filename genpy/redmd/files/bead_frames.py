"""RedMD's text trajectories, XYZ and PDB, and its PDB files of beads."""

import os
import re
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from genpy.core.arrays import Floats, Names
from genpy.core.errors import FilePath, Place
from genpy.formats.structure.atom_site import find_records
from genpy.formats.structure.pdb import AtomLines, PdbLayout, atom_lines
from genpy.formats.text.columns import TextFile
from genpy.formats.text.fixed_width import printf_lines, real_column
from genpy.formats.text.lines import parse_integer
from genpy.redmd.model import Beads

_TIME = re.compile(r"time \[ps\]:\s*([-+]?[0-9]+\.?[0-9]*(?:[eE][-+]?[0-9]+)?)")
_LAYOUT = PdbLayout("wrap", wide_serials=False)


@dataclass(frozen=True)
class TextFrame:
    positions: Floats
    time_ps: float | None
    place: Place


def pdb_atoms(beads: Beads, positions: Floats, b_factors: Floats | float = 1.0) -> bytes:
    rest = "  1.00", real_column(np.broadcast_to(b_factors, len(beads)), 6, 2)
    return atom_lines(_LAYOUT, beads, beads.chains, positions, *rest, codes=beads.insertion_codes).tobytes()


def pdb_model(beads: Beads, positions: Floats, number: int) -> bytes:
    return b"MODEL %8d\n%bENDMDL\n" % (number, pdb_atoms(beads, positions))


def xyz_frame(names: Names, vectors: Floats, path: FilePath, time_ps: float) -> bytes:
    title = f"{len(names)}\n{os.path.basename(path)} time [ps]: {time_ps:.6f}\n"
    return (title + printf_lines("%s %.6f %.6f %.6f\n", names, *vectors.T)).encode(errors="replace")


def read_xyz_frames(path: FilePath, stride: int = 1) -> Iterator[TextFrame]:
    text = TextFile(path)
    row = number = 0
    while row < len(text):
        if not text.line(row).strip():
            row += 1
            continue
        count = parse_integer(text.line(row), text.place(row))
        if not 0 < count <= len(text) - row - 2:
            raise text.error(row, f"this frame of {count} atoms is incomplete. Is the file cut off?")
        if number % stride == 0:
            _, *columns = text.table(row + 2, row + 2 + count, 4, "name, x, y, z")
            positions = np.column_stack([column.reals("coordinate") for column in columns])
            time = _TIME.search(text.line(row + 1))
            yield TextFrame(positions, float(time[1]) if time else None, text.place(row))
        row, number = row + count + 2, number + 1


def read_pdb_frames(path: FilePath, stride: int = 1) -> Iterator[TextFrame]:
    """The models of a PDB file. A frame ends at ENDMDL or END."""
    text = TextFile(path)
    records, rows = find_records(text)
    frames = np.cumsum(np.isin(records, [b"ENDMDL", b"END", b"MODEL"]))[rows]
    for frame in np.split(rows, np.flatnonzero(np.diff(frames)) + 1)[::stride] if len(rows) else []:
        yield TextFrame(AtomLines(text, frame).positions(), None, text.place(frame[0]))
