import numpy as np
import pytest
from external_checks import assert_close, assert_follows, evaluate, numerical_forces, random_state

from genpy._ext.bias.bias import Restraint
from genpy._ext.bias.cv_rmsd import Projection, Rmsd
from genpy._ext.bias.superposition import FitMotion
from genpy.forces.bias.fit import ReferenceFit

ATOMS = [0, 2, 3, 6, 7, 10, 13]
RNG = np.random.default_rng(3)
STRUCTURE, MODE = RNG.normal(2.0, 3.0, (2, 7, 3))
MASSES, ONES = RNG.uniform(1.0, 16.0, 7), np.ones(7)
FITTED_AXES = {FitMotion.NO_FIT: 0, FitMotion.IN_PLANE: 2, FitMotion.IN_SPACE: 3}


def on_rmsd(state, fit, constant, reference, exponent=2, in_pressure=False, **options):
    return Restraint(state, Rmsd(state, fit, **options), constant, reference, exponent, in_pressure=in_pressure)


def on_mode(state, fit, mode, constant, reference, exponent=2, in_pressure=False):
    return Restraint(state, Projection(state, fit, mode), constant, reference, exponent, in_pressure=in_pressure)


def kabsch(x, weights, motion, turning):
    """The fitted structure, and the rotation that acts on rows."""
    n, fitted, rotation = FITTED_AXES[motion], STRUCTURE.copy(), np.eye(3)
    if n:
        centre = np.average(x[ATOMS, :n], axis=0, weights=weights)
        model = STRUCTURE[:, :n] - np.average(STRUCTURE[:, :n], axis=0, weights=weights)
        u, _, vt = np.linalg.svd((model.T * turning) @ (x[ATOMS, :n] - centre))
        u[:, -1] *= np.sign(np.linalg.det(u @ vt))
        rotation[:n, :n] = u @ vt
        fitted[:, :n] = model @ rotation[:n, :n] + centre
    return fitted, rotation


def rmsd(x, fitted, weights, axes=3):
    return np.sqrt(np.average(np.sum((x[ATOMS] - fitted)[:, :axes] ** 2, axis=1), weights=weights))


@pytest.mark.parametrize("motion", FitMotion)
@pytest.mark.parametrize("weights", [ONES, MASSES])
@pytest.mark.parametrize(("exponent", "in_pressure"), [(2, False), (3, True), (1, True)])
def test_rmsd(motion, weights, exponent, in_pressure):
    fit = ReferenceFit(ATOMS, STRUCTURE, weights, motion)
    term = on_rmsd(random_state(), fit, 4.0, 1.5, exponent, in_pressure)
    assert_follows(
        term,
        lambda x: 4.0 * (rmsd(x, kabsch(x, weights, motion, weights)[0], weights) - 1.5) ** exponent,
        in_pressure,
    )


def test_rmsd_in_the_plane_alone():
    fit = ReferenceFit(ATOMS, STRUCTURE, MASSES, FitMotion.IN_PLANE)
    term = on_rmsd(random_state(), fit, 4.0, 1.5, counts_z=False)
    assert_follows(
        term, lambda x: 4.0 * (rmsd(x, kabsch(x, MASSES, fit.motion, MASSES)[0], MASSES, 2) - 1.5) ** 2, False
    )


@pytest.mark.parametrize(("motion", "turning"), [(FitMotion.IN_SPACE, MASSES**2), (FitMotion.IN_PLANE, ONES)])
def test_other_turning_weights_give_the_forces_at_a_fixed_fit(motion, turning):
    state = random_state()
    term = on_rmsd(state, ReferenceFit(ATOMS, STRUCTURE, MASSES, motion, turning), 4.0, 1.5)
    fitted, _ = kabsch(state.positions, MASSES, motion, turning)
    assert_follows(term, lambda x: 4.0 * (rmsd(x, fitted, MASSES) - 1.5) ** 2, False)


def test_even_forces_ignore_mass():
    state = random_state()
    term = on_rmsd(state, ReferenceFit(ATOMS, STRUCTURE, MASSES, FitMotion.IN_SPACE), 4.0, 1.5)
    energy, weighted = evaluate(term), state.forces[ATOMS]
    term = on_rmsd(state, ReferenceFit(ATOMS, STRUCTURE, MASSES, FitMotion.IN_SPACE), 4.0, 1.5, even_forces=True)
    assert evaluate(term) == energy
    assert_close(state.forces[ATOMS], weighted * (MASSES.mean() / MASSES)[:, None])


def test_targeted_changes_the_energy_alone():
    state = random_state()
    term = on_rmsd(state, ReferenceFit(ATOMS, STRUCTURE, MASSES, FitMotion.IN_SPACE), 4.0, 1.5)
    evaluate(term)
    forces = state.forces.copy()
    term.targeted = True
    assert evaluate(term) == pytest.approx(4.0 * (1 - 1.5 / term.value) * term.value**2)
    assert np.array_equal(state.forces, forces)


@pytest.mark.parametrize("turn", [(1, 1, 1), (1, -1, -1), (-1, 1, -1), (-1, -1, 1)])
def test_a_moved_copy_has_no_rmsd_and_no_force(turn):
    state = random_state()
    state.positions[ATOMS] = STRUCTURE * turn + 5
    term = on_rmsd(state, ReferenceFit(ATOMS, STRUCTURE, ONES, FitMotion.IN_SPACE), 4.0, 1.5)
    assert evaluate(term) == pytest.approx(9.0)
    assert not state.forces.any()


@pytest.mark.parametrize("seed", range(20))
def test_the_fit_is_the_best_proper_rotation(seed):
    state = random_state(seed)
    if seed == 0:
        state.positions[ATOMS] = -STRUCTURE
    term = on_rmsd(state, ReferenceFit(ATOMS, STRUCTURE, ONES, FitMotion.IN_SPACE), 1.0, 0.0)
    fitted, _ = kabsch(state.positions, ONES, FitMotion.IN_SPACE, ONES)
    assert evaluate(term) == pytest.approx(rmsd(state.positions, fitted, ONES) ** 2, rel=1e-12)


def test_two_atoms_fit_though_the_rotation_is_not_unique():
    state = random_state()
    state.positions[:2] = [[0, 0, 0], [0, 3, 4]]
    term = on_rmsd(state, ReferenceFit([0, 1], [[0, 0, 0], [1, 0, 0]], [1, 1], FitMotion.IN_SPACE), 1.0, 0.0)
    assert evaluate(term) == pytest.approx(4.0)


@pytest.mark.parametrize("motion", [FitMotion.IN_PLANE, FitMotion.IN_SPACE])
@pytest.mark.parametrize("in_pressure", [False, True])
def test_mode_at_a_fixed_fit(motion, in_pressure):
    state = random_state()
    term = on_mode(state, ReferenceFit(ATOMS, STRUCTURE, MASSES, motion), MODE, 0.5, 2.0, 2, in_pressure)
    fitted, rotation = kabsch(state.positions, MASSES, motion, MASSES)
    assert_follows(term, lambda x: 0.5 * (np.sum(MODE @ rotation * (x[ATOMS] - fitted)) - 2.0) ** 2, in_pressure)


def test_an_internal_mode_has_exact_forces_at_the_reference():
    arms = STRUCTURE - STRUCTURE.mean(axis=0)
    rigid = np.array([motion.ravel() for axis in np.eye(3) for motion in (np.tile(axis, 7), np.cross(axis, arms))]).T
    mode = (MODE.ravel() - rigid @ np.linalg.lstsq(rigid, MODE.ravel())[0]).reshape(7, 3)

    def energy(x):
        fitted, rotation = kabsch(x, ONES, FitMotion.IN_SPACE, ONES)
        return 0.5 * (np.sum(mode @ rotation * (x[ATOMS] - fitted)) - 2.0) ** 2

    state = random_state()
    state.positions[ATOMS] = STRUCTURE[:, [1, 2, 0]] + 3
    evaluate(on_mode(state, ReferenceFit(ATOMS, STRUCTURE, ONES, FitMotion.IN_SPACE), mode, 0.5, 2.0))
    assert_close(state.forces, numerical_forces(energy, state.positions))


def test_atoms_beyond_the_state_are_refused():
    with pytest.raises(ValueError, match="atoms of the state"):
        on_rmsd(random_state(n_atoms=8), ReferenceFit(ATOMS, STRUCTURE, ONES, FitMotion.IN_SPACE), 1.0, 0.0)
