"""RNADistributionTool: histograms of distances and angles between the P atoms of RNA."""

from __future__ import annotations

import argparse
import os
from collections.abc import Iterator
from dataclasses import replace
from typing import TYPE_CHECKING

from genpy.core.errors import InputError
from genpy.formats.text.lines import unreadable
from genpy.redmd.programs import command
from genpy.run.arguments import counting, finite

if TYPE_CHECKING:
    from genpy.core.arrays import Floats
    from genpy.redmd.model import BeadTopology

_PROGRAM = "RNADistributionTool"
_PAIR_ENDINGS = (".out", ".rnaview.out", ".dbn", ".dot", ".db", ".2d")
_MOST_BINS = 1_000_000


def main() -> int:
    parser = command.make_parser(_PROGRAM, "Prints histograms over the P atoms of RNA: a legend, and a row for each.")
    add = parser.add_argument
    add("source", help="a PDB file, or a folder of them")
    add("--min", type=finite, default=0.0, help="the shortest distance, A; 0 by default")
    add("--max", type=finite, default=50.0, help="the longest distance, A; 50 by default")
    add("--bins", type=counting, default=100, help="100 by default")
    add("--dcd", metavar="FILE", help="take the frames of this trajectory; the source names its atoms")
    add(
        "--use2d", action="store_true", help=f"use base pairs, from --file2d or from NAME{_PAIR_ENDINGS[0]} beside NAME"
    )
    add("--file2d", metavar="FILE", help="the base pairs, in dot-bracket notation or from RNAView")
    add("--total", action="store_true", help="all distances")
    add("--intrastr", type=counting, metavar="MAX", help="i:i+n distances, for n from 1 to MAX")
    add("--interstr", type=int, nargs=2, metavar=("MIN", "MAX"), help="i:j+n distances, where i pairs with j")
    add("--nbonded", action="store_true", help="distances of the pairs that share no term of the RNA model")
    add("--angle", action="store_true", help="angles along a strand, from 0 to 180 degrees")
    add("--dih", action="store_true", help="dihedrals along a strand, from -180 to 180 degrees")
    add("--norm", action="store_true", help="add a column with each row's sum")
    arguments = parser.parse_args()
    if not any(getattr(arguments, name) for name in ("total", "intrastr", "interstr", "nbonded", "angle", "dih")):
        parser.error("choose at least one of --total, --intrastr, --interstr, --nbonded, --angle and --dih")
    if not 0 <= arguments.min < arguments.max or arguments.bins > _MOST_BINS:
        parser.error(f"--min must be at least 0 and less than --max, and --bins at most {_MOST_BINS}")
    if arguments.interstr and not (arguments.use2d or arguments.file2d):
        parser.error("--interstr needs base pairs: give --use2d and --file2d")
    if arguments.interstr and arguments.interstr[0] > arguments.interstr[1]:
        parser.error("--interstr takes the smaller number first")
    if arguments.dcd and os.path.isdir(arguments.source):
        parser.error("--dcd needs a single PDB file, not a folder")
    return command.run(_PROGRAM, lambda: _count(arguments))


def _count(arguments: argparse.Namespace) -> None:
    from genpy.redmd.distributions import Distributions
    from genpy.redmd.files.rna_pairs import read_base_pairs
    from genpy.redmd.models.nucleic_acids import phosphorus_topology
    from genpy.redmd.models.reduction import BEAD_NAMES, read_atom_records

    distributions = Distributions(
        (arguments.min, arguments.max),
        arguments.bins,
        total=arguments.total,
        along=range(1, (arguments.intrastr or 0) + 1),
        across=range(arguments.interstr[0], arguments.interstr[1] + 1) if arguments.interstr else range(0),
        nonbonded=arguments.nbonded,
        angles=arguments.angle,
        dihedrals=arguments.dih,
    )
    for path in _structures(arguments.source):
        topology = phosphorus_topology(read_atom_records(path, names=BEAD_NAMES))
        pairs = topology.base_pairs[:0]
        if arguments.use2d or arguments.file2d:
            pairs = read_base_pairs(arguments.file2d or _pairs_beside(path), topology.beads)
        frames = _frames(arguments.dcd, path, topology) if arguments.dcd else [topology.beads.positions]
        distributions.add(replace(topology, base_pairs=pairs), frames)
    command.emit(distributions.table(arguments.norm).encode())


def _structures(source: str) -> list[str]:
    from genpy.redmd.models.reduction import format_of

    if not os.path.isdir(source):
        return [source]
    try:
        names = sorted(name for name in os.listdir(source) if format_of(name) in ("pdb", "cif"))
    except OSError as error:
        raise unreadable(source, error) from None
    if not names:
        raise InputError("the folder holds no file whose name ends in .pdb, .ent or .cif.", source)
    return [os.path.join(source, name) for name in names]


def _pairs_beside(path: str) -> str:
    plain = path.removesuffix(".gz")
    for candidate in (stem + ending for stem in (plain, os.path.splitext(plain)[0]) for ending in _PAIR_ENDINGS):
        if os.path.isfile(candidate):
            return candidate
    raise InputError(f"no base pairs lie beside it. Give --file2d, or write {plain}{_PAIR_ENDINGS[0]}.", path)


def _frames(path: str, structure: str, topology: BeadTopology) -> Iterator[Floats]:
    """The P beads in each frame of a trajectory, which holds them alone or every atom."""
    import numpy as np

    from genpy.core.arrays import floats
    from genpy.formats.trajectory.dcd import DcdReader
    from genpy.redmd.models.reduction import read_atom_records

    with DcdReader(path) as trajectory:
        rows, n_beads = np.arange(len(topology.beads)), len(topology.beads)
        if trajectory.n_atoms != n_beads:
            lines = read_atom_records(structure).lines
            if trajectory.n_atoms != len(lines):
                counts = f"{trajectory.n_atoms} atoms, but {structure} has {len(lines)}, of which {n_beads} are P"
                raise InputError(f"the trajectory has {counts}. Give the structure that belongs to it.", path)
            rows = np.searchsorted(lines, topology.beads.lines)
        for frame in trajectory:
            yield floats(frame.positions[rows])
