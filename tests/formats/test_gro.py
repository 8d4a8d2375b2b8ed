import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from parmed.gromacs import GromacsGroFile
from topology_samples import SYSTEMS, edited, quick

from genpy.core.errors import InputError
from genpy.core.units import PS_PER_AKMA
from genpy.formats.gromacs.gro import read_gro

SAMPLE = """\
title
    2
    1SOL     OW    1   0.126   1.624   1.679
    1SOL    HW1    2   0.190   1.661   1.747
   1.8   1.9   2.0
"""


def read(folder, text):
    (folder / "a.gro").write_text(text)
    return read_gro(folder / "a.gro")


@quick
@given(st.integers(1, 5), st.integers(2, 9), st.booleans(), st.sampled_from([9, 999]), st.integers(0, 1000))
def test_any_precision_though_fields_touch(tmp_path_factory, n_atoms, decimals, moving, reach, seed):
    rng = np.random.default_rng(seed)
    positions = rng.uniform(-reach, reach, (n_atoms, 3)).round(decimals)
    velocities = rng.uniform(-reach / 11, reach / 11, (n_atoms, 3)).round(decimals + 1)
    lines = [
        "99999ABCDEC.ar199999"
        + "".join(f"{x:{decimals + 5}.{decimals}f}" for x in position)
        + "".join(f"{v:{decimals + 5}.{decimals + 1}f}" for v in velocity) * moving
        for position, velocity in zip(positions, velocities, strict=True)
    ]
    found = read(tmp_path_factory.getbasetemp(), "\n".join(["t= 1.0", str(n_atoms), *lines, "1 2 3"]))
    np.testing.assert_array_equal(found.positions, 10 * positions)
    assert found.box.tolist() == [10, 20, 30]
    assert (found.velocities is not None) == moving
    if moving:
        np.testing.assert_allclose(found.velocities, 10 * velocities * PS_PER_AKMA)


def test_wide_layout_without_fixed_columns(tmp_path):
    text = (
        "cg\n2\n    1  ALA   CA      999999 1234.5678 -2.25 3.5 0.0 0.0 0.0\n"
        "    2  GLY   CA     1000000   4.5000 5.125 -6.5 0.0 0.0 0.0\n 0.0 0.0 0.0\n"
    )
    found = read(tmp_path, text)
    np.testing.assert_allclose(found.positions, [[12345.678, -22.5, 35], [45, 51.25, -65]])
    assert found.box is None


def test_parmed_reads_the_same():
    path = SYSTEMS / "martini" / "system.gro"
    ours, theirs = read_gro(path), GromacsGroFile.parse(str(path), skip_bonds=True)
    np.testing.assert_allclose(ours.positions, theirs.coordinates, atol=1e-12)
    np.testing.assert_allclose(ours.box, theirs.box[:3])


def test_nine_box_values_may_be_rectangular(tmp_path):
    assert read(tmp_path, edited(SAMPLE, ("2.0\n", "2.0 0 0 0 0 0 0\n"))).box.tolist() == [18, 19, 20]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "number of atoms"),
        (SAMPLE[:-30], "gro:2: .* cut off"),
        (edited(SAMPLE, ("    2\n", "2000000000\n")), "gro:2: expected 2000000000 lines"),
        (SAMPLE * 2, "one frame only"),
        (edited(SAMPLE, ("   1.661", "********")), "gro:4: expected three coordinates"),
        (edited(SAMPLE, ("1.661", "1.6x1")), "gro:4: coordinate: expected a number"),
        (edited(SAMPLE, ("   1.661", "-101.6611")), "gro:4: .* shifted"),
        (edited(SAMPLE, ("2.0\n", "2.0 0 0 0.9 0 0 0\n")), "gro:5: a triclinic box"),
        (edited(SAMPLE, ("   2.0\n", "\n")), "gro:5: expected three box lengths"),
        (edited(SAMPLE, (" 2.0\n", "-2.0\n")), "gro:5: .* negative"),
        (edited(SAMPLE, ("1.661", "1.6e308")), "gro:4: .* too large"),
    ],
)
def test_refusals(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, text)
