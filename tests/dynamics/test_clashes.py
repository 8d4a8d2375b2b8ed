import time
from dataclasses import replace

import numpy as np
import pytest

from genpy.core.arrays import indices
from genpy.core.system import Atoms, Harmonic, LennardJones, ScaledPairs, System
from genpy.dynamics.minimize.clashes import MOST_LISTED, _clashes, closest_pair, contact_report, contact_warnings


def dimers(count):
    """Molecules of two atoms, bonded at 0.9 Å and laid 4 Å apart along y."""
    n = 2 * count
    numbers = indices(np.arange(n) // 2 + 1)
    names = np.array(["O", "H"] * count)
    atoms = Atoms(names, names, np.full(n, "OH"), numbers, np.full(n, "ION"), numbers, np.ones(n), np.zeros(n))
    pairs = indices(np.arange(n).reshape(-1, 2))
    tables = LennardJones(indices(np.zeros(n)), np.ones((1, 1)), np.ones((1, 1)))
    system = System(atoms, 332.0, tables, pairs, bonds=Harmonic(pairs, np.ones(count), np.full(count, 0.9)))
    return system, np.column_stack([0.9 * (np.arange(n) % 2), 4.0 * (numbers - 1), np.zeros(n)])


@pytest.mark.parametrize("box", [None, np.array([9.0, 7.3, 11.1]), np.array([2.5, 20.0, 20.0])])
@pytest.mark.parametrize("distance", [0.4, 1.0, 2.2])
def test_close_pairs_are_those_of_a_full_search(box, distance):
    positions = np.random.default_rng(1).uniform(-8, 8, (600, 3))
    vectors = positions[:, None] - positions
    if box is not None:
        vectors -= box * np.rint(vectors / box)
    table = np.linalg.norm(vectors, axis=2)
    expected = np.argwhere(np.triu(table < distance, 1))
    pairs, distances = _clashes(positions, box, distance)
    assert len(expected) > 0
    assert sorted(pairs.tolist()) == expected.tolist()
    np.testing.assert_allclose(distances, np.sort(table[tuple(expected.T)]), rtol=1e-14)


def test_a_sound_structure_has_no_findings():
    system, positions = dimers(3)
    assert closest_pair(system, positions, None) is None
    assert contact_warnings(system, positions, None, 1.2) == []
    assert "No atoms clash within 1.2 A" in contact_report(system, positions, None, 1.2)[1]


def test_a_clash_through_the_box_names_both_atoms():
    system, positions = dimers(3)
    box = np.array([20.0, 8.3, 20.0])
    positions[5, 0] = -0.9
    assert closest_pair(system, positions, box) == (0, 4, pytest.approx(0.3))
    assert contact_warnings(system, positions, box, 0.5) == [
        "  WARNING: too short distance: atom 1 (ION OH 1 O) and atom 5 (ION OH 3 O): 0.30000 A"
    ]


def test_scaled_pairs_clash_although_they_are_excluded():
    system, positions = dimers(2)
    system = replace(system, pairs_14=ScaledPairs(indices([[3, 2]]), np.ones(1), np.ones(1), np.ones(1)))
    assert closest_pair(system, positions, None) == (2, 3, pytest.approx(0.9))


def test_strained_bonds_come_worst_first():
    system, positions = dimers(3)
    positions[[1, 3, 5], 0] = 0.3, 2.9, 1.39
    long, short = contact_warnings(system, positions, None, 0.5)
    assert "too long bond: atom 3 (ION OH 2 O) and atom 4 (ION OH 2 H): 2.90000 A, against 0.900" in long
    assert "too short bond: atom 1 " in short


def test_bonded_atoms_on_one_spot_clash():
    system, positions = dimers(1)
    positions[1] = positions[0]
    assert "too short distance" in contact_warnings(system, positions, None, 0.5)[0]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("box", [None, np.full(3, 50.0)])
def test_atoms_that_have_blown_up_are_passed_over(box):
    system, positions = dimers(5)
    positions[4:8, 0] = np.nan, np.inf, -1e300, 1e300
    positions[2] = 0.0, 0.25, 0.0
    assert closest_pair(system, positions, box) == (0, 2, pytest.approx(0.25))
    assert "nan" not in "".join(contact_report(system, positions, box, 0.5))
    assert closest_pair(system, np.full_like(positions, np.nan), box) is None


def test_a_pile_of_unplaced_atoms_gives_a_short_report_soon():
    system, positions = dimers(10_000)
    positions[:] = 9999.0
    start = time.process_time()
    lines = contact_warnings(system, positions, None, 0.5)
    assert len(lines) == 2 * (MOST_LISTED + 1)
    assert time.process_time() - start < 10  # all 2e8 pairs would take minutes
