import resource
import struct
import warnings

import numpy as np
import pytest
from charmm_samples import edited, edits, quick
from hypothesis import given
from hypothesis import strategies as st
from scipy.io import FortranFile

from genpy.core.errors import InputError, InputWarning, SimulationError
from genpy.formats.text.binary import record
from genpy.formats.trajectory.dcd import DcdWriter
from genpy.formats.trajectory.per_rank_dcd import PerRankDcdReader, PerRankDcdWriter

BOX = np.array([10.0, 11.0, 12.0])


def written(folder, ranks=3, n_atoms=20, n_frames=4, seed=0, box=BOX):
    """The files, and the frames in them. Atoms change rank and order at every frame."""
    random = np.random.default_rng(seed)
    frames = random.normal(size=(n_frames, n_atoms, 3))
    owners = random.integers(ranks, size=(n_frames, n_atoms))
    folder.mkdir(exist_ok=True)
    paths = [folder / f"run{rank:05}.dcd" for rank in range(ranks)]
    for rank in range(ranks):
        with PerRankDcdWriter(
            folder / "run().dcd", n_atoms, rank=rank, ranks=ranks, has_box=box is not None
        ) as rank_file:
            for frame, owner in zip(frames, owners, strict=True):
                numbers = random.permutation(np.flatnonzero(owner == rank))
                rank_file.write(numbers, frame[numbers], box)
    return paths, np.float32(frames)


def joined(paths):
    return PerRankDcdReader(paths[0].parent / "run().dcd")


@quick
@given(st.integers(1, 6), st.integers(1, 12), st.permutations(range(4)), st.booleans(), st.integers(0, 99))
def test_frames_come_back_whole_in_any_order(tmp_path_factory, ranks, n_atoms, order, has_box, seed):
    paths, frames = written(tmp_path_factory.mktemp("set"), ranks, n_atoms, seed=seed, box=BOX if has_box else None)
    reader = joined(paths)
    assert (len(reader), reader.n_atoms, reader.has_box) == (4, n_atoms, has_box)
    for index in order:
        positions, box = reader.read(index)
        np.testing.assert_array_equal(positions, frames[index])
        np.testing.assert_array_equal(box, BOX if has_box else None)


def test_the_records_are_those_that_fortran_reads(tmp_path):
    with PerRankDcdWriter(tmp_path / "a0", 9, rank=2, ranks=3, has_box=True) as rank_file:
        rank_file.write(np.array([8, 0]), np.arange(6.0).reshape(2, 3), BOX)
        rank_file.sync()
    with FortranFile(tmp_path / "a0") as file:
        assert [file.read_ints().item() for _ in range(4)] == [12345, 2, 9, 1]
        assert file.read_reals("f4").tolist() == [10, 0, 11, 0, 0, 12]
        assert [file.read_ints().tolist() for _ in range(2)] == [[2], [9, 1]]
        assert file.read_reals("f4").tolist() == [0, 1, 2, 3, 4, 5]


@pytest.mark.parametrize("order", "<>")
@pytest.mark.parametrize("count_type", "iq")
def test_either_byte_order_and_a_wide_atom_count_are_read(tmp_path, order, count_type):
    rows = [("i", 12345), ("i", 0), (count_type, 2), ("i", 1)]
    rows += [("6f", 10, 0, 11, 0, 0, 12), ("i", 2), ("2i", 2, 1), ("6f", 3, 4, 5, 0, 1, 2)]
    (tmp_path / "a0").write_bytes(b"".join(record(struct.pack(order + kind, *row), order) for kind, *row in rows))
    ((positions, box),) = PerRankDcdReader(tmp_path / "a()")
    assert (positions.tolist(), box.tolist()) == ([[0, 1, 2], [3, 4, 5]], [10, 11, 12])


def test_more_files_than_may_be_open(tmp_path):
    paths, frames = written(tmp_path, ranks=1200, n_atoms=2000, n_frames=2)
    limits = resource.getrlimit(resource.RLIMIT_NOFILE)
    resource.setrlimit(resource.RLIMIT_NOFILE, (128, limits[1]))
    try:
        positions = [frame.positions for frame in joined(paths)]
    finally:
        resource.setrlimit(resource.RLIMIT_NOFILE, limits)
    np.testing.assert_array_equal(positions, frames)


@quick
@given(st.integers(0, 2), st.floats(0, 1, exclude_max=True), st.booleans())
def test_a_cut_set_is_read_to_the_last_frame_that_all_hold(tmp_path_factory, rank, fraction, is_zeroed):
    paths, frames = written(tmp_path_factory.mktemp("set"))
    data = paths[rank].read_bytes()
    ends = [48]
    while ends[-1] < len(data):
        ends.append(ends[-1] + 60 + 16 * struct.unpack_from("<i", data, ends[-1] + 36)[0])
    length = 48 + int(fraction * (len(data) - 48))
    whole = sum(end <= length for end in ends[1:])
    paths[rank].write_bytes(data[: ends[whole]].ljust(len(data), b"\0") if is_zeroed else data[:length])
    with pytest.warns(InputWarning, match=f"run0000{rank}.dcd: the file is cut off after {whole} whole frames"):
        reader = joined(paths)
    np.testing.assert_array_equal(np.reshape([frame.positions for frame in reader], (-1, 20, 3)), frames[:whole])


def test_a_rank_that_stopped_between_frames_is_named(tmp_path):
    paths, _ = written(tmp_path, ranks=2, n_atoms=1)
    with PerRankDcdWriter(paths[1], 1, rank=1, ranks=2, has_box=True):
        pass
    with pytest.warns(InputWarning, match=r"run00001.dcd: the file is cut off after 0 whole frames.*far\.$"):
        assert len(joined(paths)) == 0


@pytest.mark.parametrize("rank", range(3))
def test_a_missing_file_is_named(tmp_path, rank):
    paths, _ = written(tmp_path)
    paths[rank].unlink()
    with pytest.raises(InputError, match=f"run0000{rank}.dcd: the file (is|seems to be) missing"):
        joined(paths)


def test_a_renamed_file_and_a_plain_dcd_are_named(tmp_path):
    paths, _ = written(tmp_path)
    paths[2].replace(paths[1])
    with pytest.raises(InputError, match=r"run00001.dcd: rank 2 wrote this file, not rank 1"):
        joined(paths)
    DcdWriter(paths[1], 20, period=1, timestep_ps=0.002, has_box=True).close()
    with pytest.raises(InputError, match=r"run00001.dcd: this is not a per-rank trajectory"):
        joined(paths)


@pytest.mark.parametrize(
    ("other_run", "evidence"),
    [({"n_atoms": 21}, "has 21 atoms"), ({"box": BOX + 1}, "its box is not"), ({"seed": 1}, "holds atom")],
)
def test_a_file_left_by_a_run_on_more_ranks_is_named(tmp_path, other_run, evidence):
    paths, _ = written(tmp_path, ranks=4, **other_run)
    written(tmp_path, ranks=3)
    with pytest.raises(InputError, match=f"run00003.dcd: the files are not of one run: .*{evidence}"):
        joined(paths)


@pytest.mark.parametrize("numbers", [[0, 0], [0, 1, 0]])
def test_an_atom_twice_in_one_file(tmp_path, numbers):
    with PerRankDcdWriter(tmp_path / "a0", 3, rank=0, ranks=1, has_box=False) as rank_file:
        rank_file.write(np.array(numbers), np.zeros((len(numbers), 3)), None)
    with pytest.raises(InputError, match="holds atom 1 twice"):
        PerRankDcdReader(tmp_path / "a()")


@quick
@given(edits)
def test_a_damaged_file_gives_frames_or_a_short_error(tmp_path_factory, changes):
    paths, _ = written(tmp_path_factory.mktemp("set"))
    paths[1].write_bytes(edited(paths[1].read_bytes(), changes))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", InputWarning)
        try:
            assert all(np.isfinite(frame.positions).all() for frame in joined(paths))
        except InputError as error:
            assert "run0000" in str(error)


def test_the_writer_refuses_what_would_spoil_the_file(tmp_path):
    with PerRankDcdWriter(tmp_path / "a0", 1, rank=0, ranks=1, has_box=False) as rank_file:
        with pytest.raises(ValueError, match="outside the system"):
            rank_file.write(np.array([1]), np.zeros((1, 3)), None)
        with pytest.raises(SimulationError, match="blown up"):
            rank_file.write(np.array([0]), np.full((1, 3), 1e300), None)
        rank_file.write(np.array([0]), np.ones((1, 3)), None)
    assert [frame.positions.tolist() for frame in PerRankDcdReader(tmp_path / "a()")] == [[[1, 1, 1]]]
