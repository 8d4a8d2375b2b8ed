"""Turns a checked deck into a system that is ready to be run."""

from dataclasses import dataclass, replace

import numpy as np

from genpy._ext.constraints.constraints import Constraints
from genpy._ext.engine.potential import Potential
from genpy._ext.engine.state import State
from genpy._ext.nonbonded.nonbonded import DispersionTail
from genpy.control.deck import Deck
from genpy.core.arrays import Flags, Indices
from genpy.core.cg_system import CgSystem
from genpy.core.errors import InputError
from genpy.core.partition import Partition
from genpy.core.system import Harmonic, System
from genpy.dynamics.constraints.topology import Rigidity, build_constraints, make_groups_whole
from genpy.dynamics.own_atoms import OwnAtoms
from genpy.engine.communicator import ALONE, Communicator
from genpy.engine.hardware import Hardware
from genpy.forces.bonded.table import BondedTable
from genpy.forces.bonded.terms import harmonic_table
from genpy.forces.build import force_field
from genpy.forces.nonbonded.terms import PairSettings
from genpy.forces.pme.ewald import PmeSettings
from genpy.formats.genesis.localres import read_localres
from genpy.formats.genesis.rst import Restart
from genpy.genesis.external import ExternalForces
from genpy.genesis.parallel_io.rules import is_per_rank
from genpy.genesis.plan_beads import bead_settings, useful_threads
from genpy.genesis.plan_energy import dispersion_term, pair_settings, reverses_rb_virial
from genpy.genesis.plan_input import Home, plan_layout, read_home
from genpy.genesis.plan_masses import moving_masses
from genpy.genesis.plan_rigidity import plan_rigidity, solver_settings
from genpy.genesis.plan_solvent import solvent_terms
from genpy.genesis.plan_system import starting_box


@dataclass(frozen=True)
class Setup:
    """No energy has been evaluated yet. Apart from the state's, arrays and tables are those of the input partition."""

    deck: Deck
    hardware: Hardware
    partition: Partition  # with the topology's own terms if per-rank restart files need them, and else with `system`
    system: System  # its terms are those that are evaluated: none that constraints or fixed atoms make constant
    topology_bonds: Indices  # (n, 2), all of them, in the order of the files
    rigidity: Rigidity
    rigid_groups: Indices  # (n_atoms,), equal for atoms that are tied together
    fixed: Flags
    restart: Restart | None
    pme: PmeSettings | None
    state: State
    own_atoms: OwnAtoms
    potential: Potential
    constraints: Constraints
    external: ExternalForces
    dispersion: DispersionTail | None

    @property
    def world(self) -> Communicator:
        return self.state.layout.world


def prepare(deck: Deck, hardware: Hardware, world: Communicator = ALONE) -> Setup:
    return assemble(deck, hardware, read_home(deck, world))


def assemble(deck: Deck, hardware: Hardware, home: Home) -> Setup:
    """It leaves `home` as it is, so that several set-ups can share one."""
    partition, groups, restart, world = home.partition, home.groups, home.restart, home.groups.world
    atoms, topology_bonds = partition.system.atoms, partition.system.bonds.atoms
    box = starting_box(deck, restart)

    external = ExternalForces(deck, partition, groups, restart)
    holder = deck["MINIMIZE" if deck.has("MINIMIZE") else "CONSTRAINTS"]
    fixed = external.fixed | groups.marks(holder.integers("fixatm_select_index"))
    if not world.count(np.count_nonzero(~fixed & (atoms.masses > 0))):
        raise InputError("every atom is fixed. Select fewer.", holder.place("fixatm_select_index"))
    system, rigidity = plan_rigidity(deck, partition.system, fixed, groups)
    rigid_groups = rigidity.group_labels(len(atoms))

    settings, reach = (
        bead_settings(deck, system, box)
        if isinstance(system, CgSystem)
        else (s := pair_settings(deck, system, box), s.list_radius)
    )
    layout = plan_layout(deck, world, partition, rigid_groups, box, reach)
    positions, masses = partition.positions.copy(), moving_masses(deck, atoms, topology_bonds, rigidity)
    if box is not None:
        make_groups_whole(positions, box, rigid_groups)
    if isinstance(system, CgSystem):
        hardware = replace(hardware, threads=useful_threads(hardware.threads, partition.total_atoms // world.size))
    state = State(layout.own(positions), layout.own(masses), box, hardware.threads, layout.own(fixed), layout)
    energy = deck["ENERGY"]
    own_pairs = energy.text("implicit_solvent") not in ("NONE", "GBSA")
    hamiltonian = force_field(
        system,
        None if own_pairs else settings,
        world,
        reverses_rb_virial(deck, system),
        _local_restraints(deck, partition),
    )
    hamiltonian = hamiltonian.with_terms(solvent_terms(deck, partition.system, system) | external.specs)
    if isinstance(settings, PairSettings) and (
        tail := dispersion_term(deck, system, rigidity, settings, partition, world)
    ):
        hamiltonian = hamiltonian.with_terms({"dispersion": tail})
    if energy.schema.find("assign_force_max") and energy.flag("assign_force_max"):
        hamiltonian = replace(hamiltonian, force_cap=energy.real("upper_force_value"))
    potential = hamiltonian.build(state, hardware.kernels)
    terms = dict(zip(hamiltonian.terms, potential.terms, strict=True))
    external.attach(terms)
    constraints = build_constraints(rigidity, atoms, state, hardware.kernels, solver_settings(deck))
    own_atoms = OwnAtoms(atoms, layout)
    layout.distribute()
    return Setup(
        deck=deck,
        hardware=hardware,
        partition=partition if is_per_rank(deck["OUTPUT"], "rstfile") else replace(partition, system=system),
        system=system,
        topology_bonds=topology_bonds,
        rigidity=rigidity,
        rigid_groups=rigid_groups,
        fixed=fixed,
        restart=restart,
        pme=settings.mesh if isinstance(settings, PairSettings) else None,
        state=state,
        own_atoms=own_atoms,
        potential=potential,
        constraints=constraints,
        external=external,
        dispersion=terms.get("dispersion"),  # type: ignore
    )


def _local_restraints(deck: Deck, partition: Partition) -> list[BondedTable]:
    """As in spdyn, their energies are logged with those of the force field's own terms."""
    if not (path := deck["INPUT"].text("localresfile")):
        return []
    tables = read_localres(path, partition.total_atoms) if len(partition.numbers) else map(Harmonic.empty, (2, 3, 4))
    return [harmonic_table(name, terms) for name, terms in zip(("BOND", "ANGLE", "DIHEDRAL"), tables, strict=True)]
