"""The system that a GROMACS topology describes. Each molecule type is built once, and then copied."""

from collections.abc import Callable, Mapping
from dataclasses import fields, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from genpy.core.arrays import Indices, indices
from genpy.core.errors import FirstWarnings, InputError
from genpy.core.system import Atoms, LennardJones, System, Terms
from genpy.core.units import COULOMB_GROMACS
from genpy.forcefields.gromacs_molecule import Molecule, MoleculeBuilder
from genpy.forcefields.gromacs_parameters import Parameters
from genpy.forcefields.lj_tables import compact_lennard_jones
from genpy.formats.gromacs.grotop import MoleculeType, Topology, read_grotop
from genpy.formats.text.lines import FilePath

MAX_ATOMS = 100_000_000


class Run(NamedTuple):
    """Copies of a molecule, one after another."""

    molecule: Molecule
    copies: int
    first_atom: int

    def repeat(self, values: NDArray[Any]) -> NDArray[Any]:
        return np.tile(values, (self.copies,) + (1,) * (values.ndim - 1))

    def renumber(self, atoms: Indices) -> Indices:
        """(n, width) atoms of one molecule as (copies n, width) atoms of the system."""
        offsets = self.first_atom + len(self.molecule.atoms) * np.arange(self.copies, dtype=np.int32)
        return indices((offsets[:, None, None] + atoms).reshape(-1, atoms.shape[1]))


def build_gromacs_system(
    grotopfile: FilePath,
    *,
    martini: bool,
    defines: Mapping[str, str] | None = None,
    omit_like_genesis: bool = False,
) -> System:
    """The topology as GROMACS defines it, for forcefield GROAMBER or, with `martini`, GROMARTINI.

    An `InputWarning` says where GENESIS would give other numbers under that force field. With
    `omit_like_genesis`, the terms that GENESIS drops are dropped too, with a warning:
    Urey-Bradley terms, harmonic impropers, special 1-4 parameters, and under GROMARTINI
    Ryckaert-Bellemans dihedrals. `defines` are macros, set before the first line.
    """
    topology = read_grotop(grotopfile, defines)
    departures = FirstWarnings()
    parameters = Parameters(topology, departures)

    def build(molecule: MoleculeType) -> Molecule:
        return MoleculeBuilder(
            molecule, parameters, departures, martini=martini, omit_like_genesis=omit_like_genesis
        ).build()

    runs = copy_molecules(topology, build)
    return System(joined_atoms(runs), COULOMB_GROMACS, _lennard_jones(runs, parameters), **joined_tables(runs))


def copy_molecules(topology: Topology, build: Callable[[MoleculeType], Molecule]) -> list[Run]:
    molecules: dict[str, Molecule] = {}
    runs: list[Run] = []
    n_atoms = 0
    for molecule_type, copies, place in topology.blocks:
        if copies == 0:
            continue
        if molecule_type.name not in molecules:
            molecules[molecule_type.name] = build(molecule_type)
        molecule = molecules[molecule_type.name]
        runs.append(Run(molecule, copies, n_atoms))
        n_atoms += copies * len(molecule.atoms)
        if n_atoms > MAX_ATOMS:
            raise InputError(f"this makes {n_atoms:,} atoms; the limit is {MAX_ATOMS:,}. Check the count.", place)
    return runs


def joined_tables(runs: list[Run]) -> dict[str, Any]:
    """The terms and the exclusions, by their field of the system."""
    tables: dict[str, Any] = {name: _joined_terms(runs, name) for name in runs[0].molecule.terms}
    return tables | {"exclusions": np.concatenate([run.renumber(run.molecule.exclusions) for run in runs])}


def joined_atoms(runs: list[Run]) -> Atoms:
    columns = {
        column.name: np.concatenate([run.repeat(getattr(run.molecule.atoms, column.name)) for run in runs])
        for column in fields(Atoms)
    }
    # A molecule type may hold several unconnected chains.
    copies = [run.copies for run in runs]
    chains = np.repeat([run.molecule.atoms.molecule_numbers.max() for run in runs], copies)
    sizes = np.repeat([len(run.molecule.atoms) for run in runs], copies)
    columns["molecule_numbers"] += np.repeat(indices(np.cumsum(chains) - chains), sizes)
    return Atoms(**columns)


def _joined_terms(runs: list[Run], name: str) -> Terms:
    parts = [(run, run.molecule.terms[name]) for run in runs if len(run.molecule.terms[name])]
    if not parts:
        return runs[0].molecule.terms[name]
    model = parts[0][1]
    columns = {
        column.name: np.concatenate([run.repeat(getattr(table, column.name)) for run, table in parts])
        for column in fields(model)[1:]
    }
    return replace(model, atoms=np.concatenate([run.renumber(table.atoms) for run, table in parts]), **columns)


def _lennard_jones(runs: list[Run], parameters: Parameters) -> LennardJones:
    used = {atom_type.name: atom_type for run in runs for atom_type in run.molecule.atom_types}
    numbers = {name: number for number, name in enumerate(used)}
    types = np.concatenate(
        [run.repeat(indices([numbers[atom_type.name] for atom_type in run.molecule.atom_types])) for run in runs]
    )
    table = np.array([[parameters.lennard_jones(first, second) for second in used.values()] for first in used.values()])
    return compact_lennard_jones(types, table[..., 0], table[..., 1])
