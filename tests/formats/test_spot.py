import numpy as np
import pytest

from genpy.core.errors import InputError
from genpy.formats.genesis.spot import read_spot


@pytest.mark.parametrize("seed", range(20))
def test_any_layout_of_spheres_reads_back(tmp_path, seed):
    rng = np.random.default_rng(seed)
    table = rng.uniform([-50, -50, -50, 0], 50, (rng.integers(1, 6), 4))
    gap, end = rng.choice([" ", "\t", ", "]), rng.choice(["\n", "\r\n"])
    rows = [gap.join(["C", *map(str, row)]) for row in table]
    lines = [f" {len(table)}", rng.choice(["", "a title"]), *rows, *[""] * rng.integers(3)]
    (tmp_path / "wall.xyz").write_bytes(end.join(lines).encode())
    assert np.array_equal(np.column_stack(read_spot(tmp_path / "wall.xyz")), table)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", ":1: expected the number of spheres"),
        ("two\n", ":1: expected a whole number"),
        ("0\n\n", ":1: the count is 0"),
        ("2\n\nC 0 0 0 5\n", ":1: the count is 2, but 1 spheres"),
        ("1\n\nC 0 0 0 5\nC 1 0 0 5\n", ":1: the count is 1, but 2 spheres"),
        ("1\n\nC 0 0 0\n", ":3: expected a label, x, y, z and a radius"),
        ("1\n\nC 0 0 nan 5\n", ":3: expected a number"),
        ("1\n\nC 0 0 0 -5\n", ":3: the radius -5 is negative"),
    ],
)
def test_refusals(tmp_path, text, message):
    (tmp_path / "wall.xyz").write_text(text)
    with pytest.raises(InputError, match="wall.xyz" + message):
        read_spot(tmp_path / "wall.xyz")


def test_damage_gives_finite_spheres_or_a_message(tmp_path):
    rng, refused = np.random.default_rng(0), 0
    for _ in range(200):
        data = bytearray(b"2\ntitle\nC 0.5 -1 2e1 12\nO 1 2 3 4.5\n")
        data[rng.integers(len(data))] = rng.choice(list(b"\0\n ,.-eE9x\xff"))
        (tmp_path / "wall.xyz").write_bytes(data)
        try:
            assert np.isfinite(np.column_stack(read_spot(tmp_path / "wall.xyz"))).all()
        except InputError as error:
            assert "wall.xyz" in str(error)
            refused += 1
    assert 0 < refused < 200
