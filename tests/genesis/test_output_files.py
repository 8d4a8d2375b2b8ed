"""Trajectories, structures and restart files, against those that GENESIS 2.1.5 wrote for the same deck."""

from pathlib import Path

import MDAnalysis
import numpy as np
import pytest
from deck_samples import DAMP, log_of
from info_table import TOLERANCES, differences, read_table

from genpy.formats.genesis.rst import read_rst
from genpy.formats.trajectory.dcd import DcdReader

STORED = Path(__file__).parent / "written_by_genesis"
FILES = {
    "OUTPUT": {"dcdfile": "run.dcd", "dcdvelfile": "run.dvl", "rstfile": "run.rst"},
    "DYNAMICS": {"crdout_period": 10, "velout_period": 10, "rstout_period": 10},
}
# Stiff barostats, so that a frame with the box of another step shows.
NPT = {
    "atdyn": {
        "DYNAMICS": {"integrator": "LEAP"},
        "ENSEMBLE": {"ensemble": "NPT", "tpcontrol": "LANGEVIN", "gamma_p": 2},
    },
    "spdyn": {"ENSEMBLE": {"ensemble": "NPT", "tpcontrol": "BUSSI", "tau_p": 0.5}},
}
PDB = {"OUTPUT": {"pdbfile": "run.pdb"}}
SINGLE_ROUNDING = 1e-5  # of values up to 20, which a dcd holds in single precision

pytestmark = pytest.mark.filterwarnings("ignore:::MDAnalysis")


def continued(path, seeded=False):
    return {"INPUT": {"rstfile": path}, "DYNAMICS": {"iseed": 271828 if seeded else None}}


def last_frame(path):
    with DcdReader(path) as reader:
        return list(reader)[-1]


@pytest.fixture(scope="module", params=["atdyn", "spdyn"])
def finished(request, tmp_path_factory):
    folder = tmp_path_factory.mktemp(request.param)
    return request.param, folder, log_of(folder, FILES, PDB, NPT[request.param], program=request.param)


def test_the_frame_and_its_box_are_those_of_genesis(finished):
    program, folder, _ = finished
    ours, theirs = last_frame(folder / "run.dcd"), last_frame(STORED / f"{program}.dcd")
    np.testing.assert_allclose(ours.positions, theirs.positions, atol=SINGLE_ROUNDING, rtol=0)
    np.testing.assert_allclose(ours.box, theirs.box, atol=1e-7, rtol=0)


def test_the_restart_file_holds_what_that_of_genesis_does(finished):
    program, folder, _ = finished
    ours, theirs = read_rst(folder / "run.rst"), read_rst(STORED / f"{program}.rst")
    for name in ("positions", "velocities", "box", "barostat_momentum"):
        np.testing.assert_allclose(getattr(ours, name), getattr(theirs, name), atol=1e-7, rtol=0, err_msg=name)


def test_the_pdb_holds_the_restart_files_positions(finished):
    _, folder, _ = finished
    positions = MDAnalysis.Universe(DAMP / "system.psf", folder / "run.pdb").atoms.positions
    np.testing.assert_allclose(positions, read_rst(folder / "run.rst").positions, atol=5.1e-4, rtol=0)  # 3 decimals


def test_the_velocities_give_the_logged_kinetic_energy(finished):
    _, folder, log = finished
    masses = MDAnalysis.Universe(DAMP / "system.psf").atoms.masses
    energy = 0.5 * masses @ np.sum(last_frame(folder / "run.dvl").positions.astype(float) ** 2, axis=1)
    assert energy == pytest.approx(read_table(log).column("KINETIC_ENE")[-1], abs=1.5e-4)  # the log's last digit


@pytest.mark.parametrize("seeded", [False, True], ids=["stream", "iseed"])
@pytest.mark.parametrize("writer", ["genesis", "genpy"])
def test_a_continuation_has_the_energies_of_genesis(finished, writer, seeded, tmp_path):
    program, folder, _ = finished
    source = folder / "run.rst" if writer == "genpy" else STORED / f"{program}.rst"
    found = read_table(log_of(tmp_path, NPT[program], continued(source, seeded), program=program))
    expected = read_table((STORED / f"{program}_{'iseed' if seeded else 'stream'}.log").read_text())
    assert differences(expected, found, TOLERANCES[program]) == []


def test_a_restart_file_of_format_1_keeps_opening(tmp_path):
    source = Path(__file__).parent / "written_by_genpy" / "format_1.rst"
    assert read_rst(source).extra["step"] == 10
    found = read_table(log_of(tmp_path, NPT["atdyn"], continued(source)))
    assert differences(read_table((STORED / "atdyn_stream.log").read_text()), found, TOLERANCES["atdyn"]) == []


def test_mdanalysis_reads_every_frame_with_its_time_and_box(tmp_path):
    table = read_table(log_of(tmp_path, FILES, NPT["atdyn"], {"DYNAMICS": {"crdout_period": 2}}))
    trajectory = MDAnalysis.Universe(DAMP / "system.psf", tmp_path / "run.dcd").trajectory
    frames = [(frame.time, *frame.dimensions) for frame in trajectory]
    logged = np.column_stack([table.column(name) for name in ("TIME", "BOXX", "BOXY", "BOXZ")])[1:]
    np.testing.assert_allclose(frames, np.pad(logged, ((0, 0), (0, 3)), constant_values=90), atol=1e-4, rtol=0)


def test_wrapall_moves_whole_molecules_into_the_box_in_the_trajectory_alone(tmp_path):
    shifted = MDAnalysis.Universe(DAMP / "system.psf", DAMP / "system.pdb")
    shifted.atoms.translate([18, 0, 0]).write(tmp_path / "shifted.pdb")
    log_of(tmp_path, FILES, {"INPUT": {"pdbfile": "shifted.pdb"}, "BOUNDARY": {"wrapall": "YES"}})
    wrapped = MDAnalysis.Universe(DAMP / "system.psf", tmp_path / "run.dcd").atoms
    moves = wrapped.positions - read_rst(tmp_path / "run.rst").positions
    assert set(np.round(moves[:, 0], 3)) == {0, -36}
    for molecule in wrapped.fragments:
        assert abs(molecule.center_of_mass()[0]) <= 18
        assert np.ptp(moves[molecule.indices], axis=0).max() < SINGLE_ROUNDING


@pytest.mark.parametrize("ensemble", ["NVT", "NPT"])
def test_rows_between_the_thermostats_steps_leave_the_run_unchanged(ensemble, tmp_path):
    bath = {"ENSEMBLE": {"ensemble": ensemble, "tpcontrol": "BUSSI", "tau_t": 0.2, "group_tp": "NO"}}
    often, seldom = (
        read_table(log_of(tmp_path, bath, {"DYNAMICS": {"thermostat_period": 5, "eneout_period": n}}, program="spdyn"))
        for n in (1, 5)
    )
    assert often.rows[::5] == seldom.rows
    assert all(200 < temperature < 500 for temperature in often.column("TEMPERATURE"))
