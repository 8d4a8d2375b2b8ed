"""Replica exchange as a coupling of simulations. Any named parameter can be exchanged, under one cost function."""

from collections.abc import Mapping
from typing import Protocol

import numpy as np

from genpy._ext.engine.potential import TEMPERATURE
from genpy.core.arrays import indices
from genpy.core.units import BOLTZMANN
from genpy.engine.communicator import Communicator
from genpy.formats.genesis.rst import Exchanges, Restart, RestartKind
from genpy.methods.remd import NO_PARTNER, Ladder, Trial
from genpy.run.simulation import Simulation


class ExchangeReport(Protocol):
    def cycle(self, replica: int, step: int) -> None:
        """A replica begins a cycle."""

    def trial(self, trial: Trial | None, step: int, is_tuned: bool) -> None:
        """A cycle has ended with this trial, or without one while a tuned dimension settles."""


class ReplicaExchange:
    """Couples this rank's `replicas`, by number, with those of the others. With a period of 0 they never exchange."""

    def __init__(
        self,
        replicas: Mapping[int, Simulation],
        ladder: Ladder,
        period: int,
        world: Communicator,
        report: ExchangeReport,
    ) -> None:
        self._replicas, self._ladder, self._world, self._report = replicas, ladder, world, report
        self._method = next(iter(replicas.values())).dynamics
        self._exchanges, self.period = period > 0, period or max(self._method.last, 1)
        if checkpoint := self._method.start.checkpoint:
            ladder.resume(checkpoint.extra)
            if checkpoint.exchanges:
                ladder.take_exchanges(checkpoint.exchanges, checkpoint.iseed_remd)
        for number, replica in replicas.items():
            replica.set_parameters(ladder.parameters(ladder.sets[number]))

    def begin_cycle(self) -> None:
        for number, replica in self._replicas.items():
            self._report.cycle(number, replica.state.step)
            if replica.state.step:
                with replica.explaining_faults():
                    replica.dynamics.integrator.redo_first_half_step()

    def couple(self) -> None:
        ladder, step = self._ladder, self._method.state.step
        if not self._method.settings.energy_period:
            return  # the step has not been observed, and there are no exchanges
        for replica in self._replicas.values():
            replica.dynamics.integrator.undo_first_half_step()
        if self._exchanges:
            if trial := ladder.propose(step // self.period):
                self._decide(trial)
            self._report.trial(trial, step, trial is not None and ladder.tune(trial.dimension))
        for number, replica in self._replicas.items():
            # As in GENESIS, the forces stay those of the last step, whichever parameters come next.
            before = replica.dynamics.conditions[TEMPERATURE]
            replica.set_parameters(ladder.parameters(ladder.sets[number]))
            replica.dynamics.rescale_velocities(replica.dynamics.conditions[TEMPERATURE] / before if before else 1.0)

    def record(self, restart: Restart) -> None:
        ladder = self._ladder
        restart.extra |= ladder.snapshot()
        # Without exchanges, GENESIS's files are those of plain dynamics.
        if self._exchanges:
            restart.kind, restart.iseed_remd = RestartKind.REMD, ladder.seed
            restart.n_replicas, restart.n_dimensions = ladder.size, len(ladder.dimensions)
            restart.exchanges = Exchanges(indices(ladder.sets) + 1, ladder.attempts, ladder.acceptances)

    def _decide(self, trial: Trial) -> None:
        ladder, costs = self._ladder, np.zeros(self._ladder.size)
        for number, replica in self._replicas.items():
            if (partner := trial.partners[number]) != NO_PARTNER:
                values = ladder.dimensions[trial.dimension].parameters(ladder.places[partner][trial.dimension])
                with replica.explaining_faults():
                    costs[number] = reduced_energy_rise(replica, values) * replica.world.is_root
        ladder.decide(trial, self._world.allreduce_sum(costs).tolist())


def reduced_energy_rise(replica: Simulation, values: Mapping[str, float]) -> float:
    """By how much (U + PV - gamma A)/kT would rise under other values of some parameters.

    As in GENESIS, U counts as independent of the temperature, even where a solvent follows it. GENESIS leaves the work
    terms out of a temperature exchange, which biases the volumes under a high pressure; here they count.
    """
    dynamics = replica.dynamics
    old = dynamics.conditions
    new = {name: values.get(name, value) for name, value in old.items()}
    changed, present = replica.potential.energies_at([{k: v for k, v in values.items() if k not in old}, {}])
    # What both sides share matters only if the temperatures differ.
    shared = sum(replica.potential.energies().values()) if new[TEMPERATURE] != old[TEMPERATURE] else 0.0
    after, before = shared + changed - present + dynamics.work(new), shared + dynamics.work(old)
    return float(after / new[TEMPERATURE] - before / old[TEMPERATURE]) / BOLTZMANN
