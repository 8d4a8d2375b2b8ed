import tracemalloc

import numpy as np
import pytest
from charmm_samples import plain_atoms

from genpy.analysis.fitting import Fitter
from genpy.analysis.frames import FrameBlock, FrameLoop
from genpy.analysis.pbc import Centring, Wrapping
from genpy.analysis.structure import ReferenceStructure
from genpy.analysis.trajectories import Source, Trajectory
from genpy.core.errors import InputError, InputWarning
from genpy.formats.trajectory.dcd import DcdWriter

BOX = np.full(3, 10.0)
ALL = np.arange(2, dtype=np.int32)
PAIR = ReferenceStructure(plain_atoms([1, 2]), np.zeros((2, 3)), np.full(2, "A"))


def written(path, frames, box=BOX):
    with DcdWriter(path, len(frames[0]), period=1, timestep_ps=0.002, has_box=box is not None) as dcd:
        for frame in frames:
            dcd.write(np.array(frame, float), box)
    return str(path)


@pytest.fixture
def counting(tmp_path):
    """Every coordinate of frame n is n."""
    return written(tmp_path / "a.dcd", [np.full((2, 3), n) for n in range(1, 8)])


@pytest.mark.parametrize(
    ("n_frames", "stride", "expected"), [(0, 3, [3, 6]), (5, 2, [2, 4]), (-4, 1, [1, 2, 3]), (-9, 1, []), (2, 3, [])]
)
def test_strides_start_again_in_each_file(counting, n_frames, stride, expected):
    loop = FrameLoop(2, [Trajectory(Source(counting, n_frames, stride), 2)] * 2, ALL)
    found = [pair for block in loop for pair in zip(block.numbers, block.positions(ALL)[:, 0, 0], strict=True)]
    assert found == list(enumerate(expected * 2, 1))
    assert len(loop) == 2 * len(expected)


def test_a_file_with_too_few_frames_is_read_with_a_warning(counting):
    with pytest.warns(InputWarning, match="asks for 9 frames .* holds 7"):
        assert len(Trajectory(Source(counting, 9), 2)) == 7


def test_centring_comes_before_wrapping_and_that_before_the_fit(tmp_path):
    path = written(tmp_path / "a.dcd", [[[4, 0, 0], [12, 0, 0]]])
    (frame,) = FrameLoop(
        2,
        [Trajectory(Source(path), 2)],
        ALL,
        centring=Centring(ALL[:1], PAIR.atoms.masses, np.zeros(3)),
        wrapping=Wrapping(PAIR.atoms),
        fitter=Fitter("TR", ALL, PAIR.positions),
    )
    assert (frame.unfitted[0, :, 0].tolist(), frame.positions(ALL)[0, :, 0].tolist()) == ([0, -2], [1, -1])


def test_wrapping_without_a_box_is_refused_before_the_first_frame(tmp_path):
    path = written(tmp_path / "a.dcd", [PAIR.positions], box=None)
    with pytest.raises(InputError, match=r"a\.dcd has no box"):
        FrameLoop(2, [Trajectory(Source(path), 2)], ALL, wrapping=Wrapping(PAIR.atoms))


def test_memory_does_not_grow_with_the_frames(tmp_path):
    positions = np.ones((20_000, 3))
    path, every = written(tmp_path / "a.dcd", [positions] * 100), np.arange(20_000, dtype=np.int32)
    loop = FrameLoop(20_000, [Trajectory(Source(path), 20_000)], every)
    tracemalloc.start()
    try:
        assert sum(map(len, loop)) == 100
        assert tracemalloc.get_traced_memory()[1] < 10 * positions.nbytes
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("stride", [1, 3])
def test_only_the_atoms_in_use_are_read_and_blocks_join_up(tmp_path, stride):
    frames = np.float32(np.random.default_rng(1).normal(size=(400, 3000, 3)))
    with DcdWriter(tmp_path / "a.dcd", 3000, period=1, timestep_ps=0.002, has_box=True) as dcd:
        dcd.write_many(frames, np.float64(frames[:, 0]))
    atoms = np.int32([5, 7, 499])
    blocks = list(FrameLoop(3000, [Trajectory(Source(str(tmp_path / "a.dcd"), 0, stride), 3000)], atoms))
    assert {block.unfitted.shape[1] for block in blocks} == {500} and len(blocks) == (2 if stride == 1 else 1)
    used = frames[stride - 1 :: stride]
    for part in (FrameBlock.positions, FrameBlock.positions_for_dcd):
        np.testing.assert_array_equal(np.concatenate([part(block, atoms) for block in blocks]), used[:, atoms])
    np.testing.assert_array_equal(np.concatenate([block.boxes() for block in blocks]), used[:, 0])
