import numpy as np
import pytest

from genpy.control.deck import parse_deck
from genpy.control.help import template
from genpy.core.errors import InputError
from genpy.core.system import Atoms
from genpy.genesis.dialects import ATDYN
from genpy.genesis.groups import Groups

SELECTION = ["[SELECTION]", "group1 = an:NA", "group2 = mname:pair", "group4 = an:K", "mole_name1 = pair 2:ION 3:ION"]


@pytest.fixture
def groups():
    names, numbers = np.array(["NA", "CL", "NA", "CL"]), np.arange(1, 5, dtype=np.int32)
    atoms = Atoms(names, names, np.full(4, "ION"), numbers, np.full(4, "I"), numbers, np.ones(4), np.zeros(4))
    deck = parse_deck(SELECTION + template(ATDYN, "md", False).splitlines(), "inp", ATDYN)
    return Groups(deck, atoms, np.zeros((4, 3)))


def test_groups_are_their_atoms(groups):
    assert groups[1].tolist() == [0, 2]
    assert groups[2].tolist() == [1, 2]
    assert groups[1].dtype == np.int32


def test_a_caller_cannot_change_a_group(groups):
    groups[1][:] = 3
    assert groups[1].tolist() == [0, 2]


def test_an_empty_or_undefined_group_names_its_line(groups):
    with pytest.raises(InputError, match=r"inp:4: .* matches none"):
        groups[4]
    with pytest.raises(InputError, match="there is no group3"):
        groups[3]
