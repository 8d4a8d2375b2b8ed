"""The reader of solvation parameters."""

import numpy as np
import pytest
from deck_samples import DAMP

from genpy.core.errors import InputError
from genpy.formats.charmm.eef1 import Solvation, read_eef1

ROW = "NH1 4.4 -5.9 -8.9 -9.0 -8.8 3.5\n"


def test_blocks_are_read_in_any_order_case_and_spacing(tmp_path):
    path = tmp_path / "solvpar.inp"
    path.write_bytes(
        f"\ufeff* title\r\nchex ! dry\r\n{ROW}end\r\n\r\n WATER\r\nO\t1 2d0 3 4 5 6 ! note\r\nEND".encode()
    )
    assert read_eef1(path) == {
        "CHEX": {"NH1": Solvation(4.4, -5.9, -8.9, -9.0, -8.8, 3.5)},
        "WATER": {"O": Solvation(1, 2, 3, 4, 5, 6)},
    }


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (f"WATER\n{ROW}", ":1: this block has no END"),
        (f"WATER\n{ROW}CHEX\nEND\n", ":3: expected END, or a type"),
        (ROW, ":1: expected the name of a solvent"),
        ("WATER\nO 1 2 3 4 5\nEND\n", ":2: expected END, or a type"),
        ("WATER\nO 1 2,5 3 4 5 6\nEND\n", ":2: expected a number"),
        ("WATER\nO 1 2 3 4 5 0\nEND\n", ":2: type O needs a positive Sigw"),
        (f"WATER\n{ROW}NH1 1 2 3 4 5 6\nEND\n", ":3: type NH1 already has other values"),
        ("WATER\nEND\nWATER\nEND\n", ":3: there is already a block WATER"),
    ],
)
def test_faults_name_their_line(tmp_path, text, message):
    (tmp_path / "bad").write_text(text)
    with pytest.raises(InputError, match=message):
        read_eef1(tmp_path / "bad")


def test_a_file_that_is_cut_off_never_gives_part_of_a_block(tmp_path):
    data, whole = (DAMP / "solvation.txt").read_bytes(), read_eef1(DAMP / "solvation.txt")
    refused = 0
    for end in np.random.default_rng(0).integers(len(data), size=60):
        (tmp_path / "cut").write_bytes(data[:end])
        try:
            solvents = read_eef1(tmp_path / "cut")
        except InputError:
            refused += 1
        else:
            assert all(rows == whole[name] for name, rows in solvents.items())
    assert refused > 40
