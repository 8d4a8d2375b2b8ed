"""Energies and forces at any positions, without touching the run."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from genpy._ext.engine.potential import TEMPERATURE
from genpy.core.arrays import Floats
from genpy.dynamics.constraints.topology import make_groups_whole
from genpy.dynamics.dynamics import ThermostatSettings
from genpy.dynamics.failures import require_finite
from genpy.genesis.translate import DeckSimulation


@dataclass(frozen=True, eq=False)
class Evaluation:
    """The potential energy of one configuration, and its forces."""

    potential_energy: float
    """kcal/mol: the sum of `energies`."""
    energies: dict[str, float]
    """kcal/mol, by the names of the log's columns, such as "BOND" and "ELECT"."""
    forces: NDArray[np.float64]
    """(n_atoms, 3), kcal/mol/Å. Neither constraints nor a thermostat add to them."""


class Probe:
    """A second simulation of a run's recipe. The run's own lists and forces must stay, or its bits change."""

    def __init__(self, simulation: DeckSimulation, thermostat: ThermostatSettings | None) -> None:
        self._simulation, self._thermostat = simulation, thermostat
        simulation.evaluate_first()

    def evaluate(self, positions: Floats, box: Floats | None, step: int) -> Evaluation:
        simulation, state, thermostat = self._simulation, self._simulation.state, self._thermostat
        state.positions[:], state.step = positions, step
        # Some terms, such as Debye's screening, depend on the temperature under which the step was taken.
        if thermostat and 0 < thermostat.anneal_period < step:
            simulation.set_parameters({TEMPERATURE: thermostat.annealed(step - 1)})
        if box is not None:
            state.box[:] = box
            make_groups_whole(state.positions, box, simulation.rigid_groups)
        with simulation.explaining_faults():
            simulation.potential.update_lists()
            total = simulation.potential.compute()
            require_finite(state, total)
        return Evaluation(float(total), simulation.potential.energies(), state.forces.copy())
