from dataclasses import replace

import numpy as np
import pytest
from engine_samples import (
    COULOMB,
    MACHINES,
    assert_same_result,
    assert_within,
    evaluate,
    make_potential,
    make_system,
    random_charges,
    result_of,
    scattered,
)
from pair_reference import ewald_sum, short_range, smooth_mesh_sum
from scipy.special import erfc

from genpy.forces.nonbonded.cutoff_forms import Electrostatics
from genpy.forces.nonbonded.terms import PairSettings
from genpy.forces.pme.ewald import PmeSettings, quick_size, splitting_parameter

BOX = np.array([14.0, 16.5, 19.0])
ORDERS = range(4, 9)
# The mesh is summed over some thousand points, in either precision.
ROUNDING = {False: 1e-11, True: 2e-5}


def mesh_alone(size, order, alpha=0.4):
    """No pair of `ions` is within this cutoff."""
    return PairSettings(1.0, 1.5, Electrostatics.EWALD, pme=PmeSettings(alpha, size, order))


def ions(n_atoms=60, seed=1):
    rng = np.random.default_rng(seed)
    return make_system(n_atoms, charges=random_charges(rng, n_atoms)), scattered(rng, n_atoms, BOX, BOX)


@pytest.mark.parametrize("size", [(8, 8, 8), (16, 12, 20), (15, 9, 25), (10, 27, 11), (9, 14, 33)], ids=str)
@pytest.mark.parametrize("order", ORDERS)
def test_the_mesh_is_smooth_pme(order, size):
    (system, positions), settings = ions(), mesh_alone(size, order)
    # GENESIS extrapolates the splines over the lowest half cell of an odd axis. Keep the charges out of it.
    positions = np.where(np.array(size) % 2, positions * (1 - 1.1 / np.array(size)), positions)
    positions += BOX * np.random.default_rng(2).integers(-2, 3, positions.shape)
    expected = smooth_mesh_sum(system, settings, positions, BOX)
    for machine in MACHINES:
        result = evaluate(system, settings, positions, BOX, machine)
        assert_same_result(result, expected, ROUNDING[machine.mixed], machine)


@pytest.mark.parametrize("size", [(32, 36, 40), (33, 35, 45)], ids=str)
@pytest.mark.parametrize("order", ORDERS)
def test_a_fine_mesh_gives_the_ewald_sum(order, size):
    (system, positions), settings = ions(), mesh_alone(size, order)
    # The first charge goes to the corner, where an odd mesh is at its worst.
    positions += BOX * [-0.5, 0.5, -0.4999] - positions[0]
    expected = ewald_sum(system, settings, positions, BOX)
    # A wave of number m is interpolated to about (m/size)^order, and its force to one power less.
    # The Gaussian leaves waves up to m/size = 0.15 here.
    tolerance = 0.15 ** (order - 1) * (10 if size[0] % 2 else 1)
    for machine in MACHINES[1::4]:
        result = evaluate(system, settings, positions, BOX, machine)
        assert_same_result(result, expected, tolerance + ROUNDING[machine.mixed], machine)


def test_the_whole_sum_does_not_depend_on_alpha():
    system, positions = ions()
    system = make_system(60, charges=system.atoms.charges, exclusions=[(0, 1)])
    positions[1] = positions[0] + 0.6
    exact = PairSettings(6.99, 7.5, Electrostatics.EWALD, pme=PmeSettings(0.7, (8, 8, 8), 4))
    expected = short_range(system, exact, positions, BOX, tables=False) + ewald_sum(system, exact, positions, BOX)
    settings = replace(exact, pme=PmeSettings(0.55, (48, 54, 64), 8), table_density=2000.0)
    # erfc(alpha cutoff) is 5e-8, and the mesh's error is below 1e-6.
    assert_same_result(evaluate(system, settings, positions, BOX), expected, 1e-6)


def test_rock_salt_has_madelungs_constant():
    sites = np.indices((6, 6, 8)).reshape(3, -1).T
    system = make_system(len(sites), charges=(-1.0) ** sites.sum(axis=1))
    settings = PairSettings(8.0, 8.3, Electrostatics.EWALD, pme=PmeSettings(0.5, (48, 48, 64), 8), table_density=2e3)
    energy = -1.747564594633 * COULOMB / 2.8 * len(sites) / 2
    for machine in MACHINES[1::4]:
        result = evaluate(system, settings, 2.8 * sites, 2.8 * np.array([6, 6, 8]), machine)
        # erfc(alpha cutoff) is 2e-8, and every ion is on a mesh point.
        tolerance = ROUNDING[True] if machine.mixed else 1e-6
        assert_within(result.energy, energy, tolerance, machine)
        assert_within(result.virial, energy / 3, 10 * tolerance, machine)


def test_the_mesh_follows_the_box_and_keeps_nothing_from_its_last_use():
    (system, positions), settings = ions(), mesh_alone((24, 12, 20), 5)
    stretch, shift = np.array([1.05, 0.9, 1.02]), np.array([6.0, -3.0, 11.0])
    moved = (positions + shift) * stretch
    expected = smooth_mesh_sum(system, settings, moved, BOX * stretch)
    for machine in MACHINES:
        potential = make_potential(system, settings, positions, BOX, machine)
        potential.compute()
        potential.state.positions[:], potential.state.box[:] = moved, BOX * stretch
        assert_same_result(result_of(potential), expected, ROUNDING[machine.mixed], machine)


@pytest.mark.parametrize("n_atoms", [1, 2, 9])
def test_a_few_charges_need_not_be_neutral(n_atoms):
    (system, positions), settings = ions(n_atoms), mesh_alone((8, 10, 12), 4)
    expected = smooth_mesh_sum(system, settings, positions, BOX)
    for machine in MACHINES:
        result = evaluate(system, settings, positions, BOX, machine)
        assert_same_result(result, expected, ROUNDING[machine.mixed], machine)


@pytest.mark.parametrize(("cutoff", "tolerance"), [(8.0, 1e-5), (12.0, 1e-5), (9.0, 1e-9)])
def test_alpha_meets_its_tolerance(cutoff, tolerance):
    assert erfc(splitting_parameter(cutoff, tolerance) * cutoff) / cutoff == pytest.approx(tolerance, rel=1e-12)


def test_mesh_sizes_are_genesis_own():
    sizes = [quick_size(wanted) for wanted in (8, 11, 49, 101, 200, 201, 257)]
    assert sizes == [8, 12, 50, 120, 200, 256, 512]
