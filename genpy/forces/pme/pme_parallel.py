"""The reciprocal part of PME over several ranks.

Each rank spreads its own charges on the block of points that they touch. The blocks are summed into slabs or pencils,
which are solved for the potential and sent back.
"""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from typing import TYPE_CHECKING, cast

from genpy._ext.pme.pme import PmeBlock
from genpy.core.arrays import Floats
from genpy.forces.pme.fft_parallel import Pencils, Slabs, pencil_grid, shares
from genpy.forces.pme.transpose import Redistribution, Route

if TYPE_CHECKING:
    from genpy.parallel.mpi import MpiCommunicator

# Points around the footprint, so that it can shift for some steps before the blocks are planned again.
_SPARE_POINTS = 1


class ParallelPme:
    def __init__(self, block: PmeBlock) -> None:
        layout, self._block = block.clusters.state.layout, block
        self._world = world = cast("MpiCommunicator", layout.world)
        self.grid = rows, columns = pencil_grid(world.size, block.size)
        self._solver = Slabs(world, block, rows) if columns == 1 else Pencils(world, block, rows, columns)
        # How often `stages` pauses.
        self.pauses = self._solver.pauses + 2
        self._held: list[tuple[int, int]] = []
        # After a migration, the block is fitted to the atoms afresh.
        layout.bind(lambda: self._held.clear())

    def stages(self, wants: int, energy: Floats) -> Iterator[None]:
        """The reciprocal sum, pausing whenever messages are under way. The clusters get their forces at the end."""
        self._fit_block()
        self._block.spread()
        yield from self._summing.forth()
        yield from self._solver.solve(wants, energy)
        yield from self._summing.back()
        self._block.gather()

    def _fit_block(self) -> None:
        footprint, size = self._block.footprint(), self._block.size
        fits = bool(self._held) and all(
            span == n or (first - origin) % n + end - first <= span
            for (first, end), (origin, span), n in zip(footprint, self._held, size, strict=True)
        )
        if not self._world.count(not fits):
            return
        wanted = [(first - _SPARE_POINTS, end - first + 2 * _SPARE_POINTS) for first, end in footprint]
        self._held = [
            (origin % n, span) if span < n else (0, n) for (origin, span), n in zip(wanted, size, strict=True)
        ]
        self._block.hold_points([origin for origin, _ in self._held], [span for _, span in self._held])
        target = self._solver.hold_points(self._held[0][0])
        self._summing = Redistribution(self._world, self._block.points, target, self._routes(), sums=True)

    def _routes(self) -> Iterator[Route]:
        size = self._block.size
        overlaps = map(_overlaps, self._held, map(shares, size, (*self.grid, 1)), size)
        for x, y, z in itertools.product(*overlaps):
            yield (x[0], y[0], z[0]), x[1] * self.grid[1] + y[1], (x[2], y[2], z[2])


def _overlaps(held: tuple[int, int], parts: list[slice], size: int) -> list[tuple[slice, int, slice]]:
    """On one axis: a part of the block, the share that it lies in, and its place there."""
    (origin, span), found = held, []
    for lap, (index, share) in itertools.product((0, size), enumerate(parts)):
        start = share.start + lap
        first, end = max(origin, start), min(origin + span, share.stop + lap)
        if first < end:
            found.append((slice(first - origin, end - origin), index, slice(first - start, end - start)))
    return found
