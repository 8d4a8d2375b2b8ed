from dataclasses import replace

import numpy as np
import pytest
from command_line import run_program
from deck_samples import DAMP, assert_refused, deck_text, run_deck
from partition_samples import assert_same_partition, sample

from genpy.control.deck import parse_deck
from genpy.core.errors import InputError
from genpy.formats.genesis.per_rank_rst import per_rank_name, per_rank_paths, set_stamp, write_per_rank_rst
from genpy.formats.genesis.rst import read_rst
from genpy.formats.structure.pdb import read_pdb
from genpy.genesis.dialects import SPDYN
from genpy.genesis.parallel_io.rank_files import check_set, load_partition, stored_groups
from genpy.genesis.parallel_io.read import read_per_rank_set

SETUP = {
    "INPUT": {"reffile": DAMP / "reference.pdb"},
    "OUTPUT": {"rstfile": "start().rst"},
    "BOUNDARY": {"domain_xyz": 6},
    "SELECTION": {"group1": "an:CA", "group2": "an:N or an:O"},
}
POSI = {"RESTRAINTS": {"nfunctions": 1, "function1": "POSI", "constant1": 1.0, "select_index1": 1}}


def set_up(folder, *changes, words=(), **environment):
    return run_deck(folder, SETUP, *changes, program="prst_setup", words=words, **environment)


def joined(pattern):
    paths = per_rank_paths(str(pattern))
    return read_per_rank_set(paths, range(len(paths)))


def run_from(pattern, *changes):
    files = dict.fromkeys(("topfile", "parfile", "psffile", "pdbfile")) | {"rstfile": pattern}
    return parse_deck(deck_text({"INPUT": files}, *changes).splitlines(), "inp", SPDYN)


@pytest.fixture(scope="module")
def start(tmp_path_factory):
    folder = tmp_path_factory.mktemp("set")
    run = set_up(folder)
    assert run.returncode == 0, run.stderr
    return folder / "start().rst"


def test_the_files_hold_the_whole_system(start):
    partition, restart = joined(start)
    whole, names = sample("damp_peptide"), sample("damp_peptide").system.atoms.names
    groups = {
        1: ("an:CA", np.flatnonzero(names == "CA")),
        2: ("an:N or an:O", np.flatnonzero((names == "N") | (names == "O"))),
    }
    reference = read_pdb(DAMP / "reference.pdb").positions
    assert_same_partition(
        partition, replace(whole, reference=reference, groups=groups, draw_order=partition.draw_order)
    )
    assert restart.box.tolist() == [36, 37, 38]
    assert restart.velocities is None


def test_files_are_even_and_keep_hydrogens_with_their_atoms(start):
    for rank in range(6):
        partition, _ = load_partition(run_from(start), rank, 6)
        bonds = partition.system.bonds.atoms
        assert abs(partition.owned.sum() - 30) <= 6
        assert partition.owned[bonds[(partition.system.atoms.masses[bonds] < 2).any(axis=1)]].all()


@pytest.mark.parametrize("n_ranks", [1, 4, 7])
def test_any_number_of_ranks_reads_the_set_and_writes_another(start, n_ranks, tmp_path):
    output = {"OUTPUT": {"rstfile": tmp_path / "md().rst"}, "DYNAMICS": {"rstout_period": 10}}
    deck = run_from(start, output)
    loaded = [load_partition(deck, rank, n_ranks) for rank in range(n_ranks)]
    check_set(
        deck, [set_stamp(restart) for _, restart in loaded], sum(partition.owned.sum() for partition, _ in loaded), 180
    )
    for rank, (partition, restart) in enumerate(loaded):
        path = per_rank_name(str(tmp_path / "md().rst"), rank, n_ranks)
        write_per_rank_rst(path, partition, restart, rank, n_ranks, forcefield="CHARMM", token=1)
    assert len(per_rank_paths(str(tmp_path / "md().rst"))) == n_ranks
    assert_same_partition(joined(tmp_path / "md().rst")[0], joined(start)[0])


@pytest.mark.parametrize(("stamps", "n_owned"), [([1, 2], 180), ([1, 1], 177)])
def test_ranks_with_files_of_two_sets_are_stopped(start, stamps, n_owned):
    with pytest.raises(InputError, match="not written together"):
        check_set(run_from(start), stamps, n_owned, 180)


def test_a_group_is_found_by_its_expression(start):
    deck = run_from(start, POSI, {"SELECTION": {"group1": "an:N  or an:O", "group2": "all"}})
    partition, _ = load_partition(deck, 0, 1)
    (number, members), *others = stored_groups(deck, partition).items()
    assert (number, set(partition.system.atoms.names[members]), others) == (1, {"N", "O"}, [])


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        (POSI | {"SELECTION": {"group1": "an:CB"}}, 'does not hold group1, only "an:CA"'),
        ({"ENERGY": {"forcefield": "AMBER", "switchdist": 9}}, "Set it to CHARMM"),
    ],
)
def test_a_deck_that_does_not_fit_the_set_is_refused(start, changes, message):
    with pytest.raises(InputError, match=message):
        load_partition(run_from(start, changes), 0, 2)


def test_restraints_need_a_stored_reference(tmp_path):
    assert set_up(tmp_path, {"INPUT": {"reffile": None}}).returncode == 0
    with pytest.raises(InputError, match="holds no reference structure"):
        load_partition(run_from(tmp_path / "start().rst", POSI, {"SELECTION": {"group1": "an:CA"}}), 0, 1)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"OUTPUT": {"pdbfile": "a.pdb"}}, "pdbfile needs all atoms"),
        ({"OUTPUT": {"rstfile": "a.rst"}, "DYNAMICS": {"rstout_period": 10}}, r"Put \(\) in its name"),
        ({"INPUT": {"localresfile": "a"}}, "localresfile needs all atoms"),
        ({"INPUT": {"psffile": "a().psf"}}, "psffile is not a file for each rank"),
        ({"DYNAMICS": {"hydrogen_mr": "YES", "hmr_ratio_ring": 2}}, "hmr_ratio_ring needs all atoms"),
        ({"BOUNDARY": {"wrapall": "YES"}}, "wrapall needs all atoms"),
        ({"ENERGY": {"contact_check": "YES"}}, "contact_check needs all atoms"),
        ({"CONSTRAINTS": {"fixatm_select_index": 1}, "SELECTION": {"group1": "all"}}, "fixatm_select_index needs"),
        ({"RESTRAINTS": POSI["RESTRAINTS"] | {"function1": "RMSD"}}, "RMSD restraint needs all atoms"),
    ],
)
def test_what_needs_the_whole_system_is_refused_by_name(changes, message):
    with pytest.raises(InputError, match=message):
        run_from("start().rst", changes)


def test_velocities_go_through_two_set_ups(tmp_path):
    first = {"INPUT": {"rstfile": DAMP / "system.rst"}, "OUTPUT": {"restart": "YES"}}
    second = {
        "INPUT": {"rstfile": "start().rst"},
        "OUTPUT": {"rstfile": "next().rst", "pdbfile": "next.pdb"},
        "BOUNDARY": {"domain_xyz": None, "domain_x": 1, "domain_y": 3, "domain_z": 1},
    }
    assert set_up(tmp_path, first).returncode == set_up(tmp_path, first, second).returncode == 0
    found, expected = joined(tmp_path / "next().rst")[1], read_rst(DAMP / "system.rst")
    assert len(list(tmp_path.glob("next*.rst"))) == 3
    for name in ("kind", "positions", "velocities", "box", "random"):
        np.testing.assert_array_equal(getattr(found, name), getattr(expected, name))
    np.testing.assert_allclose(read_pdb(tmp_path / "next.pdb").positions, expected.positions, atol=5.1e-4)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"OUTPUT": {"rstfile": "start.rst"}}, "rstfile with ()"),
        ({"OUTPUT": {"rstfile": "absent/start().rst"}}, "cannot be written"),
        ({"OUTPUT": {"restart": "YES"}}, "no velocities to keep"),
        ({"INPUT": {"rstfile": "./start().rst"}}, "is also an input"),
        ({"BOUNDARY": {"domain_xyz": None}}, "give the number of files"),
        ({"BOUNDARY": {"domain_x": 4}}, "do not make 6 domains"),
    ],
)
def test_a_faulty_deck_writes_nothing(tmp_path, changes, message):
    assert_refused(set_up(tmp_path, changes), "run.inp:", message)
    assert [path.name for path in tmp_path.iterdir()] == ["run.inp"]


def test_files_are_replaced_only_on_request_and_by_rank_0(tmp_path):
    last = tmp_path / "start00005.rst"
    last.write_text("kept")
    assert_refused(set_up(tmp_path), "start00005.rst exists")
    assert set_up(tmp_path, words=("--overwrite",), PMI_SIZE="2", PMI_RANK="1").returncode == 0
    assert (last.read_text(), len(list(tmp_path.glob("*.rst")))) == ("kept", 1)
    assert set_up(tmp_path, words=("--overwrite",)).returncode == 0
    assert joined(tmp_path / "start().rst")[0].owned.sum() == 180


def test_the_template_passes_the_syntax_check(tmp_path):
    (tmp_path / "inp").write_text(run_program("prst_setup", "-h", "ctrl", folder=tmp_path).stdout)
    assert run_program("prst_setup", "--check-syntax", "inp", folder=tmp_path).stdout == "inp: no faults found.\n"
