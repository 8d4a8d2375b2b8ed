"""The system that a GROMACS topology describes. Each molecule type is built once, and then copied."""

from collections.abc import Mapping
from functools import partial
from typing import Any, TypeVar

import numpy as np

from genpy.core.arrays import indices, stacked
from genpy.core.errors import FilePath
from genpy.core.system import LennardJones, System, Terms
from genpy.core.units import COULOMB_GROMACS
from genpy.forcefields.gromacs_molecule import AtomicMolecule, Molecule
from genpy.forcefields.gromacs_parameters import GromacsParameters
from genpy.forcefields.gromacs_structure import Copies, copy_molecules, joined_atoms
from genpy.forcefields.lj_tables import compact_lennard_jones
from genpy.formats.gromacs.grotop import read_grotop

_Molecule = TypeVar("_Molecule", bound=Molecule)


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
    parameters = GromacsParameters(topology)
    build = partial(AtomicMolecule, parameters=parameters, martini=martini, omit_like_genesis=omit_like_genesis)
    runs = copy_molecules(topology, build)
    return System(joined_atoms(runs), COULOMB_GROMACS, _lennard_jones(runs, parameters), **joined_tables(runs))


def joined_tables(runs: list[Copies[_Molecule]]) -> dict[str, Any]:
    """The terms and the exclusions, by their field of the system."""
    names = runs[0].molecule.terms
    tables: dict[str, Any] = {
        name: stacked([_repeated(run, run.molecule.terms[name]) for run in runs]) for name in names
    }
    return tables | {"exclusions": np.concatenate([run.renumber(run.molecule.exclusions) for run in runs])}


def _repeated(run: Copies[_Molecule], table: Terms) -> Terms:
    atoms, *parameters = table.arrays().values()
    return type(table)(run.renumber(atoms), *map(run.repeat, parameters))


def _lennard_jones(runs: list[Copies[_Molecule]], parameters: GromacsParameters) -> LennardJones:
    used = {atom_type.name: atom_type for run in runs for atom_type in run.molecule.atom_types}
    numbers = {name: number for number, name in enumerate(used)}
    types = np.concatenate(
        [run.repeat(indices([numbers[atom_type.name] for atom_type in run.molecule.atom_types])) for run in runs]
    )
    table = np.array([[parameters.lennard_jones(first, second) for second in used.values()] for first in used.values()])
    return compact_lennard_jones(types, table[..., 0], table[..., 1])
