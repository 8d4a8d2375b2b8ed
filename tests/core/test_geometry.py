import numpy as np
import pytest

from genpy.core.geometry import internal_coordinates, measure


def twisted(angle_deg):
    """Seen along the middle bond, the last bond is turned clockwise from the first by the angle."""
    angle = np.radians(angle_deg)
    return np.array([[1.0, 0, 0], [0, 0, 0], [0, 0, 2], [np.cos(angle), np.sin(angle), 2]])


@pytest.mark.parametrize("angle_deg", [-179.0, -60.0, 0.0, 35.0, 180.0])
def test_the_width_of_a_row_chooses_distance_angle_or_iupac_dihedral(angle_deg):
    positions = twisted(angle_deg)
    assert measure(positions, np.array([[0, 2]])) == pytest.approx([5**0.5])
    assert measure(positions, np.array([[0, 1, 2], [1, 0, 2]])) == pytest.approx([90, np.degrees(np.arctan(2))])
    assert measure(positions, np.array([[0, 1, 2, 3], [3, 2, 1, 0]])) == pytest.approx([angle_deg] * 2)


@pytest.mark.parametrize("width", [2, 3, 4])
def test_a_block_gives_what_its_frames_give(width):
    block = np.random.default_rng(1).normal(size=(2, 3, 6, 3))
    rows = np.array([[0, 1, 2, 3], [5, 3, 1, 4]])[:, :width]
    expected = [[measure(frame, rows) for frame in frames] for frames in block]
    np.testing.assert_array_equal(measure(block, rows), expected)
    np.testing.assert_array_equal(internal_coordinates(block[..., rows, :]), expected)
    assert measure(block, rows[:0]).shape == (2, 3, 0)
