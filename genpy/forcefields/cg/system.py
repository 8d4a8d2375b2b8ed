"""The system that a GROMACS topology describes under a Go model or the residue-level models."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from genpy.core.arrays import Indices, floats, indices
from genpy.core.bond_graph import pairs_by_separation, union_of_pairs
from genpy.core.cg_system import CgAtoms, CgSystem, GoPairs, KaranicolasBrooksPairs, Torsions, no_lennard_jones
from genpy.core.errors import FilePath, InputError, warn
from genpy.core.units import COULOMB_GROMACS
from genpy.forcefields.cg.flexible_potentials import FlexiblePotentials
from genpy.forcefields.cg.molecule import BeadMolecule, padded_series
from genpy.forcefields.cg.residue_pairs import CHAIN_SECTIONS, ResidueMolecule, residue_pairs
from genpy.forcefields.cg.tables import TABLES, Tables, where_from
from genpy.forcefields.gromacs import joined_tables
from genpy.forcefields.gromacs_parameters import KCAL_PER_KJ, GromacsParameters
from genpy.forcefields.gromacs_structure import copy_molecules, joined_atoms
from genpy.formats.gromacs.grotop import Topology, read_grotop

# Parts of the names of sections that belong to models which are not implemented.
_OTHER_MODELS = {
    "mpipi": "the Mpipi model",
    "isolf": "the iSoLF lipid model",
    "multicontact": "multi-basin Go models",
    "morph_": "morphing",
    "ez_membrane": "the Ez membrane",
}
# The usual parameter files hold the tables of these models, whether or not a molecule uses them.
_IDLE_TABLES = ("types", "cg_idr_mpipi_pairs")


def build_bead_system(
    grotopfile: FilePath, forcefield: str, *, defines: Mapping[str, str] | None = None, infinite_dna: bool = False
) -> CgSystem:
    """Read a topology for RESIDCG, CAGO, AAGO or KBGO. With `infinite_dna`, a strand's two ends stack."""
    topology = read_grotop(grotopfile, defines)
    idle = _refuse_other_models(topology)
    if forcefield == "RESIDCG" and not topology.sections.rows("atomtypes"):
        place = topology.blocks[0].molecule.place
        raise InputError(f"this needs the table [ atomtypes ], which is missing. {where_from('atom_types.itp')}", place)
    known = [*idle, "gomodel", *map(str.lower, TABLES), *(CHAIN_SECTIONS if forcefield == "RESIDCG" else ())]
    parameters, tables = GromacsParameters(topology, known), Tables(topology.sections)
    flexible = FlexiblePotentials(tables)
    runs = copy_molecules(topology, lambda molecule: BeadMolecule(molecule, forcefield, parameters, flexible))
    molecules = list(dict.fromkeys(run.molecule for run in runs))
    residues = [ResidueMolecule(one, tables, infinite_dna) for one in molecules if forcefield == "RESIDCG"]
    for one in residues:
        one.molecule.terms["stacks"] = one.stacks()
    _match_series(molecules)

    for molecule in molecules:
        molecule.exclusions = _exclusions(molecule, forcefield)
    first_kinds = dict(zip(molecules, np.cumsum([0, *(len(one.rows) for one in molecules)]), strict=False))
    kinds = [run.repeat(first_kinds[run.molecule] + np.arange(len(run.molecule.rows))) for run in runs]
    atoms = CgAtoms(**vars(joined_atoms(runs)), kinds=indices(np.concatenate(kinds)))
    pairs: Any
    if residues:
        pairs = residue_pairs(residues, tables, topology.sections, int(atoms.molecule_numbers.max()))
    else:
        pairs = _karanicolas_brooks_pairs(molecules) if forcefield == "KBGO" else _go_pairs(molecules, parameters)
    return CgSystem(
        atoms=atoms,
        coulomb_constant=COULOMB_GROMACS,
        lennard_jones=no_lennard_jones(len(atoms)),
        pairs=pairs,
        angle_curves=flexible.angle_curves(),
        **joined_tables(runs),
    )


def _refuse_other_models(topology: Topology) -> list[str]:
    """Refuse models that are not implemented, and return the names of their unused tables."""
    idle = []
    for section in [*topology.sections, *(section for block in topology.blocks for section in block.molecule.sections)]:
        for part, model in _OTHER_MODELS.items():
            if part in section.name and section.name.endswith(_IDLE_TABLES):
                idle.append(section.name)
            elif part in section.name and section.rows:
                raise InputError(f"[ {section.name} ] needs {model}, which genpy does not implement.", section.place)
    for row in topology.sections.rows("gomodel"):
        row.require(2, "the model and its number of basins")
        if row.integer(1) != 1:
            raise row.error("[ gomodel ] needs multi-basin Go models, which genpy does not implement.")
    return idle


def _match_series(molecules: Sequence[BeadMolecule]) -> None:
    """Give all molecule types' dihedrals the same number of multiples."""
    tables = [table for one in molecules if isinstance(table := one.terms["torsions"], Torsions)]
    multiples = max(table.series.shape[1] for table in tables)
    for one, table in zip(molecules, tables, strict=True):
        one.terms["torsions"] = replace(table, series=padded_series(table.series, multiples))


def _exclusions(molecule: BeadMolecule, forcefield: str) -> Indices:
    if forcefield == "RESIDCG":
        # nrexcl plays no part: the two ends of each listed term are excluded.
        terms = molecule.terms
        ends = [table.atoms[:, [0, -1]] for name, table in terms.items() if name not in ("stacks", "impropers")]
        return union_of_pairs(molecule.listed_exclusions(), terms["stacks"].atoms[:, 1:], *ends)
    # Beads three bonds apart do repel under KBGO, and GENESIS never looks further than that.
    longest = min(molecule.type.nrexcl, 2 if forcefield == "KBGO" else 3)
    if molecule.type.nrexcl > 3:
        warn("as in GENESIS, an nrexcl above 3 counts as 3. List further pairs in [ exclusions ].", molecule.type.place)
    return union_of_pairs(
        molecule.listed_exclusions(), *pairs_by_separation(len(molecule.atoms), molecule.links, longest)
    )


def _go_pairs(molecules: Sequence[BeadMolecule], parameters: GromacsParameters) -> GoPairs:
    of_kinds = [atom_type for one in molecules for atom_type in one.atom_types]
    numbers = {atom_type: number for number, atom_type in enumerate(dict.fromkeys(of_kinds))}
    table = floats([[parameters.lennard_jones(first, second) for second in numbers] for first in numbers])
    if table[..., 1].any():
        warn(
            "as in GENESIS, pairs that are no contact only repel: the C6 of their types is unused.",
            molecules[0].type.place,
        )
    charges = np.concatenate([one.atoms.charges for one in molecules])
    return GoPairs(indices([numbers[atom_type] for atom_type in of_kinds]), table[..., 0], charges)


def _karanicolas_brooks_pairs(molecules: Sequence[BeadMolecule]) -> KaranicolasBrooksPairs:
    """KBGO's repulsion. A row of [ cg_atoms ] may end with its own radius and a quarter of its depth."""
    values = []
    for one in molecules:
        for row in one.type.sections.rows("atoms")[:1]:
            warn("these beads repel as their types say. GENESIS lets only those of [ cg_atoms ] repel.", row.place)
        for row, atom_type in zip(one.rows, one.atom_types, strict=True):
            values.append(row.reals(8, 10) if len(row.words) > 9 else (atom_type.v, atom_type.w))
            if min(values[-1]) < 0:
                raise row.error("a bead's radius and depth cannot be negative.")
    radii_nm, quarter_depths_kj = floats(values).T
    return KaranicolasBrooksPairs(10 * radii_nm, 4 * KCAL_PER_KJ * quarter_depths_kj)
