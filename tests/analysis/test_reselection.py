import numpy as np
import pytest
from charmm_samples import plain_atoms

from genpy.analysis.reselection import Reselection
from genpy.core.errors import InputError
from genpy.core.selection import Selector

# A solute of one atom, and molecules of 3, 3, 2 and 3 atoms at rising distances from it.
ATOMS = plain_atoms([1, 2, 2, 2, 3, 3, 3, 4, 4, 5, 5, 5])
POSITIONS = np.outer([0, 2, 2.1, 2.2, 5.1, 5.12, 5.14, 5.2, 5.22, 9, 9.1, 9.2], [1, 0, 0])


def reselected(text, size):
    return Reselection(lambda positions: Selector(ATOMS, positions, ()).select(text, None), size, ATOMS, None)(
        POSITIONS
    ).tolist()


@pytest.mark.parametrize("distance", [3, 5, 6, 20])
@pytest.mark.parametrize(
    ("size", "expected"),
    [(4, [0, 1, 2, 3]), (7, [0, 1, 2, 3, 4, 5, 6]), (6, [0, 1, 2, 3, 7, 8]), (5, [0, 1, 2, 3, 4])],
    ids=["exact", "a molecule", "a farther molecule that fits", "an atom"],
)
def test_the_size_is_kept_with_the_nearest_units_that_fit(distance, size, expected):
    assert reselected(f"ai:1 or (ai:1 around_mol:{distance})", size) == expected


def test_a_negated_distance_is_adjusted_the_other_way():
    assert reselected("not (ai:1 around:3)", 4) == [0, 9, 10, 11]


def test_a_size_that_no_distance_gives_is_reported():
    with pytest.raises(InputError, match="no other distance"):
        reselected("ai:1 or (ai:1 around:3)", 13)
