"""From the charges on a distributed grid to their potential: in slabs on few ranks, and in pencils on many."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

from numpy.typing import NDArray

from genpy._ext.pme.pme import PmeBlock, run_on_threads
from genpy.core.arrays import Floats
from genpy.engine.buffers import aligned_zeros
from genpy.forces.pme.fftw import plan_transform
from genpy.forces.pme.transpose import Redistribution

if TYPE_CHECKING:
    from genpy.parallel.mpi import MpiCommunicator

_MOST_SLABS = 16
_ALL = slice(None)


def pencil_grid(n_ranks: int, size: tuple[int, int, int]) -> tuple[int, int]:
    """The ranks along each of two axes. Ranks beyond their product take no part in the transforms."""
    first_limit, second_limit = min(size[0], size[1]), min(size[1], size[2] // 2 + 1)
    if n_ranks <= min(_MOST_SLABS, first_limit // 2):
        return n_ranks, 1
    grids = [(n, min(n_ranks // n, second_limit)) for n in range(min(n_ranks, first_limit), 0, -1)]
    most = max(map(math.prod, grids))
    return min((grid for grid in grids if math.prod(grid) >= 0.85 * most), key=lambda grid: sum(grid) / math.prod(grid))


def shares(length: int, parts: int) -> list[slice]:
    return [slice(length * part // parts, length * (part + 1) // parts) for part in range(parts)]


def _length(share: slice) -> int:
    return int(share.stop - share.start)


def _own_share(length: int, parts: int, part: int) -> slice:
    return shares(length, parts)[part] if part < parts else slice(0, 0)


class Slabs:
    """A rank transforms whole planes of x, and after one transpose solves whole planes of y."""

    pauses = 2

    def __init__(self, world: MpiCommunicator, block: PmeBlock, rows: int) -> None:
        self._world, self._block, (nx, ny, _) = world, block, block.size
        self._x, y = _own_share(nx, rows, world.rank), _own_share(ny // 2 + 1, rows, world.rank)
        modes = block.hold_planes_of_modes(y.start, _length(y))
        # The transforms write straight into the messages, and these land straight in the spectrum.
        pieces = [
            modes[self._x]
            if rank == world.rank
            else aligned_zeros((_length(self._x), _length(share), modes.shape[2]), modes.dtype)
            for rank, share in enumerate(shares(ny // 2 + 1, rows))
        ]
        block.route_modes(pieces)
        self._own_planes, self._own_modes = (
            [(rank, part) for rank, part in enumerate(parts) if rank != world.rank and part.size]
            for parts in (pieces, [modes[share] for share in shares(nx, rows)])
        )

    def hold_points(self, first_plane: int) -> NDArray[Any]:
        """Where the charges are summed. That is in the own block, which starts at `first_plane`, if it has the slab."""
        block, (nx, ny, nz), planes = self._block, self._block.size, _length(self._x)
        offset = (self._x.start - first_plane) % nx
        self._slab = block.padded_points[offset : offset + planes]
        if self._slab.shape[:2] != (planes, ny) or block.points.shape[2] != nz:
            self._slab = aligned_zeros((planes, ny, block.padded(nz)), self._slab.dtype)
        return self._slab[:, :, :nz]

    def solve(self, wants: int, energy: Floats) -> Iterator[None]:
        self._block.transform_slab(self._slab, True)
        requests = self._world.start(self._own_planes, self._own_modes)
        yield
        self._world.wait(requests)
        self._block.solve(wants, energy)
        requests = self._world.start(self._own_modes, self._own_planes)
        yield
        self._world.wait(requests)
        self._block.transform_slab(self._slab, False)


class _Transform:
    """FFTs along `axis`, as a job for each thread's share of the axis `across`."""

    def __init__(self, source: NDArray[Any], target: NDArray[Any], axis: int, across: int, threads: int) -> None:
        blocks = [(*[_ALL] * across, share) for share in shares(source.shape[across], threads)]
        self.forward = [plan_transform(source[block], target[block], axis, True) for block in blocks]
        self.backward = [plan_transform(target[block], source[block], axis, False) for block in blocks]


class Pencils:
    """A real-to-complex FFT along z, then FFTs along y and x, with a transpose before each."""

    pauses = 4

    def __init__(self, world: MpiCommunicator, block: PmeBlock, rows: int, columns: int) -> None:
        self._block = block
        (nx, ny, nz), threads, real = block.size, block.clusters.state.threads, block.real
        row, column = divmod(world.rank, columns)
        place = column if row < rows else columns
        x, own_y = _own_share(nx, rows, row), _own_share(ny, rows, row)
        y, own_z = _own_share(ny, columns, place), _own_share(nz // 2 + 1, columns, place)
        block.hold_modes((own_y.start, own_z.start), (_length(own_y), _length(own_z)))
        self._points = aligned_zeros((_length(x), _length(y), nz), real)
        along_z = aligned_zeros((_length(x), _length(y), nz // 2 + 1), block.modes.dtype)
        along_y = aligned_zeros((_length(x), ny, _length(own_z)), block.modes.dtype)
        z_modes, y_modes = enumerate(shares(nz // 2 + 1, columns)), enumerate(shares(ny, rows))
        to_y = [((_ALL, _ALL, modes), row * columns + other, (_ALL, y)) for other, modes in z_modes]
        to_x = [((_ALL, modes), other * columns + column, (x,)) for other, modes in y_modes]
        self._along_z = _Transform(self._points, along_z, 2, 0, threads)
        self._stages = [
            (Redistribution(world, along_z, along_y, to_y), _Transform(along_y, along_y, 1, 0, threads)),
            (Redistribution(world, along_y, block.modes, to_x), _Transform(block.modes, block.modes, 0, 1, threads)),
        ]

    def hold_points(self, first_plane: int) -> NDArray[Any]:
        return self._points

    def solve(self, wants: int, energy: Floats) -> Iterator[None]:
        run_on_threads(self._along_z.forward)
        for transpose, transform in self._stages:
            yield from transpose.forth()
            run_on_threads(transform.forward)
        self._block.solve(wants, energy)
        for transpose, transform in reversed(self._stages):
            run_on_threads(transform.backward)
            yield from transpose.back()
        run_on_threads(self._along_z.backward)
