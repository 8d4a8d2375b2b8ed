"""The atoms, bonds and native contacts of a GROMACS topology. No force field is consulted, so any will do."""

from collections.abc import Iterator
from dataclasses import fields, replace
from typing import NamedTuple

import numpy as np

from genpy.core.arrays import Floats, Indices, floats, indices
from genpy.core.bond_graph import molecule_numbers
from genpy.core.errors import InputError
from genpy.core.system import Atoms
from genpy.formats.gromacs.grotop import MoleculeType, Row, Topology
from genpy.formats.text.lines import parse_integer, quoted

_SEGMENT_WIDTH = 4
_ANGSTROM_PER_NM = 10
_SITE_SECTIONS = tuple(f"{stem}{n}" for stem in ("virtual_sites", "dummies") for n in (2, 3, 4))


class _Copies(NamedTuple):
    molecule: MoleculeType
    rows: list[Row]  # of its [ atoms ]
    offsets: Indices  # the first atom of each copy

    def pairs(self, rows: list[Row]) -> Indices:
        """The two atoms that each row starts with, in every copy."""
        return self.spread(indices([self.atoms_of(row, 2) for row in rows]))

    def spread(self, pairs: Indices) -> Indices:
        return indices((self.offsets[:, None] + pairs.ravel()).reshape(-1, 2))

    def atoms_of(self, row: Row, count: int) -> list[int]:
        row.require(count, f"{count} atom numbers")
        atoms = [row.integer(column) - 1 for column in range(count)]
        if min(atoms) < 0 or max(atoms) >= len(self.rows):
            raise InputError(f'atom numbers of "{self.molecule.name}" run from 1 to {len(self.rows)}.', row.place)
        return atoms


def atoms_and_bonds(topology: Topology) -> tuple[Atoms, Indices]:
    """Constraints, rigid waters and virtual sites hold a molecule together, so they count as bonds (n, 2)."""
    types = {row.words[0]: row for row in topology.sections.rows("atomtypes")}
    parts, links = [], []
    for copies in _blocks(topology):
        parts.append((_atoms(copies, types), len(copies.offsets)))
        sections = copies.molecule.sections
        links.append(copies.pairs(sections.rows("bonds", "constraints", *_SITE_SECTIONS)))
        oxygens = [copies.atoms_of(row, 1)[0] for row in sections.rows("settles")]
        hydrogens = [(oxygen, min(oxygen + n, len(copies.rows) - 1)) for oxygen in oxygens for n in (1, 2)]
        links.append(copies.spread(indices(hydrogens)))
    columns = {
        column.name: np.concatenate([np.tile(getattr(atoms, column.name), count) for atoms, count in parts])
        for column in fields(Atoms)
    }
    bonds = np.concatenate(links)
    return replace(Atoms(**columns), molecule_numbers=molecule_numbers(len(columns["masses"]), bonds)), bonds


def native_contacts(topology: Topology) -> tuple[Indices, Floats]:
    """The rows of [ pairs ] in every molecule: their atoms (n, 2), and their native distances (n,), Å."""
    pairs, distances = [], []
    for copies in _blocks(topology):
        rows = copies.molecule.sections.rows("pairs")
        for row in rows:
            row.require(4, "two atoms, a function and the native distance")
            if row.integer(2) != 2:
                message = "this pair is no contact of a residue-level model, whose function is 2. Use such a topology."
                raise InputError(message, row.place)
        pairs.append(copies.pairs(rows))
        distances.append(np.tile(floats([row.reals(3, 4)[0] for row in rows]), len(copies.offsets)))
    return np.concatenate(pairs), np.concatenate(distances) * _ANGSTROM_PER_NM


def _blocks(topology: Topology) -> Iterator[_Copies]:
    first = 0
    for molecule, count, _ in topology.blocks:
        if count:
            if not (rows := molecule.sections.rows("atoms")):
                raise InputError(f"the molecule type {quoted(molecule.name)} has no [ atoms ].", molecule.place)
            yield _Copies(molecule, rows, indices(first + len(rows) * np.arange(count)))
            first += len(rows) * count


def _atoms(copies: _Copies, types: dict[str, Row]) -> Atoms:
    rows = copies.rows
    for row in rows:
        row.require(5, "the atom's number, type, residue number, residue and name")
    masses, charges = floats([_mass_and_charge(row, types) for row in rows]).T
    kinds, residue_names, names = (np.array([row.words[column] for row in rows]) for column in (1, 3, 4))
    # An insertion code may follow the number.
    numbers = [
        parse_integer(row.words[2][:-1] if row.words[2][-1].isalpha() else row.words[2], row.place) for row in rows
    ]
    # As in GENESIS, every copy repeats these numbers, and the start of its type's name is its segment.
    segments = np.full(len(rows), copies.molecule.name[:_SEGMENT_WIDTH])
    return Atoms(names, kinds, residue_names, indices(numbers), segments, np.ones(len(rows), np.int32), masses, charges)


def _mass_and_charge(row: Row, types: dict[str, Row]) -> tuple[float, float]:
    """Those of the atom's line, or else of its type, where they stand before the letter for the kind of particle."""
    given = row.reals(6, 8)
    if len(given) == 2:
        return given[1], given[0]
    kind = types.get(row.words[1])
    letters = [n for n, word in enumerate(kind.words) if n > 2 and word.upper() in tuple("ASVD")] if kind else []
    if not kind or not letters:
        raise InputError(f"[ atomtypes ] gives no mass for the type {quoted(row.words[1])}. Add it there.", row.place)
    mass, charge = kind.reals(letters[0] - 2, letters[0])
    return mass, given[0] if given else charge
