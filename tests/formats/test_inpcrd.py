import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from parmed.amber import Rst7
from topology_samples import SYSTEMS, quick

from genpy.core.errors import InputError
from genpy.formats.amber.inpcrd import read_inpcrd


def block(values):
    values = np.ravel(values)
    return "".join("".join(f"{x:12.7f}" for x in values[i : i + 6]) + "\n" for i in range(0, len(values), 6))


def read(folder, text):
    (folder / "a.inpcrd").write_text(text)
    return read_inpcrd(folder / "a.inpcrd")


THREE_ATOMS = "title\n    3\n" + block(np.arange(9))


@quick
@given(st.integers(1, 7), st.booleans(), st.booleans(), st.integers(0, 1000))
def test_velocities_and_box_are_told_apart(tmp_path_factory, n_atoms, moving, periodic, seed):
    rng = np.random.default_rng(seed)
    positions, velocities = rng.uniform(-999, 9999, (2, n_atoms, 3)).round(7)  # wide enough for fields to touch
    text = f"\n{n_atoms:5d}{'  0.1000000E+02' * moving}\n" + block(positions) + block(velocities) * moving
    found = read(tmp_path_factory.getbasetemp(), text + block([30, 1040, 50, 90, 90, 90]) * periodic)
    np.testing.assert_array_equal(found.positions, positions)
    assert (found.velocities is not None, found.box is not None) == (moving, periodic)
    if moving:  # AMBER's unit of time is AKMA's, to five digits
        np.testing.assert_allclose(found.velocities, velocities, rtol=1e-5)
    if periodic:
        assert found.box.tolist() == [30, 1040, 50]


def test_parmed_reads_the_same():
    path = SYSTEMS / "amber_tip3p" / "system.inpcrd"
    ours, theirs = read_inpcrd(path), Rst7.open(str(path))
    np.testing.assert_array_equal(ours.positions, theirs.coordinates.reshape(-1, 3))
    np.testing.assert_array_equal(ours.box, theirs.box[:3])


def test_a_box_typed_by_hand(tmp_path):
    assert read(tmp_path, THREE_ATOMS + "30 40.5 50 90 90 90\n\n").box.tolist() == [30, 40.5, 50]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "number of atoms"),
        (THREE_ATOMS.replace("    3\n", "2000000000\n"), "inpcrd:2: the header counts 2000000000 atoms"),
        (THREE_ATOMS.replace("    3\n", "    4\n"), "inpcrd:4: 4 atoms need 12"),
        (THREE_ATOMS[:-4], "inpcrd:4: .* cut off"),
        (THREE_ATOMS.replace("   4.0000000", "*" * 12), "inpcrd:3: coordinate: expected a number"),
        (THREE_ATOMS + block([40] * 3 + [109.471219] * 3), "inpcrd:5: .* octahedral"),
        (THREE_ATOMS + block([40, -40, 40]), "must be positive"),
        (THREE_ATOMS + block(np.ones(9)) * 2, "inpcrd:7: the 2 lines"),
        ("CDF\x02\0\0\0\0", "NetCDF"),
    ],
)
def test_refusals(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, text)
