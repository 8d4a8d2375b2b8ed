"""Builds the tables of constraints for SETTLE, SHAKE, RATTLE and LINCS."""

from dataclasses import dataclass, fields, replace

import numpy as np

from genpy._ext.constraints.constraints import MAX_COUPLED_BONDS, Constraints
from genpy._ext.engine.dispatch import KernelSet
from genpy._ext.engine.state import State
from genpy._ext.engine.term_table import Rows
from genpy.core.arrays import Flags, Floats, Indices, indices
from genpy.core.bond_graph import molecule_numbers
from genpy.core.box import Box
from genpy.core.errors import InputError
from genpy.core.system import Atoms, Harmonic, RigidWaters, System, Terms
from genpy.engine.communicator import Communicator
from genpy.engine.layout import TermTable


@dataclass(frozen=True)
class SolverSettings:
    tolerance: float = 1e-10  # Å
    max_iterations: int = 500
    lincs: tuple[int, int] | None = None  # its iterations and order, in place of SHAKE


@dataclass(frozen=True)
class Rigidity:
    """Rigid waters, rigid bonds, and the virtual sites (n, 2) with the atoms that carry them."""

    waters: RigidWaters
    bonds: Harmonic
    sites: Indices

    def group_labels(self, n_atoms: int) -> Indices:
        """Each atom's rigid group, counted from zero."""
        links = [self.waters.atoms[:, :2], self.waters.atoms[:, ::2], self.bonds.atoms, self.sites]
        return molecule_numbers(n_atoms, np.concatenate(links)) - 1


def without_terms_within(system: System, atoms: Flags) -> System:
    """The system less the bonded terms that act on the marked atoms alone."""
    if not atoms.any():
        return system
    kept = ("pairs_14", "rigid_waters", "water_sites", "contacts", "stacks")
    tables = {item.name: getattr(system, item.name) for item in fields(system) if item.name not in kept}
    thinned = {
        name: t.select(np.asarray(~atoms[t.atoms].all(axis=1))) for name, t in tables.items() if isinstance(t, Terms)
    }
    return replace(system, **thinned)  # type: ignore[arg-type]


def make_groups_whole(positions: Floats, box: Floats, labels: Indices) -> None:
    """Move each atom to the image nearest the first atom of its group. The solvers take no periodic images."""
    positions[:] = Box(box).wrap(positions, by=positions - positions[group_leaders(labels)])


def group_leaders(labels: Indices) -> Indices:
    """For each atom, the first atom of its group."""
    return indices(np.unique(labels, return_index=True)[1][labels])


def build_constraints(
    rigidity: Rigidity, atoms: Atoms, state: State, kernels: KernelSet, settings: SolverSettings
) -> Constraints:
    """The constraints of a state, from the input partition's `rigidity` and `atoms`."""
    layout = state.layout
    count = 3 * layout.count_rows(rigidity.waters.atoms) + layout.count_rows(rigidity.bonds.atoms)
    constraints = Constraints(state, kernels, count, settings.tolerance, settings.max_iterations, settings.lincs)

    def assign(*tables: TermTable) -> None:
        tables = (_by_network(tables[0]), *tables[1:])
        networks, waters, *bonds = (Rows(state.n_atoms, t.atoms, t.columns, (0,)) if len(t) else None for t in tables)
        constraints.assign(waters, [rows for rows in bonds if rows is not None], networks)

    waters = rigidity.waters.select(layout.owned_rows(rigidity.waters.atoms[:, 0]))
    bonds = rigidity.bonds.select(layout.owned_rows(rigidity.bonds.atoms[:, 0]))
    inverse_masses = layout.gather(state.inverse_masses)
    groups = molecule_numbers(len(atoms), bonds.atoms)[bonds.atoms[:, 0]]
    is_large = np.bincount(groups)[groups] > MAX_COUPLED_BONDS
    # Groups too large for one row are networks, with a row for each bond. Its first column is its order in SHAKE.
    large = bonds.select(is_large)
    layout.bind(
        assign,
        TermTable(large.atoms, np.column_stack([np.arange(len(large)), large.rest, inverse_masses[large.atoms]])),
        _water_table(waters, atoms, layout.gather(state.masses)),
        *_bond_tables(bonds.select(~is_large), groups[~is_large], inverse_masses, layout.world),
    )
    return constraints


def _water_table(waters: RigidWaters, atoms: Atoms, masses: Floats) -> TermTable:
    oxygen, hydrogen, other = masses[waters.atoms].T
    for faulty, reason in (
        (hydrogen != other, "hydrogens of different mass"),
        (waters.hh >= 2 * waters.oh, "no angle"),
    ):
        if faulty.any():
            water = atoms.describe(waters.atoms[faulty.argmax(), 0])
            raise InputError(f"the water of {water} has {reason}, so SETTLE cannot hold it. Set water_model = NONE.")
    columns = np.column_stack([np.ones(len(waters)), oxygen, hydrogen, waters.oh, waters.hh])
    return TermTable(waters.atoms, columns)


def _by_network(table: TermTable) -> TermTable:
    """Puts each network's bonds together, and their number in its first row."""
    networks = molecule_numbers(int(table.atoms.max(initial=0)) + 1, table.atoms)[table.atoms[:, 0]]
    order = np.lexsort((table.columns[:, 0], networks))
    _, firsts, sizes = np.unique(networks[order], return_index=True, return_counts=True)
    columns = table.columns[order]
    columns[:, 0] = 0
    columns[firsts, 0] = sizes
    return TermTable(table.atoms[order], columns)


def _bond_tables(bonds: Harmonic, groups: Indices, inverse_masses: Floats, world: Communicator) -> list[TermTable]:
    """A table for each size of group. Within a group the bonds keep the topology's order, which is SHAKE's."""
    order = np.argsort(groups, kind="stable")
    sizes = np.bincount(groups)[groups[order]]
    tables = []
    for size in np.flatnonzero(world.allreduce_sum(np.bincount(sizes, minlength=MAX_COUPLED_BONDS + 1))):
        members = order[sizes == size].reshape(-1, size)
        ends = bonds.atoms[members]
        signed_weights = inverse_masses[ends] * [1, -1]
        shared = ends[:, :, None, :, None] == ends[:, None, :, None, :]
        coupling = np.einsum("glkab,a,gkb->glk", shared, [1.0, -1.0], signed_weights)
        per_bond = np.concatenate([bonds.rest[members][:, :, None], inverse_masses[ends]], axis=2)
        count = len(members)
        columns = np.column_stack([np.ones(count), per_bond.reshape(count, 3 * size), coupling.reshape(count, size**2)])
        tables.append(TermTable(indices(ends.reshape(count, 2 * size)), columns))
    return tables
