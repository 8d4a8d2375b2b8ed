"""RedMD_Analyze: RMSD, RMSF, the radius of gyration or a distance along a trajectory."""

from __future__ import annotations

import argparse
from collections.abc import Iterator
from itertools import islice
from typing import TYPE_CHECKING

from genpy.core.errors import InputError, Place
from genpy.redmd.programs import command
from genpy.run.arguments import counting
from genpy.run.output_paths import protect_inputs

if TYPE_CHECKING:
    from genpy.analysis.trajectories import Trajectory
    from genpy.core.arrays import Floats

_PROGRAM = "RedMD_Analyze"


def main() -> int:
    parser = command.make_parser(_PROGRAM, "Measures a trajectory. Every bead has the same weight; lengths are in A.")
    add, mode = parser.add_argument, parser.add_mutually_exclusive_group(required=True).add_argument
    add("trajectory", metavar="inputfile", help="xyz, pdb or dcd")
    mode("--RMSD", metavar="FILE", help="each frame's deviation from the first frame of FILE")
    mode("--RMSF", metavar="FILE", help="each bead's fluctuation about the first frame of FILE")
    mode("--Rg", action="store_true", help="the radius of gyration")
    mode("--dist", action="store_true", help="the distance between --atom1 and --atom2")
    add("--atom1", type=counting, metavar="N", help="counted from 1")
    add("--atom2", type=counting, metavar="N")
    add("--freq", type=counting, default=1, metavar="N", help="take every Nth frame, from the first")
    add("--nofit", action="store_true", help="do not lay each frame on FILE before RMSD or RMSF")
    add("--outfile", default="out.dat", metavar="NAME", help="out.dat by default")
    arguments = parser.parse_args()
    if [bool(arguments.atom1), bool(arguments.atom2)] != [arguments.dist] * 2:
        parser.error("--dist, --atom1 and --atom2 go together")
    if arguments.nofit and not (arguments.RMSD or arguments.RMSF):
        parser.error("--nofit goes with --RMSD or --RMSF")
    return command.run(_PROGRAM, lambda: _analyze(arguments))


def _analyze(arguments: argparse.Namespace) -> None:
    import numpy as np

    from genpy.analysis.fitting import Fitter
    from genpy.analysis.frames import FrameBlock, FrameLoop

    path = arguments.RMSD or arguments.RMSF
    protect_inputs([arguments.trajectory, path], [arguments.outfile])
    parts = _parts(arguments.trajectory, arguments.freq)
    trajectory, times = next(parts)
    n_beads = trajectory.n_atoms
    if arguments.dist and max(arguments.atom1, arguments.atom2) > n_beads:
        message = f"a frame has {n_beads} atoms. Choose --atom1 and --atom2 among them."
        raise InputError(message, trajectory.source.place)
    beads = np.array([arguments.atom1 - 1, arguments.atom2 - 1] if arguments.dist else range(n_beads), np.int32)
    reference = _reference(path, n_beads) if path else None
    fitter = None if reference is None or arguments.nofit else Fitter("TR+ROT", beads, reference)
    # Each result is a root mean square of vectors: over the frames for RMSF, and otherwise over the beads.
    sums, values = np.zeros(len(beads)), []

    def blocks() -> Iterator[FrameBlock]:
        yield from FrameLoop(n_beads, [trajectory], beads, fitter=fitter)
        for part, its_times in parts:
            times.extend(its_times)
            yield from FrameLoop(n_beads, [part], beads, fitter=fitter)

    for block in blocks():
        positions = block.positions(beads)
        if arguments.dist:
            vectors = np.diff(positions, axis=1)
        else:
            vectors = positions - (positions.mean(axis=1, keepdims=True) if reference is None else reference)
        squares = np.vecdot(vectors, vectors)
        sums += squares.sum(axis=0)
        values += np.sqrt(squares.mean(axis=1)).tolist()
    if arguments.RMSF:
        head, labels, values = "atom RMSF", list(map(str, beads + 1)), np.sqrt(sums / len(times)).tolist()
    else:
        timed = None not in times
        head = f"{'time[ps]' if timed else 'frame'} {'RMSD' if path else 'Rg' if arguments.Rg else 'distance'}"
        labels = [f"{time:.6f}" if timed else str(n * arguments.freq) for n, time in enumerate(times)]
    rows = "".join(f"{label} {value:.6f}\n" for label, value in zip(labels, values, strict=True))
    command.emit(f"# {head}\n{rows}".encode(), arguments.outfile)


def _reference(path: str, n_beads: int) -> Floats:
    """The positions in a file's first frame. Of a PDB file with all atoms, those of the CA and P atoms."""
    from genpy.redmd.models.reduction import BEAD_NAMES, first_locations, format_of, is_bead, read_atom_records

    file, _ = next(_parts(path, 1, size=1))
    if file.n_atoms == n_beads:
        return next(file.blocks(1, n_beads)).positions.astype(float).reshape(n_beads, 3)
    if format_of(path) == "pdb":
        atoms = first_locations(read_atom_records(path, names=BEAD_NAMES))
        if is_bead(atoms).sum() == n_beads:
            return atoms.positions[is_bead(atoms)]
    message = f"there are {file.n_atoms} atoms, but the trajectory has {n_beads}. Give the same molecule."
    raise InputError(message, file.source.place)


def _parts(path: str, stride: int, size: int = 64) -> Iterator[tuple[Trajectory, list[float | None]]]:
    """Every `stride`-th frame from the first, and their times in ps. A text file comes `size` frames at a time."""
    from genpy.analysis.trajectories import HeldFrames, Source, Trajectory
    from genpy.formats.trajectory.dcd import DcdReader
    from genpy.redmd.files.bead_frames import read_pdb_frames, read_xyz_frames

    readers = {"xyz": read_xyz_frames, "pdb": read_pdb_frames, "ent": read_pdb_frames}
    ending = path.lower().removesuffix(".gz").rpartition(".")[2]
    if ending == "dcd":
        with DcdReader(path, expect_whole=False) as dcd:
            file = Trajectory(Source(path, 0, stride, Place(path), from_first=True), dcd.n_atoms)
        if len(file):
            steps = (dcd.first_step + index * dcd.period for index in file.used)
            yield file, [step * dcd.timestep_ps if dcd.timestep_ps else None for step in steps]
            return
    elif ending not in readers:
        raise InputError("the name does not tell the format. End it in .xyz, .pdb or .dcd.", path)
    else:
        stream, n_atoms = iter(readers[ending](path, stride)), 0
        while frames := list(islice(stream, size)):
            n_atoms = n_atoms or len(frames[0].positions)
            for frame in frames:
                if (count := len(frame.positions)) != n_atoms:
                    message = f"this frame has {count} atoms, but the first has {n_atoms}. Is it cut off?"
                    raise InputError(message, frame.place)
            held = HeldFrames([frame.positions for frame in frames])
            yield Trajectory(Source(path, place=frames[0].place), n_atoms, held), [frame.time_ps for frame in frames]
        if n_atoms:
            return
    raise InputError("the file holds no frame. Check its name.", Place(path, 1))
