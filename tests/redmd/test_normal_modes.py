import itertools
from pathlib import Path

import numpy as np
import pytest
from redmd_samples import build, coordinates, mixture, pdb_text, protein, refusal, run, write, xyz_frames

from genpy.core.neighbor_search import close_pairs
from genpy.redmd.eigenmodes import lowest_modes
from genpy.redmd.normal_modes import hessian

GNM_CONFIG = """<GNMConfigData><cutoff> {} </cutoff><noncovalentParam>0.1</noncovalentParam><numEig>{}</numEig>
<PDB fileName="made.pdb"/><HMatrix fileName="out/H"/><BFactors fileName="out/B"/><eigenvalues fileName="out/values"/>
<tempFactor fileName="out/mode"><first>1</first><last>2</last></tempFactor></GNMConfigData>"""


def dense_hessian(positions, cutoff_of, power, masses):
    matrix = np.zeros((len(positions), 3) * 2)
    for i, j in itertools.permutations(range(len(positions)), 2):
        if (r := np.linalg.norm(span := positions[i] - positions[j])) < cutoff_of(i, j):
            block = np.outer(span, span) / r ** (2 + power)
            matrix[i, :, j] = -block / np.sqrt(masses[i] * masses[j])
            matrix[i, :, i] += block / masses[i]
    return matrix.reshape(positions.size, -1)


def upper_triangle(path, size):
    rows, columns, values = np.loadtxt(path).T
    matrix = np.zeros((size, size))
    matrix[rows.astype(int) - 1, columns.astype(int) - 1] = values
    return matrix


@pytest.mark.parametrize(("weighted", "power", "count"), [("yes", 0, 0), ("no", 2, 16)])
def test_the_elastic_networks_files(weighted, power, count):
    beads = build("ENM").beads
    masses, x = beads.values["m"] if weighted == "yes" else np.ones(56), beads.positions
    log = run(
        "RedENM",
        write("made.pdb", pdb_text(mixture())),
        typed=f"12\n15\n22\n{weighted}\n1.5\n{power}\n{count}\n2\n14\n100\n",
    )
    matrix = dense_hessian(x, lambda i, j: (12, 15, 22)[(i >= 40) + (j >= 40)], power, masses)
    values, vectors = np.linalg.eigh(matrix)
    squares = (vectors.T.reshape(168, 56, 3) ** 2).sum(axis=2) / masses
    assert "Computing Hessian 168x168 matrix." in log and upper_triangle("H_matrix.dat", 168) == pytest.approx(
        np.triu(matrix)
    )
    expected = np.column_stack([values[6 : count or None], np.sqrt(values[6 : count or None] / values[6])])
    assert np.loadtxt("Frequencies.dat")[6:, 1:] == pytest.approx(expected)
    assert abs(np.loadtxt("Eigenvectors.dat")[:, 7] @ vectors[:, 7]) == pytest.approx(1)
    shares = squares[6] / squares[6].sum()
    assert np.loadtxt("Collectivity.dat")[6, 1] == pytest.approx(np.exp(-shares @ np.log(shares)) / 56)
    b_factors = 8 * np.pi**2 / 3 * 1.987191e-3 * 100 * (squares[6:14] / values[6:14, None]).sum(axis=0)
    assert np.loadtxt("B_factors.dat")[:, 1] == pytest.approx(b_factors)
    assert np.loadtxt("B_factors_norm.dat")[:, 1] == pytest.approx(b_factors / b_factors.mean())
    assert np.sqrt(((xyz_frames("7.xyz") - x) ** 2).sum(axis=2).mean(axis=1)).max() == pytest.approx(1.5, abs=1e-5)
    assert not Path("8.xyz").exists()


def test_flags_stand_in_for_answers():
    write("made.pdb", pdb_text(protein()))
    run("RedENM", "made.pdb", typed="12 no 1 0 10 0 10 300")
    typed = Path("B_factors.dat").read_text()
    run("RedENM", "made.pdb", "--cutoff_CA_CA=12", "--NUM_eig=10", "--Temp=300", typed="no 1 0 0 10")
    assert Path("B_factors.dat").read_text() == typed
    assert "no answer for mwa" in refusal("RedENM", "made.pdb", typed="12")
    assert "move freely" in refusal("RedENM", "made.pdb", typed="4.5 no 1 0 10 0 10 300")


def test_the_sparse_solver_finds_what_the_dense_one_does():
    """The network is large enough to be dissected twice."""
    sites = 5.0 * np.array(list(np.ndindex(5, 6, 10))) + np.random.default_rng(0).uniform(-1, 1, (300, 3))
    matrix = hessian(sites, close_pairs(sites, 9)[0], 0, np.ones(300))
    values, vectors = lowest_modes(matrix, sites, 20)
    assert not values[:6].any() and values[6:] == pytest.approx(np.linalg.eigvalsh(matrix.toarray())[6:20], rel=1e-9)
    assert np.abs(matrix @ vectors.T - vectors.T * values).max() < 1e-8


@pytest.mark.parametrize("count", [0, 5])
def test_the_gaussian_network_goes_by_heavy_atoms(count):
    atoms = [
        (record, name, residue, chain, number, at + shift)
        for record, _, residue, chain, number, at in protein()
        for name, shift in (("CA", 0), ("CB", np.array([0, 1.5, 0])), ("HA", np.array([4, 0, 0])))
    ]
    write("made.pdb", pdb_text(atoms))
    run("RedGNM", write("gnm.xml", GNM_CONFIG.format(7, count)))
    heavy = coordinates(atoms).reshape(40, 3, 3)[:, :2]
    weights = 0.1 * (np.linalg.norm(heavy[:, None, :, None] - heavy[None, :, None], axis=4).min(axis=(2, 3)) < 7)
    for n in (*range(19), *range(20, 39)):
        weights[n, n + 1] = weights[n + 1, n] = 1
    matrix = np.diag(weights.sum(axis=1)) - weights
    values, vectors = (found[..., 1 : count + 1 if count else None] for found in np.linalg.eigh(matrix))
    assert upper_triangle("out/H", 40) == pytest.approx(np.triu(matrix))
    assert np.loadtxt("out/values")[:, 1] == pytest.approx(values)
    assert np.loadtxt("out/B")[:, 1] == pytest.approx(vectors**2 @ (1 / values))
    shown = [float(line[60:66]) for line in Path("out/mode2.pdb").read_text().splitlines()[:40]]
    assert shown == pytest.approx(99 * vectors[:, 1] ** 2 / (vectors[:, 1] ** 2).max(), abs=0.006)
    assert "made.pdb:61: the network falls into 2 parts" in refusal("RedGNM", write("gnm.xml", GNM_CONFIG.format(1, 0)))
