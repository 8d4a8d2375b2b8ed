"""Molecular dynamics: an integrator with its thermostat and barostat, what it measures, and its checkpoints."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from enum import Enum, auto
from functools import partial

import numpy as np

from genpy._ext.constraints.constraints import Constraints
from genpy._ext.dynamics.barostat import Barostat, Isotropy
from genpy._ext.dynamics.brownian import Brownian
from genpy._ext.dynamics.com_motion import RigidGroups
from genpy._ext.dynamics.integrator import Integrator
from genpy._ext.dynamics.langevin_middle import LangevinMiddle
from genpy._ext.dynamics.leapfrog import Leapfrog
from genpy._ext.dynamics.respa import Respa
from genpy._ext.dynamics.thermostat import Thermostat, ThermostatKind
from genpy._ext.dynamics.vverlet import VelocityVerlet
from genpy._ext.dynamics.vverlet_mtk import MtkVerlet
from genpy._ext.engine.dispatch import KernelSet
from genpy._ext.engine.potential import TEMPERATURE, Potential
from genpy._ext.engine.state import State, Vectors
from genpy._ext.random.dsfmt import RandomStream, starting_gaussians
from genpy._ext.random.noise import CounterNoise, Noise, StreamNoise
from genpy.core.arrays import Floats, Indices, floats, indices
from genpy.core.box import Box
from genpy.core.units import ATMOSPHERE, BAR_PER_ATMOSPHERE, BOLTZMANN, PS_PER_AKMA
from genpy.dynamics.constraints.topology import group_leaders
from genpy.dynamics.failures import require_finite
from genpy.dynamics.method import Method, Start
from genpy.engine.faults import BoxTooSmall
from genpy.engine.layout import own_ids
from genpy.formats.genesis.rst import Restart, RestartKind

# The named parameters of dynamics beside TEMPERATURE, in atm and in dyn/cm.
PRESSURE, SURFACE_TENSION = "pressure", "surface_tension"
_DYN_PER_CM = 100 / BAR_PER_ATMOSPHERE  # in atm Å


class Scheme(Enum):
    LEAPFROG = auto()
    VERLET = auto()  # the thermostat ends the step; no barostat
    MTK_VERLET = auto()  # thermostat and barostat begin the step, and measure with half-step velocities
    RESPA = auto()  # the same, with PME's reciprocal sum on a longer step
    LANGEVIN_MIDDLE = auto()  # friction and noise act halfway through the drift; no constraints or barostat
    BROWNIAN = auto()  # the state's masses are friction coefficients


@dataclass(frozen=True)
class ThermostatSettings:
    control: ThermostatKind
    temperature: float  # K
    tau_ps: float = 5.0
    friction_per_ps: float = 1.0
    period: int = 1
    chain_length: int = 5
    chain_steps: int = 4
    anneal_change: float = 0.0  # K
    anneal_period: int = 0

    def annealed(self, steps_done: int) -> float:
        """The temperature of the step that follows so many."""
        changes = steps_done // self.anneal_period if self.anneal_period else 0
        return max(self.temperature + self.anneal_change * changes, 0.0)


@dataclass(frozen=True)
class BarostatSettings:
    """The settings of a barostat. Which kind it is follows from the thermostat and the scheme."""

    isotropy: Isotropy
    pressure_atm: float = 1.0
    surface_tension_dyn_cm: float = 0.0
    tau_ps: float = 5.0
    friction_per_ps: float = 0.1
    compressibility_per_atm: float = 4.63e-5
    period: int = 1


@dataclass(frozen=True)
class DynamicsSettings:
    """The settings of molecular dynamics. A period is in steps, and 0 means never."""

    scheme: Scheme
    timestep_ps: float
    thermostat: ThermostatSettings
    barostat: BarostatSettings | None = None
    n_steps: int = 0
    by_groups: bool = False  # whether temperature and pressure are those of the rigid groups' centres
    pme_period: int = 1
    energy_period: int = 10
    list_period: int = 10
    com_removal_period: int = 10
    removes_translation: bool = True
    removes_rotation: bool = False
    # Langevin's noise comes from a counter, not from GENESIS's stream, of which every rank would need all.
    counter_noise: bool = False
    starts_at_rest: bool = False
    # As under VVER_CG, the stream starts again from the seed that the first velocities leave behind.
    reseeds: bool = False
    # The box loses these lengths, Å, once in each period.
    shrinkage: tuple[float, ...] = (0.0, 0.0, 0.0)
    shrink_period: int = 0

    def build(self, potential: Potential, constraints: Constraints, rigid_groups: Indices, start: Start) -> Method:
        return Dynamics(potential, constraints, rigid_groups, self, start)


@dataclass(frozen=True)
class Observation:
    """One step's measurements, in kcal/mol and K. Arrays hold the three axes."""

    kinetic_energy: float
    temperature: float
    half_step_kinetic_energy: float  # leapfrog's only
    twice_kinetic: Floats
    virial: Floats
    box: Floats


class Dynamics(Method):
    """Molecular dynamics of a potential's state. `group_labels` are equal within a rigid group.

    Unless the start has positions of its own or a checkpoint, the forces must be current.
    """

    def __init__(
        self,
        potential: Potential,
        constraints: Constraints,
        group_labels: Indices,
        settings: DynamicsSettings,
        start: Start,
    ) -> None:
        super().__init__(potential, settings.n_steps, start)
        self.settings, self.timestep_ps = settings, settings.timestep_ps
        self.stride = settings.pme_period if settings.scheme is Scheme.RESPA else 1
        self.cycle = min(max(settings.list_period, self.stride), 20 * self.stride)
        self.stream = stream = RandomStream.from_bytes(start.random) if start.random else RandomStream(start.seed)
        layout, groups = self.state.layout, RigidGroups(self.state)
        leaders = layout.partition_ids(group_leaders(group_labels))
        layout.bind(groups.assign, leaders)
        moving = self.state.inverse_masses > 0
        if settings.by_groups:
            own = layout.scatter(leaders)
            self.n_dof = 3 * layout.world.count(len(np.setdiff1d(own, own[~moving & (self.state.masses > 0)])))
        else:
            self.n_dof = 3 * layout.world.count(moving.sum()) - constraints.count
        # spdyn takes the groups' centre of mass off even where a position restraint leaves it free to move.
        self.n_dof -= 3 * (settings.removes_translation or settings.by_groups) + 3 * settings.removes_rotation
        self.barostat = _make_barostat(settings.barostat) if settings.barostat else None
        noise = _make_noise(self.state, settings, stream, constraints.kernels)
        self.thermostat = _make_thermostat(settings.thermostat, stream, noise)
        makers: dict[Scheme, Callable[..., Integrator]] = {
            Scheme.LEAPFROG: Leapfrog,
            Scheme.VERLET: VelocityVerlet,
            Scheme.MTK_VERLET: MtkVerlet,
            Scheme.LANGEVIN_MIDDLE: LangevinMiddle,
            Scheme.BROWNIAN: Brownian,
            Scheme.RESPA: partial(Respa, pme_period=settings.pme_period),
        }
        self.integrator = makers[settings.scheme](
            potential,
            constraints,
            groups,
            self.thermostat,
            self.barostat,
            dt=settings.timestep_ps / PS_PER_AKMA,
            n_dof=self.n_dof,
            by_groups=settings.by_groups,
            energy_period=settings.energy_period,
            list_period=settings.list_period,
            com_removal_period=settings.com_removal_period,
            removes_translation=settings.removes_translation,
            removes_rotation=settings.removes_rotation,
        )
        # The temperature, pressure and surface tension, as named parameters.
        self.conditions = {TEMPERATURE: settings.thermostat.temperature, PRESSURE: 0.0, SURFACE_TENSION: 0.0}
        if wanted := settings.barostat:
            self.conditions |= {PRESSURE: wanted.pressure_atm, SURFACE_TENSION: wanted.surface_tension_dyn_cm}
        if start.checkpoint:
            self._restore(start.checkpoint)

    def begin(self) -> None:
        state, start = self.state, self.start
        if start.checkpoint:
            return
        if start.positions is not None:
            self.move_to(start.positions)
            require_finite(state, self.potential.compute())
        if start.velocities is None:
            self._draw_velocities()
        else:
            state.velocities[:] = state.layout.scatter(start.velocities) * (state.inverse_masses > 0)[:, None]
        if self.barostat and start.barostat_velocities is not None:
            self.barostat.velocities[:] = start.barostat_velocities
        if not start.continues:
            self.integrator.start()

    def advance_to(self, step: int) -> None:
        state, thermostat, shrink_period = self.state, self.settings.thermostat, self.settings.shrink_period
        while state.step < step:
            if thermostat.anneal_period and state.step >= thermostat.anneal_period:
                self.potential.set_parameters({TEMPERATURE: thermostat.annealed(state.step)})
            events = (period - state.step % period for period in (thermostat.anneal_period, shrink_period) if period)
            self.integrator.run(min([step - state.step, *events]))
            if shrink_period and state.step % shrink_period == 0:
                self._shrink_box()
        require_finite(state)

    def frame(self) -> tuple[Floats, Floats, Floats]:
        return self.integrator.frame()

    def observe(self) -> Observation:
        """Measure a step that has energies. Take its frame and checkpoint first, since this may begin the next step."""
        energy, thermal_energy, half_step_energy, twice_kinetic, virial, box = self.integrator.observe()
        temperature = 2 * thermal_energy / (self.n_dof * BOLTZMANN)
        return Observation(energy, temperature, half_step_energy, floats(twice_kinetic), virial.copy(), box.copy())

    def set_conditions(self, values: Mapping[str, float]) -> None:
        """Set the temperature, pressure and surface tension, if they are among these parameters."""
        self.conditions = {name: values.get(name, value) for name, value in self.conditions.items()}
        self.thermostat.set_kt(BOLTZMANN * self.conditions[TEMPERATURE])
        if self.barostat:
            self.barostat.pressure = self.conditions[PRESSURE] * ATMOSPHERE
            # The order of the factors fixes the last bit, on which a resumed run depends.
            self.barostat.surface_tension = self.conditions[SURFACE_TENSION] * (ATMOSPHERE * 100 / BAR_PER_ATMOSPHERE)

    def work(self, conditions: Mapping[str, float]) -> float:
        """PV - gamma A for the present box, in kcal/mol."""
        area, volume = float(self.state.box[:2].prod()), Box(self.state.box).volume
        return (conditions[PRESSURE] * volume - conditions[SURFACE_TENSION] * _DYN_PER_CM * area) * ATMOSPHERE

    def rescale_velocities(self, heating: float) -> None:
        """Follow a change of temperature by the factor `heating`."""
        self.integrator.rescale_velocities(heating**0.5)
        if self.barostat:
            self.barostat.velocities[:] *= heating  # not its root, as in GENESIS

    def checkpoint(self) -> Restart:
        state, layout = self.state, self.state.layout
        positions, velocities = (layout.gather(rows).copy() for rows in (state.positions, state.velocities))
        restart = Restart(RestartKind.MD, positions, velocities, state.box.copy(), self.start.seed)
        # A new list would sum the same forces in another order, so the present one is kept unless it is due.
        period, step = self.settings.list_period, state.step
        shared, per_atom = self._carried(not period or step % period > 0 or step <= self.settings.pme_period)
        arrays = {"step": np.array(step), **shared} | {name: layout.gather(a) for name, a in per_atom.items()}
        if layout.world.size > 1:
            # Even a list that is due counts here, since its work decides whether the borders move.
            arrays["listed_positions"] = layout.gather(self.potential.listed_positions.array)
            arrays["listed_box"] = self.potential.listed_box
        restart.extra = {name: array.copy() for name, array in arrays.items()} | layout.record()
        restart.random = self.stream.to_bytes()
        if self.barostat:
            restart.barostat_momentum = self.barostat.velocities.copy()
        return restart

    def _restore(self, restart: Restart) -> None:
        state, layout, extra = self.state, self.state.layout, restart.extra
        assert restart.velocities is not None
        state.step, state.box[:] = int(extra["step"]), extra.get("listed_box", restart.box)
        state.positions[:] = layout.scatter(extra.get("listed_positions", restart.positions))
        layout.restore(extra)
        self.potential.update_lists()
        state.positions[:], state.velocities[:] = layout.scatter(restart.positions), layout.scatter(restart.velocities)
        state.box[:] = restart.box
        if self.barostat:
            self.barostat.velocities[:] = restart.barostat_momentum
        shared, per_atom = self._carried(with_lists=False)
        for name, array in (shared | per_atom).items():
            array[...] = layout.scatter(extra[name]) if name in per_atom else extra[name]

    def _draw_velocities(self) -> None:
        state, start = self.state, self.start
        order = own_ids(state) if start.draw_order is None else indices(state.layout.scatter(start.draw_order))
        widths = np.sqrt(BOLTZMANN * self.settings.thermostat.temperature * state.inverse_masses)
        if not self.settings.starts_at_rest:
            state.velocities[:] = starting_gaussians(start.seed, order) * widths[:, None]
        if self.settings.reseeds:
            RandomStream.__init__(self.stream, _seed_after_velocities(start.seed, state.n_whole))

    def _shrink_box(self) -> None:
        """Shrink the box. As in GENESIS, Verlet scales the positions and velocities too, and leapfrog leaves them."""
        state = self.state
        box = state.box - self.settings.shrinkage
        if box.min() <= 0:
            raise BoxTooSmall
        if self.settings.scheme is not Scheme.LEAPFROG:
            state.positions[:] *= box / state.box
            state.velocities[:] *= box / state.box
        state.box[:] = state.previous_box[:] = box
        self.potential.update_lists()

    def _carried(self, with_lists: bool) -> tuple[dict[str, Floats], dict[str, Floats]]:
        """What goes from step to step: the arrays that all ranks share, and those with a row for each own atom."""
        state = self.state
        shared = {"virial": state.virial, "previous_box": state.previous_box, "chain": self.thermostat.chain}
        per_atom = {} if self.settings.scheme is Scheme.LEAPFROG else {"forces": state.forces}
        if with_lists:
            per_atom["listed_positions"] = self.potential.listed_positions.array
            shared["listed_box"] = self.potential.listed_box
        for name, value in self.integrator.memory.items():
            if isinstance(value, Vectors):
                per_atom[name] = value.array
            else:
                shared[name] = value
        return shared, per_atom


def _seed_after_velocities(seed: int, n_atoms: int) -> int:
    """The seed that `starting_gaussians` leaves, after six steps of Park and Miller's generator for each atom."""
    modulus = 2**31 - 1
    return (seed if seed > 1 else 314159) * pow(16807, 6 * n_atoms, modulus) % modulus


def _make_noise(state: State, settings: DynamicsSettings, stream: RandomStream, kernels: KernelSet) -> Noise | None:
    """Langevin's noise. Taking it from GENESIS's stream needs an input partition that holds the whole system."""
    if settings.thermostat.control is not ThermostatKind.LANGEVIN:
        return None
    layout = state.layout
    if settings.counter_noise:
        counter = CounterNoise(state, stream, kernels)
        layout.bind(lambda: counter.assign(own_ids(state)))
        return counter
    moving = layout.gather(state.inverse_masses > 0)
    noise = StreamNoise(state, stream, layout.world.count(moving.sum()), kernels)
    layout.bind(noise.assign, indices(np.cumsum(moving) - moving))
    return noise


def _make_thermostat(thermostat: ThermostatSettings, stream: RandomStream, noise: Noise | None) -> Thermostat:
    return Thermostat(
        thermostat.control,
        stream,
        noise=noise,
        kt=BOLTZMANN * thermostat.temperature,
        tau=thermostat.tau_ps / PS_PER_AKMA,
        friction=thermostat.friction_per_ps * PS_PER_AKMA,
        period=thermostat.period,
        chain_length=thermostat.chain_length,
        chain_steps=thermostat.chain_steps,
        kt_step=BOLTZMANN * thermostat.anneal_change,
        anneal_period=thermostat.anneal_period,
    )


def _make_barostat(barostat: BarostatSettings) -> Barostat:
    return Barostat(
        barostat.isotropy,
        pressure=barostat.pressure_atm * ATMOSPHERE,
        surface_tension=barostat.surface_tension_dyn_cm * _DYN_PER_CM * ATMOSPHERE,
        tau=barostat.tau_ps / PS_PER_AKMA,
        friction=barostat.friction_per_ps * PS_PER_AKMA,
        compressibility=barostat.compressibility_per_atm / ATMOSPHERE,
        period=barostat.period,
    )
