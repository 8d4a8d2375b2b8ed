import numpy as np
import pytest

from genpy.core.errors import InputError
from genpy.formats.genesis.mode import read_modes


@pytest.mark.parametrize("seed", range(20))
def test_any_layout_of_numbers_reads_back(tmp_path, seed):
    rng = np.random.default_rng(seed)
    modes = rng.normal(size=(rng.integers(1, 4), rng.integers(1, 6), 3)) * 10.0 ** rng.integers(-8, 2)
    end = rng.choice(["\n", "\r\n", "  \n", "\n\n"])
    text = end.join(f"{value:{rng.integers(30)}.16E}".replace("E", rng.choice(list("EeD"))) for value in modes.flat)
    (tmp_path / "pca.vec").write_bytes(text.encode())
    assert np.array_equal(read_modes(tmp_path / "pca.vec", modes.shape[1]), modes)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "pca.vec: 0 numbers are not whole modes of 1 atoms"),
        ("1\n2\n3\n4\n", "pca.vec: 4 numbers are not whole modes"),
        ("1\n2 3\n", "pca.vec:2: expected one number, found 2"),
        ("1\n2\nx\n", "pca.vec:3: .*expected a number"),
        ("1\nNaN\n3\n", "pca.vec:2: .*expected a number"),
    ],
)
def test_refusals(tmp_path, text, message):
    (tmp_path / "pca.vec").write_text(text)
    with pytest.raises(InputError, match=message):
        read_modes(tmp_path / "pca.vec", 1)


def test_damage_gives_finite_modes_or_a_message(tmp_path):
    rng, refused = np.random.default_rng(0), 0
    for _ in range(200):
        data = bytearray(b" 0.25\n-1.5E-02\n3\n")
        data[rng.integers(len(data))] = rng.choice(list(b"\0\n ,.-eE9x\xff"))
        (tmp_path / "pca.vec").write_bytes(data)
        try:
            assert np.isfinite(read_modes(tmp_path / "pca.vec", 1)).all()
        except InputError as error:
            assert "pca.vec" in str(error)
            refused += 1
    assert 0 < refused < 200
