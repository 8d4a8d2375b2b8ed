"""A rank's domain: when atoms change their owner, where the borders lie, and what is borrowed."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from genpy.core.arrays import Floats, Indices, indices
from genpy.core.partition import Partition
from genpy.parallel.halo import Neighbour, find_neighbours, invite_guests, lend_halo
from genpy.parallel.halo_exchange import HaloExchange
from genpy.parallel.load_balance import Borders, Shape, balance_borders, best_shape
from genpy.parallel.local_topology import LocalTopology

if TYPE_CHECKING:
    from genpy.parallel.mpi import MpiCommunicator

# Å. Atoms keep their owner until one is this far beyond its borders: a thicker halo costs less than migrating.
_LONGEST_OVERHANG = 2.0
# Å, for rounding in the tests of what is in reach.
_MARGIN = 1e-3
# Borders move when the busiest rank has this much more than the mean work: at a migration, or else of their own accord.
_UNEVEN, _VERY_UNEVEN = 1.02, 1.1
# Uneven work that moving the borders cannot mend must not be tried at every list.
_LISTS_BETWEEN_BALANCING = 5
_BALANCING_ROUNDS_AT_START = 4


class Domain(LocalTopology):
    """The grid is the best of `shapes`. `leaders` has the first atom of each atom's rigid group."""

    def __init__(
        self,
        world: MpiCommunicator,
        partition: Partition,
        shapes: list[Shape],
        leaders: Indices,
        box: Floats | None,
        reach: float,
    ) -> None:
        super().__init__(world, partition)
        positions = partition.positions[partition.owned]
        positions = positions if box is None else positions - box * np.round(positions / box)
        mean, square = world.allreduce_sum([positions.sum(axis=0), (positions**2).sum(axis=0)]) / partition.total_atoms
        self.shape = best_shape(shapes, np.sqrt(12 * np.maximum(square - mean**2, 1)), reach)
        self.is_cut = np.array(self.shape) > 1
        self.migrations = self.moved_atoms = 0
        self.work = np.ones(world.size)  # of each rank, under the present lists
        self._reach, self._leaders = reach + _MARGIN, self.own(self.partition_ids(leaders))
        self.bind(self._set_leaders, self.partition_ids(leaders))
        # Steps after which the borders move however even the work is, or zero.
        self.balancing_period = self._periods_balanced = 0
        self._borders: Borders | None = None
        self._frozen, self._has_lists, self._lists_since_balancing = False, False, 0
        self._is_restored = False

    def distribute(self) -> None:
        self._costs = np.ones(self.state.n_atoms)
        self._migrate(move_borders=True)

    def freeze(self) -> None:
        self._frozen = True

    def record(self) -> dict[str, NDArray[Any]]:
        """Who owns which atom, and at which image. Rows are those of the input partition."""
        assert self._borders is not None
        return {
            "domain_atoms": self.gather(self._images * self.world.size + self.world.rank),
            "domain_cuts": np.concatenate([cuts.ravel() for cuts in self._borders.cuts]),
            "domain_counts": np.array([*self.shape, self._lists_since_balancing, self._periods_balanced]),
        }

    def restore(self, record: Mapping[str, NDArray[Any]]) -> None:
        """The state holds the positions of the last lists before `record`. The next `renew` builds those again.

        The record of another grid is of no use, and the atoms then find their owners in the usual way.
        """
        assert self._borders is not None
        if "domain_counts" not in record or tuple(record["domain_counts"][:3]) != self.shape:
            return
        self._lists_since_balancing, self._periods_balanced = record["domain_counts"][3:].tolist()
        old = self._borders.cuts
        parts = np.split(record["domain_cuts"], np.cumsum([cuts.size for cuts in old])[:-1])
        self._borders = Borders(
            self.shape, tuple(new.reshape(cuts.shape) for new, cuts in zip(parts, old, strict=True))
        )
        images, owners = np.divmod(record["domain_atoms"], self.world.size)
        self._move_atoms(self.scatter(owners[:, 0]), lambda: self.scatter(images))
        self._is_restored = True

    def renew(self, reach: float, build_lists: Callable[[], Floats]) -> None:
        """Migrate if that is due, and build the lists. `build_lists` calls `borrow_halo`, and gives atoms' work."""
        self._reach = reach + _MARGIN
        assert self._borders is not None, "the atoms are still at home"
        if self._is_restored:
            self._is_restored, self._has_lists = False, True
            self._survey()
            self._build(build_lists)
            return
        if not self._has_lists:
            self._survey()
            self._build(build_lists)
            for _ in range(_BALANCING_ROUNDS_AT_START):
                if self._unevenness() > _UNEVEN:
                    self._migrate(move_borders=True)
                    self._build(build_lists)
            self._has_lists, self.migrations, self.moved_atoms = True, 0, 0
            return
        self._lists_since_balancing += 1
        overdue = self._unevenness() > _VERY_UNEVEN and self._lists_since_balancing >= _LISTS_BETWEEN_BALANCING
        periods = self.state.step // self.balancing_period if self.balancing_period else 0
        is_asked, self._periods_balanced = periods > self._periods_balanced, periods
        if not self._frozen and (
            overdue or is_asked or self.world.allreduce_max(self._overhang(self._borders)) > _LONGEST_OVERHANG
        ):
            self._migrate(move_borders=is_asked or self._unevenness() > _UNEVEN)
        else:
            self._survey()
        self._build(build_lists)

    def borrow_halo(self, properties: Sequence[NDArray[Any]]) -> tuple[list[NDArray[Any]], int]:
        """The images and then the properties of all local atoms, with zeros for guests; and the size of the halo."""
        lent, arrived = lend_halo(self.world, self._neighbours, self._points, self._images, properties, self._reach)
        first = end = self.state.n_atoms + self._n_guests
        borrowed = {}
        for rank, (images, *_) in arrived.items():
            borrowed[rank], end = np.arange(end, end + len(images), dtype=np.int32), end + len(images)
        self.borrows_from_itself = self.world.rank in borrowed
        self.state.borrow(end - self.state.n_atoms)
        self._routes = _joined(self._lent_guests, lent), _joined(self._guest_rows, borrowed)
        self.exchange = HaloExchange(self.world, *self._routes)
        self.exchange.send_positions(self.state.local_positions)
        local = [
            np.concatenate(
                [own, np.zeros((self._n_guests, *own.shape[1:]), own.dtype), *(a[i] for a in arrived.values())]
            )
            for i, own in enumerate([self._images, *properties])
        ]
        self.exchange.receive_positions(self.state.local_positions)
        return local, end - first

    def borrow_more(self, numbers: Indices) -> Indices:
        """After `borrow_halo`: the state's rows for these rising places in the whole system, whoever owns them."""
        rows, state = self.locate(numbers), self.state
        foreign, first = np.flatnonzero(rows < 0), state.n_local
        lent, places = invite_guests(self.world, self._neighbours, self.numbers, numbers[foreign])
        rows[foreign] = first + np.arange(len(foreign))
        state.borrow(first - state.n_atoms + len(foreign))
        borrowed = {rank: first + filled for rank, filled in places.items()}
        self.exchange = HaloExchange(self.world, _joined(self._routes[0], lent), _joined(self._routes[1], borrowed))
        self.exchange.send_positions(state.local_positions)
        self.exchange.receive_positions(state.local_positions)
        return rows

    def _set_leaders(self, leaders: Indices) -> None:
        self._leaders = leaders

    def _build(self, build_lists: Callable[[], Floats]) -> None:
        self._costs = build_lists()
        self.work = self.world.allgather_rows(np.array([self._costs.sum()]))[:, 0]

    def _unevenness(self) -> float:
        return float(self.work.max() / self.work.mean())

    def _overhang(self, borders: Borders) -> float:
        """How far an own group lies outside the domain, Å."""
        scale = self.state.box if self.state.periodic else 1
        low, high = borders.corners(self.world.rank)
        points = self._placed()[self._leader_rows]
        return float(np.maximum(low * scale - points, points - high * scale)[:, self.is_cut].max(initial=0))

    def _group_points(self) -> tuple[Floats, Indices]:
        """Where each own atom's leader is, in the borders' units, and the boxes that were taken off to get there."""
        points = self.state.positions[self.locate(self._leaders)]
        if not self.state.periodic:
            return points, np.zeros(points.shape, np.int32)
        images = np.floor(points / self.state.box + 0.5)
        return points / self.state.box - images, indices(images * self.is_cut)

    def _migrate(self, move_borders: bool) -> None:
        points = self._group_points()[0]
        if move_borders or self._borders is None:
            self._borders = balance_borders(self.world, self.shape, points, self._costs, self.state.periodic)
            self._lists_since_balancing = 0
        self._move_atoms(self._borders.owners(points), lambda: self._group_points()[1])

    def _move_atoms(self, owners: Indices, new_images: Callable[[], Indices]) -> None:
        self.migrations += 1
        self.moved_atoms += int((owners != self.world.rank).sum())
        guests = self.migrate(owners)
        self._n_guests = len(guests)
        self.state.borrow(len(guests))
        self.hand_over()
        self._leader_rows = np.flatnonzero(self._leaders == self.numbers)
        self._images = new_images()
        self._survey()
        self._lent_guests, places = invite_guests(self.world, self._neighbours, self.numbers, guests)
        self._guest_rows = {rank: self.state.n_atoms + rows for rank, rows in places.items()}

    def _placed(self) -> Floats:
        """The own atoms at their images in the domain, and at zero along an axis with no cut."""
        return np.asarray((self.state.positions - self._images * self.state.box) * self.is_cut)

    def _survey(self) -> None:
        self._points = self._placed()
        block = [
            [axis.min(initial=np.inf) for axis in self._points.T],
            [axis.max(initial=-np.inf) for axis in self._points.T],
        ]
        box = self.state.box if self.state.periodic else None
        blocks = self.world.allgather_rows(np.array(block))
        self._neighbours: list[Neighbour] = find_neighbours(blocks, self.world.rank, self.shape, box, self._reach)


def _joined(first: dict[int, Indices], second: dict[int, Indices]) -> dict[int, Indices]:
    return {rank: np.concatenate([part[rank] for part in (first, second) if rank in part]) for rank in first | second}
