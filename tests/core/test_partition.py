from dataclasses import replace

import numpy as np
import pytest
from partition_samples import NAMES, assert_same_partition, random_owners, sample, sorted_rows, tables
from topology_energy import bonded_energies, pair_energies

from genpy.core.arrays import stacked
from genpy.core.partition import cut_partition, join_partitions, join_rows, split_partition


@pytest.mark.parametrize("name", NAMES)
def test_a_piece_holds_what_touches_its_atoms_and_no_more(name):
    whole = sample(name)
    owned = random_owners(whole, 9) == 0
    partition = cut_partition(whole, owned)
    named = [np.flatnonzero(owned)]
    for title, table in tables(whole.system).items():
        touching, found = table.select(owned[table.atoms].any(axis=1)), tables(partition.system)[title]
        np.testing.assert_equal(vars(replace(found, atoms=partition.numbers[found.atoms])), vars(touching))
        named.append(touching.atoms.ravel())
    np.testing.assert_array_equal(partition.numbers, np.unique(np.concatenate(named)))
    np.testing.assert_array_equal(partition.owned, owned[partition.numbers])
    np.testing.assert_array_equal(partition.system.atoms.names, whole.system.atoms.names[partition.numbers])
    np.testing.assert_array_equal(
        partition.numbers[partition.groups[2][1]], np.intersect1d(named[0], whole.groups[2][1])
    )


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize("chosen", [[0, 1, 2, 3, 4, 5], [4, 1], [5, 3], [5, 5]])
def test_joined_pieces_equal_one_cut(name, chosen):
    whole = sample(name)
    owners = random_owners(whole, 5)  # so partition 5 is empty
    partitions = list(split_partition(whole, owners, 6))
    assert_same_partition(
        join_partitions([partitions[index] for index in chosen]), cut_partition(whole, np.isin(owners, chosen))
    )


def test_all_pieces_give_the_energy_of_the_whole():
    whole = sample("damp_peptide")
    joined = join_partitions(list(split_partition(whole, random_owners(whole, 7), 7)))
    for energies in (bonded_energies, pair_energies):
        # Only the order of the sums differs.
        expected = pytest.approx(energies(whole.system, whole.positions), rel=1e-12)
        assert energies(joined.system, joined.positions) == expected
    np.testing.assert_array_equal(joined.system.exclusions, whole.system.exclusions)


def test_a_term_that_is_listed_twice_stays_twice():
    whole = sample("damp_peptide")
    twice = stacked([whole.system.angles] * 2)
    whole = replace(whole, system=replace(whole.system, angles=twice))
    joined = join_partitions(list(split_partition(whole, random_owners(whole, 3), 3)))
    np.testing.assert_array_equal(sorted_rows(joined.system.angles), sorted_rows(twice))


def test_an_empty_piece_keeps_the_tables_of_types():
    whole = sample("damp_peptide")
    empty = cut_partition(whole, ~whole.owned)
    assert (len(empty.system.atoms), empty.positions.shape, empty.total_atoms) == (0, (0, 3), whole.total_atoms)
    assert empty.system.lennard_jones.c6 is whole.system.lennard_jones.c6
    assert len(empty.system.cmap_grids) == len(whole.system.cmap_grids) > 0


def test_rows_come_from_their_owner():
    whole = sample("damp_peptide")
    owners = random_owners(whole, 4)
    partitions = list(split_partition(whole, owners, 4))
    marks = [np.full(len(partition.numbers), index) for index, partition in enumerate(partitions)]
    np.testing.assert_array_equal(join_rows(partitions, marks), owners)


def test_a_piece_can_be_cut_again_but_not_owned_twice():
    whole = sample("damp_peptide")
    owners = random_owners(whole, 4)
    half = cut_partition(whole, owners < 2)
    assert_same_partition(cut_partition(half, owners[half.numbers] == 0), cut_partition(whole, owners == 0))
    with pytest.raises(ValueError, match="owns"):
        cut_partition(half, ~half.owned)
    with pytest.raises(ValueError, match="same atom"):
        join_partitions([half, half])
