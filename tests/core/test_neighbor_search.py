import numpy as np
import pytest

from genpy.core.neighbor_search import is_near


@pytest.mark.parametrize("distance", [1e-9, 0.7, 3.0, 11.0, 500.0])
@pytest.mark.parametrize("n_centres", [0, 1, 300])
def test_agrees_with_all_pairs(distance, n_centres):
    random = np.random.default_rng(7)
    points, centres = random.uniform(-20, 20, (2000, 3)), random.normal(3, 6, (n_centres, 3))
    points[:n_centres:10] = centres[::10]
    expected = (np.linalg.norm(points[:, None] - centres, axis=2) < distance).any(axis=1)
    assert np.array_equal(is_near(points, centres, distance), expected)


def test_empty_space_takes_no_memory():
    centres = np.array([[0.0, 0, 0], [1e9, -1e9, 1e9]])
    assert is_near(np.vstack([centres + 0.5, centres + 1]), centres, 1.0).tolist() == [True, True, False, False]
