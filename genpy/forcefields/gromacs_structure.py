"""The atoms of a GROMACS topology: reading those of a molecule type, and joining the copies of all types.

No force field is consulted here, so the analysis programs and the builder can use a topology of any kind.
"""

import contextlib
from collections.abc import Callable
from dataclasses import replace
from typing import Any, Generic, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from genpy.core.arrays import Floats, Indices, floats, indices, stacked
from genpy.core.bond_graph import molecule_numbers
from genpy.core.errors import InputError
from genpy.core.system import Atoms
from genpy.formats.gromacs.grotop import MoleculeType, Row, Topology
from genpy.formats.text.lines import parse_integer, quoted

MAX_ATOMS = 100_000_000
_SEGMENT_WIDTH = 4
_SITE_SECTIONS = tuple(f"{stem}{n}" for stem in ("virtual_sites", "dummies") for n in (2, 3, 4))


class MoleculeAtoms:
    """A molecule type's atoms. For a row that leaves out its charge or mass, `defaults` gives those two."""

    def __init__(self, molecule: MoleculeType, rows: list[Row], defaults: Callable[[Row], tuple[float, ...]]) -> None:
        if not rows:
            raise InputError(f'the molecule type "{molecule.name}" has no [ atoms ].', molecule.place)
        for row in rows:
            row.require(5, "the atom's number, type, residue number, residue and name")
        self.type, self.rows = molecule, rows
        given = [row.reals(6, 8) for row in rows]
        values = [
            own if len(own) == 2 else own + defaults(row)[len(own) :] for own, row in zip(given, rows, strict=True)
        ]
        charges, masses = floats(values).T.copy()
        types, residue_names, names = (np.array([row.words[column] for row in rows]) for column in (1, 3, 4))
        # As in GENESIS, every copy repeats the residue numbers, and the start of its type's name is its segment.
        numbers, segments = (
            indices(list(map(_residue_number, rows))),
            np.full(len(rows), molecule.name[:_SEGMENT_WIDTH]),
        )
        self.atoms = Atoms(names, types, residue_names, numbers, segments, np.ones_like(numbers), masses, charges)
        # Looking a word up is several times quicker than parsing and checking it.
        self._indices = {str(index + 1): index for index in range(len(rows))}

    def atoms_of(self, row: Row, count: int) -> tuple[int, ...]:
        """The zero-based atoms whose numbers a row starts with."""
        row.require(count, f"{count} atom numbers")
        with contextlib.suppress(KeyError):
            return tuple([self._indices[word] for word in row.words[:count]])
        atoms = tuple([row.integer(column) - 1 for column in range(count)])
        if min(atoms) < 0 or max(atoms) >= len(self.rows):
            message = f'atom numbers of "{self.type.name}" run from 1 to {len(self.rows)}.'
            raise row.error(f"{message} Does this section follow its own [ moleculetype ]?")
        return atoms

    def pairs(self, *sections: str) -> Indices:
        """The two atoms that each row of these sections starts with."""
        return indices([self.atoms_of(row, 2) for row in self.type.sections.rows(*sections)]).reshape(-1, 2)


_Molecule = TypeVar("_Molecule", bound=MoleculeAtoms)


class Copies(NamedTuple, Generic[_Molecule]):
    """Copies of a molecule, one after another."""

    molecule: _Molecule
    number: int
    first_atom: int

    def repeat(self, values: NDArray[Any]) -> NDArray[Any]:
        return np.tile(values, (self.number,) + (1,) * (values.ndim - 1))

    def renumber(self, atoms: Indices) -> Indices:
        """Rows of atoms of one molecule as rows of atoms of the system, for each copy."""
        offsets = self.first_atom + len(self.molecule.rows) * np.arange(self.number, dtype=np.int32)
        return indices((offsets[:, None, None] + atoms).reshape(-1, atoms.shape[1]))


def copy_molecules(topology: Topology, build: Callable[[MoleculeType], _Molecule]) -> list[Copies[_Molecule]]:
    """The rows of [ molecules ]. Each molecule type is built once."""
    molecules: dict[str, _Molecule] = {}
    runs, n_atoms = [], 0
    for kind, number, place in topology.blocks:
        if number:
            if kind.name not in molecules:
                molecules[kind.name] = build(kind)
            runs.append(Copies(molecules[kind.name], number, n_atoms))
            n_atoms += number * len(molecules[kind.name].rows)
            if n_atoms > MAX_ATOMS:
                raise InputError(f"this makes {n_atoms:,} atoms; the limit is {MAX_ATOMS:,}. Check the count.", place)
    return runs


def joined_atoms(runs: list[Copies[_Molecule]]) -> Atoms:
    atoms = stacked([Atoms(*map(run.repeat, run.molecule.atoms.arrays().values())) for run in runs])
    # A molecule type may hold several unconnected chains.
    numbers = [run.number for run in runs]
    chains = np.repeat([run.molecule.atoms.molecule_numbers.max() for run in runs], numbers)
    sizes = np.repeat([len(run.molecule.rows) for run in runs], numbers)
    return replace(
        atoms, molecule_numbers=atoms.molecule_numbers + np.repeat(indices(np.cumsum(chains) - chains), sizes)
    )


def atoms_and_bonds(topology: Topology) -> tuple[Atoms, Indices]:
    """The atoms and the bonds (n, 2). Constraints, rigid waters and virtual sites count as bonds."""
    types = {row.words[0]: row for row in topology.sections.rows("atomtypes")}
    runs, links = _plain_copies(topology, lambda row: _charge_and_mass(row, types)), []
    for run in runs:
        one, last = run.molecule, len(run.molecule.rows) - 1
        oxygens = [one.atoms_of(row, 1)[0] for row in one.type.sections.rows("settles")]
        hydrogens = indices([(oxygen, min(oxygen + n, last)) for oxygen in oxygens for n in (1, 2)]).reshape(-1, 2)
        links += [run.renumber(one.pairs("bonds", "constraints", *_SITE_SECTIONS)), run.renumber(hydrogens)]
    atoms, bonds = joined_atoms(runs), np.concatenate(links)
    return replace(atoms, molecule_numbers=molecule_numbers(len(atoms), bonds)), bonds


def native_contacts(topology: Topology) -> tuple[Indices, Floats]:
    """The rows of [ pairs ] in every molecule: their atoms (n, 2), and their native distances (n,), Å."""
    pairs, distances = [], []
    for run in _plain_copies(topology, lambda _: (0.0, 0.0)):
        rows = run.molecule.type.sections.rows("pairs")
        for row in rows:
            row.require(4, "two atoms, a function and the native distance")
            if row.integer(2) != 2:
                message = "this pair is no contact of a residue-level model, whose function is 2. Use such a topology."
                raise row.error(message)
        pairs.append(run.renumber(run.molecule.pairs("pairs")))
        distances.append(run.repeat(floats([10 * row.reals(3, 4)[0] for row in rows])))
    return np.concatenate(pairs), np.concatenate(distances)


def _plain_copies(topology: Topology, defaults: Callable[[Row], tuple[float, ...]]) -> list[Copies[MoleculeAtoms]]:
    return copy_molecules(topology, lambda kind: MoleculeAtoms(kind, kind.sections.rows("atoms"), defaults))


def _residue_number(row: Row) -> int:
    # pdb2gmx keeps the insertion code of a PDB file, as in 52A.
    word = row.words[2]
    number = parse_integer(word[:-1] if word[-1].isalpha() else word, row.place)
    if abs(number) >= 2**31:
        raise row.error(f"the residue number {number} is too large.")
    return number


def _charge_and_mass(row: Row, types: dict[str, Row]) -> tuple[float, ...]:
    """Those of the atom's type, where they stand before the letter for the kind of particle."""
    kind = types.get(row.words[1])
    letters = [n for n, word in enumerate(kind.words) if n > 2 and word.upper() in tuple("ASVD")] if kind else []
    if not kind or not letters:
        raise row.error(f"[ atomtypes ] gives no mass for the type {quoted(row.words[1])}. Add it there.")
    return kind.reals(letters[0] - 2, letters[0])[::-1]
