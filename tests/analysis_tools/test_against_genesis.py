import re
import shutil
from pathlib import Path

import numpy as np
import pytest
from tool_cases import CASES, write_inputs
from tool_samples import read_dcd, run

STORED = Path(__file__).parent / "written_by_genesis_tools"
NUMBER = re.compile(r"-?\d*\.(\d+)(?:E([-+]\d+))?")


def stored_files(output):
    names = re.findall(r"= ([^;]+)", output)
    return [path for name in names for path in sorted(STORED.glob(name.replace("{}", "[0-9]")))]


def assert_same_text(ours, theirs):
    """The same columns, and numbers to their last digit. Those with seventeen digits differ by rounding errors."""
    for line, expected in zip(ours, theirs, strict=True):
        shapes = [[*NUMBER.sub("#", text).split(), len(text.rstrip())] for text in (line, expected)]
        assert shapes[0] == shapes[1], (line, expected)
        for number, wanted in zip(NUMBER.finditer(line), NUMBER.finditer(expected), strict=True):
            digit = 10.0 ** (int(wanted[2] or 0) - len(wanted[1]))
            assert float(number[0]) == pytest.approx(float(wanted[0]), rel=1e-9, abs=max(1.01 * digit, 1e-11))


@pytest.mark.parametrize(("program", "sections"), CASES, ids=[f"{n}-{case[0]}" for n, case in enumerate(CASES)])
def test_the_files_are_those_of_genesis(tmp_path, program, sections):
    write_inputs(tmp_path)
    expected = stored_files(sections["OUTPUT"])
    for path in set(STORED.iterdir()) - set(expected):
        shutil.copy(path, tmp_path)
    run(program, tmp_path, **sections)
    assert expected
    for theirs in expected:
        ours = tmp_path / theirs.name
        if theirs.suffix == ".dcd":
            for mine, wanted in zip(read_dcd(ours), read_dcd(theirs), strict=True):
                np.testing.assert_allclose(mine, wanted, atol=1e-5)  # single precision
        elif theirs.suffix in (".coor", ".vel"):
            assert ours.read_bytes() == theirs.read_bytes()
        elif theirs.suffix == ".vec":
            # The sign of a vector is arbitrary.
            overlaps = (np.loadtxt(ours) * np.loadtxt(theirs)).reshape(18, 18).sum(axis=1)
            np.testing.assert_allclose(np.abs(overlaps), 1, atol=1e-9)
        else:
            n_titles = int(theirs.suffix == ".rst7")
            assert_same_text(*(path.read_text().splitlines()[n_titles:] for path in (ours, theirs)))
