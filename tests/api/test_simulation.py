import io
import os
import signal
import subprocess
import sys

import numpy as np
import pytest
from command_line import ROOT, run_program

import genpy
from genpy.cli.validation.log_comparison import compare_logs
from genpy.core.units import BOLTZMANN, PS_PER_AKMA

WATER = ROOT / "tests/regression/systems/water"
KEYWORDS = {
    "input": {
        "parfile": [ROOT / "data/peptide/peptide.prm"],
        "psffile": WATER / "system.psf",
        "pdbfile": WATER / "system.pdb",
    },
    "energy": {"electrostatic": "CUTOFF", "switchdist": 7.5, "cutoffdist": 9, "pairlistdist": np.float64(10.5)},
    "dynamics": {"integrator": "VVER", "timestep": 0.001, "iseed": 1},
    "constraints": {"rigid_bond": True},
    "boundary": {"type": "NOBC"},
}
# Each integrator, with and without a barostat, a restart file and a moving target.
CASES = [
    *("leap_npt_berendsen", "leap_langevin_open", "leap_restart", "vver_langevin_annealing", "npt_bussi_spdyn"),
    *("respa_npt_spdyn", "steered_rmsd", "steered_restart_spdyn", "efield_normal_spdyn", "go_all_atom"),
]


def test_the_public_names_and_no_others():
    names = "Evaluation GenpyError InputError InputWarning Simulation SimulationError __version__ read_log"
    assert dir(genpy) == sorted(genpy.__all__) == names.split()
    members = "add_callback box close current_step evaluate log notes positions run step to_universe velocities"
    assert [name for name in dir(genpy.Simulation) if not name.startswith("_")] == members.split()
    page = (ROOT / "docs/python-api.md").read_text()
    assert [name for name in (*names.split(), *members.split()) if f"{name}" not in page] == []


def test_importing_genpy_loads_nothing_else():
    script = "import sys, genpy; print([name for name in sys.modules if name.startswith(('genpy.', 'numpy'))])"
    assert subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stdout == "[]\n"


@pytest.mark.parametrize("name", CASES)
def test_a_run_that_is_watched_gives_the_numbers_of_genesis_and_of_one_that_is_not(load, name):
    watched, alone, energies = load(name), load(name), {}
    watched.add_callback(lambda run: energies.update({run.current_step: run.evaluate().potential_energy}), 2)
    watched.step(2)
    watched.run()
    alone.run()
    assert compare_logs(genpy.read_log("genesis.log"), watched.log, 1e-6).faults() == []
    assert np.array_equal(watched.positions, alone.positions) and np.array_equal(watched.velocities, alone.velocities)
    logged = dict(zip(watched.log["STEP"], watched.log["POTENTIAL_ENE"], strict=True))
    shared = sorted(energies.keys() & logged.keys())
    # A new pair list sums in another order.
    assert len(shared) > 1 and [energies[n] for n in shared] == pytest.approx([logged[n] for n in shared], abs=1e-6)


@pytest.mark.parametrize("name", ["water_only", "leap_npt_berendsen", "nve_atoms_spdyn"])
def test_velocities_are_those_of_the_step_in_angstroms_per_picosecond(load, name):
    run = load(name)
    run.step(4)
    kinetic = 0.5 * np.sum(run.to_universe().atoms.masses[:, None] * (run.velocities * PS_PER_AKMA) ** 2)
    assert kinetic == pytest.approx(run.log["KINETIC_ENE"][-1], rel=1e-9)
    assert 0.5 < kinetic / (BOLTZMANN * 300 * len(run.positions)) < 2


def test_forces_are_the_gradient_of_the_energy():
    run = genpy.Simulation(**KEYWORDS)
    shift = 1e-5 * np.random.default_rng(0).normal(size=run.positions.shape)
    ahead, behind = (run.evaluate(run.positions + sign * shift).potential_energy for sign in (1, -1))
    here = run.evaluate()
    assert (behind - ahead) / 2 == pytest.approx(np.sum(here.forces * shift), rel=1e-4)  # the tables' error
    assert here.potential_energy == pytest.approx(sum(here.energies.values()))
    assert run.box is None and not run.positions.flags.writeable


def test_another_box_gives_the_energy_of_a_run_in_that_box(load):
    mesh = {f"pme_ngrid_{axis}": 32 for axis in "xyz"}
    run, wider = load("water_only", energy=mesh), load("water_only", energy=mesh, boundary={"box_size_x": 39})
    assert run.evaluate(box=wider.box).energies == pytest.approx(wider.evaluate().energies, abs=1e-8)
    assert run.evaluate().energies["ELECT"] != pytest.approx(wider.evaluate().energies["ELECT"], abs=1e-4)
    with pytest.raises(genpy.SimulationError, match="twice the cutoff"):
        run.evaluate(box=[9, 9, 9])
    assert run.evaluate().potential_energy == pytest.approx(run.log["POTENTIAL_ENE"][0])


def test_files_are_those_of_the_program(tmp_path, monkeypatch):
    deck = (ROOT / "tests/regression/cases/npt_bussi_spdyn/spdyn.inp").read_text()
    deck = deck.replace("= ../", f"= {ROOT}/tests/regression/cases/npt_bussi_spdyn/../")
    deck += "[OUTPUT]\ndcdfile = a.dcd\nrstfile = a.rst\n[DYNAMICS]\ncrdout_period = 2\nrstout_period = 10\n"
    for name in ("program", "script"):
        (tmp_path / name).mkdir()
        (tmp_path / name / "inp").write_text(deck)
    program = run_program("spdyn", "inp", folder=tmp_path / "program", OMP_NUM_THREADS="1")
    monkeypatch.chdir(tmp_path / "script")
    with genpy.Simulation("inp", program="spdyn", threads=1, log_file=(text := io.StringIO())) as run:
        monkeypatch.chdir(tmp_path)
        run.step(3)
        run.run()
    assert (tmp_path / "script/a.dcd").read_bytes() == (tmp_path / "program/a.dcd").read_bytes()
    assert {line for line in program.stdout.splitlines() if "INFO:" in line} < set(text.getvalue().splitlines())
    monkeypatch.chdir(tmp_path / "script")
    onward = genpy.Simulation("inp", program="spdyn", input={"rstfile": "a.rst"}, output=None)
    assert np.array_equal(onward.positions, run.positions) and np.array_equal(onward.velocities, run.velocities)
    with pytest.raises(genpy.InputError, match=r"a\.dcd exists"):
        genpy.Simulation("inp")
    with pytest.raises(genpy.SimulationError, match="closed"):
        run.step()


def test_beads_feel_the_temperature_of_annealing(monkeypatch):
    monkeypatch.chdir(ROOT / "data/condensate")
    cooling = {"nsteps": 20, "eneout_period": 5, "annealing": True, "anneal_period": 5, "dtemperature": -50}
    periods = {"nbupdate_period": 5, "stoptr_period": 5}
    run = genpy.Simulation("md.inp", program="cgdyn", output=None, dynamics=cooling | periods)
    for _ in range(4):
        run.step(5)
        assert run.evaluate().energies["ELECT"] == pytest.approx(run.log["ELECT"][-1], abs=1e-8)
    assert len(run.to_universe().bonds) > len(run.positions) / 2


def test_a_minimisation(load):
    run = load("minimize_lbfgs_converged")
    before = run.evaluate().potential_energy
    run.run()
    assert compare_logs(genpy.read_log("genesis.log"), run.log, 1e-8).faults() == []
    assert run.evaluate().potential_energy == pytest.approx(run.log["POTENTIAL_ENE"][-1]) != before
    with pytest.raises(genpy.InputError, match=r"needs \[DYNAMICS\]"):
        run.step()


def test_keywords_replace_and_remove_those_of_the_deck(load):
    run = load("water_only", Dynamics={"NSTEPS": 20, "eneout_period": 5, "verbose": None}, constraints=None)
    run.run()
    run.step(5)
    assert run.log["STEP"].tolist() == [0, 5, 10, 15, 20, 25] and "BOND" in run.log and "PRESSURE" not in run.log
    assert any("has no effect" in note for note in load("water_only", energy={"nonbond_kernel": "GENERIC"}).notes)


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"dynamics": {"nstep": 5}}, genpy.InputError, r'dynamics\["nstep"\]: .* Did you mean "nsteps"'),
        ({"dynamics": {"nstep": None}}, genpy.InputError, 'no keyword "nstep"'),
        ({"dynamics": {"nsteps": 10, "NSTEPS": 20}}, genpy.InputError, "twice"),
        ({"dynamic": {}}, genpy.InputError, r"Did you mean \[DYNAMICS\]"),
        ({"input": {"pdbfile": "a#b.pdb"}}, genpy.InputError, "a#b.pdb: there is no such file"),
        ({"nsteps": 5}, TypeError, "nsteps is no option"),
        ({"program": "namd"}, ValueError, "'atdyn'"),
        ({"precision": "single"}, ValueError, "'mixed'"),
        ({"threads": 0}, ValueError, "threads"),
    ],
)
def test_bad_input_is_an_exception(load, options, error, message):
    with pytest.raises(error, match=message):
        load("water_only", **options)


def test_steps_that_would_be_wrong_are_refused(load):
    with pytest.raises(ValueError, match="elec_long_period"):
        load("respa_npt_spdyn").step(1)
    with pytest.raises(genpy.InputError, match="steered_md is planned for nsteps"):
        load("steered_rmsd").step(1000)
    run = load("leap_npt_berendsen", dynamics={"timestep": 0.008})
    with pytest.raises(genpy.SimulationError, match="step"):
        run.step(1000)
    with pytest.raises(genpy.SimulationError, match="cannot go on"):
        run.step()


def test_a_run_goes_on_after_ctrl_c():
    class Interrupting(io.StringIO):
        def write(self, text):
            if text.split()[:2] == ["INFO:", "10"]:
                os.kill(os.getpid(), signal.SIGINT)

    run, alone = genpy.Simulation(log_file=Interrupting(), **KEYWORDS), genpy.Simulation(**KEYWORDS)
    handler = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            run.run()
    finally:
        signal.signal(signal.SIGINT, handler)
    assert 10 <= run.current_step < 100
    run.run()
    alone.run()
    assert np.array_equal(run.log["TOTAL_ENE"], alone.log["TOTAL_ENE"]) and len(run.log["STEP"]) == 11


def test_the_universe_is_the_one_that_mdanalysis_reads(load):
    from MDAnalysis import Universe

    run = load("leap_npt_berendsen")
    run.step(2)
    ours, theirs = (
        run.to_universe(),
        Universe("../../systems/damp_peptide/system.psf", "../../systems/damp_peptide/system.pdb"),
    )
    for name in ("names", "types", "resnames", "resids", "segids", "resindices", "fragindices"):
        assert np.array_equal(getattr(ours.atoms, name), getattr(theirs.atoms, name)), name
    assert set(map(tuple, ours.bonds.indices)) == set(map(tuple, theirs.bonds.indices))
    np.testing.assert_allclose(ours.atoms.charges, theirs.atoms.charges, atol=1e-6)
    np.testing.assert_allclose([*ours.atoms.positions, ours.dimensions[:3]], [*run.positions, run.box], atol=1e-5)
