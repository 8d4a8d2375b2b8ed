"""The cluster pair list against a search of all pairs. Coulomb's law is cut off bare, so every pair shows."""

from dataclasses import replace

import numpy as np
import pytest
from engine_samples import (
    COULOMB,
    DOUBLE_MACHINES,
    MACHINES,
    assert_same_result,
    evaluate,
    make_potential,
    make_system,
    nearest_image,
    random_charges,
    random_lennard_jones,
    result_of,
    scattered,
)
from pair_reference import included_pairs, short_range
from scipy.spatial import KDTree

from genpy.engine.faults import BlowUp, BoxTooSmall
from genpy.forces.nonbonded.cutoff_forms import Electrostatics
from genpy.forces.nonbonded.terms import PairSettings

CUTOFF, RADIUS = 6.0, 7.5
SETTINGS = PairSettings(CUTOFF, RADIUS, Electrostatics.DIRECT)
BOX = np.array([19.0, 23.0, 21.0])


def random_system(rng, n_atoms):
    excluded = rng.integers(n_atoms, size=(4 * (n_atoms - 1), 2))
    lj, charges = random_lennard_jones(rng, n_atoms), random_charges(rng, n_atoms)
    return make_system(n_atoms, charges=charges, lennard_jones=lj, exclusions=excluded[np.ptp(excluded, axis=1) > 0])


def distances(pairs, positions, box):
    return np.linalg.norm(nearest_image(positions[pairs[:, 0]] - positions[pairs[:, 1]], box), axis=1)


def tolerance(machine, positions, box):
    """Rounding grows with the coordinates. The weakest pair is above 1e-3 of the largest force."""
    reach = max(np.abs(positions).max(), 10.0)
    return 1e-6 * (reach if box is None else max(box.max(), 10.0)) if machine.mixed else 1e-12 * reach


def assert_finds_all(positions, box, settings=SETTINGS, machines=MACHINES, seed=0):
    system = random_system(np.random.default_rng(seed), len(positions))
    expected = short_range(system, settings, positions, box, tables=False)
    for machine in machines:
        result = result_of(make_potential(system, settings, positions, box, machine))
        assert_same_result(result, expected, tolerance(machine, positions, box), machine)


@pytest.mark.parametrize("box", [None, np.array([12.5, 13.0, 14.0])], ids=["no box", "box"])
@pytest.mark.parametrize("n_atoms", [1, 2, 3, 4, 7, 8, 9, 16, 17, 33])
def test_a_few_atoms(n_atoms, box):
    positions = scattered(np.random.default_rng(n_atoms), n_atoms, 3.0 * n_atoms ** (1 / 3), box)
    assert_finds_all(positions, box)


SHAPES = {
    "twice the cutoff": (90, [12.000001] * 3, [12.000001] * 3),
    "narrow in x": (300, [12.01, 30, 25], [12.01, 30, 25]),
    "narrow in y": (300, [30, 12.01, 25], [30, 12.01, 25]),
    "narrow in z": (300, [30, 25, 12.01], [30, 25, 12.01]),
    "long in x": (400, [90, 12.5, 12.5], [90, 12.5, 12.5]),
    "sheet across x": (150, [0, 40, 40], [40, 40, 40]),
    "sheet across y": (150, [40, 0, 40], [40, 40, 40]),
    "sheet across z": (150, [40, 40, 0], [40, 40, 40]),
    "line along x": (50, [200, 0, 0], [200, 15, 15]),
    "line along y": (50, [0, 200, 0], [15, 200, 15]),
    "line along z": (50, [0, 0, 200], [15, 15, 200]),
    "thin gas": (200, [90, 80, 70], [90, 80, 70]),
    "droplet": (250, [20, 20, 20], [999, 999, 999]),
}


@pytest.mark.parametrize("periodic", [True, False], ids=["box", "no box"])
@pytest.mark.parametrize("shape", SHAPES)
def test_awkward_shapes(shape, periodic):
    n_atoms, extent, box = SHAPES[shape]
    box = np.array(box, float) if periodic else None
    assert_finds_all(scattered(np.random.default_rng(1), n_atoms, np.array(extent), box), box)


def test_a_droplet_on_the_corner_of_a_huge_box():
    box = np.array([2000.0, 3000.0, 1000.0])
    assert_finds_all(scattered(np.random.default_rng(2), 250, 20.0) + box / 2, box, machines=DOUBLE_MACHINES)


def test_one_atom_far_from_the_rest():
    positions = scattered(np.random.default_rng(3), 200, 20.0)
    positions[77] = 3e4, -2e4, 1e4
    assert_finds_all(positions, None, machines=DOUBLE_MACHINES)


def test_a_cutoff_that_holds_everything():
    settings = replace(SETTINGS, cutoff=999.0, list_radius=1000.0)
    assert_finds_all(scattered(np.random.default_rng(4), 300, 25.0), None, settings)


@pytest.mark.parametrize(("counts", "cutoff"), [((3, 210, 210), 3.4), ((17, 17, 16), 99.0)], ids=["far", "many"])
def test_neighbours_that_outgrow_a_segment_of_the_list(counts, cutoff):
    """A segment holds 4,096 atoms, which lie within 65,536 slots."""
    rng, sites = np.random.default_rng(13), np.indices(counts).reshape(3, -1).T
    positions, charges = 3.0 * sites + rng.uniform(-0.7, 0.7, sites.shape), rng.uniform(0.5, 1, len(sites))
    near = KDTree(positions).sparse_distance_matrix(KDTree(positions), cutoff, output_type="ndarray")
    near = near[near["i"] < near["j"]]
    expected = COULOMB * np.sum(charges[near["i"]] * charges[near["j"]] / near["v"])
    system, settings = (
        make_system(len(sites), charges=charges),
        replace(SETTINGS, cutoff=cutoff, list_radius=cutoff + 3),
    )
    assert evaluate(system, settings, positions, None).energy == pytest.approx(expected, rel=1e-11)


def test_atoms_many_boxes_away():
    rng = np.random.default_rng(5)
    assert_finds_all(scattered(rng, 250, BOX, BOX) + BOX * rng.integers(-300, 300, (250, 3)), BOX)


@pytest.mark.parametrize("nudge", [0.0, 1e-15, -1e-15, 1e-7, -1e-7])
def test_atoms_on_the_faces_of_the_box(nudge):
    rng, counts = np.random.default_rng(6), np.array([6, 8, 6])
    fractions = np.indices(counts).reshape(3, -1).T / counts + rng.integers(-2, 2, (counts.prod(), 3))
    assert_finds_all(fractions * BOX * (1 + nudge), BOX)


@pytest.mark.parametrize("seed", range(30))
def test_random_boxes_and_radii(seed):
    rng = np.random.default_rng(seed)
    cutoff = rng.uniform(3, 9)
    box = 2 * cutoff * (1 + rng.exponential(0.7, 3))
    extent = box * rng.uniform(0.5, 1, 3)
    n_atoms = int(np.clip(extent.prod() / rng.uniform(30, 200), 2, 300))
    positions = scattered(rng, n_atoms, extent, box) + rng.uniform(-1, 1, 3) * box
    settings = replace(SETTINGS, cutoff=cutoff, list_radius=cutoff * rng.uniform(1, 1.9))
    assert_finds_all(positions, box, settings, MACHINES[seed % 3 :: 3], seed)


def after_motion(system, settings, before, after, machine):
    """`before` and `after` are positions and a box. The list is built before."""
    potential = make_potential(system, settings, *before, machine)
    potential.compute()
    potential.state.positions[:] = after[0]
    if after[1] is not None:
        potential.state.box[:] = after[1]
    return potential, result_of(potential)


def shaken(rng, box, distance, stretch=1.0):
    """Each atom moves by `distance`, and then all is stretched."""
    positions = scattered(rng, 250, BOX, box, apart=2.6)
    if box is not None:
        positions += box * rng.integers(-3, 4, positions.shape)
    steps = rng.normal(size=positions.shape)
    moved = (positions + distance * steps / np.linalg.norm(steps, axis=1, keepdims=True)) * stretch
    return (positions, box), (moved, None if box is None else box * stretch)


@pytest.mark.parametrize("box", [None, BOX], ids=["no box", "box"])
@pytest.mark.parametrize(("distance", "stretch"), [(0.74, 1), (0, 0.81), (0, 1.3), (0.4, [0.93, 1.1, 0.95])], ids=str)
def test_no_pair_is_lost_while_motion_stays_within_the_margin(distance, stretch, box):
    rng = np.random.default_rng(7)
    system, (before, after) = random_system(rng, 250), shaken(rng, box, distance, np.array(stretch))
    expected = short_range(system, SETTINGS, *after, tables=False)
    for machine in MACHINES:
        result = after_motion(system, SETTINGS, before, after, machine)[1]
        assert_same_result(result, expected, tolerance(machine, *after), machine)


def test_a_list_survives_the_flight_of_the_whole_system():
    rng = np.random.default_rng(8)
    system, (before, _) = random_system(rng, 250), shaken(rng, BOX, 0)
    after = before[0] + [30.0, -8.0, 3.0], BOX
    expected = short_range(system, SETTINGS, *after, tables=False)
    for machine in MACHINES:
        result = after_motion(system, SETTINGS, before, after, machine)[1]
        assert_same_result(result, expected, 4 * tolerance(machine, *after), machine)


@pytest.mark.parametrize("box", [None, BOX], ids=["no box", "box"])
@pytest.mark.parametrize(("distance", "stretch"), [(0.5, 1), (0, 0.9), (0.2, [1.02, 0.92, 0.97])], ids=str)
@pytest.mark.parametrize("share_lenient", [0.0, 0.6])
def test_in_double_precision_only_listed_pairs_and_lenient_pairs_count(share_lenient, distance, stretch, box):
    """Pairs approach by more than the list's margin, but by less than the extra margin of lenient atoms."""
    rng = np.random.default_rng(9)
    system, (before, after) = random_system(rng, 250), shaken(rng, box, distance, np.array(stretch))
    settings = replace(SETTINGS, list_radius=6.2, lenient=rng.random(250) < share_lenient)
    pairs = included_pairs(system)
    late = (distances(pairs, *before) >= 6.2) & (distances(pairs, *after) < CUTOFF)
    exempt = settings.lenient[pairs].all(axis=1)
    assert (late & ~exempt).any()
    assert (late & exempt).any() == (share_lenient > 0)
    expected = short_range(system, settings, *after, tables=False, pairs=pairs[~late | exempt])
    complete = short_range(system, settings, *after, tables=False)
    for machine in DOUBLE_MACHINES:
        potential, result = after_motion(system, settings, before, after, machine)
        assert_same_result(result, expected, tolerance(machine, *after), machine)
        potential.update_lists()
        assert_same_result(result_of(potential), complete, tolerance(machine, *after), machine)


def test_a_list_can_be_rebuilt_for_a_very_different_arrangement():
    rng = np.random.default_rng(10)
    system = random_system(rng, 250)
    boxes = [np.array(edges, float) for edges in ([90, 90, 90], [19, 20, 21], [13, 70, 13], [200, 14, 14], [90] * 3)]
    frames = [(scattered(rng, 250, box, box), box) for box in boxes]
    expected = [short_range(system, SETTINGS, *frame, tables=False) for frame in frames]
    for machine in MACHINES:
        potential = make_potential(system, SETTINGS, *frames[0], machine)
        for frame, wanted in zip(frames, expected, strict=True):
            potential.state.positions[:], potential.state.box[:] = frame
            potential.update_lists()
            assert_same_result(result_of(potential), wanted, tolerance(machine, *frame), machine)


def test_a_box_under_twice_the_cutoff_is_refused():
    rng = np.random.default_rng(11)
    potential = make_potential(random_system(rng, 9), SETTINGS, scattered(rng, 9, 8.0), np.array([20, 11.99, 20]))
    with pytest.raises(BoxTooSmall):
        potential.compute()


@pytest.mark.parametrize("rebuilds", [False, True])
@pytest.mark.parametrize("value", [np.nan, np.inf, -np.inf])
def test_a_position_that_is_no_number_names_its_atom(value, rebuilds):
    rng = np.random.default_rng(12)
    system, positions = random_system(rng, 40), scattered(rng, 40, BOX, BOX)
    for machine in MACHINES:
        potential = make_potential(system, SETTINGS, positions, BOX, machine)
        potential.compute()
        potential.state.positions[23, 1] = value
        with pytest.raises(BlowUp) as caught:
            potential.update_lists() if rebuilds else potential.compute()
        assert caught.value.atoms == (23,)
