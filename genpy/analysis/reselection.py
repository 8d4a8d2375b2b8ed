"""Selections by distance, which follow the atoms from frame to frame and yet keep their size."""

from collections.abc import Callable

import numpy as np

from genpy.core.arrays import Flags, Floats, Indices, indices, run_numbers
from genpy.core.errors import InputError, Place
from genpy.core.system import Atoms

# The factors by which GENESIS changes the distances. Others would bracket the size with other atoms.
_SHRINK, _GROW = 0.9, 1.1
_MAX_TRIES = 60
_DISTANCES_AT_ONCE = 1 << 21


class Reselection:
    """Picks `size` atoms in every frame, since a trajectory cannot change its atom count.

    `select` evaluates the expression on positions (n_atoms, 3). Its distances are scaled until two selections
    bracket the size. The smaller is then filled from the larger: with the nearest molecules that fit, then
    residues, then single atoms.
    """

    def __init__(self, select: Callable[[Floats], Indices], size: int, atoms: Atoms, place: Place | None) -> None:
        self._select, self._size, self._place = select, size, place
        residues = run_numbers(atoms.segments, atoms.residue_numbers)
        self._units = (run_numbers(atoms.molecule_numbers), residues, indices(np.arange(len(atoms))))

    def __call__(self, positions: Floats) -> Indices:
        chosen, larger = self._bracket(positions)
        spare = np.setdiff1d(larger, chosen)
        distances = _squared_distances(positions[spare], positions[chosen])
        for units in self._units:
            taken = _nearest_that_fit(units[spare], distances, self._size - len(chosen))
            chosen, spare, distances = np.r_[chosen, spare[taken]], spare[~taken], distances[~taken]
        return indices(np.sort(chosen))

    def _bracket(self, positions: Floats) -> tuple[Indices, Indices]:
        """A selection of at most the size, and one of at least the size."""
        first = self._select(positions)
        if len(first) == self._size:
            return first, first
        # Under `not`, a longer distance selects fewer atoms, so both directions are tried.
        for factor in (_SHRINK, _GROW) if len(first) > self._size else (_GROW, _SHRINK):
            for n in range(1, _MAX_TRIES):
                other = self._select(positions / factor**n)
                if (len(other) - self._size) * (len(first) - self._size) <= 0:
                    return (first, other) if len(first) < len(other) else (other, first)
        raise InputError(
            f"the selection has {self._size} atoms in the reference structure and {len(first)} in a frame, "
            "and no other distance makes up for that. Select the atoms by name or number.",
            self._place,
        )


def _squared_distances(points: Floats, centres: Floats) -> Floats:
    """The squared distance from each point to the nearest centre, or zero if there is none."""
    nearest = np.zeros(len(points))
    if len(centres):
        squares, block = np.sum(centres**2, axis=1), max(_DISTANCES_AT_ONCE // len(centres), 1)
        for start in range(0, len(points), block):
            part = points[start : start + block]
            nearest[start : start + block] = (squares - 2 * part @ centres.T).min(axis=1) + np.sum(part**2, axis=1)
    return nearest


def _nearest_that_fit(units: Indices, distances: Floats, room: int) -> Flags:
    """A mask of whole units, taken from the nearest outward. Those too large for the room that is left are skipped."""
    _, unit_of, sizes = np.unique(units, return_inverse=True, return_counts=True)
    nearest = np.full(len(sizes), np.inf)
    np.minimum.at(nearest, unit_of, distances)
    queue, is_taken = np.argsort(nearest, kind="stable"), np.zeros(len(sizes), np.bool_)
    while len(queue := queue[sizes[queue] <= room]):
        count = np.searchsorted(np.cumsum(sizes[queue]), room, side="right")
        is_taken[queue[:count]] = True
        room -= sizes[queue[:count]].sum()
        queue = queue[count:]
    return is_taken[unit_of]
