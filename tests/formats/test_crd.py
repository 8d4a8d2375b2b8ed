import numpy as np
import pytest
from charmm_samples import edited, edits, plain_atoms, quick
from hypothesis import given
from hypothesis import strategies as st

from genpy.core.errors import InputError
from genpy.formats.charmm.crd import read_crd, write_crd

STANDARD = """\
* two atoms
*
    2
    1    1 ALA  N   -100.12345-200.00000   3.00000 PROA 12     0.00000
    2    1 ALA  CA     1.00000   2.00000   4.00000 PROA 12     0.00000
"""


def read_text(tmp_path, text):
    (tmp_path / "a.crd").write_text(text)
    return read_crd(tmp_path / "a.crd")


def test_the_standard_form_with_numbers_that_touch(tmp_path):
    crd = read_text(tmp_path, STANDARD)
    assert crd.positions.tolist() == [[-100.12345, -200, 3], [1, 2, 4]]
    assert (crd.names[1], crd.residue_names[1], crd.segments[1], crd.residue_numbers[1]) == ("CA", "ALA", "PROA", 12)


@quick
@given(st.lists(st.floats(-9000, 9000), min_size=6, max_size=6))
def test_the_extended_form_round_trips_and_parmed_agrees(tmp_path, values):
    parmed = pytest.importorskip("parmed")
    positions = np.reshape(values, (2, 3))
    write_crd(tmp_path / "a.crd", plain_atoms([5, 123_456]), positions)
    crd = read_crd(tmp_path / "a.crd")
    np.testing.assert_allclose(crd.positions, positions, rtol=0, atol=1e-10)  # ten decimals
    assert crd.residue_numbers.tolist() == [5, 123_456]
    np.testing.assert_array_equal(parmed.charmm.CharmmCrdFile(str(tmp_path / "a.crd")).coordinates[0], crd.positions)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("* title only\n", "no atom count"),
        (STANDARD.replace("    2\n", "99999999999\n"), ":3: .* but 2 lines follow"),
        (STANDARD[:-24], ":5: the line ends"),
        (STANDARD.replace("   1.00000   2.00000   4.00000", "9999.00000" * 3), ":5: the atom has no position"),
    ],
)
def test_faults_are_refused(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        read_text(tmp_path, text)


@quick
@given(edits)
def test_an_edited_file_is_refused_or_consistent(tmp_path, changes):
    (tmp_path / "a.crd").write_bytes(edited(STANDARD.encode(), changes))
    try:
        crd = read_crd(tmp_path / "a.crd")
    except InputError as error:
        assert "a.crd" in str(error)
    else:
        assert np.isfinite(crd.positions).all()
        assert crd.positions.shape == (2, 3)
