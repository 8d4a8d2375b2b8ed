"""The constraint solvers against Lagrange's equations, solved by dense linear algebra."""

from dataclasses import dataclass, replace

import numpy as np
import pytest
from dynamics_samples import FLEXIBLE, turned
from engine_samples import DOUBLE_MACHINES, ONE_MACHINE, make_system

from genpy._ext.constraints.constraints import MAX_COUPLED_BONDS
from genpy._ext.engine.state import State
from genpy.core.arrays import floats, indices
from genpy.core.errors import InputError
from genpy.core.system import Harmonic, RigidWaters
from genpy.dynamics.constraints.topology import Rigidity, SolverSettings, build_constraints, make_groups_whole
from genpy.engine.faults import SettleFailure, ShakeFailure

CORNERS = np.array([[0, 0, 0], [1, 1, 1], [1, -1, -1], [-1, 1, -1], [-1, -1, 1]]) * 0.63
OCTAHEDRON = np.vstack([np.zeros(3), np.eye(3), -np.eye(3)]) @ np.array([[1, 0.2, 0], [0, 1.1, 0.1], [0.1, 0, 1.2]])
HEXAGON = np.array([[1.4 * np.cos(k * np.pi / 3), 1.4 * np.sin(k * np.pi / 3), 0.2 * (-1) ** k] for k in range(6)])
HELIX = np.array([[1.5 * np.cos(k), 1.5 * np.sin(k), 0.15 * k] for k in range(MAX_COUPLED_BONDS + 3)])
# A shape, its masses and its bonds.
GROUPS = {
    **{f"star of {n}": (CORNERS[: n + 1], [12] + [1] * n, [(0, k + 1) for k in range(n)]) for n in (1, 2, 3, 4)},
    **{f"star of {n}": (OCTAHEDRON[: n + 1], [32] + [2] * n, [(k + 1, 0) for k in range(n)]) for n in (5, 6)},
    "chain": (HEXAGON[:5], [12, 14, 12, 16, 12], [(0, 1), (2, 1), (3, 4), (2, 3)]),
    "long chain": (HELIX, [12 + k % 5 for k in range(len(HELIX))], [(k, k + 1) for k in range(len(HELIX) - 1)]),
    "triangle": (CORNERS[:3], [16, 1, 2], [(0, 1), (0, 2), (1, 2)]),
    "ring": (HEXAGON, [12, 12, 14, 12, 16, 12], [(k, (k + 1) % 6) for k in range(6)]),
}
TIGHT = SolverSettings(tolerance=1e-12, max_iterations=2000)
# Coupled bonds amplify the solver's tolerance, most of all in a triangle.
CONVERGED = 1e-10


@dataclass(frozen=True)
class Case:
    rigidity: Rigidity
    masses: np.ndarray
    positions: np.ndarray
    fixed: np.ndarray | None = None

    def solver(self, settings=TIGHT, machine=ONE_MACHINE):
        state = State(self.positions, self.masses, None, machine.threads, self.fixed)
        atoms = make_system(len(self.masses), masses=self.masses).atoms
        return state, build_constraints(self.rigidity, atoms, state, machine.kernels, settings)

    def pairs(self):
        return np.vstack([self.rigidity.waters.atoms[:, [0, 1, 0, 2, 1, 2]].reshape(-1, 2), self.rigidity.bonds.atoms])

    def lengths(self, positions):
        return np.linalg.norm(np.subtract(*positions[self.pairs().T]), axis=1)

    def gradients(self, positions):
        """Of half the squared lengths: (n_constraints, 3 n_atoms)."""
        first, second = self.pairs().T
        rows, bonds = np.arange(len(first)), positions[first] - positions[second]
        matrix = np.zeros((len(first), *positions.shape))
        matrix[rows, first], matrix[rows, second] = bonds, -bonds
        return matrix.reshape(len(first), -1)

    def directions(self):
        """In which the constraint forces move the atoms."""
        mobility = (1 if self.fixed is None else ~self.fixed) / self.masses
        return self.gradients(self.positions) * mobility.repeat(3)

    def constrained(self, moved):
        """By Newton's method."""
        directions = self.directions()
        for _ in range(8):
            excess = (self.lengths(moved) ** 2 - self.lengths(self.positions) ** 2) / 2
            moved = moved - (np.linalg.solve(self.gradients(moved) @ directions.T, excess) @ directions).reshape(-1, 3)
        return moved

    def projected(self, velocities):
        gradients, directions = self.gradients(self.positions), self.directions()
        impulses = np.linalg.solve(gradients @ directions.T, gradients @ velocities.ravel())
        return velocities - (impulses @ directions).reshape(-1, 3)

    def noise(self, width):
        free = 1 if self.fixed is None else ~self.fixed[:, None]
        return np.random.default_rng(2).normal(0, width, self.positions.shape) * free


def mixture(groups=(), n_waters=0, copies=11):
    """Groups and two kinds of water, with their atoms and bonds shuffled."""
    rng = np.random.default_rng(1)
    shapes, masses, bonds, waters = [], [], [], []
    for shape, own_masses, own_bonds in [GROUPS[name] for name in groups] * copies:
        bonds += (len(masses) + np.array(own_bonds)).tolist()
        shapes.append(shape * rng.uniform(0.9, 1.1))
        masses += own_masses
    for heavy in np.arange(n_waters) % 2:
        waters.append(len(masses) + np.arange(3))
        shapes.append(np.array([[0, 0, 0], [0.757, 0.586, 0], [-0.757, 0.586, 0]]) * [1 + 0.1 * heavy, 1, 1])
        masses += [12, 3, 3] if heavy else [15.999, 1.008, 1.008]
    positions = np.vstack([turned(rng, shape, rng.uniform(-30, 30, (1, 3)))[0] for shape in shapes])
    order = rng.permutation(len(masses))
    positions, place = positions[order], np.argsort(order)
    bonds, waters = (indices(place[indices(rows).reshape(-1, n)]) for rows, n in ((bonds, 2), (waters, 3)))
    bonds = rng.permutation(bonds)

    def lengths(pairs):
        return np.linalg.norm(np.subtract(*positions[pairs.T]), axis=1)

    rigidity = replace(
        FLEXIBLE,
        waters=RigidWaters(waters, lengths(waters[:, :2]), lengths(waters[:, 1:])),
        bonds=Harmonic(bonds, np.zeros(len(bonds)), lengths(bonds)),
    )
    return Case(rigidity, floats(masses)[order], positions)


def partly_fixed():
    """One end of some bonds is fixed, but never both."""
    case = mixture(["star of 1", "star of 3", "chain"])
    fixed = np.zeros(len(case.masses), bool)
    for bond in case.rigidity.bonds.atoms[::3]:
        fixed[bond[0]] = True
        fixed[bond[0]] = not fixed[case.rigidity.bonds.atoms].all(axis=1).any()
    return replace(case, fixed=fixed)


CASES = {
    **{name: mixture([name]) for name in GROUPS},
    "one bond": mixture(["star of 1"], copies=1),
    "one water": mixture(n_waters=1),
    "waters": mixture(n_waters=37),
    "everything": mixture(GROUPS, n_waters=9, copies=2),
    "fixed atoms": partly_fixed(),
}


@pytest.mark.parametrize("name", CASES)
def test_positions_are_moved_along_the_old_bonds_to_their_lengths(name):
    case = CASES[name]
    moved = case.positions + case.noise(0.04)
    expected = case.constrained(moved)
    for machine in DOUBLE_MACHINES:
        state, constraints = case.solver(machine=machine)
        state.positions[:] = moved
        constraints.constrain_positions(case.positions)
        assert constraints.count == len(case.pairs())
        np.testing.assert_allclose(state.positions, expected, rtol=0, atol=CONVERGED, err_msg=str(machine))
        if case.fixed is None:
            # The masses times the coordinates sum to about 1e4.
            assert np.abs(case.masses @ (state.positions - moved)).max() < 1e-11
        else:
            assert np.array_equal(state.positions[case.fixed], case.positions[case.fixed])


@pytest.mark.parametrize("name", CASES)
def test_velocities_lose_only_what_would_stretch_a_bond(name):
    case = CASES[name]
    expected = case.projected(case.noise(0.5))
    for machine in DOUBLE_MACHINES:
        state, constraints = case.solver(machine=machine)
        state.velocities[:] = case.noise(0.5)
        constraints.constrain_velocities()
        np.testing.assert_allclose(state.velocities, expected, rtol=0, atol=CONVERGED, err_msg=str(machine))
        assert np.array_equal(state.positions, case.positions)


@pytest.mark.parametrize("name", [name for name in CASES if name not in ("triangle", "everything")])
def test_lincs_converges_on_the_same_positions(name):
    """Its series converges too slowly for a triangle."""
    case = CASES[name]
    moved = case.positions + case.noise(0.02)
    expected = case.constrained(moved)
    for machine in DOUBLE_MACHINES:
        state, constraints = case.solver(SolverSettings(lincs=(12, 40)), machine)
        state.positions[:] = moved
        constraints.constrain_positions(case.positions)
        np.testing.assert_allclose(state.positions, expected, rtol=0, atol=CONVERGED, err_msg=str(machine))


def test_lincs_of_the_usual_order_holds_bonds_to_hydrogen():
    case = mixture(["star of 1", "star of 2", "star of 3", "star of 4"])
    state, constraints = case.solver(SolverSettings(lincs=(1, 4)))
    state.positions[:] += case.noise(0.02)
    constraints.constrain_positions(case.positions)
    # What is left is the coupling, 0.03, times the second-order lengthening, 0.003 Å.
    assert np.abs(case.lengths(state.positions) - case.lengths(case.positions)).max() < 1e-4


@pytest.mark.parametrize("tolerance", [1e-3, 1e-6])
def test_shake_stops_at_its_tolerance(tolerance):
    case = CASES["ring"]
    state, constraints = case.solver(SolverSettings(tolerance))
    state.positions[:] += case.noise(0.04)
    constraints.constrain_positions(case.positions)
    assert tolerance / 10 < np.abs(case.lengths(state.positions) - case.lengths(case.positions)).max() < tolerance


@pytest.mark.parametrize("settings", [TIGHT, SolverSettings(lincs=(1, 4))], ids=["SHAKE", "LINCS"])
@pytest.mark.parametrize("jump", [5.0, np.nan])
def test_a_bond_that_cannot_be_held_names_its_group(jump, settings):
    case = CASES["star of 2"]
    first, second = case.rigidity.bonds.atoms[13]
    labels = case.rigidity.group_labels(len(case.masses))
    for machine in DOUBLE_MACHINES:
        state, constraints = case.solver(settings, machine)
        state.positions[second] += jump * np.cross(*case.positions[labels == labels[first]][1:] - case.positions[first])
        state.positions[second] += jump * np.cross(case.positions[second] - case.positions[first], [0.3, 0.5, 0.8])
        with pytest.raises(ShakeFailure) as caught:
            constraints.constrain_positions(case.positions)
        assert list(caught.value.atoms) == np.flatnonzero(labels == labels[first]).tolist()


def test_too_few_iterations_are_a_failure():
    case = CASES["triangle"]
    state, constraints = case.solver(SolverSettings(max_iterations=3))
    state.positions[:] += case.noise(0.04)
    with pytest.raises(ShakeFailure):
        constraints.constrain_positions(case.positions)
    state.positions[:], state.velocities[:] = case.positions, case.noise(0.5)
    with pytest.raises(ShakeFailure):
        constraints.constrain_velocities()


@pytest.mark.parametrize("jump", [5.0, np.nan])
@pytest.mark.parametrize("row", [0, 20, 36])
def test_a_water_that_cannot_be_settled_is_named(row, jump):
    case = CASES["waters"]
    water = case.rigidity.waters.atoms[row]
    for machine in DOUBLE_MACHINES:
        state, constraints = case.solver(machine=machine)
        state.positions[water[1]] += jump * np.cross(*case.positions[water[1:]] - case.positions[water[0]])
        with pytest.raises(SettleFailure) as caught:
            constraints.constrain_positions(case.positions)
        assert list(caught.value.atoms) == sorted(water)


@pytest.mark.parametrize(("masses", "hh", "reason"), [([16, 1, 2], 1.5, "different mass"), ([16, 1, 1], 2, "no angle")])
def test_a_water_that_settle_cannot_describe_is_refused(masses, hh, reason):
    rigidity = replace(FLEXIBLE, waters=RigidWaters(indices([[0, 1, 2]]), floats([1]), floats([hh])))
    with pytest.raises(InputError, match=reason):
        Case(rigidity, floats(masses), np.zeros((3, 3))).solver()


def test_groups_cut_by_the_box_are_made_whole():
    case, box = CASES["everything"], np.array([9.0, 10.0, 11.0])
    positions = case.positions % box
    assert case.lengths(positions).max() > 5
    make_groups_whole(positions, box, case.rigidity.group_labels(len(positions)))
    np.testing.assert_allclose(case.lengths(positions), case.lengths(case.positions), rtol=1e-13)
