"""CHARMM's protein structure file, in its standard, EXT, X-PLOR and CHEQ forms."""

import re
from dataclasses import dataclass, field
from functools import partial
from typing import NamedTuple

import numpy as np

from genpy.core.arrays import Floats, Indices, Names, indices
from genpy.core.bond_graph import molecule_runs
from genpy.core.errors import FilePath, InputError, warn
from genpy.core.system import Atoms
from genpy.formats.text.columns import Fields, TextFile
from genpy.formats.text.fixed_width import integer_column, packed_lines, printf_lines
from genpy.formats.text.output import write_file

# A mass starts after column 70, as in CHARMM's files. MDAnalysis cuts off one that starts before.
EXTENDED = "%10d !NATOM\n", "%10d %-8.8s %-8d %-8.8s %-8.8s %-6.6s %10.6f%16.6f           0\n"
GENESIS_CG_TOOL = " %6d !NATOM \n", " %6d %3s %5d %3s %3s %5s  %10.6f  %10.6f          0 \n"
_HEADER = re.compile(r"\s*(-?[0-9]{1,18})(?:\s+-?[0-9]+)?\s*!\s*([A-Za-z]+)")
_ATOM_LAYOUT = "number, segment, residue number, residue name, atom name, type, charge, mass, fixed flag"
_TERM_WIDTHS = {"NBOND": 2, "NTHETA": 3, "NPHI": 4, "NIMPHI": 4, "NCRTERM": 8}
# Donors, acceptors, charge groups and fluctuating-charge molecules have no part in the energy.
_INERT = {"NDON", "NACC", "NGRP", "MOLNT"}
_NOT_IMPLEMENTED = {
    "NUMLP": "lone pairs (NUMLP)",
    "NUMANISO": "anisotropic Drude terms (NUMANISO)",
    "NENMB": "SPICA's elastic network bonds (NENMB)",
}


def _no_terms(width: int) -> Indices:
    return np.empty((0, width), np.int32)


@dataclass(frozen=True)
class Psf:
    """Per-atom arrays, and tables of zero-based atom indices.

    `types` holds digits where the file numbers its types, as CHARMM's own form does.
    """

    segments: Names
    residue_numbers: Indices
    residue_names: Names
    names: Names
    types: Names
    charges: Floats
    masses: Floats
    bonds: Indices = field(default_factory=partial(_no_terms, 2))
    angles: Indices = field(default_factory=partial(_no_terms, 3))
    dihedrals: Indices = field(default_factory=partial(_no_terms, 4))
    impropers: Indices = field(default_factory=partial(_no_terms, 4))
    cmaps: Indices = field(default_factory=partial(_no_terms, 8))
    exclusions: Indices = field(default_factory=partial(_no_terms, 2))  # those that NNB lists outright
    first_atom_line: int = 1


class _Section(NamedTuple):
    name: str
    size: int
    header: int  # its row
    stop: int


def read_psf(path: FilePath) -> Psf:
    text = TextFile(path)
    sections = _find_sections(text)
    first, stop = _atom_rows(text, sections["NATOM"])
    _check_sections(text, sections)
    serials, segments, residue_numbers, residue_names, names, types, charges, masses, fixed = text.table(
        first, stop, 9, _ATOM_LAYOUT
    )
    _check_serials(serials)
    numbers, is_number = residue_numbers.try_integers()
    remedy = "Number the residues without insertion codes, and give every atom a segment name."
    residue_numbers.require(is_number, f"{{}} is not a residue number. {remedy}")
    psf = Psf(
        segments=segments.names(),
        residue_numbers=numbers,
        residue_names=residue_names.names(),
        names=names.names(),
        types=types.names(),
        charges=charges.reals("charge"),
        masses=masses.reals("mass"),
        bonds=_read_terms(text, sections, "NBOND"),
        angles=_read_terms(text, sections, "NTHETA"),
        dihedrals=_read_terms(text, sections, "NPHI"),
        impropers=_read_terms(text, sections, "NIMPHI"),
        cmaps=_read_terms(text, sections, "NCRTERM"),
        exclusions=_read_exclusions(text, sections),
        first_atom_line=first + 1,
    )
    masses.require(psf.masses >= 0, "a mass cannot be negative. Correct it.")
    marked = np.flatnonzero(fixed.integers("fixed flag") > 0)
    if len(marked):
        warn(
            f"{len(marked)} atoms are marked as fixed. As in GENESIS the mark has no effect; fix atoms in the deck.",
            fixed.place(int(marked[0])),
        )
    return psf


def atoms_of_psf(psf: Psf, types: Names) -> Atoms:
    # GENESIS cuts names to these lengths, and a deck's selections rely on it.
    names, residues, segments = _cut(psf.names, 4), _cut(psf.residue_names, 6), _cut(psf.segments, 4)
    molecules = molecule_runs(len(types), psf.bonds)
    return Atoms(names, types, residues, psf.residue_numbers, segments, molecules, psf.masses, psf.charges)


def _cut(names: Names, length: int) -> Names:
    return names.astype(f"U{length}") if names.dtype.itemsize > 4 * length else names


def write_psf(path: FilePath, psf: Psf, title: str = "written by genpy") -> None:
    """Write the extended form, with charges and masses to six decimals."""
    owners, partners = np.sort(psf.exclusions, axis=1).T
    ends = np.cumsum(np.bincount(owners, minlength=len(psf.masses)))
    flags = "PSF EXT" + " CMAP" * bool(len(psf.cmaps)) + " XPLOR" * (not np.strings.isdigit(psf.types).all())
    write_file(
        path,
        f"{flags}\n\n{1:10d} !NTITLE\n* {title}\n\n{atom_section(psf)}".encode(),
        _term_section("NBOND: bonds", psf.bonds) + _term_section("NTHETA: angles", psf.angles, 9),
        _term_section("NPHI: dihedrals", psf.dihedrals) + _term_section("NIMPHI: impropers", psf.impropers),
        _term_section("NDON: donors", _no_terms(2)) + _term_section("NACC: acceptors", _no_terms(2)),
        _term_section("NNB", partners[np.argsort(owners, kind="stable")]) + packed_lines(integer_column(ends, 10), 8),
        f"\n{1:10d}{0:10d} !NGRP NST2\n{0:10d}{0:10d}{0:10d}\n".encode(),
        _term_section("NCRTERM: cross-terms", psf.cmaps) if len(psf.cmaps) else b"",
    )


def atom_section(atoms: Psf | Atoms, layout: tuple[str, str] = EXTENDED) -> str:
    """The !NATOM section. `layout` has the printf formats of its header and of an atom's line."""
    labels = atoms.segments, atoms.residue_numbers, atoms.residue_names, atoms.names, atoms.types
    serials = np.arange(len(atoms.masses)) + 1
    return layout[0] % len(serials) + printf_lines(layout[1], serials, *labels, atoms.charges, atoms.masses)


def _term_section(label: str, atoms: Indices, per_line: int = 8) -> bytes:
    lines = packed_lines(integer_column(atoms.ravel() + 1, 10), per_line)
    return f"\n{len(atoms):10d} !{label}\n".encode() + (lines or b"\n")


def _find_sections(text: TextFile) -> dict[str, _Section]:
    flags = text.line(0).upper().split() if len(text) else []
    if "PSF" not in flags:
        raise text.error(0, 'this is not a psf file: its first line lacks "PSF". Check psffile.')
    if "DRUDE" in flags:
        raise text.error(0, "Drude particles are not implemented. Use an additive force field.")
    headers: list[tuple[str, int, int]] = []
    offset = text.data.find(b"!")
    while offset >= 0:
        row = text.row_at(offset)
        match = _HEADER.match(text.line(row))
        if match and (headers or match[2].upper() == "NATOM"):
            headers.append((match[2].upper(), int(match[1]), row))
        offset = text.data.find(b"!", int(text.starts[row + 1]))
    if not headers:
        raise text.error(len(text) - 1, "the psf has no !NATOM line. Is it cut off?")
    sections: dict[str, _Section] = {}
    for (name, size, row), stop in zip(headers, [row for *_, row in headers[1:]] + [len(text)], strict=True):
        if name in sections:
            raise text.error(row, f"there is a second !{name} section. Make one psf of the whole system.")
        sections[name] = _Section(name, size, row, stop)
    return sections


def _check_sections(text: TextFile, sections: dict[str, _Section]) -> None:
    for name, size, row, _ in sections.values():
        if size and name not in {"NATOM", "NNB", *_TERM_WIDTHS, *_INERT}:
            what = _NOT_IMPLEMENTED.get(name, f"the entries of a !{name} section")
            raise text.error(row, f"{what} are not implemented. Build the system without them.")
    for name in _TERM_WIDTHS:
        if name not in sections and (name != "NCRTERM" or "CMAP" in text.line(0).upper().split()):
            remedy = "Copy it again" + (", or take CMAP out of its first line." if name == "NCRTERM" else ".")
            raise text.error(len(text) - 1, f"the psf ends with no !{name} section, so it is cut off. {remedy}")


def _atom_rows(text: TextFile, section: _Section) -> tuple[int, int]:
    first, stop = section.header + 1, text.filled_end(section.header + 1, section.stop)
    while first < stop and not text.line(first).strip():
        first += 1
    if stop - first != section.size:
        raise _wrong_count(text, section, f"{section.size} atoms", f"{stop - first} lines")
    if section.size == 0:
        raise text.error(section.header, "the psf has no atoms. Build it again.")
    return first, stop


def _wrong_count(text: TextFile, section: _Section, expected: str, found: str) -> InputError:
    cause = "Is the file cut off?" if section.stop == len(text) else "Correct the count, or build the psf again."
    return text.error(section.header, f"!{section.name} announces {expected}, but {found} follow. {cause}")


def _check_serials(serials: Fields) -> None:
    if (wrong := serials.integers("atom number") != np.arange(1, len(serials) + 1)).any():
        atom = int(wrong.argmax())
        message = f"atom {atom + 1} is numbered {serials.word(atom)}. Number the atoms from 1 without gaps."
        raise serials.error(atom, message)


def _read_terms(text: TextFile, sections: dict[str, _Section], name: str) -> Indices:
    width = _TERM_WIDTHS[name]
    if name not in sections:
        return _no_terms(width)
    section = sections[name]
    words = text.words(section.header + 1, section.stop)
    if len(words) != section.size * width:
        raise _wrong_count(text, section, f"{section.size} terms of {width} atoms", f"{len(words)} numbers")
    atoms = _atom_indices(words, sections["NATOM"].size)
    group = min(width, 4)  # a cross-term is two dihedrals, which share atoms
    is_distinct = np.diff(np.sort(atoms.reshape(-1, group), axis=1), axis=1).min(axis=1) > 0
    words[::group].require(is_distinct, f"a term in !{name} names one atom twice. Build the psf again.")
    return atoms.reshape(-1, width)


def _atom_indices(words: Fields, n_atoms: int) -> Indices:
    numbers = words.integers("atom number")
    if (outside := (numbers < 1) | (numbers > n_atoms)).any():
        message = f"there is no atom {numbers[outside.argmax()]}: the psf has {n_atoms} atoms. Build it again."
        words.require(~outside, message)
    return numbers - 1


def _read_exclusions(text: TextFile, sections: dict[str, _Section]) -> Indices:
    """The pairs of NNB, which lists the partners of all atoms in a row, and then where each atom's partners end."""
    section, n_atoms = sections.get("NNB"), sections["NATOM"].size
    if section is None or section.size == 0:
        return _no_terms(2)
    words = text.words(section.header + 1, section.stop)
    if section.size < 0 or len(words) != section.size + n_atoms:
        raise _wrong_count(text, section, f"{section.size} exclusions and {n_atoms} pointers", f"{len(words)} numbers")
    partners = _atom_indices(words[: section.size], n_atoms)
    ends = words[section.size :].integers("exclusion pointer").astype(np.int64)
    counts = np.diff(ends, prepend=0)
    if counts.min() < 0 or ends[-1] != section.size:
        raise text.error(section.header, f"the pointers of !NNB must rise to {section.size}. Build the psf again.")
    return indices(np.column_stack([np.repeat(np.arange(n_atoms), counts), partners]))
