from dataclasses import replace

import numpy as np
import pytest
from tool_cases import REPLICAS
from tool_samples import PSF, RST, assert_refused, motion, read_dcd, run, write_dcd, write_replicas

from genpy.formats.charmm.crd import read_crd
from genpy.formats.genesis.rst import RestartKind, read_rst, write_rst

RESTART = read_rst(RST)


@pytest.fixture
def folder(tmp_path):
    write_replicas(tmp_path)
    return tmp_path


def changed(old, new):
    return REPLICAS | {"OPTION": REPLICAS["OPTION"].replace(old, new)}


def test_each_output_follows_its_parameter_set(folder):
    run("remd_convert", folder, **changed("nsteps", "trjout_atom = 4; nsteps"))
    sets = np.array([np.loadtxt(folder / f"rep{n}.rem")[:, 1] for n in (1, 2, 3)])
    frames = np.array([read_dcd(folder / f"rep{n}.dcd").positions for n in (1, 2, 3)])
    for number in (1, 2, 3):
        holders = np.argmax(sets == number, axis=0)
        assert len(set(holders)) > 1
        np.testing.assert_array_equal(read_dcd(folder / f"set{number}.dcd")[0], frames[holders.repeat(2), range(12)])
        energies = np.loadtxt(folder / f"set{number}.txt", skiprows=2, usecols=2)
        np.testing.assert_allclose(energies, holders.repeat(4) + 1 + np.arange(5, 121, 5) / 1000)


def test_sorting_by_replica_needs_no_history(folder):
    for path in folder.glob("*.rem"):
        path.unlink()
    run("remd_convert", folder, **changed("nsteps", "convert_type = REPLICA; convert_ids = 2; trjout_atom = 4; nsteps"))
    np.testing.assert_array_equal(read_dcd(folder / "set2.dcd")[0], read_dcd(folder / "rep2.dcd")[0])
    assert sorted(path.name for path in folder.glob("set*")) == ["set2.dcd", "set2.ene", "set2.txt"]


def test_a_crashed_run_is_sorted_as_far_as_it_came(folder):
    for name in ("rep2.dcd", "rep3.log"):
        (folder / name).write_bytes((folder / name).read_bytes()[:-9])
    errors = run("remd_convert", folder, **REPLICAS).errors
    assert "rep2.dcd ends at step 110" in errors and "rep3.log ends at step 115" in errors
    assert len(read_dcd(folder / "set1.dcd").positions) == 11
    assert (folder / "set1.txt").read_text().count("INFO") == 1 + 23


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("num_replicas = 3", "num_replicas = 4", "rep4.rem: there is no such file"),
        ("num_replicas = 3", "num_replicas = 2", "num_replicas is 2, but rep..rem has the parameter set 3"),
        ("exchange_period = 20", "exchange_period = 0", "has exchanges every 20 steps"),
        ("crdout_period = 10", "crdout_period = 20", "rep1.dcd has an entry every 10 steps"),
        ("eneout_period = 5", "eneout_period = 10", "rep1.log has an entry every 5 steps"),
        ("nsteps = 120", "convert_ids = 2-4; nsteps = 120", "convert_ids has 4"),
        ("nsteps = 120", "nsteps = 0", "nsteps is missing"),
    ],
)
def test_a_wrong_account_of_the_run_is_refused(folder, old, new, message):
    assert_refused(message, "remd_convert", folder, **changed(old, new))


def test_files_of_another_run_are_refused(folder):
    write_dcd(folder / "rep3.dcd", motion(12)[0][:, :7], None)
    assert_refused("rep3.dcd has 7 atoms", "remd_convert", folder, **REPLICAS)
    (folder / "rep2.dcd").unlink()
    assert_refused("rep2.dcd: there is no such file", "remd_convert", folder, **REPLICAS)
    (folder / "rep2.rem").write_text((folder / "rep1.rem").read_text())
    assert_refused("rep2.rem:1: the parameter set 2 is also in rep1.rem", "remd_convert", folder, **REPLICAS)


def restart_deck(files, output, option):
    return {"INPUT": files, "OUTPUT": output, "OPTION": option, "TRAJECTORY": None, "SELECTION": None}


def test_a_restart_survives_the_way_through_namd(tmp_path):
    names = "coorfile = a.coor; velfile = a.vel; xscfile = a.xsc"
    run("rst_convert", tmp_path, **restart_deck(f"rstfile = {RST}", names, "rstout_format = NAMD; namd_originX = 2"))
    option = "rstin_format = NAMD; rstout_format = GENESIS; md_iseed = 7"
    run("rst_convert", tmp_path, **restart_deck(names, "rstfile = a.rst", option))
    back = read_rst(tmp_path / "a.rst")
    assert (back.kind, back.iseed) == (RestartKind.MD, 7)
    for name in ("positions", "velocities", "box"):
        np.testing.assert_allclose(getattr(back, name), getattr(RESTART, name), rtol=1e-14)


def test_replicas_are_counted_from_zero_for_charmm(tmp_path):
    for n in (1, 2):
        write_rst(tmp_path / f"rep{n}.rst", replace(RESTART, positions=RESTART.positions + n, n_replicas=2))
    deck = restart_deck(f"rstfile = rep{{}}.rst; psffile = {PSF}", "crdfile = {}.crd", "rstout_format = CHARMM")
    run("rst_convert", tmp_path, **deck)
    np.testing.assert_allclose(read_crd(tmp_path / "0.crd").positions, RESTART.positions + 1, atol=1e-9)
    write_rst(tmp_path / "rep2.rst", replace(RESTART, positions=RESTART.positions[:5], velocities=None))
    assert_refused("rep2.rst has 5 atoms, but .* has 180", "rst_convert", tmp_path, "--overwrite", **deck)
