"""Moving frames within their periodic box: centring a group, and wrapping molecules."""

import numpy as np

from genpy._ext.analysis import frame_math
from genpy.analysis.motions import Centres
from genpy.core.arrays import Floats, Indices, indices, run_numbers
from genpy.core.system import Atoms
from genpy.formats.trajectory.base import Reals


class Centring:
    """Brings the centre of mass of `atoms` to `point` (3,), Å. masses (n_atoms,)."""

    def __init__(self, atoms: Indices, masses: Floats, point: Floats) -> None:
        self.atoms, self._point, self._centre = atoms, point, Centres.of([atoms], masses)

    def shifts(self, positions: Reals) -> Floats:
        """The shifts (n_frames, 3), Å, for positions (n_frames, n_atoms, 3)."""
        return self._point - self._centre(positions)[:, 0]


class Wrapping:
    """Shifts each molecule whole, so that its centre of mass lies within half a box of the origin."""

    def __init__(self, atoms: Atoms) -> None:
        sizes = indices(np.bincount(run_numbers(atoms.molecule_numbers)))
        self._molecules = Centres(indices(np.arange(len(atoms))), sizes, atoms.masses)

    def apply(self, positions: Floats, boxes: Floats) -> None:
        """Wraps positions (n_frames, n_atoms, 3) in place, into boxes with the edges (n_frames, 3), Å."""
        frame_math.wrap(positions, boxes, self._molecules.fractions, self._molecules.bounds)
