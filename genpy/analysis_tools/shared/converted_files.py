"""The files that a converter writes: the structure, the trajectory, and the tables of the fit."""

from collections.abc import Callable, Iterator

import numpy as np

from genpy.analysis.frames import FrameBlock, FrameLoop
from genpy.analysis_tools.shared.job import Job
from genpy.analysis_tools.shared.structure import renamed, write_structure
from genpy.control.deck import Deck
from genpy.core.arrays import Floats, Indices
from genpy.formats.genesis.table import TableWriter
from genpy.formats.structure.pdb_models import PdbTrajectoryWriter, pdb_of_frame
from genpy.formats.text.numbered_names import numbered_name
from genpy.formats.text.output import write_file
from genpy.formats.trajectory.dcd import TIME_UNIT_PS, DcdWriter
from genpy.formats.trajectory.mdcrd import MdcrdWriter
from genpy.formats.trajectory.trr import TrrWriter

Writer = Callable[[FrameBlock], None]


def is_split(deck: Deck) -> bool:
    return deck["OPTION"].schema.find("split_trjpdb") is not None and deck["OPTION"].flag("split_trjpdb")


def write_selected(job: Job, loop: FrameLoop) -> None:
    """Writes pdbfile: the loop's atoms in the reference structure."""
    write_structure(job.path("pdbfile"), renamed(job.deck, job.frames.structure).select(loop.selected))


def trajectory_writer(job: Job, path: str, loop: FrameLoop) -> Writer:
    kind, has_box = job.deck["OPTION"].text("trjout_format"), job.deck["OPTION"].text("trjout_type") == "COOR+BOX"
    if kind == "DCD":
        # GENESIS's tools count a step, and one unit of time, for each frame.
        dcd = DcdWriter(path, len(loop.selected), period=1, timestep_ps=TIME_UNIT_PS, has_box=has_box)
        job.closing.enter_context(dcd)
        return lambda block: dcd.write_many(block.positions_for_dcd(block.selected), block.boxes() if has_box else None)
    structure = renamed(job.deck, job.frames.structure)
    if is_split(job.deck):
        shown = structure.select(loop.selected)  # as in GENESIS, a group with `around` is not chosen anew here

        def write_files(block: FrameBlock) -> None:
            for number, (positions, box) in zip(block.numbers, _frames(block, loop.selected, has_box), strict=True):
                write_file(numbered_name(path, number), pdb_of_frame(shown.atoms, positions, shown.chains, box))

        return write_files
    file: PdbTrajectoryWriter | MdcrdWriter | TrrWriter
    if kind == "PDB":
        file = PdbTrajectoryWriter(path, structure.atoms, structure.chains)
    else:
        file = MdcrdWriter(path) if kind == "AMBER" else TrrWriter(path)
    job.closing.enter_context(file)

    def write_frames(block: FrameBlock) -> None:
        for positions, box in _frames(block, block.selected, has_box):
            if isinstance(file, PdbTrajectoryWriter):
                file.write(block.selected, positions, box)
            else:
                file.write(positions, box)

    return write_frames


def _frames(block: FrameBlock, atoms: Indices, has_box: bool) -> Iterator[tuple[Floats, Floats | None]]:
    return zip(block.positions(atoms), list(block.boxes()) if has_box else [None] * len(block), strict=True)


def fit_rmsd(loop: FrameLoop, block: FrameBlock) -> Floats:
    """The RMSD (n_frames, 1), Å, of the fitted group. The loop must have a fit."""
    assert loop.fitter and block.fit
    return loop.fitter.rmsd(block.unfitted, block.fit)[:, None]


def rmsd_writer(job: Job, path: str, loop: FrameLoop) -> Writer:
    table = job.closing.enter_context(TableWriter(path))
    return lambda block: table.write(block.numbers, fit_rmsd(loop, block)) if block.fit else None


def motion_writer(job: Job, path: str, loop: FrameLoop) -> Writer:
    """Writes the fitted group's offset from the reference, and then the rotation by rows, or its angle about z."""
    table = job.closing.enter_context(TableWriter(path))

    def write(block: FrameBlock) -> None:
        if block.fit:
            turns = block.fit.motions[:, :, :3].reshape(-1, 9)
            if job.deck["FITTING"].text("fitting_method").endswith("ZROT"):
                # GENESIS multiplies the angle in radians by pi/180, where dividing would give degrees.
                turns = np.radians(np.arctan2(turns[:, 3], turns[:, 0]))
            table.write(block.numbers, np.column_stack([block.fit.offsets, turns]))

    return write


WRITERS = {"trjfile": trajectory_writer, "rmsfile": rmsd_writer, "trrfile": motion_writer}
