"""Whole runs of coarse-grained decks: on several ranks, under cgdyn, and when they fail."""

import re
import shutil

import numpy as np
import pytest
from command_line import ROOT, run_program
from info_table import differences, read_table

from genpy.formats.genesis.rst import read_rst

CASES, SYSTEMS = ROOT / "tests/regression/cases", ROOT / "tests/regression/systems"


def deck_of(case, **changes):
    text = (CASES / case / "atdyn.inp").read_text().replace("../../systems", str(SYSTEMS))
    return changed(text, **changes)


def changed(text, **changes):
    for name, value in changes.items():
        text, count = re.subn(rf"(?m)^{name} *=.*", f"{name} = {value}", text)
        assert count == 1
    return text


def run(program, text, folder, *words, ranks=1):
    (folder / "run.inp").write_text(text)
    return run_program(program, *words, "run.inp", folder=folder, ranks=ranks)


def table_of(*arguments, **options):
    result = run(*arguments, **options)
    assert result.returncode == 0, result.stderr
    return read_table(result.stdout)


@pytest.mark.parametrize(("case", "ranks"), [("beads_options", 3), ("beads_shrink_box", 4), ("beads_infinite_dna", 2)])
def test_ranks_give_the_numbers_of_genesis(case, ranks, tmp_path):
    table = table_of("atdyn", deck_of(case), tmp_path, ranks=ranks)
    assert not differences(read_table((CASES / case / "genesis.log").read_text()), table, 1e-8)


def test_cgdyn_gives_the_same_on_any_number_of_ranks_and_holds_its_temperature(tmp_path):
    text = deck_of("beads_complex", nsteps=100, gamma_t=20, integrator="VVER\nlbupdate_period = 20")
    two, three = (table_of("cgdyn", text, tmp_path, ranks=ranks) for ranks in (2, 3))
    assert not differences(two, three, 1e-8)
    table = table_of("cgdyn", changed(text, nsteps=4000), tmp_path)
    # 350 rows that are nearly independent, each with a spread of 25 K.
    assert np.mean(table.column("TEMPERATURE")[50:]) == pytest.approx(320, abs=8)


def test_cgdyn_without_friction_follows_verlet(tmp_path):
    text = deck_of("beads_complex", gamma_t=0, integrator="VVER\nstoptr_period = 0")
    ours, verlet = (table_of(program, text, tmp_path) for program in ("cgdyn", "atdyn"))
    for name in ("POTENTIAL_ENE", "KINETIC_ENE"):
        assert ours.column(name) == pytest.approx(verlet.column(name), abs=2e-4)


def test_a_blow_up_names_the_step_and_the_bead_and_keeps_the_restart_file(tmp_path):
    heating = "VVER_CG\nrstout_period = 10\nannealing = YES\nanneal_period = 20\ndtemperature = 1e9"
    text = deck_of("go_charges", integrator=heating) + "[OUTPUT]\nrstfile = run.rst\n"
    result = run("atdyn", text, tmp_path)
    assert result.returncode == 1
    assert re.search(r"step 2\d: the system has blown up at atom \d+ \(pair \w+ \d+ CA\)", result.stderr), result.stderr
    restart = read_rst(tmp_path / "run.rst")
    assert restart.extra["step"] == 20 and np.isfinite(restart.positions).all()


@pytest.mark.parametrize(
    ("case", "changes", "message"),
    [
        ("beads_shrink_box", {"shrink_period": 15}, "multiple of nbupdate_period"),
        ("beads_shrink_box", {"box_size_y": 30}, "lower cg_cutoffdist_ele"),
        ("beads_shrink_box", {"dbox_x": 20}, "step 20: the box has shrunk"),
        ("beads_options", {"tpcontrol": "BUSSI"}, "VVER_CG is for NVT with tpcontrol = LANGEVIN"),
        ("go_charges", {"forcefield": "AAGO"}, "AAGO has no charges"),
    ],
)
def test_a_faulty_deck_is_explained(case, changes, message, tmp_path):
    result = run("atdyn", deck_of(case, **changes), tmp_path)
    assert result.returncode == 1 and message in result.stderr, result.stderr


def test_the_example_off_centre_is_shared_evenly(tmp_path):
    folder = shutil.copytree(ROOT / "data/condensate", tmp_path / "example")
    periods = dict.fromkeys(("nsteps", "eneout_period", "crdout_period", "rstout_period"), 40)
    text = changed((folder / "md.inp").read_text(), box_size_x=900, box_size_z=250, **periods)
    result = run("cgdyn", text, folder, ranks=4)
    assert result.returncode == 0, result.stderr
    assert float(re.search(r"(?m)^ +largest +\S+ +\S+ +(\S+)", result.stdout)[1]) < 1.1
