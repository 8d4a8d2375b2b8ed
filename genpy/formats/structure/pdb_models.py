"""PDB files as the analysis tools of GENESIS write them: in models, with TER after each molecule."""

import numpy as np

from genpy.core.arrays import Flags, Floats, Indices, Names, indices
from genpy.core.system import Atoms
from genpy.formats.structure.pdb import atom_name_column, atom_records, record_start
from genpy.formats.text.fixed_width import Column, integer_column, join_columns, name_column, real_column
from genpy.formats.text.lines import FilePath
from genpy.formats.text.output import replacing
from genpy.formats.trajectory.frame_file import FrameFile

_WIDTH = 76


def write_pdb_model(path: FilePath, atoms: Atoms, positions: Floats, chains: Names) -> None:
    """One structure, with its atoms numbered from 1. An old file is replaced atomically."""
    with replacing(path) as file:
        file.write(_padded(b"MODEL        0"))
        file.write(_molecules(atoms, positions, chains))
        file.write(_padded(b"ENDMDL") + _padded(b"END"))


def pdb_of_frame(atoms: Atoms, positions: Floats, chains: Names, box: Floats | None) -> bytes:
    """A file for a single frame of a trajectory."""
    return (b"" if box is None else _padded(_cryst(box))) + _molecules(atoms, positions, chains) + _padded(b"END")


def pdb_of_restart(atoms: Atoms, positions: Floats, chains: Names, box: Floats) -> bytes:
    """As rst_convert writes it: without TER, and with occupancies of zero."""
    n = len(atoms)
    lines = _rows(atom_records(atoms, positions, chains, np.zeros(n), np.zeros(n)), n).copy()
    if atoms.residue_numbers.max() <= 99_999:
        lines[:, 21:22], lines[:, 22:27] = name_column(chains, 1), _residue_number_column(atoms.residue_numbers)
    return _padded(_cryst(box)) + lines.tobytes() + _padded(b"END")


class PdbTrajectoryWriter(FrameFile):
    """Writes a model for each frame. Atoms keep the numbers that they have in the whole system, `atoms`."""

    def __init__(self, path: FilePath, atoms: Atoms, chains: Names) -> None:
        self._molecules = atoms.molecule_numbers
        labels = join_columns(
            *("ATOM  ", integer_column(np.arange(1, len(atoms) + 1), 5), " ", atom_name_column(atoms.names), " "),
            *(name_column(atoms.residue_names, 4), name_column(chains, 1)),
            _residue_number_column(atoms.residue_numbers),
            *(" " * 27, "  0.00  0.00      ", name_column(atoms.segments, 4)),
        )
        self._labels = _rows(labels, len(atoms))
        super().__init__(path, b"")

    def write(self, selected: Indices, positions: Floats, box: Floats | None) -> None:
        """positions (len(selected), 3) and box (3,), Å."""
        lines = self._labels[selected]
        lines[:, 30:54] = real_column(positions.ravel(), 8, 3).reshape(-1, 24)
        head = b"MODEL     " + integer_column([self.n_frames + 1], 4).tobytes() + b"\n"
        if box is not None:
            head = _cryst(box) + b"\n" + head
        ters = np.frombuffer(b"TER\n", np.uint8)[None]
        self._append(head + _with_ters(lines, _molecule_ends(self._molecules[selected]), ters) + b"ENDMDL\n")


def _molecules(atoms: Atoms, positions: Floats, chains: Names) -> bytes:
    n = len(atoms)
    lines = _rows(atom_records(atoms, positions, chains, np.ones(n), np.zeros(n)), n)
    ends = _molecule_ends(atoms.molecule_numbers)
    # TER repeats the residue's columns, and has the number that the next atom has too.
    start = record_start("TER", indices(np.flatnonzero(ends) + 2), n)
    ters = _rows(join_columns(*start, " " * 6, lines[ends, 17:27], " " * 49), int(ends.sum()))
    return _with_ters(lines, ends, ters)


def _padded(line: bytes) -> bytes:
    return line.ljust(_WIDTH) + b"\n"


def _cryst(box: Floats) -> bytes:
    return b"CRYST1" + real_column(box, 9, 3).tobytes() + b"  90.00  90.00  90.00 P 1           1"


def _residue_number_column(numbers: Indices) -> Column:
    """A fifth digit takes the place of the insertion code."""
    narrow = np.pad(integer_column(numbers, 4), ((0, 0), (0, 1)), constant_values=ord(" "))
    return np.where(numbers[:, None] > 9999, integer_column(numbers, 5), narrow)


def _rows(lines: bytes, count: int) -> Column:
    return np.frombuffer(lines, np.uint8).reshape(count, -1)


def _molecule_ends(molecules: Indices) -> Flags:
    return np.append(molecules[1:] != molecules[:-1], True)


def _with_ters(lines: Column, ends: Flags, ters: Column) -> bytes:
    """`lines`, with a row of `ters` after each that `ends` marks."""
    width = lines.shape[1]
    both = np.zeros((len(lines), width + ters.shape[1]), np.uint8)
    both[:, :width], both[ends, width:] = lines, ters
    return bytes(both[both != 0])
