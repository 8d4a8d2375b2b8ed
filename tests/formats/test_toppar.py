import math

import pytest
from charmm_samples import edited, edits, quick
from hypothesis import given

from genpy.core.errors import InputError, InputWarning
from genpy.formats.charmm.toppar import read_parameters, read_stream, read_topology

STREAM = """\
* a title that ends in a hyphen -
*
set app append
read rtf card @app
MASS 4 HT 1.008 H
RESI TIP3 0.0
BOND OH2 H1
END
read para card flex @app
ATOMS
MASS 4 HT 1.008
bonds
ht ot 450.0 -
   9.572D-1 ! continued
THETAS
HT OT HT 55.0 104.52 10.0 1.5
PHI
X OT OT X 0.1 3 0.0
IMPHI
OT X X HT 9.0 0 0.0
CMAP
A B C D B C D E 4
1 2 3 4 5
6 7 8 9 10 11 12 13 14
15 16
NONBONDED nbxmod 5 atom cdiel -
  cutnb 14.0 e14fac 0.4
HT 0.0 -0.046 0.2245
NBFIX
HT OT -0.1 3.0 -0.2 2.5
HBOND CUTHB 0.5
H* O* -0.0 2.0
END
read para card flex append
NBFIX
HT HT -0.3 1.0
END
return
"""


def saved(tmp_path, text):
    (tmp_path / "a.str").write_text(text)
    return tmp_path / "a.str"


def test_a_stream_gives_its_blocks_in_order(tmp_path):
    topology, parameters, more = read_stream(saved(tmp_path, STREAM))
    assert (topology.type_numbers, topology.residues) == ([(4, "HT")], ["TIP3"])
    assert {section: [entry[:2] for entry in entries] for section, entries in parameters.entries.items()} == {
        "bond": [(("HT", "OT"), (450, 0.9572))],
        "angle": [(("HT", "OT", "HT"), (55, 104.52, 10, 1.5))],
        "dihedral": [(("X", "OT", "OT", "X"), (0.1, 3, 0))],
        "improper": [(("OT", "X", "X", "HT"), (9, 0, 0))],
        "CMAP": [(tuple("ABCDBCDE"), tuple(range(1, 17)))],
        "nonbonded": [(("HT",), (0, -0.046, 0.2245))],
        "NBFIX": [(("HT", "OT"), (-0.1, 3, -0.2, 2.5))],
    }
    assert parameters.entries["bond"][0].place.line == 13
    assert parameters.e14fac.values == (0.4,)
    assert more.entries["NBFIX"][0].types == ("HT", "HT")


def test_a_stream_given_as_parfile_is_read_to_its_first_end_with_a_warning(tmp_path):
    path = saved(tmp_path, STREAM)
    with pytest.warns(InputWarning, match=":34: .* as strfile"):
        assert read_parameters(path) == read_stream(path)[1]
    assert read_topology(path) == read_stream(path)[0]


def test_what_a_stream_does_not_read_gets_a_warning(tmp_path):
    with pytest.warns(InputWarning, match="OTHER.STR.* not carried out"):
        read_stream(saved(tmp_path, "stream other.str\n" + STREAM))
    with pytest.warns(InputWarning, match="Is it a parfile"):
        read_stream(saved(tmp_path, "BONDS\nHT OT 450.0 1.0\nEND\n"))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("10.0 1.5", "10.0", ":16: .* neither a section nor"),
        ("55.0", "55,0", ":16: .* full stop"),
        ("0.1 3 0.0", "0.1 2.5 0.0", ":18: the periodicity"),
        ("OT X X HT", "X OT OT X", ":20: .* wildcards"),
        ("15 16\n", "15\n", ":22: .* has 15"),
        ("15 16\n", "15 16 17\n", ":22: .* has 17"),
        ("D E 4", "D E 99999999", ":22: a CMAP has"),
        ("-0.2 2.5", "12 4", ":30: SPICA"),
        ("HBOND CUTHB 0.5", "NBTHOLE", ":31: Drude"),
        ("bonds\n", "", ":12: this parameter is in no section"),
        ("bonds\nht", "BOND ht", ":12: .* X-PLOR"),
        ("END\nreturn\n", "", ":34: no END"),
    ],
)
def test_faults_are_refused_with_their_line(tmp_path, old, new, message):
    with pytest.raises(InputError, match=message):
        read_stream(saved(tmp_path, STREAM.replace(old, new)))


@quick
@given(edits)
@pytest.mark.filterwarnings("ignore::genpy.core.errors.InputWarning")
def test_an_edited_file_is_refused_or_finite(tmp_path, changes):
    (tmp_path / "a.str").write_bytes(edited(STREAM.encode(), changes))
    try:
        entries = read_parameters(tmp_path / "a.str").entries
    except InputError as error:
        assert "a.str" in str(error)
    else:
        assert all(math.isfinite(value) for section in entries.values() for entry in section for value in entry.values)
