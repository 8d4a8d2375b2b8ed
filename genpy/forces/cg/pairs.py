"""The pair terms of a coarse-grained system, as one term of the potential."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from genpy._ext.cg.pairlist import SparseGroup, SparsePairs
from genpy._ext.engine.dispatch import KernelSet
from genpy._ext.engine.potential import TEMPERATURE
from genpy._ext.engine.state import State
from genpy.core.arrays import Floats, Indices, indices
from genpy.engine.layout import LocalAtoms, TermTable, own_ids
from genpy.forces.cg.forms import PairSum

# What a bead costs outside the pair loop, relative to a pair entry under a power law.
_OTHER_WORK = 5.0


@dataclass(frozen=True)
class LocalBeads:
    """Own beads and then the halo's: each one's row in the state, and its global id."""

    n_own: int
    rows: Indices
    ids: Indices
    kinds: Indices
    chains: Indices
    images: Indices  # (n, 3), the boxes taken off a position along the axes that are cut into domains


class _Members:
    """Chooses one sum's beads, out of those that this rank holds."""

    def __init__(self, state: State, kernels: KernelSet, spec: PairSum) -> None:
        self.spec = spec
        self.term = SparsePairs(state, kernels, spec, (state.periodic & ~state.layout.is_cut).tolist())
        has_window = spec.rules.gaps[:, 0] <= spec.rules.gaps[:, 1]
        self._class_interacts = ((spec.rules.codes & 1) | has_window[spec.rules.codes >> 1]).any(axis=1)

    def slot_counts(self, kinds: Indices, chains: Indices) -> Indices:
        spec = self.spec
        counts = indices(self._class_interacts[spec.rules.classes(kinds, chains)])
        for factors in (spec.members, spec.shape.repeats):
            if factors is not None:
                counts *= factors[kinds]
        return counts

    def choose(self, beads: LocalBeads) -> LocalBeads:
        """The beads that take part, once for each of their slots."""
        counts = self.slot_counts(beads.kinds, beads.chains)
        arrays = beads.rows, beads.ids, beads.kinds, beads.chains, beads.images
        return LocalBeads(int(counts[: beads.n_own].sum()), *(array.repeat(counts, axis=0) for array in arrays))

    def companions(self, slots: LocalBeads) -> Indices:
        """The global ids of the other beads that these slots need."""
        if (offsets := self.spec.shape.companions) is None:
            return indices([])
        return indices(slots.ids[:, None] + offsets[slots.kinds]).ravel()

    def assign(self, slots: LocalBeads, rows_of: Callable[[Indices], Indices]) -> None:
        """Pass the slots to the sum. `rows_of` gives the state's rows for global ids."""
        shape = self.spec.shape
        rows, types, values = slots.rows, shape.types[slots.kinds], shape.values[slots.kinds]
        if shape.repeats is not None:
            types = types + indices(np.arange(len(rows)) - np.searchsorted(rows, rows))
        if shape.form.name == "BASE_PAIRS":
            values[:, 0] = slots.ids
        if shape.companion_types is not None:
            rows = np.concatenate([rows, rows_of(self.companions(slots))])
            types = np.concatenate([types, shape.companion_types[slots.kinds].ravel()])
        self.term.assign(slots, rows, types, self.spec.rules.classes(slots.kinds, slots.chains), values)


class CgPairs(SparseGroup):
    """The sums, for the input partition's `exclusions` (n, 2), `chains` and `kinds` (by default the global ids)."""

    def __init__(
        self,
        state: State,
        kernels: KernelSet,
        sums: Sequence[PairSum],
        exclusions: Indices,
        kinds: Indices | None = None,
        chains: Indices | None = None,
    ) -> None:
        layout, self._sums = state.layout, [_Members(state, kernels, one) for one in sums]
        super().__init__(state, [one.name for one in sums], [one.term for one in self._sums])
        if kinds is None:
            kinds = layout.gather(own_ids(state))
        chains = 0 * kinds if chains is None else chains
        used = [one.spec for one in self._sums if layout.world.count(one.slot_counts(kinds, chains).sum())]
        self.reach = max((spec.list_radius for spec in used), default=0.0)
        self._has_companions = any(spec.shape.form.is_multibody for spec in used)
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
            one.term.add_costs(costs)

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
