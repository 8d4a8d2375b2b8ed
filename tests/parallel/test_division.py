"""The arithmetic of dividing space and a mesh."""

import math

import numpy as np
import pytest

from genpy.engine.communicator import ALONE
from genpy.forces.pme.fft_parallel import pencil_grid
from genpy.parallel.load_balance import balance_borders, best_shape, grid_shapes


@pytest.mark.parametrize("n_ranks", [1, 2, 5, 12, 27, 97])
def test_every_rank_count_has_a_grid(n_ranks):
    shapes = grid_shapes(n_ranks)
    assert shapes
    assert {math.prod(shape) for shape in shapes} == {n_ranks}


def test_a_long_system_is_cut_across_its_length():
    assert best_shape(grid_shapes(4), np.array([40.0, 40.0, 400.0]), 12.0) == (1, 1, 4)
    assert best_shape(grid_shapes(27), np.full(3, 200.0), 12.0) == (3, 3, 3)
    assert best_shape(grid_shapes(2), np.array([69.0, 69.0, 72.0]), 13.5) == (2, 1, 1)


@pytest.mark.parametrize("periodic", [False, True])
def test_borders_give_each_domain_the_same_work(periodic):
    rng = np.random.default_rng(0)
    points, weights = np.clip(rng.normal(0.3, 0.04, (24000, 3)), -0.5, 0.499), rng.uniform(1, 5, 24000)
    borders = balance_borders(ALONE, (2, 3, 2), points, weights, periodic)
    owners = borders.owners(points)
    assert np.bincount(owners, weights) == pytest.approx(np.full(12, weights.sum() / 12), rel=0.01)
    for rank in range(12):
        low, high = borders.corners(rank)
        assert ((low <= points[owners == rank]) & (points[owners == rank] < high)).all()


def test_more_ranks_than_planes_share_the_transform():
    assert 450 < math.prod(pencil_grid(512, (64, 64, 64))) <= 512
    assert pencil_grid(8, (64, 64, 64)) == (8, 1)
