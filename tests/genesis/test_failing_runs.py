"""A run that cannot start or go on says why in a few lines, and loses nothing."""

import re
import shutil

import pytest
from command_line import run_program
from deck_samples import DAMP, PEPTIDE, SYSTEMS, assert_refused, run_deck

from genpy.formats.genesis.rst import read_rst
from genpy.formats.trajectory.dcd import DcdReader

FILES = {
    "OUTPUT": {"dcdfile": "run.dcd", "rstfile": "run.rst"},
    "DYNAMICS": {"crdout_period": 1, "rstout_period": 1},
}
NO_CHARMM = dict.fromkeys(("topfile", "parfile", "psffile", "pdbfile"))
GROMACS = {
    "INPUT": NO_CHARMM | {"grotopfile": "g/system.top", "grocrdfile": "g/system.gro"},
    "ENERGY": {"forcefield": "GROAMBER"},
}
AMBER = {
    "INPUT": NO_CHARMM
    | {"prmtopfile": SYSTEMS / "amber_tip3p/system.prmtop", "ambcrdfile": SYSTEMS / "amber_tip3p/system.inpcrd"},
    "ENERGY": {"forcefield": "AMBER"},
}


def assert_stops_before_step_0(folder, changes, *words):
    run = run_deck(folder, FILES, *changes)
    assert_refused(run, *words)
    assert "INFO:" not in run.stdout
    assert not list(folder.glob("run.[dr]*"))


def test_a_missing_deck(tmp_path):
    assert_refused(run_program("atdyn", "absent.inp", folder=tmp_path), "absent.inp")


def test_a_missing_file(tmp_path):
    assert_stops_before_step_0(tmp_path, [{"INPUT": {"psffile": "absent.psf"}}], "absent.psf")


def test_a_missing_parameter(tmp_path):
    text, count = re.subn(r"(?m)^(HT +OT|OT +HT) +\d.*\n", "", (PEPTIDE / "peptide.prm").read_text())
    assert count == 1
    (tmp_path / "short.prm").write_text(text)
    assert_stops_before_step_0(tmp_path, [{"INPUT": {"parfile": "short.prm"}}], "bond", "OT", "HT", "TIP3")


@pytest.mark.parametrize(
    ("keyword", "source", "base"),
    [
        ("psffile", DAMP / "system.psf", {}),
        ("pdbfile", DAMP / "system.pdb", {}),
        ("rstfile", DAMP / "system.rst", {}),
        ("prmtopfile", AMBER["INPUT"]["prmtopfile"], AMBER),
        ("ambcrdfile", AMBER["INPUT"]["ambcrdfile"], AMBER),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_cut_off_file(keyword, source, base, tmp_path):
    content, name = source.read_bytes(), f"cut{source.suffix}"
    (tmp_path / name).write_bytes(content[: len(content) // 2])
    assert_stops_before_step_0(tmp_path, [base, {"INPUT": {keyword: name}}], name)


@pytest.mark.parametrize(
    ("files", "name"),
    [
        ({"pdbfile": PEPTIDE / "peptide.pdb"}, "peptide.pdb"),
        (
            {"psffile": PEPTIDE / "peptide.psf", "pdbfile": PEPTIDE / "peptide.pdb", "rstfile": DAMP / "system.rst"},
            "system.rst",
        ),
    ],
    ids=["pdb", "rst"],
)
def test_a_wrong_atom_count(files, name, tmp_path):
    assert_stops_before_step_0(tmp_path, [{"INPUT": files}], name, "180", "4415")


def test_an_empty_selection(tmp_path):
    assert_stops_before_step_0(tmp_path, [{"SELECTION": {"group1": "an:XX"}}], "run.inp:", "an:XX", "matches none")


def test_a_missing_include(tmp_path):
    (shutil.copytree(SYSTEMS / "groamber", tmp_path / "g") / "peptide.itp").unlink()
    assert_stops_before_step_0(tmp_path, [GROMACS], "system.top:", "peptide.itp")


def test_an_unknown_atom_type(tmp_path):
    molecule = shutil.copytree(SYSTEMS / "groamber", tmp_path / "g") / "peptide.itp"
    molecule.write_text(re.sub(r"(?m)^( *1 +)[A-Za-z]\S*", r"\1NOSUCH", molecule.read_text(), count=1))
    assert_stops_before_step_0(tmp_path, [GROMACS], "peptide.itp:", "NOSUCH")


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"BOUNDARY": {"type": "NOBC"}}, "PME needs a box"),
        ({"ENSEMBLE": {"ensemble": "NPT"}}, "needs a thermostat"),
        ({"BOUNDARY": {"box_size_x": 15}}, "cutoffdist is too long"),
        ({"ENERGY": {"implicit_solvent": "GBSA"}}, "Set type = NOBC"),
        ({"OUTPUT": {"rstfile": "absent/run.rst"}}, "cannot be written"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_impossible_options_are_refused_at_their_line(changes, words, tmp_path):
    assert_stops_before_step_0(tmp_path, [changes], "run.inp:", words)


def test_a_shake_failure_names_the_atoms(tmp_path):
    assert_refused(run_deck(tmp_path, {"CONSTRAINTS": {"shake_iteration": 1}}), "step 0", "SHAKE", "(PEP ")


@pytest.mark.parametrize("precision", ["double", "mixed"])
@pytest.mark.parametrize("electrostatic", ["PME", "CUTOFF"])
def test_atoms_on_top_of_each_other_are_named(electrostatic, precision, tmp_path):
    lines = (DAMP / "system.pdb").read_text().splitlines()
    atoms = [number for number, line in enumerate(lines) if line.startswith("ATOM")]
    ion, oxygen = atoms[89], atoms[90]
    lines[ion] = lines[ion][:30] + lines[oxygen][30:54] + lines[ion][54:]
    (tmp_path / "clash.pdb").write_text("\n".join(lines) + "\n")
    changes = {"INPUT": {"pdbfile": "clash.pdb"}, "ENERGY": {"electrostatic": electrostatic}}
    assert_refused(run_deck(tmp_path, changes, GENPY_PRECISION=precision), "step 0", "atom 90 ", "atom 91 ")


@pytest.mark.parametrize("precision", ["double", "mixed"])
@pytest.mark.parametrize("integrator", ["LEAP", "VVER"])
def test_a_blow_up_leaves_the_last_good_restart_file_and_every_frame(integrator, precision, tmp_path):
    reckless = {
        "DYNAMICS": {"integrator": integrator, "timestep": 0.005, "nsteps": 200, "eneout_period": 1},
        "CONSTRAINTS": {"rigid_bond": "NO"},
    }
    run = run_deck(tmp_path, FILES, reckless, GENPY_PRECISION=precision)
    assert_refused(run, "blown up at atom", "timestep")
    failed = int(re.search(r"step (\d+):", run.stderr)[1])
    saved = int(read_rst(tmp_path / "run.rst").extra["step"])
    assert failed - 1 <= saved <= failed
    with DcdReader(tmp_path / "run.dcd") as frames:
        assert len(frames) == saved
