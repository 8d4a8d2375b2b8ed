"""Least-squares superposition (fitting) of frames on a reference structure."""

from typing import NamedTuple

import numpy as np

from genpy._ext.analysis import frame_math
from genpy.analysis.motions import moved, rmsd
from genpy.core.arrays import Floats, Indices, floats, indices
from genpy.core.errors import InputError, Place
from genpy.formats.trajectory.base import Reals

METHODS = ("TR+ROT", "TR", "TR+ZROT", "XYTR", "XYTR+ZROT")


class Fit(NamedTuple):
    motions: Floats  # (n_frames, 3, 4), as in `genpy.analysis.motions`
    offsets: Floats  # (n_frames, 3), Å: of the fitted group's centre, from where the fit takes it

    def apply(self, positions: Reals) -> Floats:
        """Moves all atoms of the frames that were fitted."""
        return moved(positions, indices(np.arange(positions.shape[1])), self.motions)


class Fitter:
    """Fits `atoms` to their rows of `reference` (n_atoms, 3), by one of `METHODS`.

    TR shifts in space and XYTR in the plane; ROT turns freely and ZROT about z. `masses` (n_atoms,) weigh the
    fit. TR+ZROT tries the multiples of `grid_step_deg` up to `n_grid` on either side; if the best is the
    outermost, the error points to `grid_place`.
    """

    def __init__(
        self,
        method: str,
        atoms: Indices,
        reference: Floats,
        masses: Floats | None = None,
        *,
        n_grid: int = 10,
        grid_step_deg: float = 1.0,
        grid_place: Place | None = None,
    ) -> None:
        if method not in METHODS:
            raise ValueError(f"there is no fitting method {method}")
        self.method, self.atoms = method, atoms
        weights = np.ones(len(atoms)) if masses is None else masses[atoms]
        fractions = weights / weights.sum()
        self._reference = floats(reference[atoms])
        self._target = fractions @ self._reference
        # GENESIS weighs a free turn by the squares of the masses, and its search about z not at all.
        power = {"TR+ROT": 2, "XYTR+ZROT": 1}.get(method, 0)
        self._weights = np.column_stack([(self._reference - self._target) * weights[:, None] ** power, fractions])
        self._imbalance = self._weights[:, :3].sum(axis=0)
        self._n_grid, self._grid_step_deg, self._grid_place = n_grid, grid_step_deg, grid_place

    def fit(self, positions: Reals) -> Fit:
        """Finds the best motion of each frame of `positions` (n_frames, n_atoms, 3), Å."""
        moments = frame_math.moments(positions, self.atoms, self._weights)
        centres = moments[:, 3]
        offsets = centres - self._target
        if self.method.startswith("XYTR"):
            offsets[:, 2] = 0
        motions = np.empty((len(positions), 3, 4))
        motions[:, :, :3] = self._rotations(moments[:, :3] - self._imbalance[:, None] * centres[:, None])
        motions[:, :, 3] = centres - offsets - np.einsum("fij,fj->fi", motions[:, :, :3], centres)
        return Fit(motions, offsets)

    def rmsd(self, positions: Reals, fit: Fit) -> Floats:
        """The RMSD (n_frames,), Å, of the fitted atoms. As in GENESIS it is never weighted."""
        fractions = np.full(len(self.atoms), 1 / len(self.atoms))
        return rmsd(positions, self.atoms, fit.motions, self._reference, fractions)

    def _rotations(self, correlations: Floats) -> Floats:
        """For each, the allowed rotation R with the largest sum of R_ij correlation_ij: the least squared distance."""
        if self.method == "TR+ROT":
            # Kabsch's solution by singular values. Flipping the weakest axis rules out a mirror image.
            left, _, right = np.linalg.svd(correlations)
            left[:, :, 2] *= np.sign(np.linalg.det(left @ right))[:, None]
            return floats(left @ right)
        rotations = np.tile(np.eye(3), (len(correlations), 1, 1))
        if self.method.endswith("ZROT"):
            (xx, xy), (yx, yy) = correlations[:, :2, :2].transpose(1, 2, 0)
            angles = np.arctan2(yx - xy, xx + yy)
            angles = self._on_grid(angles) if self.method == "TR+ZROT" else angles
            rotations[:, 0, 0] = rotations[:, 1, 1] = np.cos(angles)
            rotations[:, 1, 0], rotations[:, 0, 1] = np.sin(angles), -np.sin(angles)
        return rotations

    def _on_grid(self, angles: Floats) -> Floats:
        """The best angles of the grid. These are the nearest, since the squared distance varies as a cosine."""
        steps = np.round(np.degrees(angles) / self._grid_step_deg)
        if len(beyond := angles[np.abs(steps) >= self._n_grid]):
            raise InputError(
                f"a frame needs a turn of {np.degrees(beyond[0]):.1f} degrees about z, which reaches the end of the "
                f"{self._n_grid} steps of {self._grid_step_deg:g} degrees. Raise zrot_ngrid or zrot_grid_size.",
                self._grid_place,
            )
        return floats(np.radians(steps * self._grid_step_deg))
