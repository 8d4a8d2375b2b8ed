"""One replica: the parameters that it runs under, and what others would cost it."""

from collections.abc import Iterator
from contextlib import contextmanager

from genpy._ext.engine.potential import TEMPERATURE
from genpy.core.errors import SimulationError
from genpy.core.units import ATMOSPHERE, BAR_PER_ATMOSPHERE, BOLTZMANN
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
            setup.potential.set_parameters({TEMPERATURE: float(dimension.values[place, 0])})
        setup.potential.set_parameters(_umbrella(setup, dimension, place))


def _umbrella(setup: Setup, dimension: Dimension, place: int) -> dict[str, float]:
    values = {}
    for column, number in enumerate(dimension.functions):
        function = setup.external.functions[number - 1]
        values[f"{function.label}.constant"] = float(dimension.constants[place, column])
        values[f"{function.label}.reference"] = float(dimension.values[place, column] * function.unit)
    return values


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
        if step:
            dynamics.integrator.redo_first_half_step()

    def close_cycle(self) -> None:
        self.run.log_row()
        self.run.dynamics.integrator.undo_first_half_step()

    def cost(self, trial: Trial) -> float:
        """The rise of (U + PV - gamma A)/kT under the partner's parameter."""
        if (partner := trial.partners[self.number]) == NO_PARTNER:
            return 0.0
        dimension, (x, y, z) = self._ladder.dimensions[trial.dimension], map(float, self.run.state.box)
        own, other = (self._ladder.places[s][trial.dimension] for s in (trial.sets[self.number], partner))
        kt = BOLTZMANN * self._conditions["TEMPERATURE"]
        if dimension.kind == "RESTRAINT":
            new, old = self.run.setup.potential.energies_at(
                [_umbrella(self.run.setup, dimension, p) for p in (other, own)]
            )
            return float(new - old) / kt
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
        dynamics.integrator.rescale_velocities(heating**0.5)
        if dynamics.barostat:
            dynamics.barostat.velocities[:] *= heating  # not its root, as in GENESIS

    def _apply_parameters(self) -> None:
        ladder, dynamics, conditions = self._ladder, self.run.dynamics, self._conditions
        for dimension, place in zip(ladder.dimensions, ladder.places[ladder.sets[self.number]], strict=True):
            if dimension.kind in conditions:
                conditions[dimension.kind] = float(dimension.values[place, 0])
        tune_potential(self.run.setup, ladder, ladder.sets[self.number])
        dynamics.thermostat.set_kt(BOLTZMANN * conditions["TEMPERATURE"])
        if dynamics.barostat:
            dynamics.barostat.pressure = conditions["PRESSURE"] * ATMOSPHERE
            dynamics.barostat.surface_tension = conditions["GAMMA"] * _DYN_PER_CM
