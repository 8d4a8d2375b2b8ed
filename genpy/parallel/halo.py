"""Which atoms a rank borrows from others: a halo for the pair sum, and guests for its listed terms.

Both go by where each rank's atoms are, never by its borders. So they are right whichever rank owns an atom.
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
    """`blocks` (n_ranks, 2, 3) has the corners around each rank's atoms. They are zero along an axis with no cut."""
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


def lend_halo(
    world: MpiCommunicator,
    neighbours: list[Neighbour],
    points: Floats,
    images: Indices,
    properties: Sequence[NDArray[Any]],
    reach: float,
) -> tuple[dict[int, Indices], dict[int, list[NDArray[Any]]]]:
    """The own rows that go to each rank's halo, and for this rank's, by sender, the images and then the properties.

    An atom comes once for each of its images that is in reach.
    """
    rows: dict[int, list[Indices]] = {}
    their_images: dict[int, list[Indices]] = {}
    for neighbour in neighbours:
        if neighbour.computes and len(near := rows_near_block(points, neighbour.low, neighbour.high, reach)):
            rows.setdefault(neighbour.rank, []).append(near)
            their_images.setdefault(neighbour.rank, []).append(images[near] + neighbour.shift)
    lent = {rank: np.concatenate(parts) for rank, parts in rows.items()}
    parcels = {
        rank: [np.concatenate(their_images[rank]), *(p[near] for p in properties)] for rank, near in lent.items()
    }
    return lent, world.exchange(parcels)


def invite_guests(
    world: MpiCommunicator, neighbours: list[Neighbour], own: Indices, wanted: Indices
) -> tuple[dict[int, Indices], dict[int, Indices]]:
    """The own rows that each rank wants, and for each rank the places in `wanted` that it fills.

    `own` and `wanted` are rising numbers in the whole system. All ranks are asked only for what no neighbour has.
    """

    def answer(requests: dict[int, Indices]) -> tuple[dict[int, Indices], dict[int, Indices]]:
        found = {
            rank: rows[rows >= 0] for rank, asked in requests.items() if ((rows := find_sorted(own, asked)) >= 0).any()
        }
        offers = world.exchange({rank: own[rows] for rank, rows in found.items()})
        return found, {rank: find_sorted(wanted, numbers) for rank, numbers in offers.items()}

    lent, filled = answer(world.exchange({neighbour.rank: wanted for neighbour in neighbours if len(wanted)}))
    missing = np.delete(wanted, np.concatenate([indices([]), *filled.values()]))
    if world.count(len(missing)):
        far_lent, far_filled = answer(dict(enumerate(world.allgather(missing))))
        lent, filled = lent | far_lent, filled | far_filled
    return lent, filled
