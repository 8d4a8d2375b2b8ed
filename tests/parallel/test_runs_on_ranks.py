"""Whole runs under mpiexec, against the same runs in one process."""

import re

import numpy as np
import pytest
from command_line import run_program
from deck_samples import DAMP, PEPTIDE, assert_refused, deck_text
from info_table import TOLERANCES, differences, read_table

from genpy.formats.genesis.rst import read_rst
from genpy.formats.trajectory.dcd import DcdReader

SOLVATED = {
    "INPUT": {"psffile": PEPTIDE / "peptide.psf", "pdbfile": PEPTIDE / "peptide.pdb"},
    "BOUNDARY": {f"box_size_{axis}": 35.2 for axis in "xyz"},
}
FILES = {
    "OUTPUT": {"dcdfile": "run.dcd", "rstfile": "run.rst"},
    "DYNAMICS": {"crdout_period": 2, "rstout_period": 10},
}


def run(folder, ranks, *changes, program="spdyn", **environment):
    folder.mkdir(exist_ok=True)
    (folder / "run.inp").write_text(deck_text(*changes))
    return run_program(program, "run.inp", folder=folder, ranks=ranks, **environment)


def log_of(*arguments, **options):
    finished = run(*arguments, **options)
    assert finished.returncode == 0, finished.stderr
    return finished.stdout


def assert_same_table(expected, found):
    assert differences(read_table(expected), read_table(found), TOLERANCES["atdyn"]) == []


def logged(log, name):
    return [float(word) for word in re.search(rf"(?m)^ *{re.escape(name)}[ =]+(.*)", log)[1].split()]


def frames(path):
    with DcdReader(path) as reader:
        return np.array([frame.positions for frame in reader])


def test_ranks_write_the_files_of_one_process(tmp_path):
    one, three = tmp_path / "1", tmp_path / "3"
    # With atdyn's velocities, which do not depend on the ranks, and its stream of noise.
    bath = {"ENSEMBLE": {"ensemble": "NVT", "tpcontrol": "LANGEVIN"}, "BOUNDARY": {"wrapall": "YES"}}
    assert_same_table(log_of(one, 1, FILES, bath, program="atdyn"), log_of(three, 3, FILES, bath, program="atdyn"))
    assert np.abs(frames(one / "run.dcd") - frames(three / "run.dcd")).max() < 1e-5  # single precision
    first, second = read_rst(one / "run.rst"), read_rst(three / "run.rst")
    assert np.abs(first.positions - second.positions).max() < 1e-9
    assert np.abs(first.velocities - second.velocities).max() < 1e-9
    assert first.random == second.random


def test_a_mesh_with_few_planes_goes_into_pencils(tmp_path):
    from genpy.forces.pme.fft_parallel import pencil_grid

    assert pencil_grid(6, (8, 8, 8)) == (3, 2)
    changes = {"ENERGY": {f"pme_ngrid_{axis}": 8 for axis in "xyz"}, "BOUNDARY": {"domain_y": 3}}
    log = log_of(tmp_path, 6, changes)
    assert logged(log, "domains (x,y,z)")[1] == 3
    assert_same_table(log_of(tmp_path, 1, changes), log)


@pytest.mark.parametrize(
    ("ranks", "cut", "size"),
    [(2, "x", (27, 25, 15)), (3, "y", (20, 27, 18)), (2, "z", (25, 18, 30)), (5, "x", (8, 8, 8))],
)
def test_slabs_of_the_mesh_agree_with_one_process_however_the_domains_lie(tmp_path, ranks, cut, size):
    """Along x a slab lies within its rank's block of points. Five ranks get one plane of the spectrum each."""
    from genpy.forces.pme.fft_parallel import pencil_grid

    assert pencil_grid(ranks, size) == (ranks, 1)
    mesh = {f"pme_ngrid_{axis}": points for axis, points in zip("xyz", size, strict=True)}
    changes = {"ENERGY": mesh, "BOUNDARY": {f"domain_{cut}": ranks}}
    log = log_of(tmp_path, ranks, changes, program="atdyn")
    assert logged(log, "domains (x,y,z)")["xyz".index(cut)] == ranks
    assert logged(log, "pme_ngrid(x,y,z)") == list(size)
    assert_same_table(log_of(tmp_path, 1, changes, program="atdyn"), log)


def test_a_grid_that_does_not_fit_the_ranks_is_noted(tmp_path):
    log = log_of(tmp_path, 2, {"BOUNDARY": {"domain_x": 2, "domain_y": 2, "domain_z": 2}})
    assert log.count("this grid of domains needs 8 ranks, not 2") == 1


def test_counter_noise_does_not_depend_on_the_ranks(tmp_path):
    changes = {"INPUT": {"rstfile": DAMP / "system.rst"}, "ENSEMBLE": {"ensemble": "NVT", "tpcontrol": "LANGEVIN"}}
    assert_same_table(log_of(tmp_path, 2, changes), log_of(tmp_path, 3, changes))


def test_energy_is_conserved_while_atoms_change_domain(tmp_path):
    changes = {
        "ENERGY": {"vdw_force_switch": "YES"},
        "DYNAMICS": {"nsteps": 1000, "eneout_period": 20, "nbupdate_period": 10, "stoptr_period": 10},
        "ENSEMBLE": {"temperature": 500},
    }
    one, two = (log_of(tmp_path, ranks, SOLVATED, changes, program="atdyn") for ranks in (1, 2))
    assert logged(two, "migrations")[0] >= 3
    assert logged(two, "atoms moved")[0] >= 300
    spreads = [np.std(read_table(log).column("TOTAL_ENE")[5:]) for log in (one, two)]
    # One missed or doubled bond at one migration would move the total by several kcal/mol.
    assert spreads[1] < min(1.5 * spreads[0], 1.0)


def test_borders_follow_a_droplet_in_an_empty_box(tmp_path):
    box = {"BOUNDARY": {f"box_size_{axis}": 150 for axis in "xyz"}, "ENERGY": {"electrostatic": "CUTOFF"}}
    log = log_of(tmp_path, 5, SOLVATED, box)
    assert logged(log, "largest")[2] < 1.1
    assert_same_table(log_of(tmp_path, 1, SOLVATED, box), log)


def test_per_rank_files_continue_on_another_rank_count(tmp_path):
    start = {"INPUT": {"rstfile": DAMP / "system.rst"}}
    expected = read_table(log_of(tmp_path, 1, start, {"DYNAMICS": {"nsteps": 20}}))
    setup = {"OUTPUT": {"rstfile": "start().rst", "restart": "YES"}, "BOUNDARY": {"domain_xyz": 4}}
    log_of(tmp_path, 1, start, setup, program="prst_setup")
    first = {"INPUT": {"rstfile": "start().rst"}, "OUTPUT": {"dcdfile": "run().dcd", "rstfile": "run().rst"}}
    log_of(tmp_path, 3, FILES, first)
    assert len(list(tmp_path.glob("run0*.rst"))) == len(list(tmp_path.glob("run0*.dcd"))) == 3
    found = read_table(log_of(tmp_path, 2, {"INPUT": {"rstfile": "run().rst"}}))
    assert found.column("POTENTIAL_ENE")[-1] == pytest.approx(expected.column("POTENTIAL_ENE")[-1], abs=2e-4)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"INPUT": {"psffile": "absent.psf"}}, ["absent.psf"]),
        ({"ENERGY": {"cutofdist": 9}}, ["run.inp:", "cutofdist"]),
        ({"DYNAMICS": {"timestep": 0.05}}, ["step ", "atom ", "timestep"]),
    ],
    ids=["on the first rank", "on all ranks", "during the run"],
)
def test_an_error_is_printed_once_and_ends_every_rank(changes, words, tmp_path):
    failed = run(tmp_path, 3, changes)
    assert_refused(failed, *words)
    assert failed.stderr.count("spdyn: ") == 1


def test_ranks_that_share_cores_take_one_thread_each(tmp_path):
    from genpy.engine.cores import usable_cores

    log = log_of(tmp_path, 3, {"DYNAMICS": {"nsteps": 2}}, OMP_NUM_THREADS="")
    assert 1 <= logged(log, "OpenMP threads")[0] <= max(len(usable_cores()) // 3, 1)
