from types import SimpleNamespace

import numpy as np
import pytest
from external_checks import assert_follows, evaluate, random_state

from genpy._ext.bias.spherical_wall import SphericalWall
from genpy.core.system import Atoms
from genpy.forces.bias.spherical_wall import fixed_layer

WALL = SimpleNamespace(
    centres=np.array([[0.0, 0.0, 0.0], [4.0, 1.0, 0.0], [0.0, 3.0, 3.0]]),
    radii=np.array([3.5, 2.0, 2.5]),
    constants=np.array([10.0, 4.0, 0.5]),
    exponents=np.array([2, 1, 4]),
    exempt=np.arange(40) % 5 == 0,
)


def wall_energy(x):
    gaps = np.linalg.norm(x[~WALL.exempt, None] - WALL.centres, axis=2) - WALL.radii
    nearest, gap = gaps.argmin(axis=1), gaps.min(axis=1)
    assert gap.min() < 0
    assert set(nearest[gap > 0]) == {0, 1, 2}
    return np.sum(WALL.constants[nearest] * np.maximum(gap, 0) ** WALL.exponents[nearest])


@pytest.mark.parametrize("threads", [1, 2, 3])
def test_matches_numpy_as_atoms_change_spheres(threads):
    state = random_state(n_atoms=40, threads=threads)
    term = SphericalWall(state, **vars(WALL))
    for seed in range(3):
        state.positions[:] = random_state(seed, n_atoms=40).positions
        assert_follows(term, wall_energy)


def test_the_virial_can_be_reversed():
    state = random_state(n_atoms=40)
    evaluate(SphericalWall(state, **vars(WALL), reversed_virial=True))
    assert state.virial == pytest.approx(-(state.positions * state.forces).sum(axis=0))


@pytest.mark.parametrize("change", [{"radii": [1.0, -1.0, 1.0]}, {"exponents": [2, 0, 2]}, {"exempt": [False]}])
def test_bad_arguments_are_refused(change):
    with pytest.raises(ValueError, match=r"wall|shape"):
        SphericalWall(random_state(n_atoms=40), **vars(WALL) | change)


@pytest.mark.parametrize("n_radii", [1, 3, 30])
def test_fixed_layer_takes_whole_residues(n_radii):
    rng = np.random.default_rng(4)
    x = np.repeat(rng.uniform(-8, 8, (100, 3)), 3, axis=0) + rng.normal(0, 0.5, (300, 3))
    centres, radii = rng.uniform(-6, 6, (30, 3)), np.resize(np.linspace(5.0, 0.5, n_radii), 30)
    names, numbers = np.full(300, "W"), np.repeat(np.arange(100, dtype=np.int32) % 7, 3)
    atoms = Atoms(names, names, names, numbers, names, numbers, np.ones(300), np.zeros(300))
    shallow = (np.linalg.norm(x[:, None] - centres, axis=2) >= radii - 1).all(axis=1)
    expected = np.repeat(shallow.reshape(100, 3).any(axis=1), 3)
    assert 0 < shallow.sum() < expected.sum() < 300
    assert np.array_equal(fixed_layer(atoms, x, centres, radii, 1.0), expected)
