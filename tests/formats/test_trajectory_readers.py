import gzip
import sys

import MDAnalysis
import numpy as np
import pytest
from tool_samples import PSF, assert_refused, motion, read_dcd, run

from genpy.analysis.trajectories import Source, Trajectory
from genpy.core.errors import InputError, InputWarning
from genpy.formats.genesis.number_lists import read_numbers, write_numbers
from genpy.formats.text import long_text
from genpy.formats.trajectory.mdcrd import MdcrdWriter

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning:MDAnalysis", "ignore::DeprecationWarning")

FRAMES, BOXES = motion(3)
# How finely each format stores a position, in Å.
PRECISIONS = {"xtc": 6e-3, "trr": 1e-5, "nc": 0, "pdb": 6e-4, "mdcrd": 6e-4, "dcd": 0, "xyz": 1e-5}


def written(folder, suffix, angle=90):
    path = folder / f"md.{suffix}"
    if suffix == "mdcrd":
        with MdcrdWriter(path) as file:
            for positions, box in zip(FRAMES, BOXES, strict=True):
                file.write(positions, box)
        return path
    universe = MDAnalysis.Universe(PSF, FRAMES.copy())
    with MDAnalysis.Writer(str(path), FRAMES.shape[1], multiframe=True, format=suffix.upper()) as writer:
        for step, box in zip(universe.trajectory, BOXES, strict=True):
            step.dimensions = [*box, 90, 90, angle]
            writer.write(universe.atoms)
    return path


def read(path, n_atoms=FRAMES.shape[1]):
    return list(Trajectory(Source(str(path)), n_atoms).blocks(10, n_atoms))


@pytest.mark.parametrize(("suffix", "precision"), PRECISIONS.items())
def test_each_format_is_read_and_leaves_no_file(tmp_path, suffix, precision):
    ((positions, boxes),) = read(written(tmp_path, suffix))
    np.testing.assert_allclose(positions, FRAMES, atol=precision)
    if suffix != "xyz":
        # MDAnalysis gives a pdb only the first box.
        np.testing.assert_allclose(boxes, BOXES[[0, 0, 0]] if suffix == "pdb" else BOXES, atol=6e-4)
    assert len(list(tmp_path.iterdir())) == 1


@pytest.mark.parametrize("suffix", PRECISIONS)
def test_a_wrong_atom_count_is_reported(tmp_path, suffix):
    with pytest.raises(InputError, match=rf"md\.{suffix}.* 170 "):
        Trajectory(Source(str(written(tmp_path, suffix))), 170)


@pytest.mark.parametrize("suffix", ["xtc", "trr", "pdb", "mdcrd", "dcd"])
def test_a_cut_file_gives_its_whole_frames(tmp_path, suffix):
    path = written(tmp_path, suffix)
    path.write_bytes(path.read_bytes().partition(b"CONECT")[0][:-200])
    with pytest.warns(InputWarning, match="cut off after 2 whole frames"):
        ((positions, _),) = read(path)
    np.testing.assert_allclose(positions, FRAMES[:2], atol=PRECISIONS[suffix])


@pytest.mark.parametrize("suffix", ["xtc", "trr", "pdb", "dcd"])
def test_a_triclinic_box_is_refused_only_where_it_is_needed(tmp_path, suffix):
    sections = {"TRAJECTORY": f"trjfile1 = {written(tmp_path, suffix, 60).name}", "OUTPUT": "trjfile = out"}
    assert_refused("triclinic", "crd_convert", tmp_path, **sections)
    run("crd_convert", tmp_path, OPTION="trjout_type = COOR; trjout_atom = 4", **sections)
    np.testing.assert_allclose(read_dcd(tmp_path / "out").positions, FRAMES, atol=PRECISIONS[suffix])


@pytest.mark.parametrize("suffix", ["pdb", "mdcrd"])
@pytest.mark.parametrize("change", [gzip.compress, lambda data: data.replace(b"\n", b"\r\n")], ids=["gzip", "crlf"])
def test_long_text_is_streamed(tmp_path, monkeypatch, suffix, change):
    monkeypatch.setattr(long_text, "_EDITABLE_BYTES", 0)
    path = written(tmp_path, suffix)
    path.write_bytes(change(path.read_bytes()))
    np.testing.assert_allclose(read(path)[0].positions, FRAMES, atol=PRECISIONS[suffix])


@pytest.mark.filterwarnings("ignore::genpy.core.errors.InputWarning")
@pytest.mark.parametrize("suffix", ["trr", "pdb", "mdcrd"])
def test_damage_gives_frames_or_a_message(tmp_path, suffix):
    path, random = written(tmp_path, suffix), np.random.default_rng(4)
    whole = path.read_bytes()
    for _ in range(60):
        data = bytearray(whole[: random.integers(len(whole) // 2, 2 * len(whole))])
        data[random.integers(random.choice([100, len(data)]))] = random.integers(256)
        path.write_bytes(data)
        try:
            assert all(np.isfinite(block.positions).all() for block in read(path))
        except InputError as error:
            assert path.name in str(error)


@pytest.mark.filterwarnings("error::pytest.PytestUnraisableExceptionWarning")
def test_a_cut_netcdf_file_is_refused_without_a_traceback(tmp_path):
    path = written(tmp_path, "nc")
    path.write_bytes(path.read_bytes()[:-200])
    assert_refused(
        "md.nc: MDAnalysis cannot", "rg_analysis", tmp_path, OUTPUT="rgfile = a", TRAJECTORY="trjfile1 = md.nc"
    )


def test_without_mdanalysis_the_message_says_how_to_get_it(tmp_path, monkeypatch):
    path = written(tmp_path, "xtc")
    monkeypatch.setitem(sys.modules, "MDAnalysis.coordinates.core", None)
    with pytest.raises(InputError, match='the extra "analysis"'):
        read(path)


def test_lists_of_numbers_keep_every_bit(tmp_path, monkeypatch):
    monkeypatch.setattr(long_text, "_CHUNK_BYTES", 1000)
    random = np.random.default_rng(6)
    values = np.r_[0, 0.1, -1, random.normal(size=500) * 10.0 ** random.integers(-20, 20, 500)]
    write_numbers(tmp_path / "a", values)
    assert np.array_equal(read_numbers(tmp_path / "a")[0], values)
    first, count = read_numbers(tmp_path / "a", 100)
    assert np.array_equal(first, values[:100]) and count == len(values)
