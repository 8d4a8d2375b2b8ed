"""Rigid motions of the frames of a block, and the centres, RMSD and radius of gyration of groups of atoms.

A motion is (3, 4): a rotation that acts on column vectors, then a shift in Å.
"""

from collections.abc import Sequence
from typing import Self

import numpy as np

from genpy._ext.analysis import frame_math
from genpy.core.arrays import Floats, Indices, floats, indices
from genpy.formats.trajectory.base import Reals


def shifting(shifts: Floats) -> Floats:
    """The motions that only shift, by (n_frames, 3)."""
    motions = np.zeros((len(shifts), 3, 4))
    motions[:, :, :3], motions[:, :, 3] = np.eye(3), shifts
    return motions


def moved(positions: Reals, atoms: Indices, motions: Floats | None = None) -> Floats:
    """The positions (n_frames, len(atoms), 3), Å, of some atoms after the motions, in double precision."""
    result = np.empty((len(positions), len(atoms), 3))
    frame_math.move(positions, atoms, shifting(np.zeros((len(positions), 3))) if motions is None else motions, result)
    return result


def rmsd(
    positions: Reals, atoms: Indices, motions: Floats, reference: Floats, fractions: Floats, n_axes: int = 3
) -> Floats:
    """The RMSD (n_frames,), Å, of the moved atoms from `reference` (len(atoms), 3), under weights that sum to one."""
    squares = frame_math.squared_deviations(positions, atoms, motions, floats(reference), fractions)
    return floats(np.sqrt(squares[:, :n_axes].sum(axis=1)))


class Centres:
    """The weighted centres of groups, which may overlap.

    `atoms` lists the members of one group after another, and `sizes` counts them. `masses` is (n_atoms,). A group
    without mass goes by its geometric centre.
    """

    def __init__(self, atoms: Indices, sizes: Indices, masses: Floats) -> None:
        self.atoms, self.bounds = atoms, indices(np.r_[0, np.cumsum(sizes)])
        owners = np.repeat(np.arange(len(sizes)), sizes)
        weights = np.where(np.bincount(owners, masses[atoms])[owners] > 0, masses[atoms], 1.0)
        self.fractions = floats(weights / np.bincount(owners, weights)[owners])

    @classmethod
    def of(cls, groups: Sequence[Indices], masses: Floats) -> Self:
        return cls(np.concatenate(groups), indices(list(map(len, groups))), masses)

    def __len__(self) -> int:
        return len(self.bounds) - 1

    def __call__(self, positions: Reals) -> Floats:
        """The centres (n_frames, n_groups, 3), Å."""
        return frame_math.centres(positions, self.atoms, self.fractions, self.bounds)

    def radius_of_gyration(self, positions: Reals) -> Floats:
        """The radius of gyration (n_frames,), Å. There must be only one group."""
        origin = np.zeros((len(self.atoms), 3))
        return rmsd(positions, self.atoms, shifting(-self(positions)[:, 0]), origin, self.fractions)
