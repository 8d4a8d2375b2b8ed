import errno
import os
import struct

import numpy as np
import pytest
from charmm_samples import WRITTEN_BY_GENESIS, edited, edits, quick
from hypothesis import given

from genpy.core.errors import GenpyError, InputError, InputWarning, SimulationError
from genpy.formats.genesis.rst import read_rst
from genpy.formats.text.binary import record, split_records
from genpy.formats.trajectory.dcd import DcdReader, DcdWriter

FRAMES = np.arange(45.0).reshape(3, 5, 3) / 4
BOX = np.array([10.0, 11.0, 12.0])


def writer(path, **changes):
    return DcdWriter(path, 5, **{"period": 10, "timestep_ps": 0.002, "has_box": True} | changes)


def written(path, frames=FRAMES, box=BOX, **changes):
    with writer(path, has_box=box is not None, **changes) as dcd:
        for frame in frames:
            dcd.write(frame, box)
    return path


def records_but_titles(path):
    header, _, *rest = map(bytes, split_records(path.read_bytes(), "<", path))
    return [header, *rest]


def announced(path):
    return struct.unpack_from("<i", path.read_bytes(), 8)[0]


@pytest.mark.parametrize(("name", "velocities"), [("md.dcd", False), ("md.dvl", True)])
def test_files_of_genesis_are_read_and_rewritten_alike(tmp_path, name, velocities):
    restart = read_rst(WRITTEN_BY_GENESIS / "md.rst")
    with (
        DcdReader(WRITTEN_BY_GENESIS / name) as source,
        DcdWriter(tmp_path / name, 24, period=5, timestep_ps=0.002, has_box=True, velocities=velocities) as copy,
    ):
        assert (len(source), source.velocities, source.timestep_ps) == (2, velocities, pytest.approx(0.002))
        for frame in source:
            copy.write(*frame)
    np.testing.assert_array_equal(frame.positions, np.float32(restart.velocities if velocities else restart.positions))
    assert records_but_titles(tmp_path / name) == records_but_titles(WRITTEN_BY_GENESIS / name)


@pytest.mark.parametrize("box", [BOX, None])
@pytest.mark.filterwarnings("ignore::DeprecationWarning")
def test_mdanalysis_reads_it(tmp_path, box):
    module = pytest.importorskip("MDAnalysis.coordinates.DCD")
    with module.DCDReader(str(written(tmp_path / "a.dcd", box=box))) as theirs:
        np.testing.assert_array_equal([step.positions.copy() for step in theirs], FRAMES)
        assert theirs.ts.dt == pytest.approx(0.02)
        np.testing.assert_equal(theirs.ts.dimensions, None if box is None else [*box, 90, 90, 90])


def test_the_header_counts_the_frames_on_disk_even_when_it_fills(tmp_path, monkeypatch):
    def nearly_full(descriptor, data, offset, pwrite=os.pwrite):
        pwrite(descriptor, data[:7], offset)
        raise OSError(errno.ENOSPC, "No space left on device")

    with writer(tmp_path / "a.dcd") as dcd:
        for n_frames, frame in enumerate(FRAMES):
            assert announced(dcd.path) == n_frames
            dcd.write(frame, BOX)
        dcd.sync()
        whole = dcd.path.read_bytes()
        with pytest.raises(SimulationError, match="blown up"):
            dcd.write(FRAMES[0] + 1e300, BOX)
        monkeypatch.setattr(os, "pwrite", nearly_full)
        with pytest.raises(GenpyError, match="No space"):
            dcd.write(FRAMES[0], BOX)
    assert (announced(dcd.path), dcd.path.read_bytes()) == (3, whole)


def test_a_killed_run_is_trimmed_and_extended(tmp_path):
    whole = written(tmp_path / "a.dcd").read_bytes()
    (tmp_path / "a.dcd").write_bytes(whole[:-10])
    with pytest.warns(InputWarning, match="cut off after 2"), DcdReader(tmp_path / "a.dcd") as cut:
        assert len(cut) == 2
    with pytest.raises(InputError, match="holds 2 frames of the 3"):
        writer(tmp_path / "a.dcd", keep_frames=3)
    with pytest.raises(InputError, match="another run"):
        writer(tmp_path / "a.dcd", keep_frames=1, period=7)
    assert written(tmp_path / "a.dcd", FRAMES[1:], keep_frames=1).read_bytes() == whole


def test_the_other_byte_order(tmp_path):
    header, *rest = records_but_titles(written(tmp_path / "a.dcd"))
    swapped = [np.frombuffer(data, "u8" if len(data) == 48 else "u4").byteswap().tobytes() for data in (header, *rest)]
    records = [b"CORD" + swapped[0][4:], bytes(4), *swapped[1:]]
    (tmp_path / "a.dcd").write_bytes(b"".join(record(data, ">") for data in records))
    with DcdReader(tmp_path / "a.dcd") as dcd:
        np.testing.assert_array_equal([frame.positions for frame in dcd], FRAMES)
        np.testing.assert_array_equal(dcd.read(2).box, BOX)


def test_a_triclinic_box_is_refused(tmp_path):
    data = written(tmp_path / "a.dcd").read_bytes()
    (tmp_path / "a.dcd").write_bytes(data.replace(struct.pack("<2d", 10, 0), struct.pack("<2d", 10, -0.5)))
    with DcdReader(tmp_path / "a.dcd") as dcd, pytest.raises(InputError, match="frame 1 has a triclinic box"):
        dcd.read(0)


@quick
@given(edits)
@pytest.mark.filterwarnings("ignore::genpy.core.errors.InputWarning")
def test_an_edited_file_is_refused_or_finite(tmp_path, changes):
    (tmp_path / "a.dcd").write_bytes(edited((WRITTEN_BY_GENESIS / "md.dcd").read_bytes(), changes))
    try:
        with DcdReader(tmp_path / "a.dcd") as dcd:
            frames = list(dcd)
    except InputError as error:
        assert "a.dcd" in str(error)
    else:
        assert all(np.isfinite(frame.positions).all() and len(frame.positions) == 24 for frame in frames)
