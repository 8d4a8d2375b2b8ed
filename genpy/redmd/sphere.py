"""B_SPHERE, which keeps molecules near the system's centre of mass (eq. 44)."""

from collections.abc import Mapping

import numpy as np

from genpy._ext.engine.state import State
from genpy._ext.engine.term import ScriptedTerm
from genpy.core.arrays import Floats, Indices, floats
from genpy.engine.faults import Fault
from genpy.engine.layout import own_ids


class BeyondSphere(Fault):
    """A molecule has reached the wall. Every rank raises it."""

    def __init__(self, molecule: int) -> None:
        super().__init__()
        self.molecule = molecule


class BoundingSphere(ScriptedTerm):
    """A (R0 - r)^-n pulls a molecule inward beyond the cutoff, and the whole system feels the reaction.

    `molecules` and `masses` are those of the whole system. The energy is the work done from the cutoff on.
    """

    def __init__(self, state: State, values: Mapping[str, float], molecules: Indices, masses: Floats) -> None:
        super().__init__(state, ("B_SPHERE",))
        self._values, self._molecules, self._masses = values, molecules, masses
        self._totals = np.bincount(molecules, masses)
        state.layout.bind(self._assign)

    def apply(self, wants: int) -> None:
        state, world, totals = self.state, self.state.layout.world, self._totals
        strength, power, radius, cutoff = (self._values[name] for name in ("A", "n", "R0", "cutoff"))
        own = np.bincount(self._cells, (self._own_masses * state.positions).ravel(), 3 * len(totals))
        moments = world.allreduce_sum(own).reshape(-1, 3)
        centres = moments / totals[:, None] - moments.sum(axis=0) / totals.sum()
        distances = np.sqrt(np.vecdot(centres, centres))
        self.energies[0] = 0
        if not len(outer := np.flatnonzero(distances > cutoff)):
            return
        if distances.max() >= radius:
            raise BeyondSphere(int(distances.argmax()))
        gaps, widest, pulls = radius - distances[outer], radius - cutoff, np.zeros_like(centres)
        pulls[outer] = centres[outer] * (-strength * gaps**-power / distances[outer])[:, None]
        per_mass = pulls / totals[:, None] - pulls.sum(axis=0) / totals.sum()
        state.forces[:] += self._own_masses * per_mass[self._own_molecules]
        work = np.log(widest / gaps) if power == 1 else (widest ** (1 - power) - gaps ** (1 - power)) / (1 - power)
        self.energies[0] = strength * work.sum() if world.is_root else 0

    def _assign(self) -> None:
        numbers = own_ids(self.state)
        self._own_molecules, self._own_masses = self._molecules[numbers], floats(self._masses[numbers, None])
        self._cells = (3 * self._own_molecules[:, None] + np.arange(3)).ravel()
