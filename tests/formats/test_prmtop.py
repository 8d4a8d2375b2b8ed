import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from parmed.amber import AmberFormat
from topology_samples import SYSTEMS, edited, prmtop_text, quick

from genpy.core.errors import InputError
from genpy.formats.amber.prmtop import read_prmtop

SAMPLE = prmtop_text({"POINTERS": list(range(12)), "CHARGE": [1.5, -2.5]})


def read(folder, text):
    (folder / "a.prmtop").write_text(text)
    return read_prmtop(folder / "a.prmtop")


@quick
@given(
    st.lists(st.integers(-9_999_999, 99_999_999), max_size=25),
    st.lists(st.floats(-1e30, 1e30), max_size=12),
    st.lists(st.text("CHO1'*+-", min_size=1, max_size=4), max_size=45),
)
def test_arrays_come_back_though_fields_touch(tmp_path_factory, integers, reals, names):
    prmtop = read(tmp_path_factory.getbasetemp(), prmtop_text({"I": integers, "R": reals, "N": names}))
    assert prmtop.integers("I", len(integers)).tolist() == integers
    assert prmtop.reals("R", len(reals)).tolist() == [float(f"{value:.8E}") for value in reals]
    assert prmtop.names("N", len(names)).tolist() == names


def test_parmed_reads_the_same_arrays():
    path = SYSTEMS / "amber_opc" / "system.prmtop"
    ours, theirs = read_prmtop(path), AmberFormat(str(path))
    assert ours.flags == theirs.flag_list
    for flag in ("ATOM_NAME", "RESIDUE_LABEL"):
        assert ours.names(flag).tolist() == theirs.parm_data[flag]
    for flag in ("DIHEDRALS_INC_HYDROGEN", "EXCLUDED_ATOMS_LIST", "CMAP_RESOLUTION", "CMAP_INDEX"):
        assert ours.integers(flag).tolist() == theirs.parm_data[flag]
    for flag in ("MASS", "LENNARD_JONES_ACOEF", "CMAP_PARAMETER_03"):
        assert ours.reals(flag).tolist() == theirs.parm_data[flag]


def test_comments_stand_on_either_side_of_the_format(tmp_path):
    text = edited(SAMPLE, ("%FORMAT(5E16.8)", "%COMMENT one\n%COMMENT two\n%FORMAT(5(E16.8))\n%COMMENT three"))
    np.testing.assert_array_equal(read(tmp_path, text).reals("CHARGE", 2), [1.5, -2.5])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (SAMPLE[:-17], r"prmtop:6: %FLAG CHARGE should hold 2 values .* holds 1"),
        (SAMPLE[:-6], r"prmtop:8: .* cut off or shifted"),
        (SAMPLE[: SAMPLE.index("%FLAG CHARGE")], "%FLAG CHARGE is missing"),
        (edited(SAMPLE, ("%FORMAT(5E16.8)\n", "")), "prmtop:6: %FLAG CHARGE needs a %FORMAT"),
        (edited(SAMPLE, ("1.5", "1,5")), "prmtop:8: CHARGE: expected a number"),
        (SAMPLE + "%FLAG CHARGE\n", "prmtop:9: %FLAG CHARGE is given twice"),
        (SAMPLE + "%FORMAT(10I8)\n", "prmtop:9: %FORMAT stands among the values"),
        ("title\n      12       3\n", "not an AMBER topology"),
    ],
)
def test_refusals(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, text).reals("CHARGE", 2)
