"""RedMD's readers: sound files in every form, faulty ones, and mutated ones."""

import gzip
import random
import warnings
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from redmd_samples import (
    N_PAIRS,
    attempt,
    build,
    cif_text,
    control,
    duplex,
    mixture,
    pdb_text,
    pdbml_text,
    protein,
    refusal,
    run,
    structure_text,
    write,
)
from saved_files import mutated

from genpy.core.errors import InputError
from genpy.redmd.control import read_control
from genpy.redmd.files.numbers import read_potential_table, read_vectors, vectors_text
from genpy.redmd.files.rna_pairs import read_base_pairs
from genpy.redmd.files.xml import StructureFile
from genpy.redmd.files.xml_writer import model_text
from genpy.redmd.models.reduction import read_topology

RNAVIEW = """BEGIN_base-pair
     1_16, C:     1 A-U     8 D: -/- cis         XX
     2_3, C:     2 C-G     3 C:      stacked
     3_14, C:     3 G-C     6 D: +/+ cis         XIX
END_base-pair
"""
CONTROL = (
    "xml model.sxml\n* a remark\nNVT yes # or berendsen\n// another\ntau 2 ps\ndt 0.01\nnumber_of_steps 3 in all\n"
)


def body(text):
    return text.partition("</COMMENT>")[2]


def test_every_format_of_an_entry_gives_one_model():
    Path("made.xml.gz").write_bytes(gzip.compress(pdbml_text(mixture()).encode()))
    run("RedMD_extractPDBXML", "made.xml.gz", "-o", "made.txml.gz")
    run("RedMD_extractPDB", write("made.cif", cif_text(mixture())), "--outxml=other")
    sources = (["made.xml.gz"], ["made.txml.gz"], ["made.cif"], ["--infile=*.txml", "other"])
    assert len({body(run("GenForceField", "--type=Rib", *words)) for words in sources}) == 1
    topology = StructureFile("made.txml.gz").topology()
    assert topology.base_pairs.tolist() == [[40 + n, 55 - n] for n in range(N_PAIRS)]
    assert np.flatnonzero(topology.following < 0).tolist() == [19, 39, 47, 55]


def test_only_the_first_model_and_location_of_atom_records_count():
    lines = pdb_text([*protein()[:4], ("HETATM", "CA", "MSE", "A", 5, [9, 9, 9]), *protein()[8:10]]).splitlines()
    lines[1:2] = [
        f"{lines[1][:16]}{place}{lines[1][17:30]}{x:8.3f}{lines[1][38:]}" for place, x in (("A", 0), ("B", 1))
    ]
    ion = pdb_text([("ATOM", "CA", "CA", "Z", 1, [5, 5, 5])])
    result = attempt("RedMD_extractPDB", write("a.pdb", "\n".join([*lines, f"{ion}ENDMDL", *lines])), "-o", "a.txml")
    beads = StructureFile("a.txml").beads
    assert beads.residue_numbers.tolist() == [1, 2, 3, 4, 9, 10] and beads.positions[1, 0] == 0
    assert "a.pdb:6: 1 HETATM" in result.stderr and "a.pdb:7: LEU A 4 and ILE A 9 are bonded across" in result.stderr


@pytest.mark.parametrize("kind", ["Rib", "DNA", "BetaA40", "COULOMB"])
def test_a_structure_is_written_as_it_was_read(kind):
    model = build(kind, *["-s"] * (kind == "Rib"))
    again, first = (
        body(text).splitlines() for text in (model_text(model, "").decode(), Path("model.sxml").read_text())
    )
    assert sorted(again) == sorted(first)


@pytest.mark.parametrize(
    ("terms", "message"),
    [
        ('<BOND idAtom1="1" idAtom2="2" k="1 l0="4"/>', "bad.sxml:7: malformed XML"),
        ('<BONDS idAtom1="1"/>', 'bad.sxml:7: unknown tag <BONDS> in <MOLECULE>. Did you mean "BOND"?'),
        (
            '<BOND idAtom1="1" idAtom2="9" k="1" l0="4"/>',
            "bad.sxml:7: idAtom2 of this BOND is 9, but its MOLECULE has no",
        ),
        ('<BOND idAtom1="1" idAtom2="1" k="1" l0="4"/>', "bad.sxml:7: this BOND names one ATOM twice"),
        ('<BOND idAtom1="1" idAtom2="2" k="1"/>', 'bad.sxml:7: <BOND> lacks the attribute "l0"'),
        ('<BOND idAtom1="1" idAtom2="2" k="nan" l0="4"/>', "bad.sxml:7: k: expected a number"),
        ('<ATOM id="2" name="CA" x="0" y="0" z="0" m="1"/>', "bad.sxml:7: a second ATOM of this MOLECULE has id 2"),
        ('<ATOM id="4" name="CA" x="0" y="0" z="0" m="0"/>', "bad.sxml:7: m is 0. It must be above zero"),
        ('<ATOM id="4" name="&far;" x="0" y="0" z="0"/>', "bad.sxml:7: malformed XML"),
    ],
)
def test_a_fault_in_a_structure_is_named_with_its_line(terms, message):
    assert message in refusal("RedMD", control("minimize yes", xml=write("bad.sxml", structure_text(np.eye(3), terms))))


@pytest.mark.parametrize(("name", "text_of"), [("a.pdb", pdb_text), ("a.cif", cif_text), ("a.xml", pdbml_text)])
def test_an_entry_without_beads_is_named(name, text_of):
    write(name, text_of([("ATOM", "O", "HOH", "A", 1, [0, 0, 0])]))
    assert f"{name}:1: no ATOM record is a CA or a P atom" in refusal("GenForceField", "--type=ENM", name)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
@pytest.mark.parametrize(
    "declaration", ['[<!ENTITY e SYSTEM "mine.txt">]', '[<!ENTITY e "words">]', 'SYSTEM "mine.txt"']
)
def test_no_entity_and_no_other_file_is_read(declaration, encoding):
    write("mine.txt", "words")
    text = f'<?xml version="1.0"?>\n<!DOCTYPE STRUCTURE {declaration}>\n<STRUCTURE><COMMENT>&e;</COMMENT></STRUCTURE>'
    Path("a.xml").write_text(text, encoding)
    for words in (["RedMD_grepNode", "a.xml", "COMMENT"], ["RedMD_extractPDBXML", "a.xml"], ["RedGNM", "a.xml"]):
        assert "a.xml:2: a DOCTYPE is not read" in refusal(*words)


def test_markup_in_names_stays_text():
    atoms = [("ATOM", "CA", "A<&", '"', number, at) for *_, number, at in protein()[:3]]
    root = ElementTree.fromstring(run("RedMD_extractPDB", write("a&b<c>.pdb", pdb_text(atoms))))
    assert "a&b<c>.pdb" in root.findtext("COMMENT")
    assert [(atom.get("resName"), atom.get("chainID")) for atom in root.iter("ATOM")] == [("A<&", '"')] * 3


def test_both_notations_of_base_pairs():
    beads = read_topology(write("r.pdb", pdb_text(duplex(""))), "pdb").beads
    vienna = write("v.txt", ">made\nACGUACGU&ACGUACGU\n(.(.....&.....).) (-1.20)\n")
    for path in (write("r.out", RNAVIEW), vienna):
        assert read_base_pairs(path, beads).tolist() == [[0, 15], [2, 13]]
    for marks, message in (("(.)", "3 dots and brackets, but 16"), ("(" + "." * 15, "position 1 is never closed")):
        with pytest.raises(InputError, match=f"v.txt:1: .*{message}"):
            read_base_pairs(write("v.txt", marks), beads)


@pytest.mark.parametrize(
    "saved",
    [
        lambda text: text.replace("\n", "\r\n").encode("utf-8-sig"),
        lambda text: text.encode("utf-16"),
        lambda text: text.replace(" ", "\t").replace("dt", "DT").replace("0.01", "1.0D-2").strip().encode(),
        lambda text: gzip.compress(text.replace(" ", "\u00a0").encode()),
        lambda text: f"# \u00c5ngstr\u00f6m\n{text}dt 0.010\n".encode("latin-1"),
    ],
)
def test_a_control_file_as_people_save_it(saved):
    Path("run.inp").write_bytes(saved(CONTROL))
    expected = {"xml": "model.sxml", "berendsen": True, "tau": 2, "dt": 0.01, "number_of_steps": 3}
    assert read_control("run.inp").values == expected


def test_a_path_with_blanks_goes_in_quotes_and_survives_a_restart():
    build("RNA", name="my model.sxml")
    run("RedMD", control("NVE yes, dt 0.01, number_of_steps 2, restart yes", xml='"my model.sxml" is the structure'))
    assert read_control("restart.inp").text("xml") == "my model.sxml"


@pytest.mark.parametrize(
    ("lines", "messages"),
    [
        (
            "langevine yes, dt 0,02, seed 1, seed 2, T_end = 3, BD maybe, outfreq -1",
            [
                ':2: "langevine" is not a keyword. Did you mean langevin?',
                ":3: dt: expected",
                ":5: seed has another value on line 4",
                ":6: T_end has no value",
                ":7: BD: expected YES or NO",
                ":8: outfreq: -1 is out of range",
            ],
        ),
        ("dt 1", ["no method is chosen"]),
        ("NVE yes, BD yes", [":3: a run has one method, and line 2 chose NVE"]),
        (
            "langevin yes, dcdfreq 5",
            ["needs dt", "needs gamma", "needs number_of_steps", ":3: dcdfreq is set, but no file"],
        ),
        ("NVT yes, tau 1, gamma 1, shake yes, rattle yes", ["either tau or a gamma", ":6: shake and rattle"]),
        ("NVT yes, tau 0.001, dt 0.01", [":3: the coupling time of 0.001 ps is shorter than dt"]),
        ("MC yes, number_of_steps 5, step 9", [":3: the run is at step 9 already"]),
        ("BD yes, vel_file v, velfreq 1", [":4: BD has no velocities"]),
    ],
)
def test_all_faults_of_a_control_file_are_told_together(lines, messages):
    told = refusal("RedMD", "--check-syntax", control(lines))
    assert [message for message in messages if message not in told] == []


def test_keywords_without_effect_are_pointed_out():
    lines = "BD yes, dt 1, number_of_steps 1, gamma 2, freqTranRot 0, shake_tol 0.1, xyz_file x, restartfreq 3"
    notes = run("RedMD", "--check-syntax", control(lines)).splitlines()
    assert [note.split()[1] for note in notes] == ["gamma", "shake_tol", "xyz_file", "restartfreq", "no"]


@settings(max_examples=25, derandomize=True, database=None, deadline=None)
@given(st.lists(st.tuples(*[st.floats(allow_nan=False, allow_infinity=False)] * 3), min_size=1), st.integers(0, 2**31))
def test_restart_vectors_keep_their_bits(tmp_path_factory, vectors, step):
    path = tmp_path_factory.getbasetemp() / "vectors"
    path.write_bytes(vectors_text(step, np.array(vectors)))
    found_step, found = read_vectors(path, len(vectors))
    assert found_step == step and found.tobytes() == np.array(vectors).tobytes()
    with pytest.raises(InputError, match="Is it cut off"):
        read_vectors(path, len(vectors) + 1)


@pytest.mark.parametrize("kind", ["sxml", "txml", "pdb", "xml", "cif", "inp", "coord", "pot", "rnaview"])
def test_a_mutated_file_is_read_or_refused(kind):
    atoms, beads = mixture()[37:], build("RNA").beads
    data, read = {
        "sxml": (Path("model.sxml").read_text(), lambda path: StructureFile(path).model()),
        "txml": (run("RedMD_extractPDB", "made.pdb"), None),
        "pdb": (pdb_text(atoms), None),
        "xml": (pdbml_text(atoms), None),
        "cif": (cif_text(atoms), None),
        "inp": (CONTROL, read_control),
        "coord": (vectors_text(7, beads.positions).decode(), lambda path: read_vectors(path, len(beads))),
        "pot": ("1 2 3\n2 1 0\n3 0 0\n", read_potential_table),
        "rnaview": (RNAVIEW, lambda path: read_base_pairs(path, beads)),
    }[kind]
    chance, refused = random.Random(0), 0
    for _ in range(80):
        Path("mutant").write_bytes(mutated(data.encode(), chance))
        try:
            with warnings.catch_warnings(action="ignore", category=UserWarning):
                read("mutant") if read else read_topology("mutant", kind)
        except InputError as error:
            assert str(error).startswith("mutant")
            refused += 1
    assert 0 < refused < 80
