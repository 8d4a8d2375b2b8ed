"""The pair terms of a coarse-grained system, as one term of the potential."""

from collections.abc import Mapping, Sequence

import numpy as np

from genpy._ext.cg.pairlist import SparseForm, SparseGroup
from genpy._ext.engine.dispatch import KernelSet
from genpy._ext.engine.potential import TEMPERATURE
from genpy._ext.engine.state import State
from genpy.core.arrays import Floats, Indices, indices
from genpy.engine.layout import LocalAtoms, TermTable
from genpy.forces.cg.forms import PairSum
from genpy.forces.cg.members import LocalBeads, SlottedTerm

# What a bead costs outside the pair loop, and a pair inside it, relative to a pair under a power law.
_OTHER_WORK = 5.0
_PAIR_COSTS = {SparseForm.DEBYE_HUCKEL: 2.0, SparseForm.TYPED_MORSE: 2.5, SparseForm.BASE_PAIRS: 6.0}


class CgPairs(SparseGroup):
    """`exclusions` (n, 2), `kinds` and `chains` are those of the input partition. By default a kind is a global id."""

    def __init__(
        self,
        state: State,
        kernels: KernelSet,
        sums: Sequence[PairSum],
        exclusions: Indices,
        kinds: Indices | None = None,
        chains: Indices | None = None,
    ) -> None:
        layout, self._sums = state.layout, [SlottedTerm(state, kernels, one) for one in sums]
        super().__init__(state, [one.name for one in sums], [one.term for one in self._sums])
        if kinds is None:
            kinds = layout.gather(layout.global_ids(indices(np.arange(state.n_atoms))))
        chains = 0 * kinds if chains is None else chains
        used = [one.spec for one in self._sums if layout.world.count(one.slot_counts(kinds, chains).sum())]
        self.reach = max((spec.list_radius for spec in used), default=0.0)
        self._has_companions = any(spec.shape.companions is not None for spec in used)
        self._parameters = next(({TEMPERATURE: one.shape.temperature} for one in sums if one.shape.constants_at), {})
        layout.bind_local(self._assign, kinds, chains, TermTable.of_pairs(exclusions))

    @property
    def parameters(self) -> dict[str, float]:
        return dict(self._parameters)

    def set_parameters(self, values: Mapping[str, float]) -> None:
        self._parameters = dict(values)
        for one in self._sums:
            if constants_at := one.spec.shape.constants_at:
                one.term.set_constants(constants_at(values[TEMPERATURE]))

    def add_costs(self, costs: Floats) -> None:
        costs += _OTHER_WORK
        for one in self._sums:
            one.term.add_costs(costs, _PAIR_COSTS.get(one.spec.shape.form, 1.0))

    def _assign(self, local: LocalAtoms, kinds: Indices, chains: Indices, excluded: TermTable) -> None:
        n_own = self.state.n_atoms
        rows = indices(np.r_[:n_own, local.half_shell])
        images = np.zeros((len(rows), 3), np.int32) if local.images is None else local.images[rows]
        beads = LocalBeads(n_own, rows, local.global_ids[rows], kinds[rows], chains[rows], images)
        chosen = {one: one.choose(beads) for one in self._sums}
        wanted = np.unique(np.concatenate([indices([]), *(one.companions(slots) for one, slots in chosen.items())]))
        found = self.state.layout.import_atoms(wanted) if self._has_companions else wanted
        owners, partners = excluded.atoms.T
        starts = indices(np.append(0, np.cumsum(np.bincount(owners, minlength=n_own))))
        partners = local.global_ids[partners[np.argsort(owners, kind="stable")]]
        for one, slots in chosen.items():
            one.assign(slots, lambda global_ids: found[np.searchsorted(wanted, global_ids)])
            if one.spec.obeys_exclusions:
                one.term.exclude(starts, partners)
