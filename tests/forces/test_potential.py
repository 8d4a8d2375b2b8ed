"""Parameters, energies at other parameters, force groups and biases written in Python."""

import numpy as np
import pytest
from engine_samples import (
    ONE_MACHINE,
    assert_within,
    differentiate,
    energy_function,
    make_system,
    random_charges,
    random_lennard_jones,
    scattered,
)

from genpy._ext.bias.bias import Bias, Restraint
from genpy._ext.bias.cv import Angle, Distance
from genpy._ext.engine.potential import Combiner
from genpy._ext.engine.state import State
from genpy._ext.engine.term import ScriptedTerm
from genpy.core.arrays import floats, indices
from genpy.core.system import Harmonic
from genpy.forces.build import Spec, force_field, spec
from genpy.forces.nonbonded.cutoff_forms import Electrostatics
from genpy.forces.nonbonded.terms import PairSettings

RNG = np.random.default_rng(5)
POSITIONS = scattered(RNG, 10, 8.0)
BONDS = Harmonic(indices([[0, 1], [2, 3]]), floats([2.0, 3.0]), floats([2.5, 3.0]))
SYSTEM = make_system(
    10, charges=0.2 * random_charges(RNG, 10), lennard_jones=random_lennard_jones(RNG, 10), bonds=BONDS
)
ATOMS = [([atom], [1.0]) for atom in range(10)]
DISTANCE = np.linalg.norm(POSITIONS[4] - POSITIONS[5])
# Central differences of 1e-5 Å.
DIFFERENCE_TOLERANCE = 1e-7


class Spring(ScriptedTerm):
    """Holds the first atom at the origin. It ignores the hint that no forces are wanted, and counts its calls."""

    def __init__(self, state):
        super().__init__(state, ["SPRING"])
        self.k, self.calls = 1.0, 0

    @property
    def parameters(self):
        return {"k": self.k}

    def set_parameters(self, values):
        self.k = values["k"]

    def apply(self, wants):
        x, self.calls = self.state.positions[0], self.calls + 1
        self.energies[0] = self.k * x @ x
        self.state.forces[0] -= 2 * self.k * x
        self.state.virial[:] -= 2 * self.k * x * x


class Mixing(Combiner):
    """Two basins, as in a multi-basin Go model, and the other terms as they are."""

    def __init__(self):
        super().__init__("MIXING", ["first", "second"])

    def weights(self, energies):
        shares = np.exp(-energies[:2] / 20)
        return -20 * np.log(shares.sum()) + energies[2], [*shares / shares.sum(), 1]


def potential_of(threads=1, terms=(), **options):
    hamiltonian = force_field(SYSTEM, PairSettings(99.0, 100.0, Electrostatics.DIRECT))
    restraint = Spec(Restraint, (spec(Distance, ATOMS[4:6]), 2.0, 1.0), {"label": "r"})
    hamiltonian = hamiltonian.with_terms({"r": restraint, "spring": spec(Spring), **dict(terms)})
    state = State(POSITIONS, SYSTEM.atoms.masses, threads=threads)
    return type(hamiltonian)(hamiltonian.terms, **options).build(state, ONE_MACHINE.kernels)


def assert_is_the_gradient(potential):
    potential.compute()
    forces, virial = potential.state.forces.copy(), potential.state.virial.copy()
    expected = differentiate(energy_function(potential), POSITIONS, None)
    assert_within(forces, expected[0], DIFFERENCE_TOLERANCE, "forces")
    assert_within(virial, expected[1], DIFFERENCE_TOLERANCE, "virial")


def test_parameters_go_by_name():
    potential = potential_of()
    assert potential.parameters == {"r.constant": 2.0, "r.reference": 1.0, "k": 1.0}
    potential.set_parameters({"r.reference": 3.0, "temperature": 300.0})
    potential.compute()
    assert potential.parameters == {"r.constant": 2.0, "r.reference": 3.0, "k": 1.0}
    assert potential.energies()["RESTRAINT"] == pytest.approx(2 * (DISTANCE - 3) ** 2)


def test_an_unknown_parameter_is_refused():
    with pytest.raises(KeyError, match=r"r\.centre"):
        potential_of().set_parameters({"r.centre": 1.0})
    with pytest.raises(KeyError, match="lambda"):
        potential_of().energies_at([{"lambda": 1.0}])


@pytest.mark.parametrize("options", [{}, {"groups": {"bonded": "first", "r": "second"}, "combiner": Mixing}])
def test_energies_at_other_parameters_leave_everything_alone(options):
    potential, sets = potential_of(**options), [{}, {"r.reference": 4.0}, {"k": 3.0, "r.constant": 0.5}]
    state = potential.state

    def everything():
        return potential.parameters, potential.energies(), state.forces.tobytes(), state.virial.tobytes()

    potential.compute()
    before, found = everything(), potential.energies_at(sets)
    assert everything() == before
    totals = []
    for values in sets:
        potential.set_parameters(before[0] | values)
        totals.append(potential.compute())
    assert np.ptp(totals) > 1
    np.testing.assert_allclose(found - found[0], np.subtract(totals, totals[0]), atol=1e-10)


def test_only_the_terms_with_the_parameter_are_evaluated():
    potential = potential_of()
    assert potential.energies_at([{"r.constant": 5.0}]) == pytest.approx([5 * (DISTANCE - 1) ** 2])
    assert potential.terms[-1].calls == 0


@pytest.mark.parametrize("threads", [1, 3])
def test_a_combiner_mixes_groups(threads):
    plain = potential_of()
    plain.compute()
    parts = plain.energies()
    first, second = parts["VDWAALS"] + parts["ELECT"] + parts["BOND"], parts["RESTRAINT"]
    groups = {"nonbonded": "first", "bonded": "first", "r": "second"}
    potential = potential_of(threads, groups=groups, combiner=Mixing)
    mixed = -20 * np.log(np.exp(-first / 20) + np.exp(-second / 20))
    assert potential.compute() == pytest.approx(mixed + parts["SPRING"])
    assert potential.energies() == pytest.approx(parts | {"MIXING": mixed - first - second})
    assert_is_the_gradient(potential)


def test_a_combiner_needs_its_groups():
    with pytest.raises(ValueError, match="no term"):
        potential_of(groups={"bonded": "first"}, combiner=Mixing)


class Product(Bias):
    def __init__(self, state, *cvs):
        super().__init__(state, "PRODUCT", cvs)

    def function(self, values):
        return values.prod(), values[::-1]


def test_a_bias_in_python_on_two_variables():
    potential = potential_of(terms={"bias": Spec(Product, (spec(Distance, ATOMS[4:6]), spec(Angle, ATOMS[5:8])))})
    bias, arms = potential.terms[-1], POSITIONS[[5, 7]] - POSITIONS[6]
    angle = np.arccos(arms[0] @ arms[1] / np.linalg.norm(arms, axis=1).prod())
    potential.compute()
    assert potential.energies()["PRODUCT"] == pytest.approx(DISTANCE * angle)
    potential.state.positions[:] *= 2
    potential.compute()
    assert bias.take_means() == pytest.approx([1.5 * DISTANCE, angle])
    potential.state.positions[:] = POSITIONS
    assert_is_the_gradient(potential)
