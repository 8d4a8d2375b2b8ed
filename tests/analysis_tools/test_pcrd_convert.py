import MDAnalysis
import numpy as np
import pytest
from command_line import ROOT, run_program
from MDAnalysis.analysis.align import rotation_matrix

from genpy.formats.amber.inpcrd import read_inpcrd
from genpy.formats.gromacs.gro import read_gro
from genpy.formats.structure.pdb import read_pdb
from genpy.formats.trajectory.dcd import DcdReader
from genpy.formats.trajectory.per_rank_dcd import PerRankDcdWriter

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning:MDAnalysis", "ignore::DeprecationWarning:MDAnalysis")

SYSTEMS = ROOT / "tests" / "regression" / "systems"
PSF, PDB = SYSTEMS / "damp_peptide" / "system.psf", SYSTEMS / "damp_peptide" / "system.pdb"
REFERENCE = read_pdb(PDB)
BOX = np.array([20.0, 21.0, 22.0])


def write_shards(folder, positions=REFERENCE.positions):
    random = np.random.default_rng(3)
    frames = np.float32(positions + random.normal(size=(3, *positions.shape)) / 2 + 8)
    owners = random.integers(2, size=frames.shape[:2])
    for rank in range(2):
        with PerRankDcdWriter(folder / "md().dcd", len(positions), rank=rank, ranks=2, has_box=True) as shard:
            for frame, owner in zip(frames, owners, strict=True):
                shard.write(np.flatnonzero(owner == rank), frame[owner == rank], BOX)
    return frames


@pytest.fixture
def frames(tmp_path):
    return write_shards(tmp_path)


def convert(folder, *words, **changes):
    """Each section's lines are separated by semicolons."""
    sections = {
        "INPUT": f"psffile = {PSF}; reffile = {PDB}",
        "OUTPUT": "trjfile = out",
        "TRAJECTORY": "trjfile1 = md().dcd",
        "SELECTION": "group1 = all",
    } | changes
    (folder / "inp").write_text("".join(f"[{title}]\n{text}\n" for title, text in sections.items()).replace("; ", "\n"))
    return run_program("pcrd_convert", "inp", *words, folder=folder)


def converted(folder, *words, **changes):
    done = convert(folder, *words, **changes)
    assert done.returncode == 0, done.stderr
    with DcdReader(folder / "out") as dcd:
        return np.array([frame.positions for frame in dcd])


@pytest.mark.parametrize(("kind", "reader"), [("DCD", "DCD"), ("PDB", "PDB"), ("AMBER", "TRJ"), ("GROMACS", "TRR")])
def test_mdanalysis_reads_each_format(tmp_path, frames, kind, reader):
    sections = {"OUTPUT": "trjfile = out; pdbfile = out.pdb", "SELECTION": "group1 = heavy"}
    assert convert(tmp_path, OPTION=f"trjout_format = {kind}; rename_res1 = TIP3 HOH", **sections).returncode == 0
    universe = MDAnalysis.Universe(tmp_path / "out.pdb", tmp_path / "out", format=reader)
    heavy = ~np.strings.startswith(REFERENCE.names, "H")
    assert universe.atoms.names.tolist() == REFERENCE.names[heavy].tolist()
    assert universe.atoms.resnames[-1] == "HOH"
    for step, frame in zip(universe.trajectory, frames, strict=True):
        np.testing.assert_allclose(step.positions, frame[heavy], atol=6e-4)  # text has three decimals
        np.testing.assert_allclose(step.dimensions[:3], BOX, atol=1e-5)


def test_the_fit_and_its_tables_agree_with_mdanalysis(tmp_path, frames):
    fitted = converted(
        tmp_path,
        OUTPUT="trjfile = out; rmsfile = rms; trrfile = trr",
        SELECTION="group1 = all; group2 = ai:1-30",
        FITTING="fitting_method = TR+ROT; fitting_atom = 2",
    )
    target = REFERENCE.positions[:30].mean(axis=0)
    rows = zip(np.float64(frames), fitted, np.loadtxt(tmp_path / "rms"), np.loadtxt(tmp_path / "trr"), strict=True)
    for number, (frame, result, rms, trr) in enumerate(rows, 1):
        centre = frame[:30].mean(axis=0)
        rotation, rmsd = rotation_matrix(frame[:30] - centre, REFERENCE.positions[:30] - target)
        np.testing.assert_allclose(result, (frame - centre) @ rotation.T + target, atol=1e-4)  # single precision
        np.testing.assert_allclose(rms, [number, rmsd], atol=6e-4)  # three decimals
        np.testing.assert_allclose(trr, [number, *(centre - target), *rotation.ravel()], atol=6e-4)


def test_centring_and_wrapping_agree_with_mdanalysis(tmp_path, frames):
    option = "centering = YES; centering_atom = 2; center_coord = 9 0 -9; pbc_correct = MOLECULE"
    result = converted(tmp_path, SELECTION="group1 = all; group2 = ai:1-30", OPTION=option)
    atoms = MDAnalysis.Universe(PSF, frames[0]).atoms
    atoms.translate([9, 0, -9] - atoms[:30].center_of_mass() + BOX / 2)
    wrapped = atoms.wrap("fragments", "com", box=[*BOX, 90, 90, 90], inplace=False)
    assert not np.allclose(wrapped, atoms.positions)
    np.testing.assert_allclose(result[0], wrapped - BOX / 2, atol=1e-4)  # single precision


def test_a_selection_by_distance_follows_the_frames(tmp_path, frames):
    result = converted(tmp_path, SELECTION="group1 = ai:1 around:5")
    size = np.sum(np.linalg.norm(REFERENCE.positions[1:] - REFERENCE.positions[0], axis=1) < 5)
    assert result.shape == (3, size, 3)
    for frame, chosen in zip(frames, result, strict=True):
        assert {tuple(row) for row in frame[1:][np.linalg.norm(frame[1:] - frame[0], axis=1) < 4]} < set(
            map(tuple, chosen)
        )


@pytest.mark.parametrize(
    ("system", "files", "water"),
    [
        ("amber_tip3p", "prmtopfile = @.prmtop; ambcrdfile = @.inpcrd", "WAT"),
        ("groamber", "grotopfile = @.top; groreffile = @.gro", "SOL"),
        ("groamber", "grocrdfile = @.gro", "SOL"),
    ],
)
def test_other_kinds_of_input(tmp_path, system, files, water):
    stem = SYSTEMS / system / "system"
    is_amber = system.startswith("amber")
    frames = write_shards(tmp_path, (read_inpcrd(f"{stem}.inpcrd") if is_amber else read_gro(f"{stem}.gro")).positions)
    is_water = MDAnalysis.Universe(f"{stem}.prmtop" if is_amber else f"{stem}.gro").atoms.resnames == water
    result = converted(tmp_path, INPUT=files.replace("@", str(stem)), SELECTION=f"group1 = rnam:{water}")
    np.testing.assert_array_equal(result, frames[:, is_water])


@pytest.mark.parametrize("n_stored", [20, len(REFERENCE.names) + 5])
def test_trj_natom_admits_another_atom_count(tmp_path, n_stored):
    frames = write_shards(tmp_path, np.zeros((n_stored, 3)))
    assert f"inp:7: md().dcd has {n_stored} atoms, but {len(REFERENCE.names)} are" in convert(tmp_path).stderr
    result = converted(tmp_path, TRAJECTORY=f"trjfile1 = md().dcd; trj_natom = {n_stored}")
    np.testing.assert_array_equal(result, frames[:, : len(REFERENCE.names)])


def test_a_cut_set_gives_its_whole_frames_and_one_warning(tmp_path, frames):
    shard = tmp_path / "md00001.dcd"
    shard.write_bytes(shard.read_bytes()[:-9])
    done = convert(tmp_path)
    (warning,) = done.stderr.splitlines()
    assert warning.startswith("pcrd_convert: warning: md00001.dcd: the file is cut off after 2 whole frames")
    with DcdReader(tmp_path / "out") as dcd:
        np.testing.assert_array_equal([frame.positions for frame in dcd], frames[:2])


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"SELECTION": "group1 = an:XX"}, 'inp:9: the selection "an:XX" matches none'),
        ({"TRAJECTORY": "trjfile1 = md().dcd; trjfile2 = other().dcd"}, "other00000.dcd: the file is missing"),
        ({"TRAJECTORY": "trjfile1 = md().dcd; ana_period1 = 4"}, "no frame is left"),
        ({"INPUT": f"psffile = {SYSTEMS}/water/system.psf; reffile = {PDB}"}, "Use files of one system"),
        ({"OUTPUT": "trjfile = out; rmsfile = nowhere/rms"}, "inp:6: nowhere/rms cannot be written"),
        ({"OUTPUT": "trjfile = ./md00001.dcd"}, "md00001.dcd is also an input"),
    ],
)
def test_a_fault_gives_one_line_and_changes_no_file(tmp_path, frames, changes, message):
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    done = convert(tmp_path, "--overwrite", **changes)
    (line,) = done.stderr.splitlines()
    assert done.returncode == 1 and message in line
    assert {path: path.read_bytes() for path in tmp_path.iterdir() if path.name != "inp"} == before


def test_results_are_replaced_only_on_request(tmp_path, frames):
    (tmp_path / "out").write_text("old")
    assert "inp:5: out exists" in convert(tmp_path).stderr
    for _ in range(2):
        np.testing.assert_array_equal(converted(tmp_path, OPTION="allow_backup = YES"), frames)
    assert (tmp_path / "out.backup.1").read_text() == "old"
    assert (tmp_path / "out.backup.2").read_bytes() == (tmp_path / "out").read_bytes()
    np.testing.assert_array_equal(converted(tmp_path, "--overwrite", SELECTION="group1 = ai:1"), frames[:, :1])


def test_check_only_writes_just_the_structure(tmp_path, frames):
    assert convert(tmp_path, OUTPUT="trjfile = out; pdbfile = out.pdb", OPTION="check_only = YES").returncode == 0
    assert not (tmp_path / "out").exists()
    np.testing.assert_array_equal(read_pdb(tmp_path / "out.pdb").positions, REFERENCE.positions)
    molecules = (tmp_path / "out.pdb").read_text().split("\nTER ")[:-1]
    assert [part.count("\nATOM") for part in molecules] == list(map(len, MDAnalysis.Universe(PSF).atoms.fragments))


def test_the_template_passes_the_syntax_check(tmp_path):
    (tmp_path / "inp").write_text(run_program("pcrd_convert", "-h", "ctrl", folder=tmp_path).stdout)
    assert run_program("pcrd_convert", "--check-syntax", "inp", folder=tmp_path).stdout == "inp: no faults found.\n"
