"""Domain decomposition: where a rank's borders lie, when atoms change their owner, and which it imports."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from genpy.core.arrays import Floats, Indices, indices
from genpy.core.box import Box
from genpy.engine.faults import BlowUp
from genpy.engine.layout import InputAtoms, LocalAtoms, TermTable
from genpy.parallel.halo import LocalPairs, Neighbour, export_shell, find_neighbours, request_atoms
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
# Å. Beyond this an atom has blown up, and the search for its neighbours would not end.
_FARTHEST = 1e7


class Domain(LocalTopology):
    """One rank's domain, in the best grid of `shapes`. `leaders` has the first atom of each atom's rigid group."""

    def __init__(
        self,
        world: MpiCommunicator,
        source: InputAtoms,
        shapes: list[Shape],
        leaders: Indices,
        box: Floats | None,
        reach: float,
    ) -> None:
        super().__init__(world, source)
        positions = Box.of(box).minimum_image(source.positions[source.owned])
        mean, square = world.allreduce_sum([positions.sum(axis=0), (positions**2).sum(axis=0)]) / source.total_atoms
        self.shape = best_shape(shapes, np.sqrt(12 * np.maximum(square - mean**2, 1)), reach)
        self.is_cut = np.array(self.shape) > 1
        self.migrations = self.moved_atoms = 0
        self.work = np.ones(world.size)  # of each rank, under the present lists
        self._reach, self._leaders = reach + _MARGIN, self.own(self.partition_ids(leaders))
        self.bind(partial(setattr, self, "_leaders"), self.partition_ids(leaders))
        # Steps after which the borders move however even the work is, or zero.
        self.balancing_period = self._periods_balanced = 0
        self._borders: Borders | None = None
        self._frozen, self._has_lists, self._lists_since_balancing = False, False, 0
        self._is_restored, self._full_shell = False, 0.0
        # For each receiver of `bind_local`: its arrays for the own atoms, and its tables of pairs.
        self._local_cargo: dict[Callable[..., object], list[NDArray[Any] | LocalPairs]] = {}

    def bind_local(self, receiver: Callable[..., object], *cargo: NDArray[Any] | TermTable) -> None:
        packed = (self._by_either_atom(item) if isinstance(item, TermTable) else item for item in cargo)
        self.bind(partial(self._keep_local, receiver), *packed)

    def import_atoms(self, global_ids: Indices) -> Indices:
        rows, state = self.locate(global_ids), self.state
        foreign, first = np.flatnonzero(rows < 0), state.n_local
        exports, places = request_atoms(self.world, self._neighbours, self.own_ids, global_ids[foreign])
        rows[foreign] = first + np.arange(len(foreign))
        self._extend_halo(exports, {rank: first + filled for rank, filled in places.items()}, first + len(foreign))
        return rows

    def distribute(self) -> None:
        self._costs = np.ones(self.state.n_atoms)
        self._migrate(move_borders=True)

    def freeze(self) -> None:
        self._frozen = True

    def record(self) -> dict[str, NDArray[Any]]:
        assert self._borders is not None
        return {
            "domain_atoms": self.gather(self._images * self.world.size + self.world.rank),
            "domain_cuts": np.concatenate([cuts.ravel() for cuts in self._borders.cuts]),
            "domain_counts": np.array([*self.shape, self._lists_since_balancing, self._periods_balanced]),
        }

    def restore(self, record: Mapping[str, NDArray[Any]]) -> None:
        """Restore the borders and owners, so that `renew` builds the recorded lists. Another grid's are ignored."""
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

    def renew(self, reach: float, full_shell: float, build_lists: Callable[[], Floats]) -> None:
        """Migrate if that is due, import the halo and build the lists. `build_lists` returns each own atom's work."""
        self._reach, self._full_shell, positions = max(reach, full_shell) + _MARGIN, full_shell, self.state.positions
        assert self._borders is not None, "the atoms have not been distributed"
        if not (np.abs(positions) < _FARTHEST).all():
            raise BlowUp(int(np.nan_to_num(np.abs(positions), nan=np.inf).max(axis=1).argmax()))
        if self._is_restored or not self._has_lists:
            self._survey()
            self._build(build_lists)
        if self._is_restored:
            self._is_restored, self._has_lists = False, True
            return
        if not self._has_lists:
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
        if not self._frozen and (overdue or is_asked or self._overhang(self._borders) > _LONGEST_OVERHANG):
            self._migrate(move_borders=is_asked or self._unevenness() > _UNEVEN)
        else:
            self._survey()
        self._build(build_lists)

    def _by_either_atom(self, pairs: TermTable) -> TermTable:
        """List each pair under both atoms, with the partner as a column, so that it stays out of the bonded halo."""
        pairs = pairs.both_ways()
        partners = self.partition_ids(pairs.atoms[:, 1:])
        return TermTable(
            pairs.atoms[:, :1], np.hstack([partners, pairs.columns]) if pairs.columns.shape[1] else partners
        )

    def _keep_local(self, receiver: Callable[..., object], *cargo: NDArray[Any] | TermTable) -> None:
        self._local_cargo[receiver] = [LocalPairs(c, self.own_ids) if isinstance(c, TermTable) else c for c in cargo]

    def _import_halo(self) -> None:
        """Import the halo: first the atoms of bonded terms, then the rest of a full shell, then the half shell."""
        arrays = [item for cargo in self._local_cargo.values() for item in cargo if not isinstance(item, LocalPairs)]
        own: list[NDArray[Any]] = [self._images, self.own_ids, *arrays]
        parts = [own, [np.zeros((self._n_bonded_halo, *array.shape[1:]), array.dtype) for array in own]]
        shells = [(self._neighbours, self._reach)]
        if self._full_shell:
            shells.insert(0, ([replace(n, computes=not n.computes) for n in self._neighbours], self._full_shell))
        self._routes, end = self._bonded_routes, self.state.n_atoms + self._n_bonded_halo
        for neighbours, reach in shells:
            exports, arrived = export_shell(self.world, neighbours, self._points, self._images, own[1:], reach)
            first, imports = end, {}
            for rank, part in arrived.items():
                imports[rank], end = np.arange(end, end + len(part[0]), dtype=np.int32), end + len(part[0])
                parts.append(part)
            self._extend_halo(exports, imports, end)
        images, global_ids, *arrays = map(np.concatenate, zip(*parts, strict=True))
        local = LocalAtoms(slice(first, end), global_ids, images)
        for receiver, cargo in self._local_cargo.items():
            has_own = self.world.rank in imports
            receiver(local, *[c.among(local, has_own) if isinstance(c, LocalPairs) else arrays.pop(0) for c in cargo])

    def _extend_halo(self, exports: dict[int, Indices], imports: dict[int, Indices], n_local: int) -> None:
        self.state.resize_halo(n_local - self.state.n_atoms)
        self._routes = _joined(self._routes[0], exports), _joined(self._routes[1], imports)
        self.halo = HaloExchange(self.world, *self._routes)
        self.halo.start_import(self.state.local_positions)
        self.halo.finish()

    def _build(self, build_lists: Callable[[], Floats]) -> None:
        self._import_halo()
        self._costs = build_lists()
        self.work = self.world.allgather_rows(np.array([self._costs.sum()]))[:, 0]

    def _unevenness(self) -> float:
        return float(self.work.max() / self.work.mean())

    def _overhang(self, borders: Borders) -> float:
        """The farthest that a rigid group of any rank lies outside its domain, Å."""
        scale = self.state.box if self.state.periodic else 1
        low, high = borders.corners(self.world.rank)
        points = self._placed()[self._leader_rows]
        beyond = np.maximum(low * scale - points, points - high * scale)[:, self.is_cut]
        return float(self.world.allreduce_max(beyond.max(initial=0)))

    def _group_points(self) -> tuple[Floats, Indices]:
        """Where each own atom's leader is, in the borders' units, and the boxes that were taken off to get there."""
        points = self.state.positions[self.locate(self._leaders)]
        if not self.state.periodic:
            return points, np.zeros(points.shape, np.int32)
        fractions = Box(self.state.box).to_fractional(points)
        images = np.floor(fractions + 0.5)
        return fractions - images, indices(images * self.is_cut)

    def _migrate(self, move_borders: bool) -> None:
        points = self._group_points()[0]
        if move_borders or self._borders is None:
            self._borders = balance_borders(self.world, self.shape, points, self._costs, self.state.periodic)
            self._lists_since_balancing = 0
        self._move_atoms(self._borders.owners(points), lambda: self._group_points()[1])

    def _move_atoms(self, owners: Indices, new_images: Callable[[], Indices]) -> None:
        self.migrations += 1
        self.moved_atoms += int((owners != self.world.rank).sum())
        bonded_halo = self.migrate(owners)
        self._n_bonded_halo = len(bonded_halo)
        self.state.resize_halo(len(bonded_halo))
        self.hand_over()
        self._leader_rows = np.flatnonzero(self._leaders == self.own_ids)
        self._images = new_images()
        self._survey()
        exports, places = request_atoms(self.world, self._neighbours, self.own_ids, bonded_halo)
        self._bonded_routes = exports, {rank: self.state.n_atoms + rows for rank, rows in places.items()}

    def _placed(self) -> Floats:
        """The own atoms at their images in the domain, and at zero along an axis with no cut."""
        return np.asarray((self.state.positions - Box(self.state.box).shift(self._images)) * self.is_cut)

    def _survey(self) -> None:
        """Find the ranks whose atoms are within reach."""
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
