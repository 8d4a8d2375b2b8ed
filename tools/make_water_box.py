"""Writes a box of TIP3P water of any size, with a deck that runs it, for memory and scaling benchmarks.

    python tools/make_water_box.py 250000 box && cd box && atdyn md.inp

The molecules start as cubic ice at the density of the liquid. That has no clashes, so it needs no
minimisation. It takes picoseconds to melt, so a short run times a solid.
"""

import argparse
import itertools
import math
import re
import shutil
from pathlib import Path

import numpy as np

from genpy.core.arrays import Floats, indices
from genpy.core.system import Atoms
from genpy.formats.charmm.psf import Psf, write_psf
from genpy.formats.structure.pdb import write_pdb

EXAMPLE = Path(__file__).resolve().parents[1] / "data" / "peptide"
CELL = 6.2  # Å; eight molecules in it make 1.004 g/cm^3
OH, HALF_ANGLE = 0.9572, math.radians(104.52 / 2)


def unit_cell() -> Floats:
    """(8, 3, 3): O, H and H on a diamond lattice. The hydrogen bonds reverse by layer, so their dipoles cancel."""
    up, down = np.array([[1, 1, 1], [-1, -1, 1]]), np.array([[1, -1, -1], [-1, 1, -1]])
    waters = []
    for corner in ([0, 0, 0], [2, 2, 0], [2, 0, 2], [0, 2, 2]):
        layer = corner[2] // 2
        for site, first, second in ((corner, up[layer], down[layer]), (corner + up[0], -up[1 - layer], -down[layer])):
            bisector, across = (v / np.linalg.norm(v) for v in (first + second, first - second))
            along, aside = OH * math.cos(HALF_ANGLE) * bisector, OH * math.sin(HALF_ANGLE) * across
            oxygen = (np.array(site) + 0.5) * CELL / 4
            waters.append([oxygen, oxygen + along + aside, oxygen + along - aside])
    return np.array(waters)


def place_waters(n_waters: int) -> tuple[Floats, Floats]:
    """Positions (3 n_waters, 3) and the box: the smallest near-cubic lattice that has room, less a few at random."""
    side = math.floor((n_waters / 8) ** (1 / 3))
    shapes = itertools.combinations_with_replacement(range(max(side, 1), side + 3), 3)
    shape = min((shape for shape in shapes if 8 * math.prod(shape) >= n_waters), key=math.prod)
    box = np.array(shape) * CELL
    corners = np.indices(shape).reshape(3, -1).T * CELL - box / 2
    waters = (corners[:, None, None] + unit_cell()).reshape(-1, 3, 3)
    kept = np.sort(np.random.default_rng(0).permutation(len(waters))[:n_waters])
    return waters[kept].reshape(-1, 3), box


def water_atoms(n_waters: int) -> Atoms:
    numbers = indices(np.repeat(np.arange(1, n_waters + 1), 3))
    return Atoms(
        names=np.tile(["OH2", "H1", "H2"], n_waters),
        types=np.tile(["OT", "HT", "HT"], n_waters),
        residue_names=np.full(3 * n_waters, "TIP3"),
        residue_numbers=numbers,
        segments=np.full(3 * n_waters, "WAT"),
        molecule_numbers=numbers,
        masses=np.tile([15.9994, 1.008, 1.008], n_waters),
        charges=np.tile([-0.834, 0.417, 0.417], n_waters),
    )


def water_psf(atoms: Atoms) -> Psf:
    oxygens = np.arange(0, len(atoms), 3)[:, None]
    return Psf(
        *(atoms.segments, atoms.residue_numbers, atoms.residue_names, atoms.names, atoms.types),
        *(atoms.charges, atoms.masses),
        bonds=indices(oxygens + np.array([0, 1, 0, 2, 1, 2])).reshape(-1, 2),
        angles=indices(oxygens + np.array([1, 0, 2])),
    )


def deck(box: Floats, n_steps: int) -> str:
    """The example's deck, with this box and no output files."""
    settings = {"psffile": "water.psf", "pdbfile": "water.pdb", "nsteps": n_steps, "eneout_period": 10}
    settings |= {f"box_size_{axis}": f"{length:.1f}" for axis, length in zip("xyz", box, strict=True)}
    text = re.sub(r"(?m)^(#|dcdfile|rstfile|crdout_period|rstout_period).*\n", "", (EXAMPLE / "md.inp").read_text())
    for key, value in settings.items():
        text = re.sub(rf"(?m)^({key} *=).*", rf"\1 {value}", text)
    return text.lstrip()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("n_atoms", type=int, help="rounded up to whole molecules")
    parser.add_argument("folder", type=Path)
    parser.add_argument("--steps", type=int, default=100, help="a multiple of 10 (default: 100)")
    arguments = parser.parse_args()
    if arguments.n_atoms < 1 or arguments.steps < 0 or arguments.steps % 10:
        parser.error("n_atoms must be positive, and --steps a multiple of 10")
    n_waters, folder = math.ceil(arguments.n_atoms / 3), arguments.folder
    positions, box = place_waters(n_waters)
    atoms = water_atoms(n_waters)
    folder.mkdir(parents=True, exist_ok=True)
    write_psf(folder / "water.psf", water_psf(atoms), f"{n_waters} TIP3P waters")
    write_pdb(folder / "water.pdb", atoms, positions)
    for name in ("peptide.rtf", "peptide.prm"):
        shutil.copyfile(EXAMPLE / name, folder / name)
    (folder / "md.inp").write_text(deck(box, arguments.steps))
    print(f"{folder / 'md.inp'}: {len(atoms)} atoms in {box[0]:.1f} x {box[1]:.1f} x {box[2]:.1f} Å")


if __name__ == "__main__":
    main()
