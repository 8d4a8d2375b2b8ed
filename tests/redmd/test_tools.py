import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import redmd_reference as reference
from redmd_samples import (
    PROGRAMS,
    build,
    coordinates,
    duplex,
    pdb_text,
    protein,
    refusal,
    run,
    simulate,
    write,
    xyz_frames,
)
from scipy.spatial.distance import pdist
from scipy.spatial.transform import Rotation

from genpy.redmd.files.xml import StructureFile


def test_help_loads_no_heavy_library():
    script = f"""import contextlib, importlib, sys
for module in {list(PROGRAMS.values())}:
    for sys.argv[1:] in (["-h"], ["-?"], ["--usage"], ["-V"]):
        with contextlib.suppress(SystemExit):
            importlib.import_module(module).main()
sys.exit(" ".join({{"numpy", "scipy", "lxml"}} & set(sys.modules)) or 0)"""
    result = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert result.returncode == 0 and result.stdout.count("usage: ") == 3 * len(PROGRAMS), result.stderr


def test_grep_node_has_both_layouts():
    positions = build("HIVP").beads.positions
    assert run("RedMD_grepNode", "model.sxml", "ATOM", "x", "y", "z") == "".join(
        f"{x:.3f} {y:.3f} {z:.3f}\n" for x, y, z in positions
    )
    length = np.linalg.norm(positions[0] - positions[1])
    assert run("RedMD_grepNode", "model.sxml", "BOND").startswith(
        f'<BOND idAtom1="1" idAtom2="2" k="50.000000" l0="{length:.6f}"/>\n<BOND '
    )
    assert run("RedMD_grepNode", "--addindex=7", "model.sxml", "ATOM", "resName").startswith("7 PRO\n8 GLY\n")


def test_a_preview_connects_the_terms_of_one_tag():
    model = build("HIVP")
    lines = run("RedMD_prevModel", "model.sxml", "MORSE").splitlines()
    assert [line[:54] for line in lines[:40]] == [line[:54] for line in pdb_text(protein()).splitlines()]
    assert [[int(word) - 1 for word in line.split()[1:]] for line in lines[40:-1]] == model.terms[-1].beads.tolist()


def test_an_update_changes_coordinates_and_momenta_alone():
    before, moved = build("HIVP"), [(*atom[:-1], -atom[-1]) for atom in protein()]
    run("RedMD_updateXML", "model.sxml", "-x", write("x.pdb", pdb_text(moved)), "--moment=made.pdb", "-o", "new.sxml")
    after = StructureFile("new.sxml").model()
    assert (after.beads.positions == coordinates(moved)).all()
    assert (after.beads.values["py"] == before.beads.positions[:, 1]).all()
    assert run("RedMD_grepNode", "new.sxml", "MORSE") == run("RedMD_grepNode", "model.sxml", "MORSE")
    assert "39 atoms, but model.sxml has 40" in refusal(
        "RedMD_updateXML", "model.sxml", "-x", write("x", pdb_text(moved[1:]))
    )


@pytest.mark.parametrize("kind", ["xyz", "pdb", "dcd"])
def test_measures_of_a_trajectory(kind):
    start = build("HIVP").beads.positions
    files = ", ".join(f"{name}_file t.{name}, {name}freq 50" for name in {"xyz", kind})
    simulate(f"langevin yes, gamma 1, dt 0.02, number_of_steps 300, outfreq 100, seed 1, {files}")
    frames, start = xyz_frames("t.xyz"), start - start.mean(axis=0)
    centred = frames - frames.mean(axis=1, keepdims=True)
    squares = np.array([((Rotation.align_vectors(start, x)[0].apply(x) - start) ** 2).sum(axis=1) for x in centred])
    for words, expected in (
        (["--RMSD=made.pdb"], np.sqrt(squares.mean(axis=1))),
        (["--RMSF=made.pdb"], np.sqrt(squares.mean(axis=0))),
        (["--Rg", "--freq=2"], np.sqrt((centred[::2] ** 2).sum(axis=2).mean(axis=1))),
        (["--dist", "--atom1=2", "--atom2=40"], np.linalg.norm(frames[:, 1] - frames[:, 39], axis=1)),
    ):
        run("RedMD_Analyze", *words, f"t.{kind}")
        assert np.loadtxt("out.dat")[:, 1] == pytest.approx(expected, abs=1.5e-3)  # PDB has three decimals
    assert np.loadtxt("out.dat")[:, 0] == pytest.approx(np.arange(7))


def histograms(*words):
    rows = (line.split() for line in run("RNADistributionTool", *words).splitlines())
    return {name: np.array(counts, int) for name, *counts in rows if not name.startswith("#")}


def test_distributions_of_rna():
    x = build("RNA").beads.positions
    flags = "--total --nbonded --intrastr 2 --interstr -1 1 --angle --dih --norm --min 5 --max 30 --bins 25"
    found = histograms(*flags.split(), "--use2d", "--file2d", "made.dbn", "made.pdb")
    assert found["total"][:-1].tolist() == np.histogram(pdist(x), 25, (5, 30))[0].tolist()
    sums = {name: counts[-1] for name, counts in found.items() if name not in ("total", "nbonded")}
    assert sums == {"i:i+1": 14, "i:i+2": 12, "i:j-1": 7, "i:j+0": 8, "i:j+1": 7, "angle": 12, "dih": 10}
    assert found["nbonded"][-1] == found["total"][-1] - (14 + 12 + 10) - (8 + 7 + 6)
    assert found["dih"][int((np.degrees(reference.dihedral(*x[:4])) + 180) / 14.4)] == 10
    os.mkdir("many")
    for name in "ab":
        Path(f"many/{name}.pdb").write_text(pdb_text(duplex("")))
    assert histograms("--angle", "many")["angle"].sum() == 2 * 12
    simulate("NVE yes, dt 0.01, number_of_steps 4, outfreq 1, dcd_file t.dcd, dcdfreq 1")
    assert histograms("--angle", "--dcd", "t.dcd", "made.pdb")["angle"].sum() == 5 * 12
