import errno
import os
import struct
from dataclasses import asdict, replace

import numpy as np
import pytest
from charmm_samples import SUITE, WRITTEN_BY_GENESIS, edited, edits, needs_suite, quick
from hypothesis import given
from hypothesis.extra import numpy as arrays

from genpy.core.errors import GenpyError, InputError, SimulationError
from genpy.formats.genesis import rst
from genpy.formats.genesis.rst import Exchanges, Restart, RestartKind, read_rst, write_rst
from genpy.formats.structure.pdb import read_pdb
from genpy.formats.text.binary import FIELDS_MAGIC, record, split_fields

MD = WRITTEN_BY_GENESIS / "md.rst"
MINIMIZED = WRITTEN_BY_GENESIS / "sphere.rst"


def genesis_fields(path):
    fields = split_fields(path.read_bytes(), path)
    return {name: values.tobytes() for name, values, _ in fields if not name.startswith(("genpy", "header"))}


def read_data(tmp_path, data):
    (tmp_path / "in.rst").write_bytes(data)
    return read_rst(tmp_path / "in.rst")


def swapped_generator(state):
    return np.frombuffer(state[:3072], "<u8").byteswap().tobytes() + state[3072:3076][::-1] + state[3076:]


def test_an_md_restart_of_genesis():
    restart = read_rst(MD)
    assert (restart.kind, restart.box.tolist(), len(restart.random)) == (RestartKind.MD, [45, 46, 47], 3080)
    # The pdb of the same step has three decimals.
    np.testing.assert_allclose(restart.positions, read_pdb(WRITTEN_BY_GENESIS / "md.pdb").positions, atol=5.1e-4)


def test_a_minimisation_restart_of_genesis_with_a_sphere():
    restart = read_rst(MINIMIZED)
    assert restart.kind is RestartKind.MINIMIZATION
    assert restart.spherical.centers.tolist() == [[0.5, 1, 1.5], [-1, -2, -3]]
    assert restart.spherical.radii.tolist() == [4, 5]


@pytest.mark.parametrize("path", [MD, MINIMIZED])
def test_we_write_every_field_as_genesis_does(tmp_path, path):
    write_rst(tmp_path / "a.rst", read_rst(path))
    assert genesis_fields(tmp_path / "a.rst") == genesis_fields(path)


@needs_suite
def test_replica_exchange_files_of_the_suite_are_rewritten_alike(tmp_path):
    paths = [path for path in SUITE.rglob("*.rst") if b"repid2parmsetid" in path.read_bytes()]
    assert paths
    for path in paths:
        restart = read_rst(path)
        assert sorted(restart.exchanges.parameter_sets) == list(range(1, restart.n_replicas + 1))
        write_rst(tmp_path / "a.rst", restart)
        assert genesis_fields(path).items() <= genesis_fields(tmp_path / "a.rst").items()


def test_exchange_counts_are_stored_in_fortran_order_under_the_names_of_genesis(tmp_path):
    counts = np.arange(12, dtype=np.int32).reshape(3, 2, 2)
    exchanges = Exchanges(np.array([2, 3, 1], np.int32), counts, counts + 20)
    restart = replace(read_rst(MD), kind=RestartKind.REMD, n_replicas=3, n_dimensions=2, exchanges=exchanges)
    write_rst(tmp_path / "a.rst", restart)
    stored = genesis_fields(tmp_path / "a.rst")
    replicas_first = np.array([0, 4, 8, 2, 6, 10, 1, 5, 9, 3, 7, 11], "<i4")
    assert stored["repid2parmsetid"] == np.array([2, 3, 1], "<i4").tobytes()
    assert stored["num_criteria"] == replicas_first.tobytes()
    assert stored["num_exchanges"] == (replicas_first + 20).tobytes()


@quick
@given(
    arrays.arrays(
        arrays.floating_dtypes() | arrays.integer_dtypes() | arrays.unsigned_integer_dtypes() | arrays.boolean_dtypes(),
        arrays.array_shapes(min_dims=0, min_side=0, max_side=3),
    )
)
def test_everything_round_trips(tmp_path, extra):
    counts = np.arange(12, dtype=np.int32).reshape(3, 2, 2)
    restart = replace(
        read_rst(MD),
        **{"kind": RestartKind.REMD, "n_replicas": 3, "n_dimensions": 2, "iseed_remd": 5, "iseed_rpath": 6},
        exchanges=Exchanges(np.array([2, 3, 1], np.int32), counts, counts + 20),
        rest_reference=np.arange(12.0).reshape(2, 2, 3),
        spherical=read_rst(MINIMIZED).spherical,
        qm_charges=np.array([0.1, -0.1]),
        extra={"mine": extra},
    )
    write_rst(tmp_path / "a.rst", restart)
    again = read_rst(tmp_path / "a.rst")
    np.testing.assert_equal(asdict(again), asdict(restart))
    assert (again.extra["mine"].shape, again.extra["mine"].dtype) == (extra.shape, extra.dtype.newbyteorder("<"))


def test_a_big_endian_file_gives_the_same_state(tmp_path):
    source, data = MD.read_bytes(), FIELDS_MAGIC
    for name, values, offset in split_fields(source, MD):
        payload = swapped_generator(values.tobytes()) if name == "random" else values.byteswap().tobytes()
        data += source[offset : offset + 8][::-1] + source[offset + 8 : offset + 49] + payload + bytes(8)
    np.testing.assert_equal(asdict(read_data(tmp_path, data)), asdict(read_rst(MD)))


@pytest.mark.parametrize("order", "<>")
@pytest.mark.parametrize("real", "df")
@pytest.mark.parametrize("kind", [1, 2, 3])
def test_the_old_layout(tmp_path, order, real, kind):
    def pack(letter, *rows):
        return [struct.pack(f"{order}{len(row)}{letter}", *row) for row in rows]

    state, coordinates = read_rst(MD).random, pack(real, [1, 2], [3, 4], [5, 6])
    records = [b" " * 80, b" " * 80, *pack("i", [2], [kind])]
    if kind == 1:
        records += [*pack(real, [7, 8, 9], [-5, 0.25]), *coordinates]
    else:
        records += [*pack("i", [77, 3]), *pack(real, [7, 8, 9], [0.5], [1, 2, 3]), *coordinates, *coordinates[::-1]]
        records += pack("i", [9], [2], [1], [2, 1], *([n] for n in range(8))) * (kind == 3)
        records += [*pack("i", [len(state)]), state if order == "<" else swapped_generator(state)]
    restart = read_data(tmp_path, b"".join(record(payload, order) for payload in records))
    assert (restart.positions.tolist(), restart.box.tolist()) == ([[1, 3, 5], [2, 4, 6]], [7, 8, 9])
    if kind == 1:
        assert (restart.energy, restart.delta_r, restart.velocities) == (-5, 0.25, None)
    else:
        assert (restart.iseed, restart.thermostat_momentum, restart.random) == (77, 0.5, state)
        assert restart.velocities.tolist() == [[5, 3, 1], [6, 4, 2]]
    if kind == 3:
        assert restart.exchanges.attempts.tolist() == [[[0, 1]], [[4, 5]]]
        assert restart.exchanges.acceptances.tolist() == [[[2, 3]], [[6, 7]]]


def test_a_full_disk_or_a_blow_up_leaves_the_old_file_whole(tmp_path, monkeypatch):
    def full(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    path = tmp_path / "a.rst"
    path.write_bytes(b"old")
    with pytest.raises(SimulationError, match="not finite"):
        write_rst(path, Restart(RestartKind.MD, np.full((1, 3), np.nan)))
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(GenpyError, match=r"a\.rst: cannot write the file: No space"):
        write_rst(path, read_rst(MD))
    assert (path.read_bytes(), os.listdir(tmp_path)) == (b"old", ["a.rst"])


def test_our_file_is_refused_if_cut_between_fields_or_changed(tmp_path):
    write_rst(tmp_path / "a.rst", read_rst(MD))
    data = (tmp_path / "a.rst").read_bytes()
    for _, _, offset in split_fields(data, "a.rst"):
        with pytest.raises(InputError, match="cut off or damaged"):
            read_data(tmp_path, data[:offset])
    offset = data.index(b"coord_y") + 48
    with pytest.raises(InputError, match="checksum"):
        read_data(tmp_path, data[:offset] + bytes([data[offset] ^ 1]) + data[offset + 1 :])


def test_other_files_are_refused_by_name(tmp_path, monkeypatch):
    with pytest.raises(InputError, match="not a GENESIS restart file"):
        read_data(tmp_path, b"default_name\n    3\n")
    with pytest.raises(InputError, match=r"\.rsa"):
        write_rst(tmp_path / "a.rsa", read_rst(MD))
    with monkeypatch.context() as patch:
        patch.setattr(rst, "FORMAT_VERSION", 99)
        write_rst(tmp_path / "a.rst", read_rst(MD))
    with pytest.raises(InputError, match="newer genpy"):
        read_rst(tmp_path / "a.rst")


@quick
@given(edits)
def test_an_edited_file_is_refused_or_consistent(tmp_path, changes):
    try:
        restart = read_data(tmp_path, edited(MINIMIZED.read_bytes(), changes))
    except InputError as error:
        assert "in.rst" in str(error)
    else:
        assert restart.positions.shape == (24, 3)
        assert np.isfinite(restart.positions).all()
