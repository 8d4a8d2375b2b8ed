"""The frame loop: read, reselect, centre, wrap, fit. A program iterates over it and adds its own work."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from genpy._ext.analysis import frame_math
from genpy.analysis.fitting import Fit, Fitter
from genpy.analysis.motions import moved, shifting
from genpy.analysis.pbc import Centring, Wrapping
from genpy.analysis.reselection import Reselection
from genpy.analysis.trajectories import Frameset
from genpy.core.arrays import Floats, Indices, floats, indices
from genpy.core.errors import InputError
from genpy.formats.trajectory.base import Reals

# A block is large enough to hide the cost of Python, and small enough to stay in the cache.
_POSITIONS_IN_A_BLOCK = 1 << 17
_MOST_FRAMES_IN_A_BLOCK = 1024


@dataclass(frozen=True)
class FrameBlock:
    """Consecutive frames of one trajectory."""

    numbers: Indices  # from 1, through all trajectories
    trajectory: Frameset
    selected: Indices  # the loop's selection, in these frames
    unfitted: Reals  # (n_frames, n_atoms, 3), Å, after centring and wrapping. It ends with the last atom in use.
    stored_boxes: Floats | None  # (n_frames, 3), Å; NaN where triclinic
    fit: Fit | None

    def __len__(self) -> int:
        return len(self.numbers)

    def motions(self) -> Floats:
        return self.fit.motions if self.fit else shifting(np.zeros((len(self), 3)))

    def positions(self, atoms: Indices) -> Floats:
        """The fitted positions (n_frames, len(atoms), 3), Å. Only these atoms are moved, which saves time."""
        return moved(self.unfitted, atoms, self.motions())

    def positions_for_dcd(self, atoms: Indices) -> Reals:
        """The fitted positions as a DCD stores them: in single precision, axis by axis. `atoms` must be sorted."""
        if not self.fit and atoms[-1] - atoms[0] + 1 == len(atoms):
            return self.unfitted[:, atoms[0] : atoms[-1] + 1]
        result = np.empty((len(self), 3, len(atoms)), np.float32).transpose(0, 2, 1)
        frame_math.move(self.unfitted, atoms, self.motions(), result)
        return result

    def boxes(self) -> Floats:
        """The edges (n_frames, 3), Å. As in GENESIS, a frame without a box has one of zeros."""
        return _rectangular(self.stored_boxes, len(self), self.trajectory)


@dataclass(frozen=True)
class FrameLoop:
    """Yields the frames of trajectories, one block at a time. Atoms beyond the last one in use are not read.

    `selected` are the atoms that the program works on. With `reselection` they are chosen anew in each frame.
    """

    n_atoms: int
    trajectories: Sequence[Frameset]
    selected: Indices
    reselection: Reselection | None = None
    centring: Centring | None = None
    wrapping: Wrapping | None = None
    fitter: Fitter | None = None

    def __post_init__(self) -> None:
        for trajectory in self.trajectories:
            if self.wrapping and len(trajectory) and not trajectory.has_box:
                raise _no_box(trajectory)

    def __len__(self) -> int:
        return sum(map(len, self.trajectories))

    def __iter__(self) -> Iterator[FrameBlock]:
        n_used, done = self._atoms_in_use(), 0
        every = indices(np.arange(n_used))
        for trajectory in self.trajectories:
            # Atoms that are skipped take room, but little time.
            size = _POSITIONS_IN_A_BLOCK // max(n_used, trajectory.n_atoms // 8)
            size = 1 if self.reselection else min(max(size, 1), _MOST_FRAMES_IN_A_BLOCK)
            for positions, boxes in trajectory.blocks(size, n_used):
                n_frames = len(positions)
                selected = self.reselection(floats(positions[0])) if self.reselection else self.selected
                if self.centring or self.wrapping:
                    shifts = shifting(self.centring.shifts(positions)) if self.centring else None
                    positions = placed = moved(positions, every, shifts)
                    if self.wrapping:
                        if (edges := _rectangular(boxes, n_frames, trajectory)).min() <= 0:
                            raise _no_box(trajectory)
                        self.wrapping.apply(placed, edges)
                fit = self.fitter.fit(positions) if self.fitter else None
                yield FrameBlock(indices(np.arange(n_frames) + done + 1), trajectory, selected, positions, boxes, fit)
                done += n_frames

    def require_rectangular(self) -> None:
        """Refuses triclinic boxes. A program that needs the boxes calls it before it writes anything."""
        for trajectory in self.trajectories:
            if trajectory.is_triclinic:
                raise _triclinic(trajectory)

    def _atoms_in_use(self) -> int:
        if self.wrapping or self.reselection:
            return self.n_atoms
        groups = [self.selected, *(step.atoms for step in (self.centring, self.fitter) if step)]
        return max(int(group.max()) for group in groups) + 1


def _rectangular(boxes: Floats | None, n_frames: int, trajectory: Frameset) -> Floats:
    if boxes is not None and np.isnan(boxes).any():
        raise _triclinic(trajectory)
    return np.zeros((n_frames, 3)) if boxes is None else boxes


def _triclinic(trajectory: Frameset) -> InputError:
    return InputError(
        f"{trajectory.source.path} has a triclinic box, which is not implemented. It can be read only where no "
        "box is needed: with trjout_type = COOR and pbc_correct = NO, and not for displacements.",
        trajectory.source.place,
    )


def _no_box(trajectory: Frameset) -> InputError:
    message = f"{trajectory.source.path} has no box to wrap molecules into. Set pbc_correct = NO."
    return InputError(message, trajectory.source.place)
