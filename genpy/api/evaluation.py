"""Energies and forces at any positions, without touching the run."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from genpy.core.arrays import Floats
from genpy.dynamics.constraints.topology import make_groups_whole
from genpy.dynamics.failures import explaining_faults, require_finite
from genpy.genesis.translate import Setup


@dataclass(frozen=True, eq=False)
class Evaluation:
    """The potential energy of one configuration, and its forces."""

    potential_energy: float
    """kcal/mol: the sum of `energies`."""
    energies: dict[str, float]
    """kcal/mol, by the names of the log's columns, such as "BOND" and "ELECT"."""
    forces: NDArray[np.float64]
    """(n_atoms, 3), kcal/mol/Å. Neither constraints nor a thermostat add to them."""


def start_potential(setup: Setup) -> None:
    """The first evaluation, from which a moving target sets off."""
    require_finite(setup.state, setup.potential.compute())
    setup.external.start()


class Probe:
    """A second set-up of a run's system. The run's own lists and forces must stay as they are, or its bits change."""

    def __init__(self, setup: Setup) -> None:
        self._setup = setup
        with explaining_faults(setup.system, setup.own_atoms, setup.state):
            start_potential(setup)

    def evaluate(self, positions: Floats, box: Floats | None, step: int) -> Evaluation:
        setup, state = self._setup, self._setup.state
        state.positions[:], state.step = positions, step
        self._follow_annealing(step)
        if box is not None:
            state.box[:] = box
            make_groups_whole(state.positions, box, setup.rigid_groups)
        with explaining_faults(setup.system, setup.own_atoms, state):
            setup.potential.update_lists()
            total = setup.potential.compute()
            require_finite(state, total)
        return Evaluation(float(total), setup.potential.energies(), state.forces.copy())

    def _follow_annealing(self, step: int) -> None:
        """Some terms, such as Debye's screening, depend on the temperature under which the step was taken."""
        dynamics = self._setup.deck["DYNAMICS"]
        if dynamics.flag("annealing") and (changes := (step - 1) // dynamics.integer("anneal_period")) > 0:
            kelvin = self._setup.deck["ENSEMBLE"].real("temperature") + changes * dynamics.real("dtemperature")
            self._setup.potential.set_parameters({"temperature": max(kelvin, 0.0)})
