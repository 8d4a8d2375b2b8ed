import numpy as np
import pytest
from engine_samples import (
    MACHINES,
    assert_within,
    differentiate,
    make_potential,
    make_system,
    result_of,
    scattered,
)
from pair_reference import short_range, smooth_mesh_sum

from genpy.core.arrays import indices
from genpy.core.system import LennardJones, WaterSites
from genpy.forces.nonbonded.cutoff_forms import Electrostatics, VdwModifier
from genpy.forces.nonbonded.terms import PairSettings
from genpy.forces.pme.ewald import PmeSettings

COUNT = 9
BOX = np.array([12.5, 13.0, 14.0])
FORMS = {
    "vacuum": (PairSettings(99.0, 100.0, Electrostatics.DIRECT), None),
    "PME": (
        PairSettings(
            6.0, 6.2, Electrostatics.EWALD, VdwModifier.SWITCHED, 5.0, PmeSettings(0.5, (8, 10, 12), 4), 1.0, 1e3
        ),
        BOX,
    ),
}


def bent_waters():
    """O, H, H, M. The waters are far from their shape, and their sites far from their places."""
    rng, members = np.random.default_rng(1), np.arange(4 * COUNT).reshape(-1, 4)
    shape = np.array([[0, 0, 0], [0.76, 0.59, 0], [-0.76, 0.59, 0], [3, 3, 3]])
    positions = scattered(rng, COUNT, 9.0, apart=3.2)[:, None] + shape + rng.normal(0, 0.1, (COUNT, 4, 3))
    system = make_system(
        4 * COUNT,
        masses=[16, 1, 1, 0] * COUNT,
        charges=[0, 0.52, 0.52, -1.04] * COUNT,
        lennard_jones=LennardJones(indices([0, 1, 1, 1] * COUNT), np.diag([6e5, 0]), np.diag([610.0, 0])),
        exclusions=members[:, np.argwhere(np.triu(np.ones((4, 4)), 1))],
        water_sites=WaterSites(indices(members[:, [3, 0, 1, 2]]), rng.uniform(0.12, 0.2, COUNT)),
    )
    return system, positions.reshape(-1, 3)


def with_sites(system, positions):
    site, oxygen, first, second = system.water_sites.atoms.T
    bisector = positions[first] + positions[second] - 2 * positions[oxygen]
    placed = positions.copy()
    placed[site] = (
        positions[oxygen] + bisector * (system.water_sites.distance / np.linalg.norm(bisector, axis=1))[:, None]
    )
    return placed


@pytest.mark.parametrize("form", FORMS)
def test_sites_are_placed_and_their_forces_follow_the_chain_rule(form):
    (system, positions), (settings, box) = bent_waters(), FORMS[form]

    def energy(positions, box):
        placed = with_sites(system, positions)
        mesh = smooth_mesh_sum(system, settings, placed, box).energy if settings.pme else 0
        return short_range(system, settings, placed, box, tables=False).energy + mesh

    forces, virial = differentiate(energy, positions, box)
    for machine in MACHINES:
        potential = make_potential(system, settings, positions, box, machine)
        result = result_of(potential)
        # Single precision loses 1e-7 of a self energy of 1e3. Otherwise the tables and the differences err by 1e-7.
        tolerance = 1e-4 if machine.mixed else 1e-6
        assert_within(potential.state.positions, with_sites(system, positions), 1e-15, machine)
        assert_within(result.energy, energy(positions, box), tolerance, machine)
        assert_within(result.forces, forces, tolerance, machine)
        assert_within(result.virial, virial, tolerance, machine)
        assert not result.forces[3::4].any()
