from dataclasses import replace

import numpy as np
import pytest
from engine_samples import make_system, random_lennard_jones
from pair_reference import inverse_power
from scipy.integrate import quad

from genpy._ext.engine.potential import Potential
from genpy._ext.engine.state import State
from genpy._ext.nonbonded.nonbonded import DispersionTail
from genpy.core.arrays import indices
from genpy.forces.nonbonded.cutoff_forms import Electrostatics, VdwModifier
from genpy.forces.nonbonded.dispersion import dispersion_tail
from genpy.forces.nonbonded.terms import PairSettings
from genpy.forces.pme.ewald import PmeSettings

N_ATOMS = 30
SYSTEM = make_system(N_ATOMS, lennard_jones=random_lennard_jones(np.random.default_rng(1), N_ATOMS))
C6 = SYSTEM.lennard_jones.c6[np.ix_(SYSTEM.lennard_jones.types, SYSTEM.lennard_jones.types)]
TRUNCATED = PairSettings(9.0, 10.0, Electrostatics.EWALD, switch=9.0, pme=PmeSettings(0.3, (8, 8, 8), 4))


def missing(settings, mean_c6):
    """The energy and one axis's virial, times the volume, that a uniform fluid lacks beyond the switch."""

    def lacking(r):
        kept = np.ravel(inverse_power(6, settings)(np.array([r]))) if r < settings.cutoff else 0
        return -mean_c6 * (np.array([r**-6, 6 * r**-8]) - kept)

    def integral(function):
        spans = (settings.switch, settings.cutoff), (settings.cutoff, np.inf)
        return N_ATOMS**2 / 2 * sum(quad(lambda r: 4 * np.pi * r**2 * function(r), *span)[0] for span in spans)

    return integral(lambda r: lacking(r)[0]), integral(lambda r: lacking(r)[1] * r**2 / 3)


@pytest.mark.parametrize("settings", [TRUNCATED, replace(TRUNCATED, ending=VdwModifier.GROMACS_SHIFTED, switch=7.0)])
def test_the_tail_is_the_integral_of_what_the_pair_sum_lacks(settings):
    # The quadrature is asked for 1.5e-8.
    assert dispersion_tail(SYSTEM, settings, None) == pytest.approx(missing(settings, C6.mean()), rel=1e-7)


def test_the_gromacs_switch_has_the_true_energy_and_genesis_virial():
    settings = replace(TRUNCATED, ending=VdwModifier.GROMACS_SWITCHED, switch=7.0)
    energy, virial = dispersion_tail(SYSTEM, settings, None)
    # GENESIS's midpoint sum has a step of 0.001 Å.
    assert energy == pytest.approx(missing(settings, C6.mean())[0], rel=1e-7)
    assert virial == energy


def test_gromacs_averages_over_the_pairs_that_interact():
    left_out = indices([[0, 1], [7, 2], [3, 29]])
    interacts = ~np.eye(N_ATOMS, dtype=bool)
    interacts[tuple(left_out.T)] = interacts[tuple(left_out.T[::-1])] = False
    expected = missing(TRUNCATED, C6[interacts].mean())
    assert dispersion_tail(SYSTEM, TRUNCATED, left_out) == pytest.approx(expected, rel=1e-7)


def test_the_term_divides_by_the_volume_before_the_barostats_last_step():
    state = State(np.zeros((1, 3)), [1.0], [10.0, 20.0, 25.0])
    potential = Potential(state, [DispersionTail(state, -1e4, -3e4)])
    state.box[:] = 30
    assert potential.compute() == -2
    assert state.virial.tolist() == [-6, -6, -6]
    assert not state.forces.any()
