"""The coarse-grained pair loop, against a sum over all pairs."""

from dataclasses import replace

import numpy as np
import pytest
from engine_samples import MACHINES, ONE_MACHINE, Result, assert_same_result, nearest_image, result_of
from scipy.interpolate import CubicHermiteSpline

from genpy._ext.engine.potential import Potential
from genpy._ext.engine.state import State
from genpy.core.arrays import indices
from genpy.engine.faults import BlowUp, BoxTooSmall
from genpy.forces.cg import forms
from genpy.forces.cg.pairs import CgPairs, PairSum

N, CUTOFF, RADIUS = 150, 11.0, 14.0
BOX = np.array([23.0, 31.0, 400.0])
RNG = np.random.default_rng(5)
TYPES, CHAINS = indices(RNG.integers(3, size=N)), indices(np.arange(N) // 25)
SIZES, WEIGHTS = RNG.uniform(2.5, 4.0, N), RNG.uniform(0.1, 1.0, N)
A, B, C = (table + table.T for table in RNG.uniform(0.3, 1.0, (3, 3, 3)))
EXCLUDED = indices(RNG.integers(N, size=(400, 2)))
FIRST, SECOND = np.triu_indices(N, 1)
SIGMA, PRODUCT = (SIZES[FIRST] + SIZES[SECOND]) / 2, WEIGHTS[FIRST] * WEIGHTS[SECOND]
PAIR_TYPES = TYPES[FIRST], TYPES[SECOND]
NODES = np.linspace(3.2, 9.2, 13)
CURVES, SLOPES = np.array([np.sin(NODES), 5 / NODES]), np.array([np.cos(NODES), -5 / NODES**2])
CURVE_OF = indices(np.median(A) < A)


def lattice_walk():
    """Chains that jump from one to the next, some into other images of the box. No two beads are close."""
    points = np.argwhere(np.ones((5, 6, 5))) * [4.6, 5.1, 4.5] + RNG.uniform(-0.6, 0.6, (N, 3))
    return np.concatenate(RNG.permutation(points.reshape(-1, 5, 3)))


POSITIONS = lattice_walk()
STREWN = POSITIONS + BOX * RNG.integers(-2, 3, (N, 3)) + [0, 0, 190]


def hydropathy(r, sigma, epsilon, weight):
    plain = 4 * epsilon * ((sigma / r) ** 12 - (sigma / r) ** 6)
    return np.where(r < 2 ** (1 / 6) * sigma, plain + (1 - weight) * epsilon, weight * plain)


def curve(r):
    values = CubicHermiteSpline(NODES, CURVES.T, SLOPES.T)(np.clip(r, NODES[0], NODES[-1]))
    return PRODUCT * values[np.arange(len(r)), CURVE_OF[PAIR_TYPES]]


FORMS = {
    "repulsion": (forms.repulsion(SIZES / 2, WEIGHTS), lambda r: np.sqrt(PRODUCT) * (SIGMA / r) ** 12),
    "excluded volume": (
        forms.repulsion(SIZES / 2, WEIGHTS, 2.0),
        lambda r: np.sqrt(PRODUCT) * np.maximum((SIGMA / r) ** 12 - 2.0**-12, 0),
    ),
    "soft core": (forms.soft_core(2 * SIZES, 0.01), lambda r: 0.01 * np.maximum((2 * SIGMA / r) ** 6 - 1, 0) ** 2),
    "HPS": (
        forms.hydropathy(SIZES + 1, WEIGHTS, 0.2),
        lambda r: hydropathy(r, SIGMA + 1, 0.2, (WEIGHTS[FIRST] + WEIGHTS[SECOND]) / 2),
    ),
    "KH": (
        forms.pair_shape("ASHBAUGH_HATCH_TYPED", TYPES, sigma2=(3 * A) ** 2, signed_epsilon=B.mean() - B),
        lambda r: hydropathy(r, 3 * A[PAIR_TYPES], abs(B - B.mean())[PAIR_TYPES], np.sign(B.mean() - B)[PAIR_TYPES]),
    ),
    "powers": (
        forms.powers(TYPES, 1e6 * A, 1e3 * B),
        lambda r: 1e6 * A[PAIR_TYPES] / r**12 - 1e3 * B[PAIR_TYPES] / r**6,
    ),
    "Morse": (
        forms.morse(TYPES, A, B, 3 * C),
        lambda r: A[PAIR_TYPES] * ((1 - np.exp(-B[PAIR_TYPES] * (r - 3 * C[PAIR_TYPES]))) ** 2 - 1),
    ),
    "screened": (
        forms.screened(WEIGHTS, 40.0, 0.15, TYPES, A),
        lambda r: 40 * A[PAIR_TYPES] * PRODUCT * np.exp(-0.15 * r) / r,
    ),
    "bare charges": (
        forms.pair_shape("BARE_CHARGES", charge=WEIGHTS, over_r=30.0, over_r2=70.0),
        lambda r: PRODUCT * (30 / r + 70 / r**2),
    ),
    "tabulated": (forms.tabulated(TYPES, CURVE_OF, CURVES, SLOPES, NODES[0], 0.5, WEIGHTS), curve),
}
SCREENED = PairSum("E", FORMS["screened"][0], CUTOFF, RADIUS)
# Central differences limit the first. In the second, coordinates of 200 Å have errors of 1e-5 Å.
TOLERANCES = {False: 1e-8, True: 3e-4}


def distances(positions, box):
    return np.linalg.norm(nearest_image(positions[FIRST] - positions[SECOND], box), axis=1)


def expected(energy, positions, box, counts=True):
    excluded = np.zeros((N, N), bool)
    excluded[tuple(EXCLUDED.T)] = True
    d, r = nearest_image(positions[FIRST] - positions[SECOND], box), distances(positions, box)
    counts = counts & (r < CUTOFF) & ~(excluded | excluded.T)[FIRST, SECOND]
    pushes = (counts * (energy(r - 1e-6) - energy(r + 1e-6)) / (2e-6 * r))[:, None] * d
    forces = np.zeros((N, 3))
    np.add.at(forces, FIRST, pushes)
    np.subtract.at(forces, SECOND, pushes)
    return Result({"E": energy(r)[counts].sum()}, forces, (pushes * d).sum(axis=0))


def potential_of(pair_sum, positions, box, machine=ONE_MACHINE, **options):
    state = State(positions, np.ones(N), box, machine.threads)
    return Potential(state, [CgPairs(state, machine.kernels, [pair_sum], EXCLUDED, chains=CHAINS)], **options)


@pytest.mark.parametrize("periodic", [False, True])
@pytest.mark.parametrize("name", FORMS)
def test_each_form_on_each_machine(name, periodic):
    shape, energy = FORMS[name]
    positions, box = (STREWN, BOX) if periodic else (POSITIONS, None)
    reference = expected(energy, positions, box)
    assert np.abs(reference.forces).max() > 0.05
    for machine in MACHINES:
        actual = result_of(potential_of(PairSum("E", shape, CUTOFF, RADIUS), positions, box, machine))
        assert_same_result(actual, reference, TOLERANCES[machine.mixed], str(machine))


def test_rules_and_members_choose_the_pairs():
    groups, members = indices([0, 1, 1, 0, 1, 1]), WEIGHTS > 0.3
    across = (np.median(A) < A)[:, None, :] & np.array([[True, True], [True, False]])[:, None, :, None]
    least = np.array([[0, 2, 1], [2, 6, 3], [1, 3, 1]])
    rules = forms.PairRules.of_classes(TYPES, groups, across, least[:, None, :], 9)
    gap = SECOND - FIRST
    within = (least[PAIR_TYPES] > 0) & (gap >= least[PAIR_TYPES]) & (gap <= 9)
    between = across[groups[CHAINS[FIRST]], PAIR_TYPES[0], groups[CHAINS[SECOND]], PAIR_TYPES[1]]
    counts = np.where(CHAINS[FIRST] == CHAINS[SECOND], within, between) & members[FIRST] & members[SECOND]
    reference = expected(FORMS["screened"][1], STREWN, BOX, counts)
    for machine in MACHINES:
        actual = result_of(potential_of(replace(SCREENED, members=members, rules=rules), STREWN, BOX, machine))
        assert_same_result(actual, reference, TOLERANCES[machine.mixed], str(machine))


@pytest.mark.parametrize("has_margin", [False, True])
def test_a_list_misses_just_the_pairs_that_were_beyond_it(has_margin):
    potential = potential_of(SCREENED, POSITIONS, None, list_margin=has_margin * (RADIUS - CUTOFF))
    potential.compute()
    was_listed = distances(POSITIONS, None) < RADIUS
    for scale in np.arange(0.96, 0.7, -0.04):
        positions = potential.state.positions[:] = (POSITIONS - POSITIONS.mean(axis=0)) * scale + POSITIONS.mean(axis=0)
        reference = expected(FORMS["screened"][1], positions, None, has_margin | was_listed)
        assert_same_result(result_of(potential), reference, TOLERANCES[False])
    assert (~was_listed & (distances(positions, None) < CUTOFF)).any()


def test_a_vast_space_costs_no_memory():
    positions = POSITIONS + 9e5 * RNG.uniform(-1, 1, (6, 3))[CHAINS]
    for box in (None, np.full(3, 2e6)):
        reference = expected(FORMS["screened"][1], positions, box)
        assert_same_result(result_of(potential_of(SCREENED, positions, box)), reference, TOLERANCES[False])


def test_parameters_must_have_the_declared_names():
    with pytest.raises(ValueError, match="LJ_TYPED takes c12, c6"):
        forms.pair_shape("LJ_TYPED", TYPES, c12=A, c10=B)


def test_faults_are_raised():
    with pytest.raises(BoxTooSmall):
        potential_of(SCREENED, POSITIONS, np.full(3, 2 * CUTOFF - 0.1)).compute()
    with pytest.raises(BlowUp) as caught:
        potential_of(SCREENED, np.where(np.arange(N)[:, None] == 17, np.nan, POSITIONS), BOX).compute()
    assert caught.value.atoms == (17,)
