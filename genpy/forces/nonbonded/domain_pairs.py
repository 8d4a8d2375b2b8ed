"""The pair sum and the mesh of one domain, with their messages hidden behind the work.

Two terms stand around the others. The first borrows positions and computes the pairs, in portions between the
mesh's stages. The second returns the borrowed atoms' forces, and meanwhile takes the mesh's.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from time import perf_counter
from typing import Protocol

import numpy as np

from genpy._ext.engine.state import Phase, State
from genpy._ext.engine.term import ScriptedTerm, Wants
from genpy._ext.nonbonded.pairlist import Pairs
from genpy._ext.pme.pme_block import PmeBlock
from genpy.core.arrays import Floats, Indices, indices
from genpy.engine.faults import BlowUp
from genpy.engine.layout import TermTable
from genpy.forces.pme.pme_parallel import ParallelPme
from genpy.parallel.domain import Domain

# What an atom costs outside the pair loop, in the units of `Pairs.atom_costs`: with a mesh, and without.
_OTHER_WORK = {True: 60.0, False: 25.0}
# Å. Beyond this an atom has blown up, and the search for its neighbours would not end.
_FARTHEST = 1e7


@contextmanager
def timing(state: State, phase: Phase) -> Iterator[None]:
    started = perf_counter()
    yield
    state.seconds[phase] += perf_counter() - started


def renew_domain(domain: Domain, reach: float, build_lists: Callable[[], Floats]) -> None:
    state = domain.state
    if not (np.abs(state.positions) < _FARTHEST).all():
        raise BlowUp(int(np.nan_to_num(np.abs(state.positions), nan=np.inf).max(axis=1).argmax()))
    listing = state.seconds[Phase.PAIR_LIST]
    with timing(state, Phase.DOMAINS):
        domain.renew(reach, build_lists)
    state.seconds[Phase.DOMAINS] -= state.seconds[Phase.PAIR_LIST] - listing


class DomainPairs(ScriptedTerm):
    """`charges`, `types`, `flags` and `exclusions` (n, 2) are those of the input partition."""

    def __init__(
        self,
        domain: Domain,
        pairs: Pairs,
        block: PmeBlock | None,
        charges: Floats,
        types: Indices,
        flags: Indices,
        exclusions: Indices,
    ) -> None:
        super().__init__(domain.state, ("VDWAALS", "ELECT", "ELECT"))
        self._domain, self._pairs, self._clusters = domain, pairs, pairs.clusters
        self.mesh = ParallelPme(domain.world, block) if block else None
        self._built = False
        # A partner is no guest: if it is near enough to matter, it is in a halo.
        both_ways = np.concatenate([exclusions, exclusions[:, ::-1]])
        partners = TermTable(both_ways[:, :1], domain.partition_ids(both_ways[:, 1]))
        domain.bind(self._assign, charges, types, flags, partners)

    def renew(self) -> None:
        renew_domain(self._domain, self._pairs.search_radius, self._build_lists)
        self._built = True

    def apply(self, wants: int) -> None:
        if not self._built:
            self.renew()
            self.state.local_forces[:] = 0
        state, exchange = self.state, self._domain.exchange
        has_pairs = not wants & Wants.SLOW_PART_ONLY
        self._stages: Iterator[None] = iter(())
        # Every pause of the mesh has a portion of the pairs, but for the last, in which the other terms run.
        portions = 1
        if self.mesh and not wants & Wants.FAST_PART_ONLY:
            self._stages, portions = self.mesh.stages(wants, self.energies[2:]), self.mesh.pauses - 1
        if has_pairs:
            with timing(state, Phase.DOMAINS):
                exchange.send_positions(state.local_positions)
        with timing(state, Phase.PAIRS):
            self._clusters.load_zone(halo=False)
        with timing(state, Phase.MESH):
            next(self._stages, None)
        if not has_pairs:
            return
        with timing(state, Phase.DOMAINS):
            exchange.receive_positions(state.local_positions)
            self._clusters.load_zone(halo=True)
        for portion in range(portions):
            with timing(state, Phase.PAIRS):
                self._pairs.run(wants, portion, portions)
            with timing(state, Phase.MESH):
                next(self._stages, None)
        with timing(state, Phase.PAIRS):
            self._pairs.conclude(wants, self.energies)
            self._clusters.deliver_zone(halo=True)

    def finish(self, wants: int) -> None:
        state, exchange = self.state, self._domain.exchange
        has_pairs = not wants & Wants.SLOW_PART_ONLY
        if has_pairs:
            with timing(state, Phase.DOMAINS):
                exchange.send_forces(state.local_forces)
        with timing(state, Phase.MESH):
            for _ in self._stages:
                pass
        with timing(state, Phase.PAIRS):
            self._clusters.deliver_zone(halo=False)
        if has_pairs:
            with timing(state, Phase.DOMAINS):
                exchange.receive_forces(state.local_forces)

    def _assign(self, charges: Floats, types: Indices, flags: Indices, partners: TermTable) -> None:
        self._properties = (self._domain.numbers, charges, types, flags)
        owners, rows = partners.atoms[:, 0], self._domain.locate(partners.columns)
        self._inner_exclusions = np.column_stack([owners, rows])[rows >= 0]
        # An own partner can be in the halo too, if the domain is nearly as long as the box.
        self._owners, self._partners, self._partner_is_foreign = owners, partners.columns, rows < 0
        if self.mesh:
            self.mesh.forget_block()

    def _build_lists(self) -> Floats:
        (images, numbers, charges, types, flags), n_halo = self._domain.borrow_halo(self._properties)
        with timing(self.state, Phase.PAIR_LIST):
            self._clusters.describe(charges, types, flags, images, n_halo)
            first = len(numbers) - n_halo
            self._pairs.exclude(np.concatenate([self._inner_exclusions, self._halo_exclusions(numbers[first:], first)]))
            self._pairs.renew()
        return self._pairs.atom_costs() + _OTHER_WORK[self.mesh is not None]

    def _halo_exclusions(self, halo: Indices, first_row: int) -> Indices:
        """(n, 2): an own atom, and each row of the halo that holds a partner of it."""
        rows = slice(None) if self._domain.borrows_from_itself else self._partner_is_foreign
        owners, partners = self._owners[rows], self._partners[rows]
        order = np.argsort(halo, kind="stable")
        starts, ends = (np.searchsorted(halo[order], partners, side) for side in ("left", "right"))
        copies = ends - starts
        places = np.arange(copies.sum()) + np.repeat(ends - copies.cumsum(), copies)
        return indices(np.column_stack([np.repeat(owners, copies), first_row + order[places]]))


class Borrower(Protocol):
    state: State

    def finish(self, wants: int) -> None: ...


class ReturnForces(ScriptedTerm):
    """It comes after every term that acts on borrowed atoms."""

    def __init__(self, pairs: Borrower) -> None:
        super().__init__(pairs.state, ())
        self._pairs = pairs

    def renew(self) -> None:
        pass

    def apply(self, wants: int) -> None:
        self._pairs.finish(wants)
