"""The sparse pair terms of one domain. They borrow the halo, and `ReturnForces` sends its forces back."""

from collections.abc import Sequence

import numpy as np

from genpy._ext.cg.pairlist import SparseForm
from genpy._ext.engine.state import Phase
from genpy._ext.engine.term import ScriptedTerm, Wants
from genpy.core.arrays import Floats, Indices, indices
from genpy.engine.layout import TermTable
from genpy.forces.cg.members import LocalBeads, SlottedTerm, exclude_pairs
from genpy.forces.nonbonded.domain_pairs import renew_domain, timing
from genpy.parallel.domain import Domain

# What a bead costs outside the pair loop, and a meeting inside it, relative to a meeting under a power law.
_OTHER_WORK = 6.0
_MEETING_COSTS = {SparseForm.DEBYE_HUCKEL: 2.0, SparseForm.TYPED_MORSE: 2.5, SparseForm.BASE_PAIRS: 6.0}


class DomainBeads(ScriptedTerm):
    """`kinds`, `chains` and `exclusions` (n, 2), which has each pair both ways, are those of the input partition."""

    def __init__(
        self, domain: Domain, terms: Sequence[SlottedTerm], kinds: Indices, chains: Indices, exclusions: Indices
    ) -> None:
        super().__init__(domain.state, [one.spec.name for one in terms])
        self._domain, self._built = domain, False
        used = [domain.world.count(one.slot_counts(kinds, chains).sum()) > 0 for one in terms]
        self._terms = {place: one for place, one in enumerate(terms) if used[place]}
        self._reach = max((one.spec.list_radius for one in self._terms.values()), default=0.0)
        self._has_companions = any(one.spec.shape.companions is not None for one in self._terms.values())
        domain.bind(self._assign, kinds, chains, TermTable(exclusions[:, :1], domain.partition_ids(exclusions[:, 1])))

    def renew(self) -> None:
        renew_domain(self._domain, self._reach, self._build_lists)
        self._built = True

    def apply(self, wants: int) -> None:
        if wants & Wants.SLOW_PART_ONLY:
            return
        if not self._built:
            self.renew()
            self.state.local_forces[:] = 0
        with timing(self.state, Phase.DOMAINS):
            self._domain.exchange.send_positions(self.state.local_positions)
            self._domain.exchange.receive_positions(self.state.local_positions)
        for place, one in self._terms.items():
            one.term.apply(wants)
            self.energies[place] = one.term.energies[0]

    def finish(self, wants: int) -> None:
        if not wants & Wants.SLOW_PART_ONLY:
            with timing(self.state, Phase.DOMAINS):
                self._domain.exchange.send_forces(self.state.local_forces)
                self._domain.exchange.receive_forces(self.state.local_forces)

    def set_temperature(self, kelvin: float) -> None:
        for one in self._terms.values():
            one.term.set_temperature(kelvin)

    def is_stale(self) -> bool:
        """Whether a list on some rank may have missed a pair at the last evaluation. Every rank calls it."""
        return self._domain.world.count(sum(one.term.has_outrun_list() for one in self._terms.values())) > 0

    def _assign(self, kinds: Indices, chains: Indices, partners: TermTable) -> None:
        self._properties = (self._domain.numbers, kinds, chains)
        exclude_pairs(self._terms.values(), self.state.n_atoms, partners.atoms[:, 0], partners.columns)

    def _build_lists(self) -> Floats:
        state = self.state
        (images, numbers, kinds, chains), n_halo = self._domain.borrow_halo(self._properties)
        rows = indices(np.r_[: state.n_atoms, state.n_local - n_halo : state.n_local])
        beads = LocalBeads(state.n_atoms, rows, numbers[rows], kinds[rows], chains[rows], images[rows])
        chosen = {one: one.choose(beads) for one in self._terms.values()}
        wanted = np.unique(np.concatenate([indices([]), *(one.companions(slots) for one, slots in chosen.items())]))
        found = self._domain.borrow_more(wanted) if self._has_companions else wanted
        costs = np.full(state.n_atoms, _OTHER_WORK)
        for one, slots in chosen.items():
            one.assign(slots, lambda numbers: found[np.searchsorted(wanted, numbers)])
            one.term.renew()
            one.term.add_costs(costs, _MEETING_COSTS.get(one.spec.shape.form, 1.0))
        return costs
