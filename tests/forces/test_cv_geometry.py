import itertools

import numpy as np
import pytest
from external_checks import assert_close, assert_follows, evaluate, numerical_forces, numerical_virial, random_state

from genpy._ext.bias.bias import Ramp, Restraint
from genpy._ext.bias.cv import Angle, Dihedral, Distance, PairDistances
from genpy._ext.engine.state import State

# Atom 2 is in two groups.
GROUPS = [([0, 1, 2], [12.0, 1.0, 16.0]), ([2, 5], [1.0, 1.0]), ([7], [3.0]), ([8, 9, 15], [1.0, 0.0, 14.0])]
EXPONENTS = pytest.mark.parametrize("exponent", [1, 2, 3, 4])


def on_distance(state, groups, constant, reference, exponent=2, weights=None, powers=None):
    return Restraint(state, Distance(state, groups, weights, powers), constant, reference, exponent)


def on_angle(state, groups, *spring):
    return Restraint(state, Angle(state, groups), *spring)


def on_dihedral(state, groups, *spring):
    return Restraint(state, Dihedral(state, groups), *spring, reverses_stretch=True)


def one_sided(state, groups, *spring, repels):
    return Restraint(state, PairDistances(state, groups), *spring, side=-1 if repels else 1)


def centres(x):
    return [np.average(x[atoms], axis=0, weights=weights) for atoms, weights in GROUPS]


def unit(vector):
    return vector / np.linalg.norm(vector)


def dihedral(a, b, c, d):
    axis = unit(c - b)
    near, far = (arm - axis * (arm @ axis) for arm in (a - b, d - c))
    return np.arctan2(np.cross(near, far) @ axis, near @ far)


def single_atoms(positions):
    return State(positions, np.ones(len(positions))), [([atom], [1.0]) for atom in range(len(positions))]


@EXPONENTS
@pytest.mark.parametrize(("weights", "powers"), [((1, 1), (1, 1)), ((1, -0.5), (1, 1)), ((0.3, 20), (2, -3))])
def test_distance(exponent, weights, powers):
    def value(x):
        a, b, c, d = centres(x)
        return np.dot(weights, np.linalg.norm([a - b, c - d], axis=1) ** np.array(powers))

    term = on_distance(random_state(), GROUPS, 2.5, 4.0, exponent, weights, powers)
    assert_follows(term, lambda x: 2.5 * (value(x) - 4.0) ** exponent)
    assert term.value == pytest.approx(value(term.state.positions))


@EXPONENTS
@pytest.mark.parametrize("seed", range(3))
def test_angle(exponent, seed):
    def energy(x):
        a, b, c, _ = centres(x)
        return 7.0 * (np.arccos(unit(a - b) @ unit(c - b)) - 1.9) ** exponent

    assert_follows(on_angle(random_state(seed), GROUPS[:3], 7.0, 1.9, exponent), energy)


@EXPONENTS
@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("reference", [-3.0, 0.4, 3.0, 5.5])
def test_dihedral(exponent, seed, reference):
    term = on_dihedral(random_state(seed), GROUPS, 7.0, reference, exponent)
    assert_follows(term, lambda x: 7.0 * np.angle(np.exp(1j * (reference - dihedral(*centres(x))))) ** exponent)
    assert term.value == pytest.approx(dihedral(*centres(term.state.positions)))


def test_dihedral_has_the_iupac_sign():
    state, groups = single_atoms([[1, 0, 0], [0, 0, 0], [0, 0, 1], [0, 1, 1]])
    term = on_dihedral(state, groups, 1.0, 0.0)
    evaluate(term)
    assert term.value == pytest.approx(np.pi / 2)


def one_sided_energy(x, repels, exponent, box=None):
    arms = np.array([a - b for a, b in itertools.combinations(centres(x), 2)])
    stretch = np.linalg.norm(arms if box is None else (arms + box / 2) % box - box / 2, axis=1) - 2.5
    assert stretch.min() < 0 < stretch.max()
    return 3.0 * np.sum(stretch[(stretch < 0) == repels] ** exponent)


@EXPONENTS
@pytest.mark.parametrize("repels", [True, False])
def test_one_sided(exponent, repels):
    term = one_sided(random_state(), GROUPS, 3.0, 2.5, exponent, repels=repels)
    assert_follows(term, lambda x: one_sided_energy(x, repels, exponent))


@pytest.mark.parametrize("repels", [True, False])
def test_one_sided_takes_the_nearest_image(repels):
    box = np.array([4.0, 5.0, 6.0])
    state = random_state(box=box)
    state.positions[7] += 3 * box
    x = state.positions
    term = one_sided(state, GROUPS, 3.0, 2.5, repels=repels)
    assert evaluate(term) == pytest.approx(one_sided_energy(x, repels, 2, box))
    assert_close(state.forces, numerical_forces(lambda y: one_sided_energy(y, repels, 2, box), x))
    with_box = np.vstack([x, box])
    assert_close(state.virial, numerical_virial(lambda y: one_sided_energy(y[:-1], repels, 2, y[-1]), with_box))


@pytest.mark.parametrize(("make", "count"), [(on_distance, 2), (on_angle, 3), (on_dihedral, 4)])
def test_coincident_centres_give_no_force(make, count):
    state, groups = single_atoms(np.ones((count, 3)))
    assert evaluate(make(state, groups, 2.0, 1.0)) == pytest.approx(2.0)
    assert not state.forces.any()


def test_a_straight_angle_gives_no_force():
    state, groups = single_atoms([[0, 0, 0], [1, 1, 1], [2, 2, 2]])
    assert evaluate(on_angle(state, groups, 1.0, np.pi / 2)) == pytest.approx(np.pi**2 / 4)
    assert not state.forces.any()


def test_constant_and_reference_can_change():
    state, groups = single_atoms([[0, 0, 0], [3, 4, 0]])
    term = on_distance(state, groups, 1.0, 4.0)
    assert evaluate(term) == pytest.approx(1.0)
    term.constant, term.reference = 2.0, 8.0
    assert evaluate(term) == pytest.approx(18.0)


@pytest.mark.parametrize(("lag", "targets"), [(0, [9.0, 2.0, 3.0, 4.0]), (1, [9.0, 1.0, 2.0, 3.0])])
def test_a_ramp_follows_the_step(lag, targets):
    state, groups = single_atoms([[0, 0, 0], [3, 4, 0]])
    term = on_distance(state, groups, 1.0, 0.0)
    term.ramp = Ramp(9.0, 1.0, 4.0, 3, lag)
    for state.step, target in enumerate(targets):
        assert evaluate(term) == pytest.approx((5.0 - target) ** 2)


@pytest.mark.parametrize(("make", "count"), [(on_distance, 3), (on_angle, 4), (on_dihedral, 3)])
def test_the_number_of_groups_is_checked(make, count):
    with pytest.raises(ValueError, match="groups"):
        make(random_state(), GROUPS[:count], 1.0, 1.0)
