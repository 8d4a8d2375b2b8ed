"""Blocks of one distributed array, moved into another and back."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

if TYPE_CHECKING:
    from genpy.parallel.mpi import MpiCommunicator


Slices = tuple[slice, ...]
# A block of this rank's source, the rank that it goes to, and its place in that rank's target.
Route = tuple[Slices, int, Slices]


class _Side:
    """Blocks of an array for each of some ranks, with their places in one buffer a rank.

    Unless it is `shared` with others, a lone block without gaps is its own buffer.
    """

    def __init__(self, array: NDArray[Any], blocks: dict[int, list[Slices]], shared: bool = False) -> None:
        self.messages: list[tuple[int, NDArray[Any]]] = []
        self.copies: list[tuple[NDArray[Any], NDArray[Any]]] = []
        for rank, own in blocks.items():
            views = [array[block] for block in own]
            if len(views) == 1 and views[0].flags.c_contiguous and not shared:
                self.messages.append((rank, views[0]))
                continue
            buffer = np.empty(sum(view.size for view in views), array.dtype)
            parts = np.split(buffer, np.cumsum([view.size for view in views]))
            self.messages.append((rank, buffer))
            self.copies += [(view, part.reshape(view.shape)) for view, part in zip(views, parts, strict=False)]

    def pack(self) -> None:
        for view, packed in self.copies:
            packed[...] = view


class Redistribution:
    """Moves blocks along their routes. If `sums`, those that overlap in the target add up.

    The target may be a view of the blocks that the rank keeps, which then stay where they are.
    """

    def __init__(
        self,
        world: MpiCommunicator,
        source: NDArray[Any],
        target: NDArray[Any],
        routes: Iterable[Route],
        sums: bool = False,
    ) -> None:
        self._world, self._target, self._sums = world, target, sums
        sent: dict[int, list[Slices]] = {}
        places: dict[int, list[Slices]] = {}
        for block, rank, place in routes:
            if source[block].size:
                sent.setdefault(rank, []).append(block)
                places.setdefault(rank, []).append(place)
        coming = world.exchange(places)
        kept = zip(sent.pop(world.rank, []), coming.pop(world.rank, []), strict=True)
        self._in_place = np.may_share_memory(source, target)
        self._kept = [] if self._in_place else [(source[block], target[place]) for block, place in kept]
        self._sources, self._targets = _Side(source, sent), _Side(target, coming, shared=sums)

    def forth(self) -> Iterator[None]:
        """Fill the target, pausing once while the messages are under way."""
        self._sources.pack()
        requests = self._world.start(self._sources.messages, self._targets.messages)
        if self._sums and not self._in_place:
            self._target[...] = 0
        for source, target in self._kept:
            self._put(source, target)
        yield
        self._world.wait(requests)
        for target, packed in self._targets.copies:
            self._put(packed, target)

    def back(self) -> Iterator[None]:
        self._targets.pack()
        requests = self._world.start(self._targets.messages, self._sources.messages)
        for source, target in self._kept:
            source[...] = target
        yield
        self._world.wait(requests)
        for source, packed in self._sources.copies:
            source[...] = packed

    def _put(self, values: NDArray[Any], target: NDArray[Any]) -> None:
        if self._sums:
            target += values
        else:
            target[...] = values
