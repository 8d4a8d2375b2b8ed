"""A recipe that comes from no control file: a chain of beads in open space. As a script, it prints energies."""

import json
import sys

import numpy as np
from engine_samples import make_system, random_charges, random_lennard_jones

from genpy._ext.bias.bias import Restraint
from genpy._ext.bias.cv import Distance
from genpy._ext.dynamics.thermostat import ThermostatKind
from genpy._ext.engine.potential import Combiner
from genpy.core.arrays import indices
from genpy.core.partition import cut_partition, whole_partition
from genpy.core.system import Harmonic, RigidWaters
from genpy.dynamics.constraints.topology import Rigidity, SolverSettings
from genpy.dynamics.dynamics import DynamicsSettings, Scheme, ThermostatSettings
from genpy.dynamics.method import Start
from genpy.engine.communicator import ALONE
from genpy.engine.hardware import choose_hardware
from genpy.engine.layout import InputAtoms
from genpy.forces.build import Hamiltonian, Spec, force_field, spec
from genpy.forces.nonbonded.cutoff_forms import Electrostatics
from genpy.forces.nonbonded.terms import PairSettings
from genpy.run.ending import run_on_ranks
from genpy.run.simulation import Decomposition, Recipe, Simulation

N_BEADS = 40
NO_RIGIDITY = Rigidity(RigidWaters.empty(3), Harmonic.empty(2), np.empty((0, 2), np.int32))


class Boost(Combiner):
    """Flattens the bonds' energy, as GaMD does a dihedral energy."""

    def __init__(self):
        super().__init__("BOOST", ["bonds"])

    def weights(self, energies):
        return energies.sum() + 0.002 * (90 - energies[0]) ** 2, [1 - 0.004 * (90 - energies[0]), 1]


def chain_recipe(world=ALONE, n_steps=12, start=None, **options):
    """Its ends are held by the restraint "ends". `options` go to the Hamiltonian."""
    rng, beads = np.random.default_rng(4), np.arange(N_BEADS)
    positions = np.column_stack([1.5 * beads, 3 * np.cos(beads), 3 * np.sin(beads)]) + rng.normal(0, 0.1, (N_BEADS, 3))
    pairs = indices(np.column_stack([beads[:-1], beads[1:]]))
    system = make_system(
        N_BEADS,
        charges=0.2 * random_charges(rng, N_BEADS),
        lennard_jones=random_lennard_jones(rng, N_BEADS),
        exclusions=pairs,
        bonds=Harmonic(pairs, np.full(len(pairs), 5.0), np.full(len(pairs), 3.0)),
    )
    whole = whole_partition(system, positions)
    own = whole if world.is_root else cut_partition(whole, ~whole.owned)
    terms = force_field(own.system, PairSettings(9.0, 11.0, Electrostatics.DIRECT)).terms
    ends = Spec(Restraint, (spec(Distance, [([0], [1.0]), ([N_BEADS - 1], [1.0])]), 0.5, 55.0), {"label": "ends"})
    thermostat = ThermostatSettings(ThermostatKind.BUSSI, 300.0, tau_ps=0.1)
    return Recipe(
        InputAtoms(own.system.atoms, own.positions, own.numbers, own.owned, N_BEADS),
        None,
        own.system.atoms.masses,
        ~own.owned,
        Hamiltonian({**terms, "ends": ends}, **options),
        NO_RIGIDITY,
        SolverSettings(),
        DynamicsSettings(Scheme.MTK_VERLET, 0.002, thermostat, n_steps=n_steps, energy_period=2),
        start or Start(seed=3),
        Decomposition(11.0),
    )


def started(recipe, world=ALONE):
    simulation = Simulation(recipe, choose_hardware("double"), world)
    simulation.potential.compute()
    simulation.start()
    return simulation


def report(world):
    """After some steps under a combiner: the energies, the forces, and the energies at other parameters."""
    simulation = started(chain_recipe(world, groups={"bonded": "bonds"}, combiner=Boost), world)
    simulation.method.begin()
    simulation.method.advance_to(12)
    others = simulation.potential.energies_at([{}, {"ends.reference": 50.0}])
    energies, forces = simulation.potential.energies(), simulation.state.layout.gather(simulation.state.forces)
    if world.is_root:
        print(json.dumps({"energies": list(energies.values()), "others": others.tolist(), "forces": forces.tolist()}))


if __name__ == "__main__":
    sys.exit(run_on_ranks("sample", report))
