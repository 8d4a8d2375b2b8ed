"""Small seeded systems for the engine's tests, and the machines to run them on."""

from dataclasses import dataclass, replace

import numpy as np

from genpy._ext.engine.dispatch import KernelSet, available_paths
from genpy._ext.engine.state import State
from genpy.core.arrays import floats, indices
from genpy.core.system import Atoms, LennardJones, System
from genpy.forces.build import force_field

COULOMB = 332.0716
STEP = 1e-5


@dataclass(frozen=True)
class Machine:
    path: str
    mixed: bool
    threads: int

    @property
    def kernels(self):
        return KernelSet(self.path, self.mixed)


# Seven threads are more than most of these systems have clusters, mesh planes or rows to share out.
MACHINES = [
    Machine(path, mixed, threads) for path in available_paths() for mixed in (False, True) for threads in (1, 2, 3, 7)
]
DOUBLE_MACHINES = [machine for machine in MACHINES if not machine.mixed]
ONE_MACHINE = MACHINES[0]


@dataclass(frozen=True)
class Result:
    energies: dict
    forces: np.ndarray
    virial: np.ndarray

    @property
    def energy(self):
        return sum(self.energies.values())

    def __add__(self, other):
        names = self.energies | other.energies
        energies = {name: self.energies.get(name, 0.0) + other.energies.get(name, 0.0) for name in names}
        return Result(energies, self.forces + other.forces, self.virial + other.virial)


def make_system(n_atoms, *, masses=12.0, charges=0.0, lennard_jones=None, exclusions=(), **terms):
    numbers, names = indices(np.arange(1, n_atoms + 1)), np.full(n_atoms, "X")
    masses, charges = (floats(np.full(n_atoms, values)) for values in (masses, charges))
    atoms = Atoms(names, names, names, numbers, names, numbers, masses, charges)
    lennard_jones = lennard_jones or LennardJones(indices(np.zeros(n_atoms)), np.zeros((1, 1)), np.zeros((1, 1)))
    exclusions = np.unique(np.sort(indices(exclusions).reshape(-1, 2), axis=1), axis=0)
    return System(atoms, COULOMB, lennard_jones, indices(exclusions), **terms)


def random_lennard_jones(rng, n_atoms, n_types=5):
    """No combination rule gives these tables, and the last type has no Lennard-Jones term."""
    sigma, epsilon = rng.uniform(1.0, 1.3, (2, n_types, n_types))
    sigma, epsilon = sigma + sigma.T, 0.1 * (epsilon + epsilon.T)
    epsilon[-1] = epsilon[:, -1] = 0
    return LennardJones(indices(rng.integers(n_types, size=n_atoms)), 4 * epsilon * sigma**12, 4 * epsilon * sigma**6)


def random_charges(rng, n_atoms):
    """None is small, so that every pair shows in the forces. An even number of them is neutral."""
    sizes = rng.uniform(0.4, 0.8, (n_atoms + 1) // 2)
    return rng.permutation(np.concatenate([sizes, -sizes])[:n_atoms])


def nearest_image(vectors, box):
    return vectors if box is None else vectors - box * np.round(vectors / box)


def scattered(rng, n_atoms, extent, box=None, apart=2.2):
    """Random points about the origin, none nearer to another than `apart`."""
    points = np.empty((0, 3))
    while len(points) < n_atoms:
        point = rng.uniform(-0.5, 0.5, 3) * extent
        if (np.linalg.norm(nearest_image(points - point, box), axis=1) >= apart).all():
            points = np.vstack([points, point])
    return points


def make_potential(system, settings, positions, box=None, machine=ONE_MACHINE, fixed=None, **options):
    state = State(positions, system.atoms.masses, box, machine.threads, fixed)
    return replace(force_field(system, settings), **options).build(state, machine.kernels)


def result_of(potential):
    potential.compute()
    return Result(potential.energies(), potential.state.forces.copy(), potential.state.virial.copy())


def evaluate(system, settings, positions, box=None, machine=ONE_MACHINE):
    return result_of(make_potential(system, settings, positions, box, machine))


def energy_function(potential):
    """The potential's energy as a function of positions and box."""

    def energy(positions, box):
        potential.state.positions[:] = positions
        if box is not None:
            potential.state.box[:] = potential.state.previous_box[:] = box
        potential.update_lists()
        return potential.compute()

    return energy


def differentiate(energy, positions, box, step=STEP):
    """The forces and the virial of `energy(positions, box)`, by central differences."""
    forces = np.zeros_like(positions)
    for index in np.ndindex(positions.shape):
        shift = np.zeros_like(positions)
        shift[index] = step
        forces[index] = (energy(positions - shift, box) - energy(positions + shift, box)) / (2 * step)

    def strained(factor):
        return energy(positions * factor, None if box is None else box * factor)

    strains = step / 10 * np.eye(3)
    return forces, np.array([strained(1 - strain) - strained(1 + strain) for strain in strains]) / (step / 5)


def assert_within(actual, expected, tolerance, label=""):
    """Relative to the largest expected value, or to one. A NaN fails."""
    error = np.abs(np.subtract(actual, expected)).max() / max(np.abs(expected).max(), 1.0)
    assert error <= tolerance, f"{label}: off by {error:.2e}, where {tolerance:.0e} is allowed"


def assert_same_result(actual, expected, tolerance, label=""):
    """Energies and the virial are sums that cancel, so their errors are measured against the forces' work over 1 Å."""
    assert_within(actual.forces, expected.forces, tolerance, f"forces {label}")
    work = max(np.abs(expected.forces).sum() / 3, 1.0)
    for name in actual.energies | expected.energies:
        energies = actual.energies.get(name, 0.0), expected.energies.get(name, 0.0)
        assert_within(energies[0] / work, energies[1] / work, tolerance, f"{name} {label}")
    assert_within(actual.virial / work, expected.virial / work, tolerance, f"virial {label}")
