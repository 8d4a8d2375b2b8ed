"""The pair terms of a sparse system, on one process or on several ranks."""

from collections.abc import Sequence

import numpy as np

from genpy._ext.cg.pairlist import SparseGroup
from genpy._ext.engine.dispatch import KernelSet
from genpy._ext.engine.state import State
from genpy._ext.engine.term import Term
from genpy.core.arrays import Indices, indices
from genpy.forces.cg.domain_pairs import DomainBeads
from genpy.forces.cg.forms import PairSum
from genpy.forces.cg.members import LocalBeads, SlottedTerm, exclude_pairs
from genpy.forces.nonbonded.domain_pairs import ReturnForces
from genpy.parallel.domain import Domain

__all__ = ["PairSum", "sparse_terms"]


def sparse_terms(
    state: State,
    kernels: KernelSet,
    sums: Sequence[PairSum],
    exclusions: Indices,
    *,
    self_renewing: bool = False,
    kinds: Indices | None = None,
    chains: Indices | None = None,
) -> tuple[list[Term], list[Term]]:
    """The terms that go first in a potential, and those that follow all others on borrowed atoms.

    `exclusions` (n, 2), `kinds` and `chains` are those of the input partition. With `self_renewing`, one process builds
    a list again before it could miss a pair. Ranks build theirs only together, when the potential is told to.
    """
    layout = state.layout
    numbers = layout.gather(layout.global_ids(indices(np.arange(state.n_atoms))))
    kinds, chains = numbers if kinds is None else kinds, 0 * numbers if chains is None else chains
    both_ways = np.concatenate([exclusions, exclusions[:, ::-1]])
    if isinstance(layout, Domain):
        wraps = state.periodic & ~layout.is_cut
        borrowing = DomainBeads(layout, [SlottedTerm(state, kernels, s, wraps) for s in sums], kinds, chains, both_ways)
        return [borrowing], [ReturnForces(borrowing)]
    slotted = [SlottedTerm(state, kernels, pair_sum, np.full(3, state.periodic), self_renewing) for pair_sum in sums]
    beads = LocalBeads(state.n_atoms, numbers, numbers, kinds, chains, np.zeros((state.n_atoms, 3), np.int32))
    exclude_pairs(slotted, state.n_atoms, both_ways[:, 0], both_ways[:, 1])
    for one in slotted:
        one.assign(one.choose(beads), lambda wanted: wanted)
    return [SparseGroup(state, [one.term for one in slotted])], []
