"""RedMD's methods behind one face: dynamics, minimisation and Monte Carlo."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from genpy._ext.dynamics.thermostat import ThermostatKind
from genpy._ext.minimize.lbfgs import Lbfgs
from genpy._ext.random.dsfmt import RandomStream
from genpy.core.arrays import Floats, floats
from genpy.core.errors import InputError
from genpy.core.units import BOLTZMANN, PS_PER_AKMA
from genpy.dynamics.checkpoints import capture_dynamics, restore_dynamics
from genpy.dynamics.dynamics import Dynamics, DynamicsSettings, Scheme, ThermostatSettings
from genpy.dynamics.failures import require_finite
from genpy.engine.faults import NoFiniteEnergy
from genpy.formats.genesis.rst import Restart, RestartKind
from genpy.redmd import control as words
from genpy.redmd.control import Control
from genpy.redmd.sphere import BeyondSphere
from genpy.redmd.torsion_moves import backbone_hinges, turn_chain
from genpy.redmd.translate import Setup


@dataclass(frozen=True)
class Start:
    """Arrays are those of the input partition. With a `checkpoint`, the run goes on as if it had never stopped."""

    step: int
    seed: int
    positions: Floats
    velocities: Floats | None = None  # Å/ps; by default they are drawn
    checkpoint: Restart | None = None

    def random_numbers(self) -> tuple[RandomStream, np.random.Generator]:
        """A later part of a run must not repeat the noise of the first."""
        generator = np.random.default_rng([self.seed % 2**32, self.step])
        if self.checkpoint:
            return RandomStream.from_bytes(self.checkpoint.random), generator
        return RandomStream(int(generator.integers(2**31))), generator


@dataclass(frozen=True)
class Reading:
    kinetic: float
    energies: Floats  # by column
    gauge: float  # what `Walk.gauge` names


class Walk(ABC):
    """Every rank makes the same calls."""

    gauge: str

    def __init__(self, setup: Setup, start: Start) -> None:
        self.setup, self.state, self.seed = setup, setup.state, start.seed
        self.last = setup.control.integer(setup.control.length_keyword)
        self.state.step = start.step
        self.facts: dict[str, object] = {}  # for the log

    @property
    def has_ended(self) -> bool:
        return self.state.step >= self.last

    @abstractmethod
    def advance_to(self, step: int) -> None:
        """Or until it has ended."""

    @abstractmethod
    def read(self) -> Reading:
        """At a multiple of printfreq or outfreq."""

    def positions(self) -> Floats:
        return floats(self.state.layout.gather(self.state.positions))

    def velocities(self) -> Floats:
        """Å/ps."""
        return np.zeros_like(self.positions())

    def capture(self) -> Restart:
        positions = self.positions().copy()
        restart = Restart(RestartKind.MD, positions, np.zeros_like(positions), iseed=self.seed)
        restart.extra["step"] = np.array(self.state.step)
        return restart

    def summary(self) -> str:
        return f"The run has ended at step {self.state.step}."


class Motion(Walk):
    gauge = "TEMPERATURE"

    def __init__(self, setup: Setup, start: Start) -> None:
        super().__init__(setup, start)
        control, state, (stream, generator) = setup.control, setup.state, start.random_numbers()
        self._is_brownian = control.method == words.BROWNIAN
        dynamics = Dynamics(setup.potential, setup.constraints, setup.rigid_groups, _settings(control), stream)
        if dynamics.n_dof < 1:
            message = "the system has no degree of freedom left to move in. Set freqTranRot to 0."
            raise InputError(message, control.place("freqTranRot"))
        self._dynamics = dynamics
        self.facts["freedoms"] = dynamics.n_dof
        if self._is_brownian:
            self.facts["viscosity, mPa s"] = control.real("viscosity")
        if start.checkpoint:
            restore_dynamics(dynamics, start.checkpoint)
            return
        setup.move_to(start.positions)
        if start.velocities is None:
            widths = np.sqrt(BOLTZMANN * control.temperature("T_sim") / setup.masses)
            state.velocities[:] = state.layout.scatter(widths * generator.normal(size=(len(widths), 3)))
        else:
            state.velocities[:] = state.layout.scatter(start.velocities * PS_PER_AKMA)
        require_finite(state, setup.potential.compute())
        dynamics.integrator.start()

    def advance_to(self, step: int) -> None:
        self._dynamics.advance_to(step)
        require_finite(self.state)

    def read(self) -> Reading:
        observed = self._dynamics.observe()
        return Reading(observed.kinetic_energy, self.setup.energies(), observed.temperature)

    def positions(self) -> Floats:
        return floats(self.state.layout.gather(self._dynamics.integrator.frame()[0]))

    def velocities(self) -> Floats:
        if self._is_brownian:
            return super().velocities()
        return floats(self.state.layout.gather(self._dynamics.integrator.frame()[1]) / PS_PER_AKMA)

    def capture(self) -> Restart:
        return capture_dynamics(self._dynamics, self.seed)


class _Search(Walk):
    def __init__(self, setup: Setup, start: Start) -> None:
        super().__init__(setup, start)
        self._limits = setup.control.real("minimize_maxF"), setup.control.integer("linesearch_maxit")
        # The minimiser remembers vectors by row. The first lists may still move beads to even out the work.
        setup.potential.update_lists()
        setup.state.layout.freeze()
        setup.move_to(start.positions)


class Minimization(_Search):
    """A step is one iteration."""

    gauge = "MAX_FORCE"

    def __init__(self, setup: Setup, start: Start) -> None:
        super().__init__(setup, start)
        self._relaxation = Lbfgs(setup.potential, *self._limits)

    @property
    def has_ended(self) -> bool:
        return super().has_ended or self._relaxation.has_ended

    def advance_to(self, step: int) -> None:
        self.state.step += self._relaxation.iterate(step - self.state.step)

    def read(self) -> Reading:
        return Reading(0.0, self.setup.energies(), self._relaxation.largest_force)

    def summary(self) -> str:
        relaxation, outcome = self._relaxation, "has not converged within minimize_maxit"
        if relaxation.has_ended:
            outcome = "has converged" if relaxation.has_converged else "has not converged, but finds no lower point"
        return f"The minimisation {outcome}: the largest force is {relaxation.largest_force:.3g} kcal/mol/A."


class MonteCarlo(_Search):
    """Step 0 is the minimum nearest to the start."""

    gauge = "ACCEPTED"

    def __init__(self, setup: Setup, start: Start) -> None:
        super().__init__(setup, start)
        control, self._hinges = setup.control, backbone_hinges(setup.model)
        self._n_turned, self._stream = control.integer("MC_nAngles"), start.random_numbers()[0]
        if self._n_turned > len(self._hinges):
            problem = f"a move turns {self._n_turned} dihedrals, but the chains of BONDs have {len(self._hinges)}."
            raise InputError(f"{problem} Turn fewer, or use longer chains.", control.place("MC_nAngles"))
        self.facts["dihedrals"] = len(self._hinges)
        if saved := start.checkpoint:
            self._positions, self._energies = saved.positions, saved.extra["energies"]
            self._n_accepted = int(saved.extra["accepted"])
        else:
            (self._positions, self._energies), self._n_accepted = self._relax(), 0

    def advance_to(self, step: int) -> None:
        kt = BOLTZMANN * self.setup.control.temperature("T_end")
        while self.state.step < step:
            self.state.step += 1
            self.setup.move_to(self._turned())
            allowance = -kt * math.log(1 - self._stream.uniforms(1)[0])
            try:
                positions, energies = self._relax()
            except (NoFiniteEnergy, BeyondSphere):
                continue
            if energies.sum() - self._energies.sum() <= allowance:
                self._positions, self._energies, self._n_accepted = positions, energies, self._n_accepted + 1

    def read(self) -> Reading:
        return Reading(0.0, self._energies, self._n_accepted)

    def positions(self) -> Floats:
        return self._positions

    def capture(self) -> Restart:
        restart = super().capture()
        restart.random = self._stream.to_bytes()
        restart.extra |= {"energies": self._energies, "accepted": np.array(self._n_accepted)}
        return restart

    def _turned(self) -> Floats:
        positions, hinges = self._positions.copy(), list(self._hinges)
        for choice, turn in self._stream.uniforms(2 * self._n_turned).reshape(-1, 2):
            hinge = hinges.pop(int(choice * len(hinges)))
            if self.setup.world.is_root:
                turn_chain(positions, hinge, 2 * math.pi * turn)
        return positions

    def _relax(self) -> tuple[Floats, Floats]:
        Lbfgs(self.setup.potential, *self._limits).iterate(self.setup.control.integer("minimize_maxit"))
        return super().positions().copy(), self.setup.energies()


def begin_walk(setup: Setup, start: Start) -> Walk:
    method = setup.control.method
    return (Motion if method in words.DYNAMICS else Minimization if method == words.MINIMIZE else MonteCarlo)(
        setup, start
    )


def _settings(control: Control) -> DynamicsSettings:
    method, kelvin, dt = control.method, control.temperature("T_end"), control.timestep_ps
    scheme, bath = Scheme.VERLET, ThermostatSettings(ThermostatKind.NO_CONTROL, kelvin)
    if method in (words.BERENDSEN, words.SCALING):
        # With a coupling time of one step, eq. 51 is eq. 49.
        bath = ThermostatSettings(
            ThermostatKind.BERENDSEN, kelvin, tau_ps=dt if method == words.SCALING else control.tau_ps
        )
    elif method in (words.LANGEVIN, words.BROWNIAN):
        # The engine's leapfrog with friction is the scheme of Brünger, Brooks and Karplus.
        scheme = Scheme.LEAPFROG if method == words.LANGEVIN else Scheme.BROWNIAN
        bath = ThermostatSettings(ThermostatKind.LANGEVIN, kelvin, friction_per_ps=control.real("gamma"))
    elif control.text("NVE_alg_type") == "LEAPFROG":
        scheme = Scheme.LEAPFROG
    com_removal_period = 0 if method == words.BROWNIAN else control.integer("freqTranRot")
    return DynamicsSettings(
        scheme,
        dt,
        bath,
        energy_period=math.gcd(control.integer("printfreq"), control.integer("outfreq")),
        list_period=0,
        com_removal_period=com_removal_period,
        removes_translation=com_removal_period > 0,
        removes_rotation=com_removal_period > 0,
        counter_noise=True,
    )
