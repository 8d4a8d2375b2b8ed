"""PDB files, with the wider numbers that GENESIS, CHARMM and VMD write for large systems."""

import itertools
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from genpy.core.arrays import Flags, Floats, Indices, Names, changes, floats, indices
from genpy.core.errors import FilePath
from genpy.core.system import Atoms
from genpy.formats.text.columns import Fields, TextFile
from genpy.formats.text.fixed_width import Column, integer_column, join_columns, name_column, real_column
from genpy.formats.text.lines import read_columns
from genpy.formats.text.output import write_file

# Stands for a residue number that the file leaves blank or gives as stars.
UNKNOWN_RESIDUE = -999_999

# The columns of an atom record, from zero and without their end.
_COLUMNS = {
    "names": (12, 16), "alternates": (16, 17), "residue_names": (17, 21), "chains": (21, 22),
    "residue number": (22, 26), "insertion_codes": (26, 27), "occupancy": (54, 60), "temperature factor": (60, 66),
    "segments": (72, 76), "long_segments": (66, 76), "elements": (76, 78),
}  # fmt: skip
Z_STOP = 54
LARGEST_SERIAL = 99_999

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


class AtomLines:
    """The atom records in these rows of a PDB file. Every reader of the format takes its columns from here."""

    def __init__(self, text: TextFile, rows: ArrayLike) -> None:
        self.text, self.rows = text, indices(rows)
        message = "the line ends before column 54, where z ends. Is the file cut off, or are its columns shifted?"
        text.require(rows, text.lengths(rows) >= Z_STOP, message)

    def fields(self, name: str) -> Fields:
        return self.text.column(self.rows, *_COLUMNS[name])

    def names(self, name: str) -> Names:
        return self.fields(name).names()

    def reals(self, name: str) -> Floats:
        """The numbers in a column, with zero where it is blank."""
        return _optional_reals(self.fields(name), name)

    def positions(self, needs_points: bool = False) -> Floats:
        """The coordinates. `needs_points` refuses 12345, which Fortran alone would read as 12.345."""
        columns = []
        for start in (30, 38, 46):
            fields = self.text.column(self.rows, start, start + 8)
            what = f"the coordinate in columns {start + 1}-{start + 8}"
            columns.append(fields.reals(what))
            if needs_points:
                message = f"{what} has no decimal point. Are the columns shifted?"
                fields.require(np.strings.find(fields.raw(), b".") >= 0, message)
        return np.column_stack(columns)


def record_names(text: TextFile, width: int = 4) -> NDArray[np.bytes_]:
    return np.strings.upper(text.column(np.arange(len(text)), 0, width).raw())


def read_pdb(path: FilePath) -> Pdb:
    return parse_pdb(TextFile(path, read_columns(path)))[0]


def parse_pdb(text: TextFile) -> tuple[Pdb, AtomLines]:
    """What a PDB file holds, and its atom records for those who need more columns."""
    records = record_names(text)
    atoms = AtomLines(text, np.flatnonzero((records == b"ATOM") | (records == b"HETA")))
    if not len(atoms.rows):
        raise text.error(0, "this is not a pdb file: no line starts with ATOM or HETATM. Check its name.")
    positions, cells = atoms.positions(needs_points=True), np.flatnonzero(records == b"CRYS")
    chains, numbers = _chains_and_residue_numbers(text, atoms.rows)
    labels = atoms.names("names"), atoms.names("residue_names"), numbers, chains, atoms.names("segments")
    cell = read_cell(text, cells[0]) if len(cells) else None
    return Pdb(positions, *labels, atoms.reals("occupancy"), atoms.reals("temperature factor"), cell), atoms


def read_cell(text: TextFile, row: int) -> Floats:
    """The three lengths and three angles of a CRYST1 record. An angle that is blank or zero is a right one."""
    edges = itertools.pairwise((6, 15, 24, 33, 40, 47, 54))
    cell = floats([_optional_reals(text.column([row], *ends), "CRYST1")[0] for ends in edges])
    cell[3:][cell[3:] == 0] = 90.0
    return cell


class PdbLayout(NamedTuple):
    """How a program lays out its atom records. The defaults are those of GENESIS's `pdbfile`."""

    # What becomes of a residue number with more than four digits: it takes the chain's column ("left") or the insertion
    # code's ("right"), or it and the serial number start again at zero ("wrap").
    overflow: Literal["left", "right", "wrap"] = "left"
    wide_serials: bool = True  # from a million atoms on, they take two columns of the record's name
    right_aligns_names: bool = False  # otherwise a name of under four letters starts in column 14
    right_aligns_residues: bool = True  # in three columns


def atom_lines(
    layout: PdbLayout, atoms: Any, chains: Names, positions: Floats, *rest: Column | str, codes: Names | None = None
) -> Column:
    """A line for each atom, numbered from 1, with `rest` after z. Every writer of the format goes through here.

    `atoms` has names, residue_names and residue_numbers. Insertion `codes` fit only where numbers wrap.
    """
    count, numbers, chain = len(positions), atoms.residue_numbers, name_column(chains, 1)
    serials, code = np.arange(1, count + 1), name_column(np.full(count, "") if codes is None else codes, 1)
    if layout.overflow == "wrap":
        serials, numbers = serials % (LARGEST_SERIAL + 1), np.where(numbers < 0, numbers, numbers % 10_000)
    residues = np.hstack([chain, integer_column(numbers, 4), code])
    if (largest := numbers.max()) > 9_999 and layout.overflow == "right":
        residues[numbers > 9_999, 1:] = integer_column(numbers[numbers > 9_999], 5)
    elif largest > 9_999:
        residues[:, : 5 + (largest > 99_999)] = integer_column(numbers, 5 + int(largest > 99_999))
    names = np.where(np.strings.str_len(atoms.names) < 4, np.strings.add(" ", atoms.names), atoms.names)
    lines = join_columns(
        *record_start("ATOM", serials, count * layout.wide_serials),
        *(" ", name_column(np.strings.rjust(atoms.names, 4) if layout.right_aligns_names else names, 4), " "),
        name_column(np.strings.rjust(atoms.residue_names, 3 * layout.right_aligns_residues), 4),
        *(residues, "   ", real_column(positions.ravel(), 8, 3).reshape(count, 24), *rest),
    )
    return np.frombuffer(lines, np.uint8).reshape(count, -1)


def record_start(name: str, serials: ArrayLike, n_atoms: int) -> tuple[str, Column]:
    """Columns 1 to 11 of the records of a system of `n_atoms`."""
    width = 7 if n_atoms > 999_999 else 5
    return name.ljust(11 - width), integer_column(serials, width)


def with_ters(lines: Column, molecules: Indices, ters: ArrayLike = tuple(b"TER\n")) -> bytes:
    """The text of `lines`, with `ters`, or one of its rows, after each molecule."""
    ends, width = np.roll(changes(molecules), -1), lines.shape[1]
    both = np.zeros((len(lines), width + np.shape(ters)[-1]), np.uint8)
    both[:, :width], both[ends, width:] = lines, ters
    return bytes(both[both != 0])


def conect_records(pairs: Indices, ending: str = "") -> bytes:
    return join_columns("CONECT", *(integer_column(column + 1, 5) for column in pairs.T), ending)


def padded(line: bytes) -> bytes:
    """A line as wide as GENESIS writes them."""
    return line.ljust(76) + b"\n"


def write_pdb(path: FilePath, atoms: Atoms, positions: Floats, template: Pdb | None = None) -> None:
    """Write what GENESIS's `pdbfile` output holds, and replace an old file atomically.

    As there, chains, occupancies and temperature factors come from the input pdb, `template`, or else are A, 0 and 0.
    """
    if positions.shape != (len(atoms), 3):
        raise ValueError(f"positions of shape {positions.shape} do not fit {len(atoms)} atoms")
    chains = template.chains if template else np.full(len(atoms), "A")
    numbers = (template.occupancies, template.b_factors) if template else np.zeros((2, len(atoms)))
    values = [real_column(column, 6, 2) for column in numbers]
    lines = atom_lines(PdbLayout(), atoms, chains, positions, *values, " " * 6, name_column(atoms.segments, 4))
    write_file(path, lines.tobytes(), padded(b"END"))


def _optional_reals(fields: Fields, what: str) -> Floats:
    values = np.zeros(len(fields))
    given = np.strings.strip(fields.raw()) != b""
    values[given] = fields[given].reals(what)
    return values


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
    fields.require(np.any(cases, axis=0), "{} in columns 23-26 is not a residue number. Are the columns shifted?")
    return indices(np.select(cases[:-1], [hexadecimal, numbers, hybrid, hexadecimal], UNKNOWN_RESIDUE))
