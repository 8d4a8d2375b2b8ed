"""The sets are GENESIS 2.1.5's for the damp peptide on 2 x 2 x 2 domains, all of which the peptide's terms cross.

`start` is from its prst_setup, with a position restraint on an:CA. `md` is from its spdyn, 10 steps later.
"""

import shutil
import tarfile
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from deck_samples import DAMP, deck_text
from partition_samples import sample, sorted_rows, tables

from genpy.control.deck import parse_deck
from genpy.core.errors import InputError
from genpy.core.partition import join_partitions
from genpy.formats.structure.pdb import read_pdb
from genpy.genesis.dialects import SPDYN
from genpy.genesis.parallel_io.rank_files import load_partition, stored_groups
from genpy.genesis.velocity_order import velocity_order

POSI = {"RESTRAINTS": {"nfunctions": 1, "constant1": 2, "select_index1": 3}, "SELECTION": {"group3": "an:CA"}}


@pytest.fixture
def folder(tmp_path):
    with tarfile.open(Path(__file__).parent / "written_by_genesis" / "per_rank.tar.xz") as archive:
        for member in archive:
            (tmp_path / member.name).write_bytes(archive.extractfile(member).read())
    return tmp_path


def deck_for(pattern, *changes):
    lines = deck_text({"INPUT": {"rstfile": pattern}, "ENERGY": {"pairlistdist": 9.5}}, *changes).splitlines()
    return parse_deck(lines, "inp", SPDYN)


@pytest.mark.parametrize("n_ranks", [3, 9])
def test_the_ranks_pieces_make_up_the_topology(folder, n_ranks):
    deck, whole = deck_for(folder / "start().rst", POSI), sample("damp_peptide")
    partition = join_partitions([load_partition(deck, rank, n_ranks)[0] for rank in range(n_ranks)])
    # The files leave out water's H-H bond, which has no force.
    expected = replace(whole.system, bonds=whole.system.bonds.select(whole.system.bonds.k > 0))
    for name, table in tables(partition.system).items():
        np.testing.assert_allclose(sorted_rows(table), sorted_rows(tables(expected)[name]), rtol=1e-12, err_msg=name)
    np.testing.assert_array_equal(partition.system.atoms.charges, expected.atoms.charges)
    np.testing.assert_allclose(partition.positions, whole.positions, atol=1e-12)
    turns = velocity_order(deck, expected.atoms, expected.bonds.atoms, whole.positions, np.array([36.0, 37, 38]), 8)
    np.testing.assert_array_equal(partition.draw_order, turns)
    held = stored_groups(deck, partition)[3]
    np.testing.assert_array_equal(held, np.flatnonzero(expected.atoms.names == "CA"))
    np.testing.assert_allclose(partition.reference[held], read_pdb(DAMP / "reference.pdb").positions[held], atol=1e-12)


def test_a_run_s_set_has_velocities_and_needs_its_rigid_bonds(folder):
    partition, restart = load_partition(deck := deck_for(folder / "md().rst"), 0, 1)
    assert deck["DYNAMICS"].integer("iseed") == -1  # the stored stream goes on
    assert partition.owned.sum() == np.count_nonzero(restart.velocities.all(axis=1)) == 180
    with pytest.raises(InputError, match="lacks the force constants"):
        load_partition(deck_for(folder / "md().rst", {"CONSTRAINTS": {"rigid_bond": "NO"}}), 0, 1)


@pytest.mark.parametrize(("source", "message"), [("start00003", "not written together"), ("md00002", "as number 2")])
def test_a_foreign_file_is_found(folder, source, message):
    shutil.copyfile(folder / f"{source}.rst", folder / "md00003.rst")
    with pytest.raises(InputError, match=message):
        load_partition(deck_for(folder / "md().rst"), 0, 8)


def test_a_cut_file_gives_a_short_error(folder):
    data = (folder / "md00000.rst").read_bytes()
    for length in np.random.default_rng(0).integers(100, len(data) - 4000, size=12):
        (folder / "md00000.rst").write_bytes(data[:length])
        with pytest.raises(InputError, match="cut off or damaged"):
            load_partition(deck_for(folder / "md().rst"), 0, 8)
