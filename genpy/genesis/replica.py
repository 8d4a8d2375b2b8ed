"""One replica: the parameters that it runs under, and what others would cost it."""

from collections.abc import Iterator
from contextlib import contextmanager

from genpy._ext.dynamics import retuning
from genpy._ext.engine.term import Potential
from genpy.core.errors import SimulationError
from genpy.core.units import ATMOSPHERE, BAR_PER_ATMOSPHERE, BOLTZMANN
from genpy.dynamics.dynamics import Scheme
from genpy.dynamics.failures import explaining_faults
from genpy.genesis.run_md import MdRun
from genpy.genesis.translate import Setup
from genpy.methods.remd import NO_PARTNER, Dimension, Ladder, Trial

_DYN_PER_CM = ATMOSPHERE * 100 / BAR_PER_ATMOSPHERE  # kcal/mol/Å^2


@contextmanager
def naming_faults(setup: Setup, number: int) -> Iterator[None]:
    try:
        with explaining_faults(setup.system, setup.own_atoms, setup.state):
            yield
    except SimulationError as error:
        raise SimulationError(f"replica {number + 1}, {error}" if setup.deck.has("REMD") else str(error)) from None


def tune_potential(setup: Setup, ladder: Ladder, parameter_set: int) -> None:
    for dimension, place in zip(ladder.dimensions, ladder.places[parameter_set], strict=True):
        if dimension.kind == "TEMPERATURE":
            setup.potential.set_temperature(float(dimension.values[place, 0]))
        _set_umbrella(setup, dimension, place)


def _set_umbrella(setup: Setup, dimension: Dimension, place: int) -> None:
    for column, number in enumerate(dimension.functions):
        function = setup.external.functions[number - 1]
        function.term.constant = dimension.constants[place, column]
        function.term.reference = dimension.values[place, column] * function.unit


class Replica:
    """At the end of a cycle, call `close_cycle`, then `cost`, and once the ladder has decided, `follow_ladder`."""

    def __init__(self, number: int, run: MdRun, ladder: Ladder) -> None:
        self.number, self.run, self._ladder = number, run, ladder
        thermostat, barostat = run.dynamics.settings.thermostat, run.dynamics.settings.barostat
        self._conditions = {
            "TEMPERATURE": thermostat.temperature,
            "PRESSURE": barostat.pressure_atm if barostat else 0.0,
            "GAMMA": barostat.surface_tension_dyn_cm if barostat else 0.0,
        }
        self._apply_parameters()

    def open_cycle(self) -> None:
        dynamics, step = self.run.dynamics, self.run.state.step
        self.run.outputs.text("remfile").write(f"{step:10d}{self._ladder.sets[self.number] + 1:10d}\n")
        if step and dynamics.settings.scheme is Scheme.RESPA:
            retuning.open_without_baths(dynamics.integrator)

    def close_cycle(self) -> None:
        self.run.log_row()
        retuning.take_back_opening(self.run.dynamics.integrator)

    def cost(self, trial: Trial) -> float:
        """The rise of (U + PV - gamma A)/kT under the partner's parameter."""
        if (partner := trial.partners[self.number]) == NO_PARTNER:
            return 0.0
        dimension, (x, y, z) = self._ladder.dimensions[trial.dimension], map(float, self.run.state.box)
        own, other = (self._ladder.places[s][trial.dimension] for s in (trial.sets[self.number], partner))
        kt = BOLTZMANN * self._conditions["TEMPERATURE"]
        if dimension.kind == "RESTRAINT":
            return (self._umbrella_energy(dimension, other) - self._umbrella_energy(dimension, own)) / kt
        work = {"PRESSURE": ATMOSPHERE * x * y * z, "GAMMA": -_DYN_PER_CM * x * y}
        value = float(dimension.values[other, 0])
        if dimension.kind in work:
            return (value - self._conditions[dimension.kind]) * work[dimension.kind] / kt
        # GENESIS leaves the work out, which biases the volumes under a high pressure.
        enthalpy = sum(self.run.setup.potential.energies().values()) + sum(self._conditions[k] * work[k] for k in work)
        return enthalpy * (1 / (BOLTZMANN * value) - 1 / kt)

    def follow_ladder(self) -> None:
        dynamics, before = self.run.dynamics, self._conditions["TEMPERATURE"]
        self._apply_parameters()
        heating = self._conditions["TEMPERATURE"] / before if before else 1.0
        retuning.scale_velocities(dynamics.integrator, heating**0.5)
        if dynamics.barostat:
            dynamics.barostat.velocities[:] *= heating  # not its root, as in GENESIS

    def _apply_parameters(self) -> None:
        ladder, dynamics, conditions = self._ladder, self.run.dynamics, self._conditions
        for dimension, place in zip(ladder.dimensions, ladder.places[ladder.sets[self.number]], strict=True):
            if dimension.kind in conditions:
                conditions[dimension.kind] = float(dimension.values[place, 0])
        tune_potential(self.run.setup, ladder, ladder.sets[self.number])
        retuning.set_thermostat(dynamics.thermostat, BOLTZMANN * conditions["TEMPERATURE"])
        if dynamics.barostat:
            retuning.set_piston(
                dynamics.barostat, conditions["PRESSURE"] * ATMOSPHERE, conditions["GAMMA"] * _DYN_PER_CM
            )

    def _umbrella_energy(self, dimension: Dimension, place: int) -> float:
        """As in GENESIS, the forces stay those of the last step, whichever umbrella comes next."""
        setup, state = self.run.setup, self.run.state
        kept = [(array, array.copy()) for array in (state.local_forces, state.virial, state.external_virial)]
        _set_umbrella(setup, dimension, place)
        energy = Potential(
            state, [setup.external.functions[number - 1].term for number in dimension.functions]
        ).compute()
        for array, values in kept:
            array[:] = values
        return energy
