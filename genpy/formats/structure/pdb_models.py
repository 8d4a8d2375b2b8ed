"""PDB files as the analysis tools of GENESIS write them: in models, with TER after each molecule."""

import numpy as np

from genpy.core.arrays import Floats, Indices, Names, changes
from genpy.core.errors import FilePath
from genpy.core.system import Atoms
from genpy.formats.structure.pdb import PdbLayout, atom_lines, padded, record_start, with_ters
from genpy.formats.text.fixed_width import Column, integer_column, join_columns, name_column, real_column
from genpy.formats.text.output import write_file
from genpy.formats.trajectory.base import FrameFile


def write_pdb_model(path: FilePath, atoms: Atoms, positions: Floats, chains: Names) -> None:
    """Write one structure, with its atoms numbered from 1. An old file is replaced atomically."""
    write_file(path, padded(b"MODEL        0"), _molecules(atoms, positions, chains), padded(b"ENDMDL"), padded(b"END"))


def pdb_of_frame(atoms: Atoms, positions: Floats, chains: Names, box: Floats | None) -> bytes:
    """A file for a single frame of a trajectory."""
    return (b"" if box is None else padded(_cryst(box))) + _molecules(atoms, positions, chains) + padded(b"END")


def pdb_of_restart(atoms: Atoms, positions: Floats, chains: Names, box: Floats) -> bytes:
    """A file as rst_convert writes it: without TER, and with occupancies of zero."""
    layout = PdbLayout("right" if atoms.residue_numbers.max() <= 99_999 else "left")
    return padded(_cryst(box)) + _lines(layout, atoms, positions, chains).tobytes() + padded(b"END")


class PdbTrajectoryWriter(FrameFile):
    """Writes a model for each frame. Atoms keep the numbers that they have in the whole system, `atoms`."""

    def __init__(self, path: FilePath, atoms: Atoms, chains: Names) -> None:
        layout = PdbLayout("right", wide_serials=False, right_aligns_residues=False)
        self._labels, self._molecules = _lines(layout, atoms, np.zeros((len(atoms), 3)), chains), atoms.molecule_numbers
        super().__init__(path, b"")

    def write(self, selected: Indices, positions: Floats, box: Floats | None) -> None:
        """positions (len(selected), 3) and box (3,), Å."""
        lines = self._labels[selected]
        lines[:, 30:54] = real_column(positions.ravel(), 8, 3).reshape(-1, 24)
        head = b"MODEL     " + integer_column([self.n_frames + 1], 4).tobytes() + b"\n"
        if box is not None:
            head = _cryst(box) + b"\n" + head
        self._append(head + with_ters(lines, self._molecules[selected]) + b"ENDMDL\n")


def _lines(layout: PdbLayout, atoms: Atoms, positions: Floats, chains: Names, occupancy: float = 0) -> Column:
    return atom_lines(layout, atoms, chains, positions, f"{occupancy:6.2f}  0.00      ", name_column(atoms.segments, 4))


def _molecules(atoms: Atoms, positions: Floats, chains: Names) -> bytes:
    lines = _lines(PdbLayout(), atoms, positions, chains, occupancy=1)
    ends = np.flatnonzero(np.roll(changes(atoms.molecule_numbers), -1))
    # TER repeats the residue's columns, and has the number that the next atom has too.
    ters = join_columns(*record_start("TER", ends + 2, len(atoms)), " " * 6, lines[ends, 17:27], " " * 49)
    return with_ters(lines, atoms.molecule_numbers, np.frombuffer(ters, np.uint8).reshape(len(ends), -1))


def _cryst(box: Floats) -> bytes:
    return b"CRYST1" + real_column(box, 9, 3).tobytes() + b"  90.00  90.00  90.00 P 1           1"
