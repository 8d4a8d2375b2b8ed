"""Molecular dynamics: sets up an integrator, steps it, and says what it measured."""

import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from enum import Enum, auto
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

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
from genpy.core.units import ATMOSPHERE, BAR_PER_ATMOSPHERE, BOLTZMANN, PS_PER_AKMA
from genpy.dynamics.constraints.topology import group_leaders
from genpy.engine.faults import BoxTooSmall

# Compiled code runs for about this many seconds at a time, so that Ctrl-C is heard.
_STRETCH_SECONDS = 0.5
_ATMOSPHERE_ANGSTROM_PER_DYN_CM = 100 / BAR_PER_ATMOSPHERE


class Scheme(Enum):
    LEAPFROG = auto()
    VERLET = auto()  # the thermostat ends the step; no barostat
    MTK_VERLET = auto()  # the baths open the step, and measure with half-step velocities
    RESPA = auto()  # the same, with the mesh on a longer step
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


@dataclass(frozen=True)
class BarostatSettings:
    """Its kind follows from the thermostat and the scheme."""

    isotropy: Isotropy
    pressure_atm: float = 1.0
    surface_tension_dyn_cm: float = 0.0
    tau_ps: float = 5.0
    friction_per_ps: float = 0.1
    compressibility_per_atm: float = 4.63e-5
    period: int = 1


@dataclass(frozen=True)
class DynamicsSettings:
    """A period is in steps, and 0 means never."""

    scheme: Scheme
    timestep_ps: float
    thermostat: ThermostatSettings
    barostat: BarostatSettings | None = None
    by_groups: bool = False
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


@dataclass(frozen=True)
class Observation:
    """One step's measurements, in kcal/mol and K. Arrays hold the three axes."""

    kinetic_energy: float
    temperature: float
    half_step_kinetic_energy: float  # leapfrog's only
    twice_kinetic: Floats
    virial: Floats
    box: Floats


class Dynamics:
    """The potential's forces must be current. `group_labels` are equal within a rigid group.

    Arrays that go in or come out have a row for each atom of the input partition.
    """

    def __init__(
        self,
        potential: Potential,
        constraints: Constraints,
        group_labels: Indices,
        settings: DynamicsSettings,
        stream: RandomStream,
    ) -> None:
        self.state, self.settings, self.stream = potential.state, settings, stream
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
        self.barostat = _make_piston(settings.barostat) if settings.barostat else None
        self.thermostat = _make_bath(
            settings.thermostat, stream, _make_noise(self.state, settings, stream, constraints.kernels)
        )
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
        self._stretch = 1

    def start_afresh(self, seed: int, turns: Indices | None = None) -> None:
        """Draw velocities as GENESIS does. Step 0 may then be observed.

        `turns` has each atom's turn in the stream; by default that is its place in the system.
        """
        state = self.state
        own_turns = _own_numbers(state) if turns is None else state.layout.scatter(turns)
        widths = np.sqrt(BOLTZMANN * self.settings.thermostat.temperature * state.inverse_masses)
        state.velocities[:] = (
            0 if self.settings.starts_at_rest else starting_gaussians(seed, indices(own_turns)) * widths[:, None]
        )
        if self.settings.reseeds:
            RandomStream.__init__(self.stream, _seed_after_velocities(seed, state.n_whole))
        self.integrator.start()

    def advance_to(self, step: int) -> None:
        state, bath, shrink_period = self.state, self.settings.thermostat, self.settings.shrink_period
        while state.step < step:
            if bath.anneal_period and state.step >= bath.anneal_period:
                kelvin = bath.temperature + bath.anneal_change * (state.step // bath.anneal_period)
                self.integrator.potential.set_parameters({TEMPERATURE: max(kelvin, 0.0)})
            events = (period - state.step % period for period in (bath.anneal_period, shrink_period) if period)
            # Ranks may cut the run differently: the steps themselves hold all their traffic.
            count, start = min(self._stretch, step - state.step, *events), time.perf_counter()
            self.integrator.run(count)
            self._stretch = max(1, int(count * _STRETCH_SECONDS / (time.perf_counter() - start + 1e-6)))
            if shrink_period and state.step % shrink_period == 0:
                self._shrink_box()

    def observe(self) -> Observation:
        """Only on a step with energies. Take the step's frame and snapshot first: this may open the next."""
        energy, thermal_energy, half_step_energy, twice_kinetic, virial, box = self.integrator.observe()
        temperature = 2 * thermal_energy / (self.n_dof * BOLTZMANN)
        return Observation(energy, temperature, half_step_energy, floats(twice_kinetic), virial.copy(), box.copy())

    def snapshot(self) -> dict[str, NDArray[Any]]:
        """What an exact continuation needs, besides positions, velocities, box, piston and random stream."""
        shared, per_atom = self._carried()
        arrays = shared | {name: self.state.layout.gather(array) for name, array in per_atom.items()}
        return {"step": np.array(self.state.step)} | {name: array.copy() for name, array in arrays.items()}

    def resume(self, snapshot: Mapping[str, NDArray[Any]]) -> None:
        """Go on from a snapshot as if the run had never stopped. The state holds that step's restart data."""
        state, integrator = self.state, self.integrator
        state.step = int(snapshot["step"])
        layout = state.layout
        positions, box = layout.gather(state.positions).copy(), state.box.copy()
        state.positions[:] = layout.scatter(snapshot.get("listed_positions", positions))
        state.box[:] = snapshot.get("listed_box", box)
        integrator.potential.update_lists()
        state.positions[:], state.box[:] = layout.scatter(positions), box
        shared, per_atom = self._carried()
        for name, array in (shared | per_atom).items():
            array[...] = layout.scatter(snapshot[name]) if name in per_atom else snapshot[name]

    def _shrink_box(self) -> None:
        """As in GENESIS, Verlet scales the positions and velocities with the box, and leapfrog leaves them."""
        state, integrator = self.state, self.integrator
        box = state.box - self.settings.shrinkage
        if box.min() <= 0:
            raise BoxTooSmall
        if self.settings.scheme is not Scheme.LEAPFROG:
            state.positions[:] *= box / state.box
            state.velocities[:] *= box / state.box
        state.box[:] = state.previous_box[:] = box
        integrator.potential.update_lists()

    def _carried(self) -> tuple[dict[str, Floats], dict[str, Floats]]:
        """The arrays that all ranks share, and those with a row for each of the state's atoms."""
        state, integrator, potential = self.state, self.integrator, self.integrator.potential
        shared = {"virial": state.virial, "previous_box": state.previous_box, "chain": self.thermostat.chain}
        # A new list would sum the same forces in another order.
        per_atom = {} if self.settings.scheme is Scheme.LEAPFROG else {"forces": state.forces}
        period = self.settings.list_period
        if not period or state.step % period or state.step <= self.settings.pme_period:
            per_atom["listed_positions"], shared["listed_box"] = potential.listed_positions.array, potential.listed_box
        for name, value in integrator.memory.items():
            if isinstance(value, Vectors):
                per_atom[name] = value.array
            else:
                shared[name] = value
        return shared, per_atom


def _seed_after_velocities(seed: int, n_atoms: int) -> int:
    """`starting_gaussians` takes six steps of Park and Miller's generator for each atom."""
    modulus = 2**31 - 1
    return (seed if seed > 1 else 314159) * pow(16807, 6 * n_atoms, modulus) % modulus


def _own_numbers(state: State) -> Indices:
    return state.layout.global_ids(indices(np.arange(state.n_atoms)))


def _make_noise(state: State, settings: DynamicsSettings, stream: RandomStream, kernels: KernelSet) -> Noise | None:
    """GENESIS's stream needs an input partition that holds the whole system."""
    if settings.thermostat.control is not ThermostatKind.LANGEVIN:
        return None
    layout = state.layout
    if settings.counter_noise:
        counter = CounterNoise(state, stream, kernels)
        layout.bind(lambda: counter.assign(_own_numbers(state)))
        return counter
    moving = layout.gather(state.inverse_masses > 0)
    noise = StreamNoise(state, stream, layout.world.count(moving.sum()), kernels)
    layout.bind(noise.assign, indices(np.cumsum(moving) - moving))
    return noise


def _make_bath(thermostat: ThermostatSettings, stream: RandomStream, noise: Noise | None) -> Thermostat:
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


def _make_piston(barostat: BarostatSettings) -> Barostat:
    return Barostat(
        barostat.isotropy,
        pressure=barostat.pressure_atm * ATMOSPHERE,
        surface_tension=barostat.surface_tension_dyn_cm * _ATMOSPHERE_ANGSTROM_PER_DYN_CM * ATMOSPHERE,
        tau=barostat.tau_ps / PS_PER_AKMA,
        friction=barostat.friction_per_ps * PS_PER_AKMA,
        compressibility=barostat.compressibility_per_atm / ATMOSPHERE,
        period=barostat.period,
    )
