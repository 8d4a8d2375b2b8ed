"""Turns a checked deck into a recipe, and that into a simulation which knows what GENESIS's log says about it."""

import copy
from dataclasses import dataclass, replace

import numpy as np

from genpy.control.deck import Deck
from genpy.core.arrays import Floats, Indices
from genpy.core.cg_system import CgSystem
from genpy.core.partition import Partition
from genpy.core.system import Harmonic, System
from genpy.dynamics.constraints.topology import Rigidity, group_leaders, make_groups_whole
from genpy.dynamics.failures import require_finite
from genpy.dynamics.method import MethodSettings, Start
from genpy.dynamics.minimize.clashes import closest_pair
from genpy.engine.communicator import Communicator
from genpy.engine.faults import BoxTooSmall, Fault, SettleFailure, ShakeFailure
from genpy.engine.hardware import Hardware, choose_hardware
from genpy.engine.layout import InputAtoms, own_ids
from genpy.forces.bonded.table import BondedTable
from genpy.forces.bonded.terms import harmonic_table
from genpy.forces.build import Hamiltonian, force_field
from genpy.forces.pme.ewald import PmeSettings
from genpy.formats.genesis.localres import read_localres
from genpy.formats.genesis.rst import Restart
from genpy.genesis.conventions import conventions_of
from genpy.genesis.external import ExternalForces
from genpy.genesis.hmr import moving_masses
from genpy.genesis.input import DeckInput
from genpy.genesis.parallel_io.rules import is_per_rank
from genpy.genesis.rigidity import plan_rigidity
from genpy.genesis.sections import boundary, cg, constraints, dynamics, energy, implicit, minimize
from genpy.genesis.velocity_order import velocity_order
from genpy.run.simulation import Decomposition, Recipe, Simulation

# Fewer beads than this do not pay for another thread.
_BEADS_PER_THREAD = 400
_REMEDY = "Minimise the structure first, with contact_check = YES if atoms overlap, or shorten the timestep."


@dataclass(frozen=True)
class DeckFacts:
    """What the log and the output files need beside the simulation. Tables count the input partition's atoms."""

    deck: Deck
    partition: Partition  # with the topology's own terms if per-rank restart files need them, and else with `system`
    system: System  # its terms are those that are evaluated: none that constraints or fixed atoms make constant
    topology_bonds: Indices  # (n, 2), all of them, in the order of the files
    restart: Restart | None  # that of [INPUT]
    pme: PmeSettings | None
    external: ExternalForces


class DeckSimulation(Simulation):
    """The simulation of a deck."""

    def __init__(self, recipe: Recipe, facts: DeckFacts, hardware: Hardware, world: Communicator) -> None:
        super().__init__(recipe, hardware, world)
        self.facts, self.deck, self.system = facts, facts.deck, facts.system
        self.rigidity, self.fixed, self.external = recipe.rigidity, recipe.fixed, copy.copy(facts.external)
        self.external.attach(self.terms)

    def evaluate_first(self) -> None:
        """Evaluate the starting structure, from which a moving target sets off."""
        with self.explaining_faults():
            require_finite(self.state, self.potential.compute())
        self.external.start()

    def explain(self, fault: Fault) -> str:
        state, atoms = self.state, self.system.atoms
        if isinstance(fault, BoxTooSmall):
            edges = " x ".join(f"{edge:.2f}" for edge in state.box)
            return f"the box has shrunk to {edges} A, under twice the cutoff. Use a larger system or a shorter cutoff."
        names = ", ".join(f"atom {self.atom_number(atom)} ({self.own_atoms.label(atom)})" for atom in fault.atoms)
        if isinstance(fault, ShakeFailure):
            what = f"SHAKE or LINCS cannot hold the bonds of {names}. If shake_iteration is low, raise it."
        elif isinstance(fault, SettleFailure):
            what = f"SETTLE cannot keep rigid the water of {names}."
        else:
            what = f"the system has blown up at {names}."
        box = state.box if state.periodic and np.isfinite(state.box).all() and state.box.min() > 2 else None
        if self.world.size == 1 and (pair := closest_pair(self.system, state.positions, box)):
            what += f" Only {pair[2]:.2f} A lie between {atoms.describe(pair[0])} and {atoms.describe(pair[1])}."
        return f"{what} {_REMEDY}"

    def atom_number(self, atom: int) -> int:
        """The one-based number in the whole system of an atom of the state."""
        return int(own_ids(self.state)[atom]) + 1

    def structure(self) -> tuple[Floats, Floats | None]:
        """The present positions of the input partition's atoms, and the box if there is one."""
        return self.state.layout.gather(self.state.positions), self.state.box if self.state.periodic else None


def hardware_for(deck: Deck, precision: str | None, cores: float | None = None) -> Hardware:
    hardware = choose_hardware(precision, cores)
    if hardware.kernels.mixed and deck.has("MINIMIZE") and deck["ENERGY"].flag("nonb_limiter"):
        deck["ENERGY"].note("nonb_limiter", "the forces of overlapping atoms need double precision, so it is used.")
        return choose_hardware("double", cores)
    return hardware


def prepare(deck: Deck, given: DeckInput, hardware: Hardware, checkpoint: Restart | None = None) -> DeckSimulation:
    return DeckSimulation(*translate(deck, given, hardware.kernels.mixed, checkpoint), hardware, given.world)


def translate(deck: Deck, given: DeckInput, mixed: bool, checkpoint: Restart | None = None) -> tuple[Recipe, DeckFacts]:
    """The recipe that a deck describes. `given` is left as it is, so that several replicas can share it."""
    partition, groups, restart, world = given.partition, given.groups, given.restart, given.world
    atoms, bonds = partition.system.atoms, partition.system.bonds.atoms
    box = boundary.starting_box(deck, restart)
    external = ExternalForces(deck, given)
    holder = deck["MINIMIZE" if deck.has("MINIMIZE") else "CONSTRAINTS"]
    fixed = external.fixed | groups.marks(holder.integers("fixatm_select_index"))
    if not world.count(np.count_nonzero(~fixed & (atoms.masses > 0))):
        raise holder.error("fixatm_select_index", "every atom is fixed. Select fewer.")
    system, rigidity = plan_rigidity(deck, partition.system, fixed, groups)
    hamiltonian, reach, pme = _hamiltonian(deck, given, system, rigidity, box, external)
    method: MethodSettings
    if deck.has("MINIMIZE"):
        method = replace(minimize.minimizer_settings(deck, list(hamiltonian.terms), external.functions), fixed=fixed)
        start = Start()
    else:
        method = dynamics.dynamics_settings(deck, external.pins_centre, world.size, mixed)
        start = dynamics.dynamics_start(deck, restart, checkpoint, world)
        start = replace(start, draw_order=_draw_order(deck, partition, rigidity, box, world)) if start.is_new else start
    if is_per_rank(deck["INPUT"], "rstfile") and world.size > 1:
        _require_whole_groups(deck, partition, rigidity)
    balancing = deck["DYNAMICS"].integer("lbupdate_period") if deck.dialect.name == "cgdyn" else 0
    grids = boundary.domain_grids(deck, world.size)
    decomposition = Decomposition(reach, grids, balancing, _BEADS_PER_THREAD * isinstance(system, CgSystem))
    source = InputAtoms(atoms, partition.positions, partition.numbers, partition.owned, partition.total_atoms)
    masses, solver = moving_masses(deck, atoms, bonds, rigidity), constraints.solver_settings(deck)
    recipe = Recipe(source, box, masses, fixed, hamiltonian, rigidity, solver, method, start, decomposition)
    kept = partition if is_per_rank(deck["OUTPUT"], "rstfile") else replace(partition, system=system)
    return recipe, DeckFacts(deck, kept, system, bonds, restart, pme, external)


def _hamiltonian(
    deck: Deck, given: DeckInput, system: System, rigidity: Rigidity, box: Floats | None, external: ExternalForces
) -> tuple[Hamiltonian, float, PmeSettings | None]:
    """The Hamiltonian, the reach of its longest neighbour list, and the settings of PME."""
    partition, world = given.partition, given.world
    options = energy.reverses_rb_virial(deck, system), _local_restraints(deck, partition)
    if isinstance(system, CgSystem):
        beads, reach = cg.bead_settings(deck, system, box)
        hamiltonian = force_field(system, beads, *options).with_terms(external.specs)
        return replace(hamiltonian, force_cap=cg.force_cap(deck)), reach, None
    pairs = energy.pair_settings(deck, system, box)
    # EEF1 computes every pair itself.
    has_pairs = deck["ENERGY"].text("implicit_solvent") not in implicit.EEF1_MODELS
    terms = implicit.solvent_terms(deck, partition.system, system) | external.specs
    terms |= energy.dispersion_terms(deck, system, rigidity, pairs, partition.owned, world)
    return force_field(system, pairs if has_pairs else None, *options).with_terms(terms), pairs.list_radius, pairs.pme


def _local_restraints(deck: Deck, partition: Partition) -> list[BondedTable]:
    """The restraints of localresfile. As in spdyn, their energies are logged with the force field's own terms."""
    if not (path := deck["INPUT"].text("localresfile")):
        return []
    tables = read_localres(path, partition.total_atoms) if len(partition.numbers) else map(Harmonic.empty, (2, 3, 4))
    return [harmonic_table(name, terms) for name, terms in zip(("BOND", "ANGLE", "DIHEDRAL"), tables, strict=True)]


def _draw_order(
    deck: Deck, partition: Partition, rigidity: Rigidity, box: Floats | None, world: Communicator
) -> Indices | None:
    """The order in which spdyn would draw velocities on this many ranks, or on as many as there are per-rank files."""
    if is_per_rank(deck["INPUT"], "rstfile"):
        return partition.draw_order
    if box is None or not conventions_of(deck).velocities_by_cell:
        return None
    if not world.is_root:
        return partition.numbers
    system, positions = partition.system, partition.positions.copy()
    make_groups_whole(positions, box, rigidity.group_labels(len(positions)))
    return velocity_order(deck, system.atoms, system.bonds.atoms, positions, box, world.size)


def _require_whole_groups(deck: Deck, partition: Partition, rigidity: Rigidity) -> None:
    leaders = group_leaders(rigidity.group_labels(len(partition.owned)))
    if (divided := partition.owned != partition.owned[leaders]).any():
        message = (
            f"{partition.describe(int(divided.argmax()))} is in a rigid group that these files "
            "divide. Give prst_setup the same [CONSTRAINTS], and write the files again."
        )
        raise deck["INPUT"].error("rstfile", message)
