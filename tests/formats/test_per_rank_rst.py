import os
from copy import deepcopy
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from partition_samples import NAMES, assert_same_partition, random_owners, sample
from topology_energy import bonded_energies

from genpy.core.errors import InputError
from genpy.core.partition import cut_partition, split_partition
from genpy.formats.genesis.per_rank_rst import (
    is_per_rank_name,
    per_rank_name,
    per_rank_paths,
    read_per_rank_rst,
    set_stamp,
    stored_forcefields,
    write_per_rank_rst,
)
from genpy.formats.genesis.rst import Restart, RestartKind, read_rst, write_rst
from genpy.genesis.parallel_io.read import read_per_rank_set

FORMAT_1 = str(Path(__file__).parent / "written_by_genpy" / "format_1_().rst")


def write_set(pattern, count, whole=None, step=20, token=0, moving=True):
    """The last partition is empty, unless it is the only one."""
    whole = whole or sample("damp_peptide")
    owners = random_owners(whole, max(count - 1, 1))
    for index, partition in enumerate(split_partition(whole, owners, count)):
        positions = np.where(partition.owned[:, None], partition.positions, np.nan)
        extra = {"step": np.array(step), "chain": np.ones((2, 3)), "forces": 3 * positions}
        restart = Restart(RestartKind.MD, positions, 2 * positions if moving else None, np.array([36.0, 37, 38]), 7)
        restart = replace(restart, barostat_momentum=np.array([0.1, 0.2, 0.3]), random=b"stream", extra=extra)
        write_per_rank_rst(
            per_rank_name(str(pattern), index, count),
            partition,
            restart,
            index,
            count,
            forcefield="CHARMM",
            token=token,
        )
    return owners


def test_names_are_those_of_genesis():
    assert is_per_rank_name("a().rst")
    assert not is_per_rank_name("a (1).rst")
    assert per_rank_name("a()/start().rst", 3, 8) == "a()/start00003.rst"
    assert [per_rank_name("()", 3, count) for count in (99999, 100000)] == ["00003", "000003"]


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize("chosen", [[0, 1, 2, 3], [2, 0], [1], [3], []])
def test_chosen_files_give_their_piece(name, chosen, tmp_path):
    whole = sample(name)
    owners = write_set(tmp_path / "a().rst", 4, whole)
    paths = per_rank_paths(str(tmp_path / "a().rst"))
    for index in set(range(4)) - set(chosen or [0]):
        os.remove(paths[index])  # no other file is opened
    partition, restart = read_per_rank_set(paths, chosen)
    assert_same_partition(partition, cut_partition(whole, np.isin(owners, chosen)))
    for factor, rows in enumerate((restart.positions, restart.velocities, restart.extra["forces"]), 1):
        np.testing.assert_array_equal(rows[partition.owned], factor * partition.positions[partition.owned])
    assert (restart.kind, restart.iseed, restart.random, restart.extra["step"]) == (RestartKind.MD, 7, b"stream", 20)
    assert (restart.box.tolist(), restart.barostat_momentum.tolist()) == ([36, 37, 38], [0.1, 0.2, 0.3])
    assert restart.extra["chain"].shape == (2, 3)
    assert stored_forcefields(restart) == ["CHARMM"]


def test_files_without_velocities_give_none(tmp_path):
    write_set(tmp_path / "a().rst", 3, moving=False)
    assert read_per_rank_set(per_rank_paths(str(tmp_path / "a().rst")), [0, 1])[1].velocities is None


def test_files_of_an_older_and_larger_set_are_left_out(tmp_path):
    write_set(tmp_path / "a().rst", 5)
    write_set(tmp_path / "a().rst", 2)
    assert [Path(path).name for path in per_rank_paths(str(tmp_path / "a().rst"))] == ["a00000.rst", "a00001.rst"]


def test_a_missing_file_is_named(tmp_path):
    with pytest.raises(InputError, match=r"no .*a00000\.rst.*prst_setup"):
        per_rank_paths(str(tmp_path / "a().rst"))
    write_set(tmp_path / "a().rst", 3)
    (tmp_path / "a00002.rst").unlink()
    with pytest.raises(InputError, match=r"a00002\.rst: the file is missing.*one of 3"):
        per_rank_paths(str(tmp_path / "a().rst"))


@pytest.mark.parametrize("change", [{"step": 40}, {"token": 1}])
def test_files_of_two_sets_are_told_apart(change, tmp_path):
    write_set(tmp_path / "a().rst", 3)
    write_set(tmp_path / "b().rst", 3, **change)
    (tmp_path / "b00001.rst").replace(tmp_path / "a00001.rst")
    paths = per_rank_paths(str(tmp_path / "a().rst"))
    stamps = [set_stamp(read_per_rank_set(paths, chosen)[1]) for chosen in ([], [0], [2], [1])]
    assert stamps[0] == stamps[1] == stamps[2] != stamps[3]
    with pytest.raises(InputError, match=r"a00001\.rst: .*not written together"):
        read_per_rank_set(paths, [0, 1])


def test_a_renamed_file_and_a_whole_restart_are_refused(tmp_path):
    paths = per_rank_paths(FORMAT_1)
    with pytest.raises(InputError, match="written as number 0"):
        read_per_rank_set(paths[::-1], [2])
    write_rst(tmp_path / "a00000.rst", Restart(RestartKind.MD, np.zeros((1, 3))))
    with pytest.raises(InputError, match="a whole system's"):
        per_rank_paths(str(tmp_path / "a().rst"))


@pytest.mark.parametrize("name", ["/version", "/dipoles/atoms"])
def test_what_a_newer_genpy_wrote_is_refused(name, tmp_path):
    restart = read_rst(per_rank_name(FORMAT_1, 0, 3))
    restart.extra[name] = np.array(2)
    write_rst(tmp_path / "a.rst", restart)
    with pytest.raises(InputError, match="Upgrade genpy"):
        read_per_rank_rst(tmp_path / "a.rst")


def adopt_last_bits(stored, computed, stored_rows=..., computed_rows=...):
    """Lennard-Jones coefficients are powers, whose last bit NumPy rounds differently from CPU to CPU."""
    for name in ("c12", "c6"):
        values = getattr(stored, name)[stored_rows]
        np.testing.assert_array_max_ulp(values, getattr(computed, name)[computed_rows], 4)
        getattr(computed, name)[computed_rows] = values


def test_format_1_still_opens():
    """These files are never written again."""
    partition, restart = read_per_rank_set(per_rank_paths(FORMAT_1), [0, 1, 2])
    whole = deepcopy(sample("damp_peptide"))
    adopt_last_bits(partition.system.lennard_jones, whole.system.lennard_jones)
    pairs = partition.system.pairs_14, whole.system.pairs_14
    adopt_last_bits(*pairs, *(np.lexsort(table.atoms.T) for table in pairs))
    assert_same_partition(partition, whole)
    assert bonded_energies(partition.system, partition.positions) == pytest.approx(
        bonded_energies(whole.system, whole.positions)
    )
    np.testing.assert_array_equal(restart.velocities, 2 * whole.positions)


@settings(max_examples=60, derandomize=True, deadline=None)
@given(st.floats(0, 0.999), st.booleans(), st.integers(1, 255))
def test_a_damaged_file_gives_a_short_error(tmp_path_factory, where, cut, flip):
    data = bytearray(Path(per_rank_name(FORMAT_1, 0, 3)).read_bytes())
    offset = int(where * len(data))
    data[offset] ^= flip
    path = tmp_path_factory.getbasetemp() / "damaged.rst"
    path.write_bytes(data[:offset] if cut else data)
    with pytest.raises(InputError, match=r"damaged\.rst: .{10,200}$"):
        read_per_rank_rst(path)
