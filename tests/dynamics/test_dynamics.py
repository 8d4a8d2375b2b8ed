"""What holds for a single trajectory. Averages are in test_ensembles.py."""

from dataclasses import astuple, replace
from functools import cache

import numpy as np
import pytest
from dynamics_samples import (
    AT_CONSTANT_VOLUME,
    WITH_BAROSTAT,
    make_dynamics,
    method_settings,
    molecular_fluid,
    started,
    with_molecules,
)
from engine_samples import DOUBLE_MACHINES, MACHINES, Machine, assert_within, evaluate

from genpy._ext.dynamics.barostat import Isotropy
from genpy.core.units import BOLTZMANN, PS_PER_AKMA
from genpy.engine.faults import BlowUp

NEWTONIAN = with_molecules(["leap none", "verlet none", "midstep none"])
# A method, whether it has a barostat, and the period of its baths.
RUNS = [
    (method, barostat, period)
    for barostat, methods in (
        (False, NEWTONIAN + with_molecules(AT_CONSTANT_VOLUME)),
        (True, with_molecules(WITH_BAROSTAT)),
    )
    for method in methods
    for period in (1, 4)
    if period == 1 or not ("none" in method or ("langevin" in method and "midstep" not in method))
]
every_run = pytest.mark.parametrize(("method", "barostat", "period"), RUNS)


@cache
def fluid(method, **options):
    return molecular_fluid("flexible" not in method, **options)


def bits(dynamics):
    state = dynamics.state
    return [array.tobytes() for array in (state.positions, state.velocities, state.box)]


def observed_run(dynamics, last):
    """Steps as the programs do, and returns all that they would print."""
    seen, period = [], dynamics.settings.energy_period
    for step in range(dynamics.state.step + 1, last + 1):
        dynamics.advance_to(step)
        if step % period == 0 and step < last:
            seen.append(
                [step, *np.hstack(astuple(dynamics.observe())), *dynamics.integrator.potential.energies().values()]
            )
    return seen


def total_energies(dynamics, steps):
    energies = []
    for step in range(dynamics.settings.energy_period, steps + 1, dynamics.settings.energy_period):
        dynamics.advance_to(step)
        energies.append(dynamics.observe().kinetic_energy + sum(dynamics.integrator.potential.energies().values()))
    return np.array(energies)


@pytest.mark.parametrize("method", NEWTONIAN)
def test_the_error_in_the_energy_is_of_second_order(method):
    def wander(division):
        settings = method_settings(
            method, timestep_ps=0.001 / division, energy_period=4 * division, com_removal_period=0
        )
        return total_energies(started(fluid(method), settings), 200 * division).std()

    # The fourth order adds (omega dt)^2/4, which is 0.03 for the stiffest bond.
    assert wander(1) / wander(2) == pytest.approx(4, rel=0.1)


@pytest.mark.parametrize("sites", [False, True], ids=["three sites", "four sites"])
@pytest.mark.parametrize("method", ["leap none rigid", "verlet none rigid", "midstep none rigid"])
def test_the_energy_does_not_drift(method, sites):
    dynamics = started(fluid(method, sites=sites), method_settings(method))
    early, late = np.split(total_energies(dynamics, 3000), 2)
    # The energy wanders by about (omega dt)^2 kT = 0.01 kcal/mol, and each half holds 150 samples of that.
    assert abs(late.mean() - early.mean()) < 0.01
    assert late.std() < 0.03


@pytest.mark.parametrize("kind", ["flexible", "rigid"])
def test_the_three_schemes_trace_the_same_path(kind):
    paths = []
    for scheme in ("verlet", "leap", "midstep"):
        dynamics = started(fluid(kind), method_settings(f"{scheme} none {kind}"))
        dynamics.advance_to(50)
        paths.append(dynamics.integrator.frame()[0])
    # With constraints, the schemes make their first velocities consistent in ways that differ at third order.
    np.testing.assert_allclose(paths[1:], [paths[0]] * 2, rtol=0, atol=1e-11 if kind == "flexible" else 1e-3)


def test_verlet_takes_the_textbook_steps():
    sample, dt = fluid("flexible"), 0.001 / PS_PER_AKMA
    dynamics = started(sample, method_settings("verlet none flexible", com_removal_period=0))
    x, v = dynamics.state.positions.copy(), dynamics.state.velocities.copy()

    def half_kick():
        return (
            dt
            / 2
            * evaluate(sample.system, sample.pair_settings, x, sample.box).forces
            / dynamics.state.masses[:, None]
        )

    for _ in range(5):
        v += half_kick()
        x += dt * v
        v += half_kick()
    dynamics.advance_to(5)
    np.testing.assert_allclose([dynamics.state.positions, dynamics.state.velocities], [x, v], rtol=0, atol=1e-13)


@pytest.mark.parametrize("method", NEWTONIAN)
def test_time_runs_backwards(method):
    dynamics = started(fluid(method), method_settings(method, com_removal_period=0))
    state = dynamics.state
    dynamics.advance_to(1)
    start = dynamics.integrator.frame()[0].copy()
    dynamics.advance_to(101)
    assert np.abs(state.positions - start).max() > 1
    # A leapfrog state is a step ahead of its frame.
    state.positions[:] = dynamics.integrator.frame()[0]
    state.velocities[:] *= -1
    dynamics.advance_to(202 if "leap" in method else 201)
    # SHAKE's tolerance of 1e-10 Å, over 200 steps.
    np.testing.assert_allclose(dynamics.integrator.frame()[0], start, rtol=0, atol=1e-7)


def momenta(state, positions):
    centre = state.masses @ positions / state.masses.sum()
    return state.masses @ state.velocities, state.masses @ np.cross(positions - centre, state.velocities)


@pytest.mark.parametrize("stops", [(False, False), (True, False), (True, True)], ids=str)
@pytest.mark.parametrize("method", NEWTONIAN)
def test_translation_and_rotation_are_conserved_or_removed(method, stops):
    settings = method_settings(method, removes_translation=stops[0], removes_rotation=stops[1])
    dynamics = started(fluid(method, periodic=False), settings)
    state = dynamics.state
    dynamics.advance_to(1)
    state.velocities[:] += np.cross([0.01, -0.02, 0.015], state.positions) + np.array([0.1, 0.2, -0.1])
    before = momenta(state, state.positions)
    dynamics.advance_to(15)
    for old, new, stopped in zip(before, momenta(state, state.positions), stops, strict=True):
        assert np.abs(old).max() > 10
        # Leapfrog stops the rotation about its midpoints, and the system has turned by 6e-4 rad in the step.
        tolerance = 1e-3 if "leap" in method and stops[1] else 1e-6
        assert np.abs(new - old * (not stopped)).max() < tolerance * np.abs(old).max()


@pytest.mark.parametrize(
    ("method", "options", "degrees"),
    [
        ("verlet none flexible", {}, 105),
        ("verlet none flexible", {"removes_rotation": True}, 102),
        ("leap none rigid", {"removes_translation": False}, 78),
        ("midstep none groups", {}, 33),
    ],
)
@pytest.mark.parametrize("sites", [False, True])
def test_degrees_of_freedom(method, options, degrees, sites):
    assert make_dynamics(fluid(method, sites=sites), method_settings(method, **options)).n_dof == degrees


@every_run
def test_bonds_keep_their_lengths(method, barostat, period):
    sample = fluid("rigid")
    dynamics = started(sample, method_settings(method, barostat=barostat, period=period))
    dynamics.advance_to(40)
    molecules = dynamics.state.positions.reshape(-1, 3, 3)
    lengths = np.linalg.norm(molecules[:, 1:] - molecules[:, :1], axis=2)
    # As in GENESIS, Berendsen's leapfrog barostat scales the bonds with the box, and the next step restores them.
    stretch = np.abs(dynamics.state.box / dynamics.state.previous_box - 1).max() if "leap berendsen" in method else 0
    assert np.abs(lengths - 1).max() < 1.01e-10 + stretch
    assert barostat == (dynamics.state.box != sample.box).all()


@pytest.mark.parametrize("method", NEWTONIAN + with_molecules(AT_CONSTANT_VOLUME))
def test_fixed_atoms_stay(method):
    """The last two molecules: one wholly where it is flexible, and the other by its centre."""
    fixed = np.isin(np.arange(36), [30, 33, 34, 35] if "flexible" in method else [30, 33])
    sample = replace(fluid(method), fixed=fixed)
    dynamics = started(sample, method_settings(method))
    dynamics.advance_to(30)
    moved = (dynamics.state.positions != sample.positions).any(axis=1)
    assert np.array_equal(moved, ~fixed)


@pytest.mark.parametrize("method", ["leap none rigid", "verlet none rigid", "midstep none rigid"])
def test_the_pressure_of_rigid_molecules_is_that_of_their_centres(method):
    """A rigid body's moment of inertia is constant, so the constraints' virial cancels all that is internal."""
    sample = fluid(method)
    # Only the first half of the molecules are wholly rigid. A third bond makes the rest so.
    bonds, outer = sample.rigidity.bonds, sample.system.angles.atoms[:, ::2]
    rest = np.append(bonds.rest, np.full(len(outer), 1.6))
    bonds = replace(bonds, atoms=np.vstack([bonds.atoms, outer]), k=0 * rest, rest=rest)
    sample = replace(sample, rigidity=replace(sample.rigidity, bonds=bonds))
    dynamics = started(sample, method_settings(method, timestep_ps=1e-4, energy_period=1))
    observed_run(dynamics, 20)
    x, v, box = (array.copy() for array in dynamics.integrator.frame())
    seen, free = dynamics.observe(), evaluate(sample.system, sample.pair_settings, x, box)
    shares = np.array([16, 2, 2]) / 20
    inner = x.reshape(-1, 3, 3) - (shares @ x.reshape(-1, 3, 3))[:, None]
    molecular = (
        20 * np.sum((shares @ v.reshape(-1, 3, 3)) ** 2) + free.virial.sum() - inner.ravel() @ free.forces.ravel()
    )
    atomic = seen.twice_kinetic.sum() + seen.virial.sum()
    assert abs(seen.twice_kinetic.sum() + free.virial.sum() - molecular) > 5
    # The terms are about 10 kcal/mol, and omega dt is 1e-3. Plain Verlet takes the constraints' virial from one half
    # step alone, and so errs at first order.
    assert atomic == pytest.approx(molecular, abs=1e-2 if "verlet" in method else 1e-4)


@every_run
def test_a_trajectory_does_not_depend_on_what_is_printed_or_where_it_pauses(method, barostat, period):
    sample, settings = fluid(method, mesh=True), method_settings(method, barostat=barostat, period=period)
    straight = started(sample, replace(settings, energy_period=0))
    straight.integrator.run(37)
    for energy_period in (period, 3):
        printing = started(sample, replace(settings, energy_period=energy_period))
        printing.observe()
        observed_run(printing, 37)
        assert bits(printing) == bits(straight), energy_period


def resumed(sample, original, machine):
    """Takes over only what a restart file holds."""
    return make_dynamics(sample, original.settings, machine, checkpoint=original.checkpoint())


def assert_resumes(sample, settings, machine, stops):
    unbroken = started(sample, settings, machine)
    expected = observed_run(unbroken, 45)
    for stop in stops:
        first_part = started(sample, settings, machine)
        observed_run(first_part, stop)
        dynamics = resumed(sample, first_part, machine)
        seen = observed_run(dynamics, 45)
        assert bits(dynamics) == bits(unbroken), stop
        assert seen == [line for line in expected if line[0] > stop], stop


@every_run
def test_a_resumed_run_gives_the_same_bits(method, barostat, period):
    """It stops before the first list build, on one, and between two."""
    settings = method_settings(method, barostat=barostat, period=period, energy_period=4)
    thermostat = replace(settings.thermostat, anneal_change=5.0, anneal_period=6)
    assert_resumes(fluid(method, mesh=True), replace(settings, thermostat=thermostat), MACHINES[0], (1, 20, 27))


@pytest.mark.parametrize("list_period", [0, 10])
@pytest.mark.parametrize("method", ["leap langevin rigid", "verlet bussi rigid", "midstep bussi groups"])
def test_four_site_water_resumes_in_mixed_precision_on_several_threads(method, list_period):
    settings = method_settings(method, barostat="verlet" not in method, list_period=list_period)
    assert_resumes(fluid(method, mesh=True, sites=True), settings, Machine(MACHINES[0].path, True, 3), (20, 27))


@pytest.mark.parametrize("method", ["leap langevin rigid", "verlet langevin rigid", "midstep bussi groups"])
def test_every_machine_repeats_its_bits_and_double_precision_agrees_among_them(method):
    def run(machine):
        dynamics = started(fluid(method, mesh=True), method_settings(method, barostat="verlet" not in method), machine)
        dynamics.advance_to(12)
        return dynamics

    expected = run(MACHINES[0]).state.positions
    for machine in MACHINES:
        dynamics = run(machine)
        assert bits(dynamics) == bits(run(machine)), machine
        if machine in DOUBLE_MACHINES:
            # SHAKE may stop a sweep sooner or later, within its tolerance of 1e-10 Å.
            assert_within(dynamics.state.positions, expected, 1e-9, machine)


@pytest.mark.parametrize("method", with_molecules(WITH_BAROSTAT))
def test_a_barostat_moves_only_the_axes_that_it_may(method):
    def growth(isotropy):
        settings = method_settings(method, barostat=True)
        dynamics = started(fluid(method), replace(settings, barostat=replace(settings.barostat, isotropy=isotropy)))
        dynamics.advance_to(20)
        return dynamics.state.box / fluid(method).box - 1

    x, y, z = growth(Isotropy.ISOTROPIC)
    assert np.ptp([x, y, z]) < 1e-14 < 1e-9 < abs(x)
    x, y, z = growth(Isotropy.SEMI_ISOTROPIC)
    assert abs(x - y) < 1e-14 < 1e-9 < abs(x - z)
    x, y, z = growth(Isotropy.XY_FIXED)
    assert x == y == 0 != z


@pytest.mark.parametrize("scheme", ["leap", "verlet", "midstep"])
def test_annealing_moves_the_target_temperature(scheme):
    """Berendsen's thermostat reaches its target at once when its time is the step."""
    settings = method_settings(f"{scheme} berendsen flexible", timestep_ps=1e-6)
    thermostat = replace(settings.thermostat, tau_ps=1e-6, anneal_change=-50.0, anneal_period=20)
    dynamics = started(fluid("flexible"), replace(settings, thermostat=thermostat))
    for step, temperature in ((20, 300), (40, 250), (60, 200)):
        dynamics.advance_to(step)
        seen = dynamics.observe()
        # Leapfrog scales a half step by what it measured on a whole one, and so closes in over some steps.
        assert seen.temperature == pytest.approx(temperature, rel=2e-3)
        assert 2 * seen.kinetic_energy / (BOLTZMANN * dynamics.n_dof) == pytest.approx(temperature, rel=2e-3)


@pytest.mark.parametrize("speed", [1e4, np.nan])
@pytest.mark.parametrize("method", NEWTONIAN)
def test_an_atom_that_jumps_stops_the_run(method, speed):
    dynamics = started(fluid(method), method_settings(method))
    dynamics.state.velocities[17, 2] = speed
    with pytest.raises(BlowUp) as caught:
        dynamics.advance_to(1)
    assert caught.value.atoms == (17,)
