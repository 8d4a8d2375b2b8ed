import os
import subprocess
import sys
from pathlib import Path

import gemmi
import MDAnalysis
import numpy as np
import pytest
from builder_samples import duplex, gro_positions, pdb_lines, protein, sections
from scipy.spatial.distance import pdist

from genpy.formats.gromacs.gro import read_gro

PROGRAMS = ["aa_2_cg", "build_dna", "cg_protein_structure_builder", "duplication_generator", "pdb_2_gro", "gro_2_pdb"]
DIMER = protein("MKEIRS") + protein("GAD", "B", (12, 0, 0))


def test_help_needs_no_numpy():
    script = f"""
import contextlib, importlib, sys
for name in {PROGRAMS}:
    sys.argv = [name, "-h"]
    with contextlib.suppress(SystemExit):
        importlib.import_module("genpy.builder.programs." + name).main()
sys.exit("numpy" in sys.modules)
"""
    result = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True)
    assert result.stdout.count("usage: ") == len(PROGRAMS)


@pytest.mark.filterwarnings("ignore")
def test_other_libraries_open_the_files_for_viewers(shell):
    itp = shell.build(DIMER + duplex("GCA"), "--cgconnect --psf --log --3spn-param 1")
    universe = MDAnalysis.Universe("in_cg.psf", "in_cg.pdb")
    assert universe.atoms.positions == pytest.approx(gro_positions("in_cg.gro"), abs=2e-3)
    assert list(universe.atoms.charges) == pytest.approx([row[6] for row in itp["atoms"]])
    assert [len(segment.atoms) for segment in universe.segments] == [6, 3, 8, 8]
    assert sorted((MDAnalysis.Universe("in_cg.pdb").bonds.indices + 1).tolist()) == [row[:2] for row in itp["bonds"]]
    assert [chain.name for chain in gemmi.read_structure("in_cg.pdb")[0]] == list("ABCD")
    assert f"protein contacts:     {len(itp['pairs']):12d}" in Path("in_cg.log").read_text(encoding="utf-8")


def test_a_model_in_another_folder_is_whole_there(shell):
    Path("sub").mkdir()
    Path("sub/in.pdb").write_text(pdb_lines(DIMER))
    shell.run("aa_2_cg sub/in.pdb")
    shell.run("gro_2_pdb -t sub/in_cg.top -c sub/in_cg.gro")
    assert os.listdir() == ["sub"]
    assert "is also an input" in shell.refuse("aa_2_cg sub/in.pdb --output-name sub/in --cgpdb")


def test_param_files(shell, monkeypatch):
    shell.build(DIMER)
    assert "github.com/genesis-release-r-ccs/genesis_cg_tool" in shell.warnings
    types = sections("param/atom_types.itp")
    assert [len(rows) for rows in types.values()] == [1, 33, 16, 4, 32, 6, 24, 20]
    energies = {(a, b): energy for a, b, energy in sections("param/pair_energy_MJ_96.itp")["cg_pair_energy_MJ_96"]}
    assert (len(energies), energies["LEU", "LEU"], energies["ALA", "VAL"]) == (400, -7.37, -4.04)
    assert all(energy == energies[b, a] for (a, b), energy in energies.items())

    Path("mine").mkdir()
    assert "mine: this folder has none of" in shell.refuse("aa_2_cg in.pdb --param-dir mine")
    for path in Path("param").iterdir():
        Path("mine", path.name).write_text("[ mine ]\n")
    Path("param/atom_types.itp").write_text("[ edited ]\n")
    monkeypatch.setenv("GENPY_CG_PARAM", "mine")
    (warning,) = shell.run("aa_2_cg in.pdb").splitlines()
    assert "param/atom_types.itp: this file is kept" in warning
    assert sorted(path.read_text() for path in Path("param").iterdir()) == ["[ edited ]\n", *["[ mine ]\n"] * 3]


@pytest.mark.parametrize(
    ("model", "expected"), [(1, {"cg_IDR_HPS_region"}), (2, {"cg_IDR_KH_region"}), (3, {"angles", "dihedrals"})]
)
def test_a_protein_from_its_sequence(shell, model, expected):
    Path("p.v2.fasta").write_text(">p\nMKE IR\nsg*\n>second\nAA\n")
    assert "first of 2" in shell.run(
        f"cg_protein_structure_builder -s p.v2.fasta --IDR-model {model} --straightness 20"
    )
    itp, steps = sections("p_cg.itp"), np.diff(gro_positions("p_cg.gro"), axis=0)
    assert set(itp) == {"moleculetype", "atoms", "bonds"} | expected
    assert [row[1] for row in itp["atoms"]] == ["MET", "LYS", "GLU", "ILE", "ARG", "SER", "GLY"]
    assert {row[3] for row in itp["bonds"]} == {0.38}
    assert 3.8 * np.cos(np.radians(20)) - 0.01 < steps[:, 2].min() < 3.8


def test_a_random_walk_avoids_itself_and_repeats_with_its_seed(shell):
    line = "cg_protein_structure_builder --length 300 --strategy random-walk --seed 4"
    shell.run(line)
    at = gro_positions("random_protein_cg.gro")
    assert np.count_nonzero(pdist(at) < 5.99) == 299
    assert np.ptp(at, axis=0).max() < 300
    shell.run(line)
    assert np.array_equal(gro_positions("random_protein_cg.gro"), at)


def test_unknown_letters_are_named(shell):
    Path("p.fasta").write_text(">p\nACGT\nAXG\n")
    for program in ("build_dna", "cg_protein_structure_builder"):
        assert 'p.fasta:3: unknown residue "X" at position 6' in shell.refuse(f"{program} -s p.fasta")


def test_copies_on_a_lattice(shell):
    shell.build(DIMER)
    one = gro_positions("in_cg.gro")
    shell.run("duplication_generator -t in_cg.top -c in_cg.gro --nx 2 --nz 3 --zpadding 1.5 -o all")
    copies = read_gro("all_mul_2_1_3_n_6.gro").positions.reshape(2, 3, -1, 3) - (one - one.mean(axis=0))
    width, _, height = np.ptp(one, axis=0) + np.array([10, 10, 3])
    for x, z in np.ndindex(2, 3):
        assert np.abs(copies[x, z] - (x * width, 0, z * height)).max() < 2e-3

    line = "duplication_generator -t in_cg.top -c in_cg.gro --nx 3 --ny 3 --density 0.5 --random-rotation --seed 1"
    assert "overlap" in shell.run(f"{line} --xpadding -7 --ypadding -2")
    assert shell.run(f"{line} --xpadding 9 --ypadding 19 --cgpdb") == ""
    turned = gro_positions("BIGMOL_mul_3_3_1_n_4.gro").reshape(4, -1, 3)
    for copy in turned:
        assert pdist(copy) == pytest.approx(pdist(one), abs=3e-3)
        assert np.linalg.det(copy[1:4] - copy[0]) == pytest.approx(np.linalg.det(one[1:4] - one[0]), rel=1e-2)
    assert np.ptp(turned[:, 1] - turned[:, 0], axis=0).max() > 1
    assert len(gemmi.read_structure("BIGMOL_mul_3_3_1_n_4.pdb")[0]) == 8


@pytest.mark.parametrize(("flag", "file"), [("--cgconnect", "two.pdb"), ("-M", "two.cif")])
def test_coordinates_go_to_a_viewer_and_back(shell, flag, file):
    shell.build(DIMER)
    shell.run("duplication_generator -t in_cg.top -c in_cg.gro --nx 2 -o x")
    gro = "x_mul_2_1_1_n_2.gro"
    assert "18 atoms here, but 9 in the topology" in shell.refuse(f"gro_2_pdb -t in_cg.top -c {gro}")
    Path("two.top").write_text(Path("in_cg.top").read_text().replace("in_cg  1", "in_cg  2"))
    shell.run(f"gro_2_pdb -t two.top -c {gro} -o {file} {flag}")
    lines = Path(file).read_text().splitlines()
    assert (
        "".join(line.split()[6 if flag == "-M" else 4] for line in lines if line[:4] == "ATOM") == "AAAAAABBBCCCCCCDDD"
    )
    assert ("CONECT   17   18 " in lines) == (flag == "--cgconnect")
    assert shell.run(f"pdb_2_gro -t two.top -p {file}") == ""
    assert Path("two.gro").read_text().splitlines()[1:20] == Path(gro).read_text().splitlines()[1:20]
    Path(file).write_text("\n".join(lines).replace("LYS", "ALA"))
    assert "2 names differ" in shell.run(f"pdb_2_gro -t two.top -p {file}")
