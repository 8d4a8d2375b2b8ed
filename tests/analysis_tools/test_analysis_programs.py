import MDAnalysis
import numpy as np
import pytest
from command_line import run_program
from matplotlib.image import imread
from MDAnalysis.analysis import pca, rms
from tool_cases import CASES, write_inputs
from tool_samples import PDB, PLAIN, PSF, STRUCTURE, assert_refused, deck_text, motion, run, write_dcd

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning:MDAnalysis", "ignore::DeprecationWarning")

FIT = "fitting_method = TR+ROT; fitting_atom = 2"
BACKBONE = "segid PEP and name N CA O"
AVERAGES = f"{STRUCTURE}; pdb_avefile = ave.pdb; pdb_aftfile = aft.pdb"
TOPOLOGY = """
[ atomtypes ]
B 1 100.0 0.0 A 0 0
[ moleculetype ]
CHAIN 3
[ atoms ]
1 B 1 ALA CA 1
2 B 2 GLY CA 1 0.0 300.0
3 B 3 ALA CA 1
[ bonds ]
1 2 21 0.38 100
2 3 21 0.38 100
[ pairs ]
1 3 2 0.5 1.0
[ cg_IDR_HPS_region ]
1 3
[ molecules ]
CHAIN 2
"""


@pytest.fixture
def folder(tmp_path):
    write_inputs(tmp_path)
    return tmp_path


def column(path):
    return np.loadtxt(path)[:, 1]


def test_the_rmsd_agrees_with_mdanalysis(folder):
    run("rmsd_analysis", folder, OUTPUT="rmsfile = out", FITTING=FIT, OPTION="analysis_atom = 3")
    moving, fixed = MDAnalysis.Universe(PSF, folder / "md.dcd"), MDAnalysis.Universe(PSF, PDB)
    theirs = rms.RMSD(moving, fixed, select=BACKBONE, groupselections=["resname TIP3"]).run().results.rmsd
    np.testing.assert_allclose(column(folder / "out"), theirs[:, 3], atol=1e-5)  # five decimals


def test_the_radius_of_gyration_agrees_with_mdanalysis(folder):
    run("rg_analysis", folder, OUTPUT="rgfile = out", OPTION="analysis_atom = 2")
    group = MDAnalysis.Universe(PSF, folder / "md.dcd").select_atoms(BACKBONE)
    theirs = [group.radius_of_gyration() for _ in group.universe.trajectory]
    np.testing.assert_allclose(column(folder / "out"), theirs, atol=1e-5)  # five decimals


def test_the_chain_of_principal_components_agrees_with_mdanalysis(folder):
    averages = "pdb_avefile = ave.pdb; pdb_aftfile = aft.pdb"
    run("avecrd_analysis", folder, OUTPUT=averages, FITTING=FIT, OPTION="num_iterations = 5")
    run("flccrd_analysis", folder, INPUT=AVERAGES, OUTPUT="pcafile = pca; rmsfile = rmsf", FITTING=FIT)
    run("eigmat_analysis", folder, INPUT="pcafile = pca", OUTPUT="valfile = val; vecfile = vec", TRAJECTORY=None)
    modes = f"{AVERAGES}; valfile = val; vecfile = vec"
    run("prjcrd_analysis", folder, INPUT=modes, OUTPUT="prjfile = prj", FITTING=FIT, OPTION="num_pca = 2")

    universe = MDAnalysis.Universe(PSF, folder / "md.dcd", in_memory=True)
    group = universe.select_atoms(BACKBONE)
    target = group.positions
    for _ in range(6):
        for _ in universe.trajectory:
            centred = group.positions - group.centroid()
            rotation, _ = MDAnalysis.analysis.align.rotation_matrix(centred, target - target.mean(axis=0))
            group.positions = centred @ rotation.T
        target = universe.trajectory.timeseries(group, order="fac").mean(axis=0)
    theirs = pca.PCA(universe, select=BACKBONE).run()
    # The average passes through three decimals. MDAnalysis divides by one frame less.
    np.testing.assert_allclose(np.loadtxt(folder / "val")[:20], theirs.results.variance[:20] * 23 / 24, rtol=1e-3)
    np.testing.assert_allclose(abs(np.loadtxt(folder / "prj")[:, 1:]), abs(theirs.transform(group, 2)), atol=2e-3)
    np.testing.assert_allclose(np.loadtxt(folder / "rmsf", usecols=3), rms.RMSF(group).run().results.rmsf, atol=1e-3)


def test_a_coarse_grained_topology_gives_contacts_and_masses(tmp_path):
    (tmp_path / "cg.top").write_text(TOPOLOGY)
    lines = "".join(f"{n:5}ALA     CA{n:5}{n:8.3f}{0:8.3f}{0:8.3f}\n" for n in range(1, 7))
    (tmp_path / "cg.gro").write_text(f"two chains\n6\n{lines}9.0 9.0 9.0\n")
    frames = np.zeros((3, 6, 3))
    frames[:, 2, 0], frames[:, 5, 1] = (5.9, 6.1, 6.1), (5.9, 5.9, 6.1)
    write_dcd(tmp_path / "cg.dcd", frames, None)
    sections = {"INPUT": "grotopfile = cg.top; grocrdfile = cg.gro", "TRAJECTORY": "trjfile1 = cg.dcd"}
    run("qval_residcg_analysis", tmp_path, OUTPUT="qntfile = q", SELECTION="group1 = all", **sections)
    assert (tmp_path / "q").read_text() == "         1  1.00000\n         2  0.50000\n         3  0.00000\n"
    run("rg_analysis", tmp_path, OUTPUT="rgfile = rg", SELECTION="group1 = ai:4-6", **sections)
    np.testing.assert_allclose(column(tmp_path / "rg"), 0.4 * frames[:, 5, 1], atol=1e-5)  # 0.4² = 0.2 × 0.8


def test_lone_ions_and_whole_groups_have_displacements(folder):
    sections = {
        "SELECTION": "group1 = rnam:SOD; group2 = rnam:TIP3",
        "MOLECULE_SELECTION": "selection1 = 1; selection2 = 2; mode2 = SET",
    }
    outcome = run("msd_analysis", folder, OUTPUT="msdfile = out", OPTION="delta = 25", **sections)
    assert "24 frames give no lag beyond 23" in outcome.errors
    atoms, frames = MDAnalysis.Universe(PSF).atoms, np.float64(motion()[0])
    frames -= np.average(frames, axis=1, weights=atoms.masses)[:, None]
    for found, name in zip(np.loadtxt(folder / "out").T[1:], ("SOD", "TIP3"), strict=True):
        path = np.average(frames, axis=1, weights=atoms.masses * (atoms.resnames == name))
        expected = [np.mean(np.sum((path[lag:] - path[:-lag]) ** 2, axis=1)) for lag in range(1, 24)]
        np.testing.assert_allclose(found, [*expected, 0, 0], rtol=1e-9)


def measuring(option):
    return "trj_analysis", {"OUTPUT": "disfile = out", "OPTION": option}


@pytest.mark.parametrize(
    ("message", "case"),
    [
        ('"an:XX" matches none', ("rg_analysis", {"OUTPUT": "rgfile = out", "SELECTION": "group1 = an:XX"})),
        ("needs masses", ("rg_analysis", {"OUTPUT": "rgfile = out", "INPUT": f"reffile = {PDB}"})),
        (
            "few.dcd has 7 atoms, but 180",
            ("rmsd_analysis", {"OUTPUT": "rmsfile = a", "TRAJECTORY": "trjfile1 = few.dcd"}),
        ),
        ("md.dcd is also an input", ("rmsd_analysis", {"OUTPUT": "rmsfile = md.dcd"})),
        ("split.dcd exists", ("rmsd_analysis", {"OUTPUT": "rmsfile = split.dcd"})),
        ("PEP:1:ALA:CA: residue 1 is not ALA but LYS", measuring("distance1 = PEP:1:ALA:CA 1:LYS:N")),
        ("residue GLY 4 lacks it, and has N, HN, CA", measuring("distance1 = PEP:4:GLY:CB 1:LYS:N")),
        ("no segment PROA. The structure has PEP, ION, WAT", measuring("distance1 = PROA:4:GLY:CA 1:LYS:N")),
        ("no residue 9. The numbers run from 1 to 6", measuring("distance1 = PEP:9:GLY:CA 1:LYS:N")),
        ("takes pairs of atoms", measuring("distance1 = 1:LYS:N")),
        ("there is no distance1", measuring("distance2 = 1:LYS:N 1:LYS:CA")),
        ("more factors", measuring("distance1 = 1:LYS:N 1:LYS:CA; dist_weight1 = 1 2")),
        ("there is no angfile", measuring("angle1 = 1:LYS:N 1:LYS:CA 1:LYS:C")),
        ("refers to group9", ("trj_analysis", {"OUTPUT": "comdisfile = out", "OPTION": "com_distance1 = 1 9"})),
        ("no whole molecule", ("msd_analysis", {"OUTPUT": "msdfile = out", "MOLECULE_SELECTION": "selection1 = 1"})),
        ("there is no grotopfile", ("qval_residcg_analysis", {"OUTPUT": "qntfile = out"})),
        (
            "has 180 atoms, but the group of analysis_atom has 17",
            ("flccrd_analysis", {"INPUT": f"{STRUCTURE}; pdb_avefile = {PDB}", "OUTPUT": "rmsfile = out"}),
        ),
        (
            "1 atoms need 9 numbers, but 2 follow",
            ("eigmat_analysis", {"INPUT": "pcafile = cut.pca", "OUTPUT": "valfile = out", "TRAJECTORY": None}),
        ),
    ],
)
def test_a_fault_is_reported_by_name(folder, message, case):
    write_dcd(folder / "few.dcd", np.zeros((1, 7, 3)), None)
    (folder / "cut.pca").write_text("1\n0.5\n0.1\n")
    assert_refused(message, case[0], folder, **case[1])


def test_a_cut_dcd_gives_its_whole_frames(folder):
    (folder / "cut.dcd").write_bytes((folder / "md.dcd").read_bytes()[:-100])
    outcome = run("rg_analysis", folder, OUTPUT="rgfile = out", TRAJECTORY="trjfile1 = cut.dcd")
    assert (
        outcome.errors == "rg_analysis: warning: cut.dcd: the dcd is cut off after 23 whole frames, which are read.\n"
    )
    assert len(column(folder / "out")) == 23


def test_a_placeholder_passes_the_syntax_check_but_does_not_run(folder):
    sections = {"OUTPUT": "rgfile = out", "TRAJECTORY": "trjfile1 = md.dcd; md_step1 = <steps>"}
    assert "Fill in <steps>" in run("rg_analysis", folder, "--check-syntax", **sections).log
    assert_refused("<steps>", "rg_analysis", folder, **sections)


def test_check_only_writes_nothing(folder):
    run("rg_analysis", folder, "--plot", "a.png", OUTPUT="rgfile = out", OPTION="check_only = YES")
    assert not (folder / "out").exists() and not (folder / "a.png").exists()


def test_each_kind_of_picture_is_drawn(folder):
    for number in (6, 7, 9, 10, 13):
        program, sections = CASES[number]
        run(program, folder, *(["--plot", f"{number}.png"] if number in (7, 10, 13) else []), **sections)
    for number in (7, 10, 13):
        colours = imread(folder / f"{number}.png")[:, :, :3]
        assert np.mean(np.ptp(colours, axis=2) > 0.2) > 0.005  # frames and labels are grey
    assert_refused("must end in", "rg_analysis", folder, "--plot", "a.xyz", OUTPUT="rgfile = out")
    assert_refused("7.png exists", "rg_analysis", folder, "--plot", "7.png", OUTPUT="rgfile = out")


def test_under_a_launcher_one_process_does_the_work(folder):
    (folder / "inp").write_text(deck_text(PLAIN | {"OUTPUT": "rgfile = out"}))
    done = run_program("rg_analysis", "inp", folder=folder, ranks=2)
    assert (done.returncode, done.stderr, done.stdout.count("[STEP1]")) == (0, "", 1)
    assert "started 2 processes" in done.stdout and len(column(folder / "out")) == 24
