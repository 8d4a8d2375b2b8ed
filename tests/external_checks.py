"""A small seeded state, and the comparison of a term with a NumPy energy."""

import numpy as np
import pytest

from genpy._ext.engine.potential import Potential
from genpy._ext.engine.state import State

STEP = 1e-5
# Central differences err by STEP^2 and by rounding over STEP, both near 1e-10 of the energy's scale.
DIFFERENCE_TOLERANCE = 1e-7


def random_state(seed=1, n_atoms=16, box=None, threads=1):
    rng = np.random.default_rng(seed)
    return State(rng.normal(1.0, 3.0, (n_atoms, 3)), rng.uniform(1.0, 16.0, n_atoms), box, threads)


def evaluate(term):
    return Potential(term.state, [term]).compute()


def numerical_forces(energy, positions):
    forces = np.zeros_like(positions)
    for index in np.ndindex(positions.shape):
        shift = np.zeros_like(positions)
        shift[index] = STEP
        forces[index] = (energy(positions - shift) - energy(positions + shift)) / (2 * STEP)
    return forces


def numerical_virial(energy, positions):
    """Minus the derivative of the energy with a strain along each axis."""
    strains = STEP * np.eye(3)
    return np.array([energy(positions * (1 - s)) - energy(positions * (1 + s)) for s in strains]) / (2 * STEP)


def assert_close(actual, expected):
    assert np.abs(expected).max() > 0
    np.testing.assert_allclose(actual, expected, rtol=0, atol=DIFFERENCE_TOLERANCE * np.abs(expected).max())


def assert_follows(term, energy, in_pressure=True):
    """The term's energy is `energy(positions)`, and its forces and virial are the derivatives of that."""
    state = term.state
    assert evaluate(term) == pytest.approx(energy(state.positions), rel=1e-11)
    assert_close(state.forces, numerical_forces(energy, state.positions))
    counted, other = (state.virial, state.external_virial) if in_pressure else (state.external_virial, state.virial)
    assert_close(counted, numerical_virial(energy, state.positions))
    assert not other.any()
