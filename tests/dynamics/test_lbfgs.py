"""The compiled L-BFGS."""

import numpy as np
import pytest

from genpy._ext.engine.potential import Combiner, Potential
from genpy._ext.engine.state import State
from genpy._ext.engine.term import ScriptedTerm
from genpy._ext.minimize.lbfgs import Lbfgs


class Well(ScriptedTerm):
    def __init__(self, state, group, centre):
        super().__init__(state, (group,))
        self.group, self.centre = group, centre

    def apply(self, wants):
        offsets = self.state.positions - self.centre
        self.energies[0] = (offsets**2).sum()
        self.state.forces[:] -= 2 * offsets


class Tripled(Combiner):
    def weights(self, energies):
        return 3 * energies[0] + energies[1], [3, 1]


def test_it_minimises_the_combined_energy():
    state = State(np.array([[1.0, 2.0, 0.5]]), np.ones(1))
    wells = [Well(state, "far", 4.0), Well(state, "near", 0.0)]
    potential = Potential(state, wells, combiner=Tripled("EXCESS", ["far"]))
    minimizer = Lbfgs(potential, 1e-6, 20)
    minimizer.iterate(50)
    assert minimizer.has_converged
    assert state.positions == pytest.approx(np.full((1, 3), 3.0))
    assert minimizer.energy == pytest.approx(potential.compute())
