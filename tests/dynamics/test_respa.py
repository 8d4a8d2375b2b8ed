"""Multiple time steps. The regression decks hold them to GENESIS; these tests hold them to the physics."""

from dataclasses import replace

import numpy as np
import pytest
from dynamics_samples import make_dynamics, method_settings, molecular_fluid, started

from genpy.dynamics.dynamics import Scheme
from genpy.forces.pme.ewald import PmeSettings


def fluid(kind, sites=False):
    sample = molecular_fluid(kind != "flexible", mesh=True, sites=sites)
    smooth = replace(sample.pair_settings, list_radius=5.9, table_density=200.0, pme=PmeSettings(0.7, (24,) * 3, 6))
    return replace(sample, pair_settings=smooth)


def respa(method, pme_period, **options):
    settings = method_settings(f"midstep {method}", period=pme_period, energy_period=pme_period, **options)
    return replace(settings, scheme=Scheme.RESPA, pme_period=pme_period, com_removal_period=0)


def positions_after(sample, settings, start, steps):
    dynamics = make_dynamics(replace(sample, positions=start.positions), settings)
    dynamics.state.velocities[:] = start.velocities
    dynamics.advance_to(steps)
    return dynamics.state.positions


@pytest.mark.parametrize(("kind", "sites"), [("flexible", False), ("groups", False), ("groups", True)])
def test_the_path_leaves_that_of_single_steps_with_the_square_of_the_long_step(kind, sites):
    sample, single = fluid(kind, sites), method_settings(f"midstep none {kind}", com_removal_period=0)
    start = started(sample, single).state
    exact = positions_after(sample, single, start, 24)
    errors = {n: np.abs(positions_after(sample, respa(f"none {kind}", n), start, 24) - exact).max() for n in (1, 2, 4)}
    assert errors[1] < 1e-9  # the tolerance of SHAKE
    # The error of an impulse every n steps goes as n^2 - 1, up to higher orders in the step.
    assert errors[4] / errors[2] == pytest.approx(15 / 3, rel=0.1)


@pytest.mark.parametrize("barostat", [False, True])
@pytest.mark.parametrize("stop", [2, 10, 14])
def test_a_resumed_run_gives_the_same_bits(barostat, stop):
    sample, settings = fluid("groups"), respa("nhc groups", 2, barostat=barostat)
    unbroken = started(sample, settings)
    unbroken.advance_to(stop)
    resumed = make_dynamics(sample, settings, checkpoint=unbroken.checkpoint())
    for dynamics in (unbroken, resumed):
        dynamics.advance_to(26)
    assert np.array_equal(resumed.state.positions, unbroken.state.positions)
