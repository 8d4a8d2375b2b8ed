import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from genpy.core.errors import InputError
from genpy.formats.genesis.localres import read_localres

QUICK = settings(derandomize=True, max_examples=60, deadline=None, database=None)
NUMBERS = st.floats(-180, 180)
ROWS = st.tuples(st.lists(st.integers(1, 9), min_size=2, max_size=4, unique=True), NUMBERS, NUMBERS)


def read(folder, text):
    (folder / "local").write_text(text)
    return read_localres(folder / "local", 9)


@QUICK
@given(st.lists(ROWS, min_size=1, max_size=6), st.sampled_from([" ", "\t", ", "]), st.sampled_from([str.upper, str]))
def test_every_row_is_read_into_the_table_of_its_kind(tmp_path_factory, rows, gap, spell):
    kinds = {2: "bond", 3: "angle", 4: "dihedral"}
    lines = [gap.join(map(str, [spell(kinds[len(atoms)]), *atoms, k, rest])) + " # note" for atoms, k, rest in rows]
    tables = read(tmp_path_factory.mktemp("rows"), "\n\n".join(lines))
    for width, table in zip(kinds, tables, strict=True):
        expected = [
            (atoms, k, rest if width == 2 else math.radians(rest)) for atoms, k, rest in rows if len(atoms) == width
        ]
        assert list(zip((table.atoms + 1).tolist(), table.k, table.rest, strict=True)) == expected


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("BOND 1 2 3.0", "takes 2 atom numbers"),
        ("ANGLE 1 2 10 3.0 90", "from 1 to 9"),
        ("BOND 0 2 3.0 1.0", "from 1 to 9"),
        ("DIHEDRAL 1 2 3 1 3.0 90", "different atoms"),
        ("BOND 1 2 soft 1.0", "soft"),
        ("TORSION 1 2 3 4 1.0 0", "TORSION"),
    ],
)
def test_a_faulty_line_is_named(tmp_path, line, words):
    with pytest.raises(InputError, match=f"local:2: .*{words}"):
        read(tmp_path, f"BOND 1 2 3.0 1.5\n{line}\n")


def test_a_file_without_restraints_is_refused(tmp_path):
    with pytest.raises(InputError, match="no restraint"):
        read(tmp_path, "# none\n")
