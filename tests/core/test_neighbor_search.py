import numpy as np
import pytest

from genpy.core import neighbor_search
from genpy.core.box import Box
from genpy.core.neighbor_search import CellList, close_pairs


@pytest.mark.parametrize("distance", [1e-9, 0.7, 3.0, 11.0, 500.0])
@pytest.mark.parametrize("n_centres", [0, 1, 300])
def test_agrees_with_all_pairs(distance, n_centres):
    random = np.random.default_rng(7)
    points, centres = random.uniform(-20, 20, (2000, 3)), random.normal(3, 6, (n_centres, 3))
    points[:n_centres:10] = centres[::10]
    expected = (np.linalg.norm(points[:, None] - centres, axis=2) < distance).any(axis=1)
    assert np.array_equal(CellList(centres, distance).is_near(points), expected)


def test_empty_space_takes_no_memory():
    centres = np.array([[0.0, 0, 0], [1e9, -1e9, 1e9]])
    assert CellList(centres, 1.0).is_near(np.vstack([centres + 0.5, centres + 1])).tolist() == [
        True,
        True,
        False,
        False,
    ]


@pytest.mark.parametrize("extent", [(30, 30, 30), (200, 3, 3), (2, 2, 2), (1e8, 8, 8)])
def test_finds_what_all_pairs_do_and_keeps_groups_whole(extent, monkeypatch):
    monkeypatch.setattr(neighbor_search, "_BLOCK_POINTS", 50)
    random = np.random.default_rng(1)
    points = random.uniform(-1, 1, (400, 3)) * extent
    points[-1] = points[0] + 1
    groups = np.sort(random.integers(0, 60, 400)).astype(np.int32)
    distances = np.linalg.norm(points[:, None] - points, axis=2)
    blocks = list(CellList(points, 6.5).pairs(points, groups))
    first, second, found = map(np.concatenate, zip(*blocks, strict=True))
    expected = np.argwhere((distances < 6.5) & (groups[:, None] < groups))
    assert sorted(zip(first, second, strict=True)) == list(map(tuple, expected))
    assert found == pytest.approx(distances[first, second])
    assert sum(len(set(groups[block.first])) for block in blocks) == len(set(groups[first]))


@pytest.mark.parametrize("edges", [(0, 0, 0), (9, 7.3, 11.1), (2.5, 20, 20), (12, 12, 0)])
@pytest.mark.parametrize("cutoff", [0.9, 3.0, 8.0])
def test_every_search_takes_the_minimum_image(edges, cutoff):
    random, box = np.random.default_rng(2), Box(np.array(edges, float))
    points, others = random.uniform(-15, 15, (300, 3)), random.uniform(-15, 15, (200, 3))
    within, between = (np.linalg.norm(box.minimum_image(points[:, None] - x), axis=2) for x in (points, others))
    pairs, distances = close_pairs(points, cutoff, box)
    assert pairs.tolist() == np.argwhere(np.triu(within < cutoff, 1)).tolist()
    assert distances == pytest.approx(within[tuple(pairs.T)])
    first, second, found = map(np.concatenate, zip(*CellList(others, cutoff, box).pairs(points), strict=True))
    assert sorted(zip(first, second, strict=True)) == list(map(tuple, np.argwhere(between < cutoff)))
    assert found == pytest.approx(between[first, second])
    assert np.array_equal(CellList(others, cutoff, box).is_near(points), (between < cutoff).any(axis=1))


@pytest.mark.parametrize(("n_points", "cutoff"), [(0, 1.0), (1, 1.0), (3, 0.0)])
def test_a_search_may_find_nothing(n_points, cutoff):
    pairs, distances = close_pairs(np.zeros((n_points, 3)), cutoff)
    assert (pairs.shape, distances.shape) == ((0, 2), (0,))
