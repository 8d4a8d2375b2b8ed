import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from genpy.core.errors import InputError, Place
from genpy.core.selection import Selector
from genpy.core.selection_parser import parse_molecule_name, parse_selection
from genpy.core.system import Atoms

QUICK = settings(derandomize=True, deadline=None, max_examples=200, database=None)
PLACE = Place("inp", 5)

# Segment, residue number, residue, atom and molecule. Atom n lies at x = n Å.
ROWS = """\
A -1 ALA N 1
A -1 ALA HN 1
A -1 ALA CA 1
A 2 GLY N 1
A 2 GLY CA 1
A 2 GLY 1HA 1
W 2 WAT O 2
W 2 WAT H1 2
W 3 WAT O 3
W 3 WAT H1 3
W 4 WAT O 4
I 4 Cl- Cl- 5"""
SEGMENTS, NUMBERS, RESIDUES, NAMES, MOLECULES = np.array([row.split() for row in ROWS.splitlines()]).T
ATOMS = Atoms(
    NAMES, NAMES, RESIDUES, NUMBERS.astype(np.int32), SEGMENTS, MOLECULES.astype(np.int32), np.ones(12), np.zeros(12)
)
POSITIONS = np.outer(np.arange(1, 13), [1.0, 0, 0])


def select(text, *molecules):
    """One-based, like the language."""
    definitions = [parse_molecule_name(molecule, Place("inp", 9)) for molecule in molecules]
    return (Selector(ATOMS, POSITIONS, definitions).select(text, PLACE) + 1).tolist()


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("*", list(range(1, 13))),
        ("AtomName : CA", [3, 5]),
        ("ai:2-4", [2, 3, 4]),
        ("ano:11-", [11, 12]),
        ("ai:11- and heavy", [11, 12]),
        ("ai:12-99", [12]),
        ("resno: 2", [4, 5, 6, 7, 8]),
        ("rno:-1", [1, 2, 3]),
        ("rnam:Cl-", [12]),
        ("sid:I|an:HN", [2, 12]),
        ("mname:I", [12]),
        ("hydrogen", [2, 8, 10]),
        ("heavy & rno:2", [4, 5, 6, 7]),
        ("backbone", [1, 3, 4, 5, 7, 9, 11]),
        ("an:N or an:CA and rno:2", [1, 4, 5]),
        ("(an:N or an:CA) and rno:2", [4, 5]),
        ("not sid:A and not sid:W", [12]),
        ("!!sid:I", [12]),
        ("ai:5 around:2", [4, 6]),
        ("ai:5 around:2.01", [3, 4, 6, 7]),
        ("ai:5 around:1.5 around:1.5", [3, 5, 7]),
        ("rno:2 and an:CA around:1.5", [4, 6]),
        ("not ai:2-12 around:1.5", [2]),
        ("ai:7-8 around_res:1.5", [4, 5, 6, 9, 10]),
        ("ai:1 around_res:1.5", [1, 2, 3]),
        ("ai:7-8 around_mol:1.5", [1, 2, 3, 4, 5, 6, 9, 10]),
        ("an:XX around:3 or ai:1", [1]),
    ],
)
def test_expression(text, expected):
    assert select(text) == expected


def test_molecule_names_replace_the_bonded_molecules():
    assert select("mname:m", "m A:2:GLY W:2:WAT") == [4, 5, 6, 7, 8]
    assert select("ai:8 around_mol:1.5", "m 2:GLY 2:WAT") == list(range(4, 13))
    assert select("mname:m", "m -1:ALA 3:WAT", "n 2:GLY 2:GLY") == [1, 2, 3, 7, 8, 9, 10]


def test_runs_of_residue_names_do_not_overlap_and_yield_to_ranges():
    assert select("mname:w", "w WAT:WAT") == [7, 8, 9, 10]
    assert select("mname:w", "w WAT", "m 3:WAT 3:WAT") == [7, 8, 11]
    assert select("ai:12 around_mol:1.5", "w WAT") == [11]


@pytest.mark.parametrize("definition", ["m A:1:ALA A:2:GLY", "m 2:GLY -1:ALA", "m GLY:ALA"])
def test_a_molecule_without_residues_is_refused(definition):
    with pytest.raises(InputError, match="inp:9: no residues match"):
        select("mname:m", definition)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("", "expected a term"),
        ("an:CA an:N", '"and", "or"'),
        ("an CA", '":"'),
        ("an:", "a name"),
        ("(heavy", '")"'),
        ("heavy)", "closes no bracket"),
        ("hevy", 'Did you mean "heavy"?'),
        ("rno:9-5", "runs backward"),
        ("rno:1,2", "a number or a range"),
        ("all around:3,5", "a distance"),
        ("all around:0", "a distance"),
        ("(" * 500 + "all" + ")" * 500, "nested"),
        ("all" + " around:1" * 500, "nested"),
        ("an:ca", 'did you mean "CA"?'),
        ("sid:B", "the names are A, I, W."),
        ("hydrogen and heavy", "matches none of the 12 atoms"),
        ("not an:H*", "no wildcards"),
    ],
    ids=lambda value: value[:20],
)
def test_bad_expression(text, words):
    with pytest.raises(InputError, match=r"^inp:5: ") as caught:
        select(text)
    assert words in str(caught.value)


def test_a_long_list_does_not_overflow_the_stack():
    assert select(" or ".join(f"ai:{number}" for number in range(11, 3000))) == [11, 12]


def _bracketed(part, strength):
    text, _, own_strength = part
    return text if own_strength >= strength else f"({text})"


def _compound(parts):
    """Triples of text with the fewest brackets, the atoms that it means, and how tightly it binds."""
    everything = set(range(1, 13))
    pairs = st.tuples(parts, parts)
    return st.one_of(
        pairs.map(lambda p: (f"{p[0][0]} or {p[1][0]}", p[0][1] | p[1][1], 1)),
        pairs.map(lambda p: (f"{_bracketed(p[0], 2)}&{_bracketed(p[1], 2)}", p[0][1] & p[1][1], 2)),
        parts.map(
            lambda p: (f"{_bracketed(p, 3)} around:1.5", {n for n in everything - p[1] if {n - 1, n + 1} & p[1]}, 3)
        ),
        parts.map(lambda p: (f"not {_bracketed(p, 4)}", everything - p[1], 4)),
    )


@QUICK
@given(st.recursive(st.integers(1, 10).map(lambda n: (f"ai:{n}-{n + 2}", {n, n + 1, n + 2}, 5)), _compound))
def test_operators_agree_with_set_algebra(expression):
    text, expected, _ = expression
    assert select(f"{text} or ai:12") == sorted(expected | {12})


@QUICK
@given(
    st.lists(st.sampled_from([*"()&|!:-* ", "an", "rno", "around", "or ", "all", "3", "1.5", "²", "٣"])).map("".join)
)
def test_any_text_parses_or_is_refused_with_its_place(text):
    try:
        tree = parse_selection(text, PLACE)
    except InputError as error:
        assert error.place == PLACE
    else:
        assert parse_selection(f"( {text} )", PLACE) == tree
