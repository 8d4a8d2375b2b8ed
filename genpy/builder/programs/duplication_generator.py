"""duplication_generator: many copies of a model, on a lattice."""

import argparse
import math

from genpy.builder.programs import command
from genpy.core.errors import GenpyError, warn
from genpy.run.arguments import counting, new_parser
from genpy.run.console import log

_MOST_BEADS = 2**31 - 1


def main() -> int:
    parser = new_parser("duplication_generator", "Writes a gro file with copies of a model on a lattice.")
    command.add_topology_input(parser)
    add = parser.add_argument
    add("-c", "--crd", required=True, metavar="GRO", help="the coordinates of one copy")
    add("-o", "--output", metavar="NAME", default="BIGMOL", help="writes NAME_mul_NX_NY_NZ_n_N.gro; default BIGMOL")
    for axis in "xyz":
        add(f"--n{axis}", type=counting, default=1, help=f"lattice points along {axis}; default 1")
    for axis in "xyz":
        add(f"--{axis}padding", type=command.real, default=5.0, metavar="X", help="angstroms on each side; default 5")
    add("--density", type=command.real, default=1.0, metavar="X", help="the share of points to fill; default 1")
    add("--random-rotation", action="store_true", help="turn each copy at random")
    add("--cgpdb", action="store_true", help="also write a PDB file, for viewers")
    command.add_seed(parser)
    return command.run(parser, _work)


def _work(arguments: argparse.Namespace) -> list[str]:
    import numpy as np

    from genpy.builder.coordinate_files import gro_text, pdb_text
    from genpy.builder.labels import read_labels, repeated
    from genpy.builder.lattice import CLASH_DISTANCE, count_clashes, place_copies
    from genpy.builder.products import Products

    nx, ny, nz = shape = arguments.nx, arguments.ny, arguments.nz
    n_copies = math.floor(nx * ny * nz * arguments.density)
    if arguments.density > 1 or n_copies < 1:
        raise GenpyError(f"--density must be 1 at most, and enough to fill one of the {nx * ny * nz} lattice points.")
    one = read_labels(arguments.top)
    positions = one.positions_in(arguments.crd)
    if max(n_copies * len(positions), nx * ny * nz) > _MOST_BEADS:
        raise GenpyError(f"{nx} x {ny} x {nz} copies of {len(positions)} beads are too many. Ask for fewer.")
    padding = np.array([arguments.xpadding, arguments.ypadding, arguments.zpadding])
    spacing = np.ptp(positions, axis=0) + 2 * padding
    random = np.random.default_rng(arguments.seed)
    copies = place_copies(positions, shape, spacing, n_copies, arguments.random_rotation, random)

    prefix = f"{arguments.output}_mul_{nx}_{ny}_{nz}_n_{n_copies}"
    if (arguments.random_rotation or 2 * padding.min() < CLASH_DISTANCE) and (n_clashes := count_clashes(copies)):
        fault = f"the copies overlap: {n_clashes} pairs of beads are within {CLASH_DISTANCE:g} Å."
        warn(f"{fault} Raise the padding.", f"{prefix}.gro")
    beads, positions = repeated(one.beads, n_copies), copies.reshape(-1, 3)
    products = Products()
    products.add(f"{prefix}.gro", gro_text(f"{one.name}, nx: {nx}, ny: {ny}, nz: {nz}", beads, positions, np.zeros(3)))
    if arguments.cgpdb:
        products.add(f"{prefix}.pdb", pdb_text(beads, positions))
    x, y, z = spacing * shape
    log(
        f"{n_copies} copies of {one.name} on {nx} x {ny} x {nz} points: {len(beads)} beads",
        f"The lattice fills {x:.3f} x {y:.3f} x {z:.3f} Å",
        f"For a run, multiply the counts under [ molecules ] by {n_copies}, and extend any chain pairs to "
        f"{beads.molecule_numbers[-1]} chains",
    )
    return products.write([arguments.top, arguments.crd])
