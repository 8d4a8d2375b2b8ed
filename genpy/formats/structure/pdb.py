"""PDB files, with the wider numbers that GENESIS, CHARMM and VMD write for large systems."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from genpy.core.arrays import Flags, Floats, Indices, Names, floats, indices
from genpy.core.errors import InputError
from genpy.core.system import Atoms
from genpy.formats.text.columns import Fields, TextFile
from genpy.formats.text.fixed_width import Column, integer_column, join_columns, name_column, real_column
from genpy.formats.text.lines import FilePath, quoted, read_columns
from genpy.formats.text.output import replacing

# Stands for a residue number that the file leaves blank or gives as stars.
UNKNOWN_RESIDUE = -999_999

_DIGIT_VALUES = np.full(256, 36, np.int32)
_DIGIT_VALUES[list(b"0123456789abcdefghijklmnopqrstuvwxyz")] = range(36)
_DIGIT_VALUES[list(b"ABCDEFGHIJKLMNOPQRSTUVWXYZ")] = range(10, 36)


@dataclass(frozen=True)
class Pdb:
    """Every ATOM and HETATM record, in the file's order. Serial numbers play no part."""

    positions: Floats  # (n_atoms, 3), Å
    names: Names
    residue_names: Names
    residue_numbers: Indices
    chains: Names
    segments: Names
    occupancies: Floats
    b_factors: Floats
    cell: Floats | None  # CRYST1's three lengths in Å and three angles in degrees


def read_pdb(path: FilePath) -> Pdb:
    text = TextFile(path, read_columns(path))
    records = np.strings.upper(text.column(np.arange(len(text)), 0, 4).raw())
    rows = indices(np.flatnonzero((records == b"ATOM") | (records == b"HETA")))
    if len(rows) == 0:
        raise InputError("this is not a pdb file: no line starts with ATOM or HETATM. Check its name.", text.place(0))
    short = rows[text.lengths(rows) < 54]
    if len(short):
        raise InputError(
            "the line ends before column 54, where z ends. Is the file cut off, or are its columns shifted?",
            text.place(short[0]),
        )
    positions = np.column_stack([_coordinates(text.column(rows, start, start + 8), start) for start in (30, 38, 46)])
    chains, residue_numbers = _chains_and_residue_numbers(text, rows)
    return Pdb(
        positions=positions,
        names=text.column(rows, 12, 16).names(),
        residue_names=text.column(rows, 17, 21).names(),
        residue_numbers=residue_numbers,
        chains=chains,
        segments=text.column(rows, 72, 76).names(),
        occupancies=_optional_reals(text.column(rows, 54, 60), "occupancy"),
        b_factors=_optional_reals(text.column(rows, 60, 66), "temperature factor"),
        cell=_cell(text, indices(np.flatnonzero(records == b"CRYS"))),
    )


def write_pdb(path: FilePath, atoms: Atoms, positions: Floats, template: Pdb | None = None) -> None:
    """Writes what GENESIS's `pdbfile` output holds, and replaces an old file atomically.

    As there, chains, occupancies and temperature factors come from the input pdb, `template`;
    without one they are A, 0 and 0.
    """
    n_atoms = len(atoms)
    if positions.shape != (n_atoms, 3):
        raise ValueError(f"positions of shape {positions.shape} do not fit {n_atoms} atoms")
    if template:
        lines = atom_records(atoms, positions, template.chains, template.occupancies, template.b_factors)
    else:
        lines = atom_records(atoms, positions, np.full(n_atoms, "A"), np.zeros(n_atoms), np.zeros(n_atoms))
    with replacing(path) as file:
        file.write(lines)
        file.write(b"END".ljust(76) + b"\n")


def atom_records(atoms: Atoms, positions: Floats, chains: Names, occupancies: Floats, b_factors: Floats) -> bytes:
    """A line of 76 columns for each atom, numbered from 1."""
    return join_columns(
        *record_start("ATOM", indices(np.arange(1, len(atoms) + 1)), len(atoms)),
        *(" ", atom_name_column(atoms.names), " ", name_column(np.strings.rjust(atoms.residue_names, 3), 4)),
        *_residue_columns(chains, atoms.residue_numbers),
        *(real_column(coordinates, 8, 3) for coordinates in positions.T),
        *(real_column(occupancies, 6, 2), real_column(b_factors, 6, 2), " " * 6, name_column(atoms.segments, 4)),
    )


def record_start(name: str, serials: Indices, n_atoms: int) -> tuple[str, Column]:
    """Columns 1 to 11. From a million atoms on, serial numbers take two columns of the record's name."""
    width = 7 if n_atoms > 999_999 else 5
    return name.ljust(11 - width), integer_column(serials, width)


def atom_name_column(names: Names) -> Column:
    return name_column(np.where(np.strings.str_len(names) < 4, np.strings.add(" ", names), names), 4)


def _residue_columns(chains: Names, numbers: Indices) -> tuple[Column | str, ...]:
    """Columns 22 to 30. Five digits take the chain's place, and six the insertion code's too."""
    if numbers.max() > 99_999:
        return integer_column(numbers, 6), " " * 3
    if numbers.max() > 9_999:
        return integer_column(numbers, 5), " " * 4
    return name_column(chains, 1), integer_column(numbers, 4), " " * 4


def _coordinates(fields: Fields, start: int) -> Floats:
    what = f"the coordinate in columns {start + 1}-{start + 8}"
    values = fields.reals(what)
    # Fortran would read 12345 as 12.345, and other programs as it stands.
    pointless = np.flatnonzero(np.strings.find(fields.raw(), b".") < 0)
    if len(pointless):
        raise InputError(f"{what} has no decimal point. Are the columns shifted?", fields.place(int(pointless[0])))
    return values


def _optional_reals(fields: Fields, what: str) -> Floats:
    values = np.zeros(len(fields))
    given = np.strings.strip(fields.raw()) != b""
    values[given] = fields[given].reals(what)
    return values


def _cell(text: TextFile, rows: Indices) -> Floats | None:
    if len(rows) == 0:
        return None
    edges = (6, 15, 24, 33, 40, 47, 54)
    cell = floats([_optional_reals(text.column(rows[:1], *edges[i : i + 2]), "CRYST1")[0] for i in range(6)])
    cell[3:][cell[3:] == 0] = 90.0
    return cell


def _chains_and_residue_numbers(text: TextFile, rows: Indices) -> tuple[Names, Indices]:
    characters = text.column(rows, 21, 27).raw().view(np.uint8).reshape(-1, 6)
    is_digit = _DIGIT_VALUES[characters] < 10
    # Column 22 is a chain named by a digit unless it always continues a number that fills the next ones.
    spills_left = is_digit[:, 0]
    if not is_digit[spills_left, 1].all() or np.any(characters[~spills_left, 0] != ord(" ")):
        spills_left = np.zeros_like(spills_left)
    starts = text.starts[rows]
    fields = Fields(text, starts + 22 - spills_left, starts + 26 + is_digit[:, 5])
    numbers, is_decimal = fields.try_integers()
    if not is_decimal.all() or np.any(numbers == 9999):
        numbers = _decode_overflow(fields, characters[:, 1:5], numbers, is_decimal)
    return np.where(spills_left, "", text.column(rows, 21, 22).names()), numbers


def _decode_overflow(fields: Fields, characters: NDArray[np.uint8], numbers: Indices, is_decimal: Flags) -> Indices:
    """Residue numbers beyond 9999 in four columns: VMD's hexadecimal, hybrid-36, or stars."""
    digits = _DIGIT_VALUES[characters]
    hexadecimal, base_36 = (digits @ base ** np.arange(3, -1, -1, dtype=np.int32) for base in (16, 36))
    may_be_hexadecimal = digits.max(axis=1) < 16
    # Hexadecimal 2710 looks decimal, so it counts as such only in a rising run that follows 9999.
    opens = np.r_[False, (numbers[:-1] == 9999) & (hexadecimal[1:] == 10_000)]
    closes = ~may_be_hexadecimal | (np.diff(hexadecimal, prepend=0) < 0)
    in_run = opens[np.maximum.accumulate(np.where(opens | closes, np.arange(len(numbers)), 0))]
    is_hybrid = ~in_run & (digits[:, 0] >= 10) & (digits.max(axis=1) < 36)
    lower_case = characters[:, 0] >= ord("a")
    hybrid = base_36 - 10 * 36**3 + 10_000 + lower_case * 26 * 36**3
    is_unknown = np.all(characters == ord("*"), axis=1) | np.all(characters == ord(" "), axis=1)
    cases = [in_run, is_decimal, is_hybrid, may_be_hexadecimal, is_unknown]
    unread = np.flatnonzero(~np.any(cases, axis=0))
    if len(unread):
        atom = int(unread[0])
        raise InputError(
            f"{quoted(fields.word(atom))} in columns 23-26 is not a residue number. Are the columns shifted?",
            fields.place(atom),
        )
    return indices(np.select(cases[:-1], [hexadecimal, numbers, hybrid, hexadecimal], UNKNOWN_RESIDUE))
