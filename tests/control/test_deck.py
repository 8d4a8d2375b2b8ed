"""Syntax, values and messages of the control file."""

import csv
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from genpy.control import features
from genpy.control.deck import parse_deck, read_deck
from genpy.control.help import template
from genpy.core.errors import InputError, Place
from genpy.genesis.dialects import ATDYN, SPDYN

SHARED = Path(__file__).resolve().parents[3] / "shared"
DIALECTS = {"atdyn": ATDYN, "spdyn": SPDYN}
QUICK = settings(derandomize=True, deadline=None, max_examples=150, database=None)

# Six lines, so that a test's own text starts on line 7.
BASE = "[INPUT]\nparfile = a.prm\npsffile = a.psf\npdbfile = a.pdb\nrstfile = a.rst\n[DYNAMICS]\n"


def parse(text, dialect=ATDYN):
    return parse_deck((BASE + text).splitlines(), "inp", dialect)


def faults(text, dialect=ATDYN):
    with pytest.raises(InputError) as caught:
        parse(text, dialect)
    return str(caught.value).splitlines()


def test_values_places_and_defaults():
    deck = parse("TimeStep\t= 2.0D-3 # fs\nnsteps=200 ! long\n[ energy ]\nForceField = charmm19\nvdw_shift = false")
    assert deck["DYNAMICS"].real("timestep") == 0.002
    assert deck["DYNAMICS"].integer("nsteps") == 200
    assert deck["DYNAMICS"].place("nsteps") == Place("inp", 8)
    assert deck["DYNAMICS"].place("iseed") == Place("inp", 6)
    assert deck["ENERGY"].text("forcefield") == "CHARMM19"
    assert deck["ENERGY"].given("vdw_shift")
    assert not deck["ENERGY"].given("cutoffdist")
    assert deck["ENERGY"].real("cutoffdist") == 12.0
    assert deck["OUTPUT"].text("dcdfile") == ""
    assert deck["INPUT"].words("topfile") == []
    assert deck.has("DYNAMICS")
    assert not deck.has("MINIMIZE")


def test_asking_wrongly_is_a_programming_error():
    energy = parse("")["ENERGY"]
    with pytest.raises(KeyError):
        energy.real("cutof")
    with pytest.raises(TypeError):
        energy.real("pme_alpha")
    assert energy.text("pme_alpha") == "AUTO"


def test_lists_continuation_and_numbered_keywords():
    deck = parse(
        "[INPUT]\nstrfile = My Files/a.str, \\ # first\nb.str\n"
        "[SELECTION]\ngroup10 = all\ngroup2 = an:CA or \\\n  an:C\n[CONSTRAINTS]\nfixatm_select_index = 2, 10"
    )
    assert deck["INPUT"].words("strfile") == ["My Files/a.str", "b.str"]
    assert deck["SELECTION"].numbers("group") == [2, 10]
    assert deck["SELECTION"].text("group2").split() == ["an:CA", "or", "an:C"]
    assert deck["SELECTION"].place("group2").line == 12
    assert deck["CONSTRAINTS"].integers("fixatm_select_index") == [2, 10]


def test_a_repeat_with_the_same_value_is_accepted():
    assert parse("timestep = 0.002\ntimestep = 2e-3")["DYNAMICS"].real("timestep") == 0.002


@pytest.mark.parametrize(
    ("text", "line", "words"),
    [
        ("timestep = 0,002", 7, "full stop"),
        ("timestep = 0", 7, "must be above 0"),
        ("timestep = nan", 7, "expected a number"),
        ("timestep = 2 fs", 7, "expected a number"),
        ("nsteps = 1e5", 7, "digits only"),
        ("nsteps = 30000000000", 7, "too large"),
        ("nsteps =", 7, "found nothing"),
        ("[CONSTRAINTS]\nwater_model =", 8, "one residue name"),
        ("nsteps = 10\nnsteps = 20", 8, "on line 7"),
        ("initial_value = 1\ninitial_rmsd = 2", 8, "on line 7"),
        ("verbose = on", 7, "YES or NO"),
        ("verbose YES", 7, "keyword = value"),
        ("integrator = VVR", 7, "Did you mean VVER?"),
        ("timstep = 0.002", 7, 'Did you mean "timestep"?'),
        ("temperature = 300", 7, "belongs in [ENSEMBLE]"),
        ("[ENSAMBLE]", 7, "Did you mean [ENSEMBLE]?"),
        ("[ENERGY] cutoffdist = 9", 7, "stands alone"),
        ("[SELECTION]\ngroup = all", 8, '"group1"'),
        ("[SELECTION]\ngruop3 = all", 8, '"group3"'),
        ("[SELECTION]\ngroup1 = an:CA and", 8, "group1: expected a term"),
        ("[SELECTION]\nmole_name1 = A 1:ALA", 8, "first and last residue"),
        ("[INPUT]\ntopfile = ..\\top.rtf", 8, "write / instead"),
        ("[INPUT]\ntopfile = a,,b", 8, "Remove the comma"),
        ("[INPUT]\ntopfile = a \\\nb", 9, "Indent this line"),
        ("[INPUT]\ntopfile = a \\", 8, "ends in the middle"),
        ("[BOUNDARY]\ncenter1 = 1,5 2", 8, "ambiguous"),
        ("integrator = BDEM", 7, "Brownian dynamics"),
        ("esp_mm = YES", 7, "QM/MM"),
        ("[ENERGY]\nimplicit_solvent = GBSA", 8, "Set type = NOBC"),
        ("[OUTPUT]\npdbfile = run().pdb", 8, "not a file for each rank"),
        ("[GAMD]\ngamd = YES", 7, "GaMD"),
    ],
)
def test_a_fault_is_reported_once_with_its_line(text, line, words):
    (fault,) = faults(text)
    assert fault.startswith(f"inp:{line}: ")
    assert words in fault


def test_faults_of_every_kind_come_together_in_order():
    found = faults(
        "[ENSEMBLE]\nensemble = NVT\ntemprature = 300\nnonsense\n[ENERGY]\nswitchdist = 14\ndielec_const = x"
    )
    assert [fault.split(":")[1] for fault in found] == ["8", "9", "10", "12", "13"]


def test_a_missing_feature_may_be_switched_off():
    deck = parse("esp_mm = NO\n[GAMD]\ngamd = NO\nboost = YES")
    assert len(deck.notes) == 2
    assert not deck.has("GAMD")


def test_implementing_a_feature_admits_its_keywords_and_choices():
    feature = replace(features.QMMM, implemented=True)
    dialect = SPDYN.override("DYNAMICS", "qmsave_period", needs=feature)
    dialect = dialect.override("DYNAMICS", "integrator", choices_needing={"PTMS": feature})
    dynamics = parse("integrator = PTMS\nqmsave_period = 2", dialect)["DYNAMICS"]
    assert (dynamics.text("integrator"), dynamics.integer("qmsave_period")) == ("PTMS", 2)


def test_input_without_effect_is_noted_and_left_out_of_the_echo():
    deck = parse("[ENERGY]\nnonbond_kernel = Generic\n[ENSEMBLE]\ngamma_t = 2")
    assert deck.notes == [
        "inp:8: nonbond_kernel has no effect: it only tunes the internals of GENESIS.",
        "inp:10: gamma_t has no effect: tpcontrol is NO.",
    ]
    echoed = [line.split()[0] for line in deck.echo() if line]
    assert "cutoffdist" in echoed
    assert not {"nonbond_kernel", "gamma_t"} & set(echoed)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "shift_jis"])
def test_a_file_as_windows_saves_it(tmp_path, encoding):
    # In Shift-JIS the last byte of this comment is a backslash.
    text = "My run\n" + BASE + "timestep = 0.002 # 表\nnsteps = 40"
    (tmp_path / "inp").write_bytes(text.replace("\n", "\r\n").encode(encoding))
    assert read_deck(tmp_path / "inp", ATDYN).echo() == parse("timestep = 0.002\nnsteps = 40").echo()


def test_checking_a_deck_does_not_import_numpy():
    code = "import sys, genpy.genesis.dialects, genpy.control.help; sys.exit('numpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0


@QUICK
@given(st.data())
def test_case_spacing_order_and_comments_do_not_matter(data):
    plain = [line.partition("#")[0].strip() for line in template(SPDYN, "md", False).splitlines()]
    blocks = [block.splitlines() for block in "\n".join(plain).split("\n\n")]
    case = data.draw(st.sampled_from([str.lower, str.upper, str.title]))
    gap = data.draw(st.sampled_from(["", " ", "\t", " \\\n  "]))
    remark = data.draw(st.sampled_from(["", " # a = [b] \\", "\n\n; note"]))
    lines = []
    for header, *entries in data.draw(st.permutations(blocks)):
        lines.append(case(header) + remark)
        for entry in data.draw(st.permutations(entries)):
            name, value = (part.strip() for part in entry.split("="))
            lines.append(f"{case(name)}{gap}={gap}{value}{remark}")
    assert parse_deck("\n".join(lines).split("\n"), "inp", SPDYN).echo() == parse_deck(plain, "inp", SPDYN).echo()


def _any_setting(section_and_key):
    section, key = section_and_key
    words = [*key.choices, *key.choices_needing] or ["0", "1", "2", "-1", "1 2", "0.5", "YES", "NO", "all", ""]
    line = f"[{section.name}]\n{key.name}{'1' * key.numbered} = "
    return (st.sampled_from(words) | st.text("[]=#\\,.01e-() ", max_size=5)).map(line.__add__)


_KEYS = [(section, key) for section in ATDYN.sections for key in section.keys if not key.missing_feature]
_STARTS = [
    "",
    "[INPUT]\nreffile = r.pdb\n[SELECTION]\ngroup1 = all\n"
    "[RESTRAINTS]\nnfunctions = 1\nselect_index1 = 1\nconstant1 = 1\nreference1 = 1\n",
]


@QUICK
@given(
    st.sampled_from([ATDYN, SPDYN]),
    st.sampled_from(_STARTS),
    st.lists(st.sampled_from(_KEYS).flatmap(_any_setting), max_size=3),
)
def test_any_deck_is_refused_with_places_or_echoes_as_itself(dialect, start, lines):
    try:
        echo = parse(start + "\n".join(lines), dialect).echo()
    except InputError as error:
        assert all(fault.startswith("inp:") for fault in str(error).splitlines())
    else:
        assert parse_deck(echo, "inp", dialect).echo() == echo


def test_regression_decks_are_accepted():
    paths = sorted((Path(__file__).parents[1] / "regression" / "cases").glob("*/*.inp"))
    assert paths
    for path in paths:
        assert read_deck(path, DIALECTS[path.stem]).echo()


def unimplemented_input(dialect):
    """Lines of a deck for each section, choice and flag that belongs to a missing feature."""
    for section in dialect.sections:
        if section.missing_feature:
            yield f"[{section.name}]\nsome_keyword = 1"
        for key in section.keys:
            values = [word for word, feature in key.choices_needing.items() if not feature.implemented]
            if key.missing_feature and key.kind is bool:
                values.append("NO" if key.default else "YES")
            yield from (f"[{section.name}]\n{key.name}{'1' * key.numbered} = {value}" for value in values)


@pytest.mark.parametrize("dialect", DIALECTS.values(), ids=DIALECTS)
def test_what_is_not_implemented_is_refused_by_its_feature(dialect):
    texts = list(unimplemented_input(dialect))
    assert texts
    for text in texts:
        line = 7 + ("some_keyword" not in text)
        (fault,) = (fault for fault in faults(text, dialect) if "does not implement" in fault)
        assert fault.startswith(f"inp:{line}:"), text


@pytest.mark.skipif(
    not (SHARED / "reference").is_dir(), reason=f"the decks of {SHARED}, outside the checkout, are missing"
)
def test_reference_decks_are_accepted_or_refused_by_feature():
    suite = SHARED / "reference" / "genesis"
    with open(suite / "cases.tsv") as table:
        cases = list(csv.DictReader(table, delimiter="\t"))
    for case in cases:
        if case["group"] in ("core", "forcefields", "ensembles", "restraints"):
            assert read_deck(suite / case["path"] / "inp", DIALECTS[case["program"]]).echo()
    for name, dialect in DIALECTS.items():
        for path in (SHARED / "reference" / "decks" / name).iterdir():
            try:
                read_deck(path, dialect)
            except InputError as error:
                assert all("does not implement" in str(fault) for fault in error.faults)
