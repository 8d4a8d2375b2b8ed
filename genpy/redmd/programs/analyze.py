"""RedMD_Analyze: RMSD, RMSF, the radius of gyration or a distance along a trajectory."""

from __future__ import annotations

import argparse
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING

from genpy.core.errors import InputError, Place
from genpy.redmd.programs import command

if TYPE_CHECKING:
    from genpy.core.arrays import Floats
    from genpy.redmd.files.bead_frames import TextFrame

_PROGRAM = "RedMD_Analyze"


def main() -> int:
    parser = command.make_parser(_PROGRAM, "Measures a trajectory. Every bead has the same weight; lengths are in A.")
    add, mode = parser.add_argument, parser.add_mutually_exclusive_group(required=True).add_argument
    add("trajectory", metavar="inputfile", help="xyz, pdb or dcd")
    mode("--RMSD", metavar="FILE", help="each frame's deviation from the first frame of FILE")
    mode("--RMSF", metavar="FILE", help="each bead's fluctuation about the first frame of FILE")
    mode("--Rg", action="store_true", help="the radius of gyration")
    mode("--dist", action="store_true", help="the distance between --atom1 and --atom2")
    add("--atom1", type=command.counting, metavar="N", help="counted from 1")
    add("--atom2", type=command.counting, metavar="N")
    add("--freq", type=command.counting, default=1, metavar="N", help="take every Nth frame, from the first")
    add("--nofit", action="store_true", help="do not lay each frame on FILE before RMSD or RMSF")
    add("--outfile", default="out.dat", metavar="NAME", help="out.dat by default")
    arguments = parser.parse_args()
    if [bool(arguments.atom1), bool(arguments.atom2)] != [arguments.dist] * 2:
        parser.error("--dist, --atom1 and --atom2 go together")
    if arguments.nofit and not (arguments.RMSD or arguments.RMSF):
        parser.error("--nofit goes with --RMSD or --RMSF")
    return command.run(_PROGRAM, lambda: _analyze(arguments))


def _analyze(arguments: argparse.Namespace) -> None:
    import itertools

    import numpy as np

    reference = arguments.RMSD or arguments.RMSF
    command.protect([arguments.trajectory, reference], [arguments.outfile])
    frames = _frames(arguments.trajectory, arguments.freq)
    first = next(frames)
    n_beads, frames = len(first.positions), itertools.chain([first], frames)
    if arguments.dist and max(arguments.atom1, arguments.atom2) > n_beads:
        raise InputError(f"a frame has {n_beads} atoms. Choose --atom1 and --atom2 among them.", first.place)
    squares = _squared_lengths(arguments, _reference(reference, n_beads) if reference else None)
    if arguments.RMSF:
        sums, count = np.zeros(n_beads), 0
        for frame in frames:
            sums, count = sums + squares(frame.positions), count + 1
        lines = ["# atom RMSF", *(f"{bead} {value:.6f}" for bead, value in enumerate(np.sqrt(sums / count), start=1))]
    else:
        rows = [(frame.time_ps, np.sqrt(squares(frame.positions).mean())) for frame in frames]
        timed = all(time is not None for time, _ in rows)
        lines = [
            f"# {'time[ps]' if timed else 'frame'} {'RMSD' if reference else 'Rg' if arguments.Rg else 'distance'}"
        ]
        lines += [
            f"{f'{time:.6f}' if timed else n * arguments.freq} {value:.6f}" for n, (time, value) in enumerate(rows)
        ]
    command.emit("".join(f"{line}\n" for line in lines).encode(), arguments.outfile)


def _squared_lengths(arguments: argparse.Namespace, reference: Floats | None) -> Callable[[Floats], Floats]:
    """Each result is a root mean square of what this gives for a frame."""
    import numpy as np

    from genpy.analysis.fitting import Fitter
    from genpy.core.arrays import floats, indices

    fitter = (
        None if reference is None or arguments.nofit else Fitter("TR+ROT", indices(range(len(reference))), reference)
    )

    def squares(positions: Floats) -> Floats:
        if reference is not None:
            vectors = (fitter.fit(positions).apply(positions) if fitter else positions) - reference
        elif arguments.Rg:
            vectors = positions - positions.mean(axis=0)
        else:
            vectors = positions[[arguments.atom1 - 1]] - positions[arguments.atom2 - 1]
        return floats(np.vecdot(vectors, vectors))

    return squares


def _reference(path: str, n_beads: int) -> Floats:
    """A structure with all its atoms serves too, by its CA and P atoms."""
    from genpy.redmd.models.reduction import BEAD_NAMES, first_locations, format_of, is_bead, read_sites

    frame = next(_frames(path, 1))
    if len(frame.positions) == n_beads:
        return frame.positions
    if format_of(path) == "pdb":
        sites = first_locations(read_sites(path, names=BEAD_NAMES))
        if is_bead(sites).sum() == n_beads:
            return sites.positions[is_bead(sites)]
    message = f"there are {len(frame.positions)} atoms, but the trajectory has {n_beads}. Give the same molecule."
    raise InputError(message, frame.place)


def _frames(path: str, stride: int) -> Iterator[TextFrame]:
    """At least one, and all of one size."""
    from genpy.redmd.files.bead_frames import read_pdb_frames, read_xyz_frames

    readers = {"xyz": read_xyz_frames, "pdb": read_pdb_frames, "ent": read_pdb_frames, "dcd": _dcd_frames}
    ending = path.lower().removesuffix(".gz").rpartition(".")[2]
    if ending not in readers:
        raise InputError("the name does not tell the format. End it in .xyz, .pdb or .dcd.", Place(path))
    n_beads = 0
    for frame in readers[ending](path, stride):
        n_beads = n_beads or len(frame.positions)
        if len(frame.positions) != n_beads:
            raise InputError(
                f"this frame has {len(frame.positions)} atoms, but the first has {n_beads}. Is it cut off?", frame.place
            )
        yield frame
    if not n_beads:
        raise InputError("the file holds no frame. Check its name.", Place(path, 1))


def _dcd_frames(path: str, stride: int) -> Iterator[TextFrame]:
    from genpy.core.arrays import floats
    from genpy.formats.trajectory.dcd import DcdReader
    from genpy.redmd.files.bead_frames import TextFrame

    with DcdReader(path) as file:
        for index in range(0, len(file), stride):
            time = (file.first_step + index * file.period) * file.timestep_ps
            yield TextFrame(floats(file.read(index).positions), time if file.timestep_ps else None, Place(path))
