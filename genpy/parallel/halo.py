"""A rank's halo: the atoms of other ranks that it imports, for its pair terms and for its bonded terms.

Each rank imports pair partners from half of its neighbours (the half-shell method). The search goes by where each
rank's atoms are, never by its borders, so it is right whichever rank owns an atom.
"""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from genpy._ext.parallel.pack import rows_near_block
from genpy.core.arrays import Floats, Indices, indices
from genpy.engine.layout import LocalAtoms, TermTable
from genpy.parallel.load_balance import Shape
from genpy.parallel.migration import find_sorted

if TYPE_CHECKING:
    from genpy.parallel.mpi import MpiCommunicator


@dataclass(frozen=True)
class Neighbour:
    """A rank whose atoms, moved by `shift` boxes, come within reach of this rank's."""

    rank: int
    shift: Indices
    low: Floats  # the corners of the block that holds them then
    high: Floats
    # Whether it computes the pairs between the two. Of two domains that is the one that comes first along x, or else
    # along y, or else along z: the half shell.
    computes: bool


def find_neighbours(blocks: Floats, rank: int, shape: Shape, box: Floats | None, reach: float) -> list[Neighbour]:
    """A rank's neighbours. `blocks` (n_ranks, 2, 3) bounds each rank's atoms, and is zero along an uncut axis."""
    filled = np.asarray((blocks[:, 0] <= blocks[:, 1]).all(axis=1))
    if not filled[rank]:
        return []
    ranks, (low, high) = np.flatnonzero(filled), blocks[rank]
    edges = np.zeros(3) if box is None else box * (np.array(shape) > 1)
    spread = blocks[filled, 1].max(axis=0) - blocks[filled, 0].min(axis=0) + reach
    most = [int(length // edge) if edge else 0 for length, edge in zip(spread, edges, strict=True)]
    shifts = indices(list(itertools.product(*(range(-n, n + 1) for n in most))))
    moved = blocks[ranks, None] + (shifts * edges)[None, :, None]
    gaps = np.maximum(np.maximum(moved[:, :, 0] - high, low - moved[:, :, 1]), 0)
    found = []
    for other, shift in np.argwhere((gaps**2).sum(axis=2) <= reach**2):
        steps = (
            np.subtract(np.unravel_index(ranks[other], shape), np.unravel_index(rank, shape)) + shifts[shift] * shape
        )
        if steps.any():
            near, far = moved[other, shift]
            found.append(Neighbour(int(ranks[other]), shifts[shift], near, far, tuple(steps) < (0, 0, 0)))
    return found


def export_shell(
    world: MpiCommunicator,
    neighbours: list[Neighbour],
    points: Floats,
    images: Indices,
    properties: Sequence[NDArray[Any]],
    reach: float,
) -> tuple[dict[int, Indices], dict[int, list[NDArray[Any]]]]:
    """Send the atoms in reach to the neighbours that compute. Return the own rows that went to each rank, and by
    sender the images and then the properties that came.

    An atom comes once for each of its images that is in reach.
    """
    rows: dict[int, list[Indices]] = {}
    their_images: dict[int, list[Indices]] = {}
    for neighbour in neighbours:
        if neighbour.computes and len(near := rows_near_block(points, neighbour.low, neighbour.high, reach)):
            rows.setdefault(neighbour.rank, []).append(near)
            their_images.setdefault(neighbour.rank, []).append(images[near] + neighbour.shift)
    exports = {rank: np.concatenate(parts) for rank, parts in rows.items()}
    parcels = {
        rank: [np.concatenate(their_images[rank]), *(p[near] for p in properties)] for rank, near in exports.items()
    }
    return exports, world.exchange(parcels)


def request_atoms(
    world: MpiCommunicator, neighbours: list[Neighbour], own: Indices, wanted: Indices
) -> tuple[dict[int, Indices], dict[int, Indices]]:
    """Find the owners of `wanted`. Return the own rows that each rank wants, and the places that each fills here.

    `own` and `wanted` are rising global ids. All ranks are asked only for what no neighbour has.
    """

    def answer(requests: dict[int, Indices]) -> tuple[dict[int, Indices], dict[int, Indices]]:
        found = {
            rank: rows[rows >= 0] for rank, asked in requests.items() if ((rows := find_sorted(own, asked)) >= 0).any()
        }
        offers = world.exchange({rank: own[rows] for rank, rows in found.items()})
        return found, {rank: find_sorted(wanted, ids) for rank, ids in offers.items()}

    exports, filled = answer(world.exchange({neighbour.rank: wanted for neighbour in neighbours if len(wanted)}))
    missing = np.delete(wanted, np.concatenate([indices([]), *filled.values()]))
    if world.count(len(missing)):
        far_exports, far_filled = answer(dict(enumerate(world.allgather(missing))))
        exports, filled = exports | far_exports, filled | far_filled
    return exports, filled


class LocalPairs:
    """Listed pairs, such as exclusions, in terms of a rank's rows.

    `table` has the own atom of each pair, and as its first column the partner's global id.
    """

    def __init__(self, table: TermTable, own_ids: Indices) -> None:
        self._owners, self._partners = table.atoms[:, 0], indices(table.columns[:, 0])
        self._columns, rows = table.columns[:, 1:], find_sorted(own_ids, self._partners)
        self._inner = TermTable(np.column_stack([self._owners, rows])[rows >= 0], self._columns[rows >= 0])
        self._foreign = np.flatnonzero(rows < 0)

    def among(self, local: LocalAtoms, has_own_images: bool) -> TermTable:
        """The pairs as local rows. A domain nearly as long as the box may have own partners in its half shell too."""
        rows = np.arange(len(self._owners)) if has_own_images else self._foreign
        shell = local.global_ids[local.half_shell]
        order = np.argsort(shell, kind="stable")
        starts, ends = (np.searchsorted(shell[order], self._partners[rows], side) for side in ("left", "right"))
        copies = ends - starts
        places, rows = np.arange(copies.sum()) + np.repeat(ends - copies.cumsum(), copies), np.repeat(rows, copies)
        outer = indices(np.column_stack([self._owners[rows], local.half_shell.start + order[places]]))
        return TermTable(
            np.concatenate([self._inner.atoms, outer]), np.concatenate([self._inner.columns, self._columns[rows]])
        )
