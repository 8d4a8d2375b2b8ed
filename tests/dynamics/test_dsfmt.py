"""The random numbers. Gaussian and gamma variates are seen through the baths that draw them."""

import struct
from itertools import islice

import numpy as np
import pytest
from dynamics_samples import FLEXIBLE, Sample, make_dynamics, method_settings, started
from engine_samples import make_system
from scipy import stats

from genpy._ext.random.dsfmt import STATE_BYTES, RandomStream, starting_gaussians
from genpy.core.units import BOLTZMANN
from genpy.dynamics.dynamics import ThermostatSettings
from genpy.forces.nonbonded.cutoff_forms import Electrostatics
from genpy.forces.nonbonded.terms import PairSettings

# The draws are the same on every machine. A sound generator fails one seed in a thousand at this level.
SIGNIFICANCE = 1e-3
KT = BOLTZMANN * 300


def dsfmt(seed):
    """Saito and Matsumoto 2009, on 128-bit integers."""

    def lanes(function, word):
        return function(word % 2**64) % 2**64 | function(word >> 64) % 2**64 << 64

    halves = [seed % 2**32]
    for i in range(1, 4 * 192):
        halves.append((1812433253 * (halves[-1] ^ halves[-1] >> 30) + i) % 2**32)
    *state, lung = (sum(half << 32 * k for k, half in enumerate(halves[i : i + 4])) for i in range(0, 4 * 192, 4))
    state = [lanes(lambda lane: lane % 2**52 | 0x3FF << 52, word) for word in state]
    if ((lung ^ 0x3B8D12AC548A7C7A_90014964B32F4329) & 0x1_3D84E1AC0DC82880).bit_count() % 2 == 0:
        lung ^= 1 << 64
    while True:
        reverse = sum((lung >> 32 * k) % 2**32 << 32 * (3 - k) for k in range(4))
        lung = lanes(lambda lane: lane << 19, state[0]) ^ state[117] ^ reverse
        word = state.pop(0) ^ lanes(lambda lane: lane >> 12, lung) ^ lung & 0x000FFDFFFC90FFFD_000FFAFFFFFFFB3F
        state.append(word)
        yield from (value - 1 for value in struct.unpack("<2d", word.to_bytes(16, "little")))


def test_seed_zero_gives_the_first_outputs_of_the_authors_code():
    published = [0.030581026769374, 0.213140320067012, 0.299002525016001, 0.381138853044628]
    assert RandomStream(0).uniforms(4) == pytest.approx(published, abs=1e-15)


@pytest.mark.parametrize("seed", [0, 1, 2, 3, 314159, 2**31 - 1, -5])
def test_the_stream_follows_its_recurrence_through_several_refills(seed):
    assert RandomStream(seed).uniforms(1500).tolist() == list(islice(dsfmt(seed), 1500))


@pytest.mark.parametrize("drawn", [0, 1, 381, 382, 383])
def test_a_stored_stream_goes_on_in_either_byte_order(drawn):
    stream = RandomStream(9)
    stream.uniforms(drawn)
    stored = stream.to_bytes()
    swapped = struct.pack(">384Qi4x", *struct.unpack("<384Qi4x", stored))
    expected = stream.uniforms(800)
    for data in (stored, swapped, stored + b"the next rank's"):
        assert np.array_equal(RandomStream.from_bytes(data).uniforms(800), expected)


@pytest.mark.parametrize("data", [b"", bytes(STATE_BYTES), RandomStream(1).to_bytes()[:-5]], ids=len)
def test_a_damaged_stream_is_refused(data):
    with pytest.raises(ValueError, match="not the state"):
        RandomStream.from_bytes(data)


def test_the_minimal_standard_passes_park_and_millers_check():
    """From a seed of 1, whose successor is 16807, the 10,000th number is 1,043,618,065."""
    first, second = np.array([1043618065, 1043618065 * 16807 % 2147483647]) / 2147483711
    expected = np.sqrt(-2 * np.log(first)) * np.cos(2 * np.pi * second)
    assert starting_gaussians(16807, np.int32([4999 // 3]))[0, 4999 % 3] == pytest.approx(expected, rel=1e-14)
    assert np.array_equal(starting_gaussians(1, np.int32([0, 1])), starting_gaussians(314159, np.int32([0, 1])))


def free_atoms(n_atoms):
    rng = np.random.default_rng(1)
    system = make_system(n_atoms, masses=rng.uniform(1, 40, n_atoms))
    positions = 50.0 * np.indices((n_atoms, 1, 1)).reshape(3, -1).T
    return Sample(system, PairSettings(1.0, 2.0, Electrostatics.DIRECT), FLEXIBLE, positions, None)


def assert_maxwellian(state):
    reduced = state.velocities * np.sqrt(state.masses / KT)[:, None]
    assert stats.kstest(reduced.ravel(), "norm").pvalue > SIGNIFICANCE
    assert stats.kstest((reduced**2).sum(axis=1), stats.chi2(3).cdf).pvalue > SIGNIFICANCE


def test_first_velocities_are_maxwellian():
    assert_maxwellian(started(free_atoms(8000), method_settings("verlet none flexible")).state)


def test_langevin_forces_make_resting_atoms_maxwellian():
    settings = method_settings("verlet langevin flexible")
    thermostat = ThermostatSettings(settings.thermostat.control, 300.0, friction_per_ps=20.0)
    dynamics = make_dynamics(free_atoms(8000), method_settings("verlet langevin flexible", thermostat=thermostat))
    dynamics.advance_to(200)
    assert_maxwellian(dynamics.state)


@pytest.mark.parametrize("n_atoms", [1, 2, 3, 4, 100])
def test_an_instant_bussi_thermostat_draws_the_canonical_kinetic_energy(n_atoms):
    """The sizes take each way to a chi-squared number: few degrees or many, odd or even."""
    thermostat = ThermostatSettings(method_settings("verlet bussi flexible").thermostat.control, 300.0, tau_ps=1e-9)
    settings = method_settings(
        "verlet bussi flexible", thermostat=thermostat, energy_period=1, removes_translation=False
    )
    dynamics, energies = started(free_atoms(n_atoms), settings), []
    for step in range(1, 4001):
        dynamics.advance_to(step)
        energies.append(dynamics.observe().kinetic_energy)
    assert stats.kstest(energies, stats.gamma(1.5 * n_atoms, scale=KT).cdf).pvalue > SIGNIFICANCE
