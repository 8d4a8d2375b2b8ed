import os
import re
import shutil
import signal
from pathlib import Path

import numpy as np
import pytest
import sabotage
from command_line import run_program
from in_process import files_of
from redmd_samples import build, columns, control, helix, refusal, run, simulate, structure_text, write, xyz_frames

from genpy.formats.trajectory.dcd import DcdReader

RESULTS = ("run.out", "run.dcd", "run.xyz", "run.pdb", "restart.coord", "restart.mom")
FILES = ", ".join(f"{kind}_file run.{kind}, {kind}freq {{0}}" for kind in ("out", "dcd", "xyz", "pdb"))
LANGEVIN = "langevin yes, gamma 0.5, dt 0.02, T_end 600"
LONG = f"{LANGEVIN}, seed 4, {FILES.format(20)}, restart yes, restartfreq 100, number_of_steps 400"


def results():
    return {name: Path(name).read_bytes() for name in RESULTS}


def clear():
    for path in (*Path().glob("restart.*"), *map(Path, RESULTS)):
        path.unlink(missing_ok=True)


def edit(name, old, new):
    text = Path(name).read_text()
    assert old in text
    write(name, text.replace(old, new))


@pytest.mark.parametrize(
    ("method", "steps"),
    [
        ("NVE yes, dt 0.02, freqTranRot 70", 600),
        ("NVE yes, dt 0.02, NVE_alg_type LeapFrog, shake yes", 600),
        ("berendsen yes, tau 1, dt 0.02, shake yes", 600),
        (LANGEVIN, 600),
        ("BD yes, hradius 3, dt 0.05", 600),
        ("MC yes, MC_nAngles 2, minimize_maxit 5, T_end 50000", 12),
    ],
)
@pytest.mark.parametrize("words", [["restart.inp"], ["--resume", "run.inp"]])
def test_a_run_in_two_parts_has_the_same_bits(method, steps, words):
    build("HIVP", *["--shake"] * ("shake" in method))
    part = f"number_of_steps {steps // 2 + 1}"
    run("RedMD", control(f"{method}, {FILES.format(steps // 6)}, restart yes, seed 3, number_of_steps {steps}"))
    whole = results()
    clear()
    edit("run.inp", f"number_of_steps {steps}", part)
    run("RedMD", "run.inp")
    assert f"\nstep {steps // 2 + 1}\n" in Path("restart.inp").read_text()
    edit(words[-1], part, f"number_of_steps {steps}")
    assert "NOTE" not in run("RedMD", *words)
    assert results() == whole
    run("RedMD", *words)
    assert results() == whole


@pytest.mark.parametrize("scheme", ["VelocityVerlet", "LeapFrog"])
def test_redmds_three_files_are_enough_to_go_on(scheme):
    build("HIVP")
    settings = f"NVE yes, NVE_alg_type {scheme}, dt 0.01, seed 3, outfreq 50, restart yes"
    whole = simulate(f"{settings}, number_of_steps 200")
    simulate(f"{settings}, number_of_steps 100")
    for ending in ("inp", "coord", "mom"):
        os.replace(f"restart.tmp{ending}", f"restart.{ending}")
    os.remove("restart.coord.rst")
    edit("restart.inp", "number_of_steps 100", "number_of_steps 200")
    assert "run.out exists" in refusal("RedMD", "restart.inp")
    os.rename("run.out", "first.out")
    assert "the random numbers start anew" in run("RedMD", "restart.inp")
    assert columns("run.out")["KINETIC"] == pytest.approx(whole["KINETIC"][3:], abs=2e-6)


def test_a_later_part_may_change_the_physics_but_resume_may_not():
    build("HIVP")
    run("RedMD", control(LONG))
    for name in ("run.inp", "restart.inp"):
        edit(name, "T_end 600", "T_end 10")
        edit(name, "number_of_steps 400", "number_of_steps 1000")
    assert 'restart.coord.rst: the run that wrote this file had "T_end 600.0"' in refusal(
        "RedMD", "--resume", "run.inp"
    )
    assert 'the last part of the run had "T_end 600.0"' in run("RedMD", "--resume", "restart.inp")
    table = columns("run.out")
    assert table["STEP"].tolist() == list(range(0, 1001, 20)) and table["KINETIC"][-1] < 0.2 * table["KINETIC"][20]


def test_dynamics_after_a_minimisation_draws_momenta():
    build("HIVP")
    lowest = simulate("minimize yes, minimize_maxit 30, outfreq 1, restart yes")["POTENTIAL"][-1]
    table = simulate("NVE yes, step 30, number_of_steps 31, dt 1e-6, T_sim 300, seed 1, outfreq 1")
    assert table["POTENTIAL"][-1] == pytest.approx(lowest, abs=1e-3)
    assert table["KINETIC"][-1] == pytest.approx(60 * 0.596, rel=0.4)


def test_edited_coordinates_count():
    build("HIVP")
    run("RedMD", control(LONG))
    np.savetxt("restart.coord", np.loadtxt("restart.coord", skiprows=1) + 500, header="400", comments="")
    edit("restart.inp", "number_of_steps 400", "number_of_steps 420")
    assert "had other coordinates" in run("RedMD", "restart.inp")
    assert xyz_frames("run.xyz")[-1].min() > 400


def test_no_result_is_lost_without_leave():
    build("HIVP")
    run("RedMD", control(LONG.replace("steps 400", "steps 100")))
    old = {name: data for name, data in files_of(Path()).items() if name.startswith("restart")}
    run("RedMD", "--resume", control(LONG))
    whole = results()
    assert "restart.inp exists. Move it away, or run with --overwrite" in refusal("RedMD", "run.inp")
    Path("restart.inp").write_bytes(old["restart.inp"])
    assert "restart.coord:1: the file is from step 400, but restart.inp:" in refusal("RedMD", "restart.inp")
    for name, data in old.items():
        Path(name).write_bytes(data)
    assert "run.out holds a longer run" in refusal("RedMD", "--resume", "run.inp")
    os.remove("restart.coord.rst")
    assert "restart.inp exists" in refusal("RedMD", "--resume", "run.inp")
    for path in Path().glob("restart.*"):
        path.unlink()
    assert "run.out holds a longer run" in refusal("RedMD", "--resume", "run.inp")
    assert Path("run.dcd").read_bytes() == whole["run.dcd"]
    run("RedMD", "--overwrite", "run.inp")
    assert results() == whole
    os.truncate("run.dcd", 1000)
    assert "run.dcd: the file is missing, or shorter" in refusal("RedMD", "--resume", "run.inp")


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        ("out_file model.sxml, outfreq 1", "run.inp:3: model.sxml is also an input"),
        ("out_file a, outfreq 1, xyz_file a, xyzfreq 1", "run.inp:5: xyz_file and out_file both name a"),
        ("dcd_file nowhere/a, dcdfreq 1", "run.inp:3: nowhere/a cannot be written"),
        ("restart yes, restart_input run.inp", "run.inp:4: run.inp is also an input"),
    ],
)
def test_paths_are_checked_before_step_0(lines, message):
    build("RNA")
    control(f"minimize yes, {lines}")
    before = files_of(Path())
    assert message in refusal("RedMD", "--overwrite", "run.inp") and files_of(Path()) == before


def test_check_estimates_and_writes_nothing():
    build("HIVP")
    control(LONG)
    before, log = files_of(Path()), run("RedMD", "--check", "run.inp")
    assert files_of(Path()) == before and "ns/day" in log and "Nothing was written" in log
    run("RedMD", "run.inp")
    assert float(re.search(r"run.xyz +(\S+) kB", log)[1]) == pytest.approx(os.path.getsize("run.xyz") / 1000, rel=0.05)


@pytest.mark.parametrize(
    ("mishap", "status"),
    [
        (sabotage.signal_at_write(signal.SIGTERM, 12), 128 + signal.SIGTERM),
        (sabotage.death_within_frame(47), -signal.SIGKILL),
        (sabotage.death_within_restart(10), -signal.SIGKILL),
        (sabotage.death_within_restart(14), -signal.SIGKILL),
        (sabotage.full_disk(40_000), 1),
    ],
    ids=["SIGTERM", "in a frame", "in a draft", "among the renamings", "full disk"],
)
def test_a_run_that_is_cut_short_resumes_to_the_same_bits(mishap, status, tmp_path):
    build("HIVP")
    run("RedMD", control(LONG))
    whole = results()
    clear()
    cut = run_program("RedMD", "--resume", "run.inp", folder=tmp_path, prelude=mishap)
    assert cut.returncode == status and "Traceback" not in cut.stderr
    assert "goes on from" in run("RedMD", "--resume", "run.inp")
    assert results() == whole


@pytest.mark.parametrize("method", [f"{LANGEVIN}, number_of_steps 50", "minimize yes, minimize_maxit 50"])
def test_a_run_without_restart_files_can_still_be_stopped(method):
    build("HIVP")
    whole = simulate(f"{method}, outfreq 5, seed 1")
    assert "minimize" in method or "holds a longer run" in refusal("RedMD", "--resume", "run.inp")
    run("RedMD", "--overwrite", "--max-hours", "1e-12", "run.inp")
    assert len(columns("run.out")["STEP"]) == 1 and "from a run that was stopped" in refusal("RedMD", "run.inp")
    run("RedMD", "--resume", "run.inp")
    assert columns("run.out")["TOTAL"].tolist() == whole["TOTAL"].tolist() and not list(Path().glob("*.rst"))


@pytest.mark.filterwarnings("ignore:Element information")
def test_the_files_layouts():
    import MDAnalysis

    model = build("Rib")
    run("RedMD", control(LONG))
    assert list(columns("run.out")) == ["STEP", "TOTAL", "KINETIC", "POTENTIAL", "HARM", "MORSE", "NLMORSE"]
    assert Path("run.xyz").read_text().splitlines()[58:60] == ["56", "run.xyz time [ps]: 0.400000"]
    frames, universe = xyz_frames("run.xyz"), MDAnalysis.Universe("run.pdb")
    shifts = frames[0] - model.beads.positions
    assert (
        np.ptp(shifts, axis=0).max() < 2e-6 and universe.atoms.resnames.tolist() == model.beads.residue_names.tolist()
    )
    assert np.array([universe.atoms.positions for _ in universe.trajectory]) == pytest.approx(frames, abs=5.1e-4)
    universe.load_new("run.dcd")
    assert np.array([universe.atoms.positions for _ in universe.trajectory]) == pytest.approx(frames, abs=1e-5)
    with DcdReader("run.dcd") as dcd:
        assert (len(dcd), dcd.first_step, dcd.period, dcd.timestep_ps) == (21, 0, 20, pytest.approx(0.02))
    assert np.loadtxt("restart.coord", skiprows=1) == pytest.approx(frames[-1], abs=1e-6)


def write_gas_of_chains():
    """Ten molecules with every kind of term that needs care on ranks."""
    write("spring.pot", "".join(f"{r} {(r - 6) ** 2} {2 * (r - 6)}\n" for r in range(20)))
    terms = "".join(f'<BOND idAtom1="{n}" idAtom2="{n + 1}" k="9" l0="3.8" shake="true"/>' for n in range(1, 16))
    terms += '<DIST_USER1 idAtom1="1" idAtom2="4" potFilename="spring.pot"/>'
    terms += '<MORSE idAtom1="2" idAtom2="9" alpha="0.5" l0="9" E0="1"/>'
    texts = [structure_text(helix(32, 2.28, 1.5, 100) + np.array([13 * n, 9 * (n % 3), 0]), terms) for n in range(10)]
    molecules = "".join(re.search("<MOLECULE.*</MOLECULE>", text, re.DOTALL)[0] for text in texts)
    nonbonded = '<NLMORSE alpha="0.7" E0="0.2" l0="4" cutoff="14"/><B_SPHERE cutoff="20" A="200" n="1" R0="150"/>'
    write("model.sxml", f"<STRUCTURE><NONBONDED>{nonbonded}</NONBONDED>{molecules}</STRUCTURE>")


@pytest.mark.parametrize(
    "method",
    [
        "langevin yes, gamma 0.1, dt 0.02, shake yes, shake_tol 1e-9, number_of_steps 200",
        "MC yes, minimize_maxit 3, number_of_steps 4",
    ],
)
def test_two_ranks_and_two_threads_agree_with_one(method, tmp_path):
    write_gas_of_chains()
    last = int(method.split()[-1])
    control(f"{method}, seed 1, T_end 900, {FILES.format(last // 4)}, restart yes")
    run("RedMD", "run.inp")
    table, frames = np.loadtxt("run.out"), xyz_frames("run.xyz")

    def assert_as_on_one():
        assert np.loadtxt("run.out") == pytest.approx(table, abs=1e-4) and np.ptp(table[:, 1]) > 1
        assert xyz_frames("run.xyz") == pytest.approx(frames, abs=1e-4)

    assert "1 x 2 ranks x threads" in run("RedMD", "--overwrite", "run.inp", threads=2)
    assert_as_on_one()
    clear()
    shutil.copy("run.inp", "half.inp")
    edit("half.inp", f"number_of_steps {last}", f"number_of_steps {last // 2}")
    for name in ("half.inp", "run.inp"):
        result = run_program("RedMD", "--resume", name, folder=tmp_path, ranks=2, OMP_NUM_THREADS="1")
        assert result.returncode == 0, result.stderr
    assert_as_on_one()


def test_a_run_that_cannot_start_leaves_the_files_of_the_last():
    build("HIVP")
    run("RedMD", control(LONG))
    before = results()
    edit("run.inp", "dt 0.02", "dt 5000")
    assert "step 0: the system has blown up" in refusal("RedMD", "--overwrite", "run.inp")
    assert results() == before


def test_a_stopped_run_is_named_after_its_whole_control_file():
    build("HIVP")
    run("RedMD", "--max-hours", 1e-12, control(f"{LANGEVIN}, number_of_steps 9", "run().inp"))
    assert Path("run().inp.stopped.rst").exists()
