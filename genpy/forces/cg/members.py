"""Gives a sparse pair term its beads, out of those that a process holds."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from genpy._ext.cg.pairlist import SparseForm, SparsePairs
from genpy._ext.engine.dispatch import KernelSet
from genpy._ext.engine.state import State
from genpy.core.arrays import Indices, indices
from genpy.forces.cg.forms import PairSum


@dataclass(frozen=True)
class LocalBeads:
    """Own beads and then the halo's: each one's row in the state, and its place in the whole system."""

    n_own: int
    rows: Indices
    numbers: Indices
    kinds: Indices
    chains: Indices
    images: Indices  # (n, 3), the boxes taken off a position along the axes that are cut into domains

    def take(self, chosen: Indices) -> "LocalBeads":
        """`chosen` must not fall."""
        arrays = (array[chosen] for array in (self.rows, self.numbers, self.kinds, self.chains, self.images))
        return LocalBeads(int(np.searchsorted(chosen, self.n_own)), *arrays)


class SlottedTerm:
    def __init__(self, state: State, kernels: KernelSet, spec: PairSum) -> None:
        self.spec, wraps = spec, state.periodic & ~state.layout.is_cut
        self.term = SparsePairs(state, kernels, spec.shape, spec.rules, spec.cutoff, spec.list_radius, wraps.tolist())
        self.term.virial_factor = spec.virial_factor
        has_window = spec.rules.gaps[:, 0] <= spec.rules.gaps[:, 1]
        self._class_meets = ((spec.rules.codes & 1) | has_window[spec.rules.codes >> 1]).any(axis=1)

    def slot_counts(self, kinds: Indices, chains: Indices) -> Indices:
        spec = self.spec
        counts = indices(self._class_meets[spec.rules.classes(kinds, chains)])
        for factors in (spec.members, spec.shape.repeats):
            if factors is not None:
                counts *= factors[kinds]
        return counts

    def choose(self, beads: LocalBeads) -> LocalBeads:
        """A row for each slot."""
        counts = self.slot_counts(beads.kinds, beads.chains)
        return beads.take(indices(np.repeat(np.arange(len(counts)), counts)))

    def companions(self, slots: LocalBeads) -> Indices:
        """The places in the whole system of the other beads that these slots need."""
        if (offsets := self.spec.shape.companions) is None:
            return indices([])
        return indices(slots.numbers[:, None] + offsets[slots.kinds]).ravel()

    def assign(self, slots: LocalBeads, rows_of: Callable[[Indices], Indices]) -> None:
        """`rows_of` gives the state's rows for places in the whole system."""
        shape = self.spec.shape
        rows, types, values = slots.rows, shape.types[slots.kinds], shape.values[slots.kinds]
        if shape.repeats is not None:
            types = types + indices(np.arange(len(rows)) - np.searchsorted(rows, rows))
        if shape.form is SparseForm.BASE_PAIRS:
            values[:, 0] = slots.numbers
        if shape.companion_types is not None:
            rows = np.concatenate([rows, rows_of(self.companions(slots))])
            types = np.concatenate([types, shape.companion_types[slots.kinds].ravel()])
        classes = self.spec.rules.classes(slots.kinds, slots.chains)
        self.term.assign(slots.n_own, rows, types, slots.numbers, slots.chains, classes, values, slots.images)
