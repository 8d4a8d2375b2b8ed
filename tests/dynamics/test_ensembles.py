"""Averages over a few hundred picoseconds of a gas whose averages are known.

Another CPU follows another trajectory. So each tolerance is five standard errors, as block averages give them for
the noisiest method, plus the method's known bias.
"""

from dataclasses import dataclass, replace

import numpy as np
import pytest
from dynamics_samples import AT_CONSTANT_VOLUME, WITH_BAROSTAT, method_settings, started, with_molecules
from soft_gas import EDGE, EDGE_AT_REST, EDGE_STIFFNESS, KT, TEMPERATURE, enthalpy, pressure_at, soft_gas

from genpy._ext.dynamics.barostat import Isotropy
from genpy.core.units import ATMOSPHERE, AVOGADRO, JOULE_PER_CALORIE
from genpy.dynamics.dynamics import BarostatSettings

PRESSURE = pressure_at(EDGE**3)
PRESSURE_ON_SPRINGS = 5 * PRESSURE
# In kcal/mol/Å^2. Against the springs, it makes the box a third wider than it is high.
TENSION = 130 * KT / EDGE**2
DYN_CM = JOULE_PER_CALORIE * 1e10 / AVOGADRO * 1e16
SETTLING_STEPS, STRIDE = 600, 10

# The error is 0.005. The bias is up to 0.016: friction times half the step for Verlet's Langevin scheme, or the three
# degrees of freedom in 189 that spdyn gives the piston's energy but leaves out of the temperature's divisor.
TEMPERATURE_TOLERANCE = 0.045
# The error is 0.008 where there is no bias, and 0.004 where it is largest, 0.02. Methods count the centre of mass and
# measure the volume in their own ways, and a molecule more or less in 64 is 0.012.
VOLUME_TOLERANCE = 0.05
# Of standard deviations, whose errors are 0.03 for the kinetic energy and 0.06 for the box.
KINETIC_WIDTH_TOLERANCE, BOX_WIDTH_TOLERANCE = 0.2, 0.3
# In standard deviations of the edge, which are about 1 Å. The error is 0.08 and the bias 0.1.
EDGE_TOLERANCE = 0.5


@dataclass(frozen=True)
class Series:
    degrees: int
    temperatures: np.ndarray
    boxes: np.ndarray


def simulate(method, steps, barostat=None, *, period=1, temperature=TEMPERATURE, seed=7):
    # Langevin's forces move the centre of mass, so stopping it would take heat away.
    stops = "langevin" not in method or barostat is not None
    settings = method_settings(method, timestep_ps=0.01, energy_period=STRIDE, removes_translation=stops)
    thermostat = replace(settings.thermostat, temperature=temperature, friction_per_ps=3.0, period=period)
    settings = replace(settings, thermostat=thermostat, barostat=barostat and replace(barostat, period=period))
    springs = barostat is not None and barostat.isotropy is not Isotropy.ISOTROPIC
    dynamics, seen = started(soft_gas(method.split()[2], springs), settings, seed=seed), []
    for step in range(SETTLING_STEPS, SETTLING_STEPS + steps, STRIDE):
        dynamics.advance_to(step)
        seen.append(dynamics.observe())
    return Series(dynamics.n_dof, np.array([one.temperature for one in seen]), np.array([one.box for one in seen]))


def quick_barostat(method, isotropy=Isotropy.ISOTROPIC, pressure=PRESSURE, tension=0.0):
    """The box forgets its size in some tens of steps. A piston's mass grows with the degrees of freedom."""
    heavy = "rigid" in method
    if "leap langevin" in method:
        times = {"friction_per_ps": 0.7 if heavy else 0.5}
    elif "leap berendsen rigid" in method:
        # It scales the bonds too. Their recoil enters the pressure, and makes a quicker barostat unstable.
        times = {"tau_ps": 2.0}
    elif "leap" in method:
        times = {"tau_ps": 0.25}
    else:
        times = {"tau_ps": 0.3, "friction_per_ps": 3.0}
    softness = (0.6 if isotropy is Isotropy.ISOTROPIC else 0.3) * ATMOSPHERE / PRESSURE
    return BarostatSettings(
        isotropy, pressure / ATMOSPHERE, tension * DYN_CM, compressibility_per_atm=softness, **times
    )


def moments(values, minus_log_weights):
    weights = np.exp(minus_log_weights.min() - minus_log_weights)
    mean = np.average(values, weights=weights)
    return mean, np.sqrt(np.average((values - mean) ** 2, weights=weights))


def assert_temperature(series, method):
    assert series.temperatures.mean() / TEMPERATURE == pytest.approx(1, abs=TEMPERATURE_TOLERANCE), "temperature"
    width = series.temperatures.std() / (TEMPERATURE * np.sqrt(2 / series.degrees))
    if "berendsen" in method:
        assert width < 0.5, "Berendsen's thermostat damps the fluctuation"
    else:
        assert width == pytest.approx(1, abs=KINETIC_WIDTH_TOLERANCE), "width of the kinetic energy"


def assert_volume(series, method):
    grid, volumes = np.linspace(0.4, 2, 400) * EDGE**3, series.boxes.prod(axis=1)
    mean, width = moments(grid, enthalpy(grid, PRESSURE) + np.log(grid))
    assert volumes.mean() / mean == pytest.approx(1, abs=VOLUME_TOLERANCE), "mean volume"
    if "berendsen" not in method:
        assert volumes.std() / width == pytest.approx(1, abs=BOX_WIDTH_TOLERANCE), "width of the volume"


def exact_edges(isotropy, tension):
    """The means and the widths of the edges. Each free edge is weighted by its logarithm."""
    grid = np.linspace(0.5, 1.4, 60) * EDGE
    x, y, z = np.meshgrid(grid, grid if isotropy is Isotropy.ANISOTROPIC else [0], grid)
    if isotropy is not Isotropy.ANISOTROPIC:
        x = y = x if isotropy is Isotropy.SEMI_ISOTROPIC else np.full_like(x, EDGE)
    energy = EDGE_STIFFNESS * sum((edge - EDGE_AT_REST) ** 2 for edge in (x, y, z)) - tension * x * y
    return np.transpose([moments(edge, enthalpy(x * y * z, PRESSURE_ON_SPRINGS) + energy / KT) for edge in (x, y, z)])


def assert_edges(series, method, isotropy, tension):
    means, widths = exact_edges(isotropy, tension)
    assert (np.abs(series.boxes.mean(axis=0) - means) < EDGE_TOLERANCE * widths + 1e-9).all(), "mean edges"
    if "berendsen" not in method:
        assert series.boxes.std(axis=0) == pytest.approx(widths, rel=BOX_WIDTH_TOLERANCE, abs=1e-9), "widths of the box"


@pytest.mark.parametrize("method", with_molecules(AT_CONSTANT_VOLUME))
def test_a_thermostat_holds_its_temperature(method):
    assert_temperature(simulate(method, 2000 if "berendsen" in method else 12000), method)


@pytest.mark.parametrize("method", with_molecules(WITH_BAROSTAT))
def test_a_barostat_holds_its_pressure(method):
    series = simulate(method, 16000 if "berendsen" in method else 24000, quick_barostat(method))
    assert_temperature(series, method)
    assert_volume(series, method)


@pytest.mark.parametrize("method", ["leap bussi flexible", "midstep bussi groups", "midstep bussi rigid"])
def test_baths_may_act_on_every_fifth_step(method):
    barostat = quick_barostat(method)
    if "rigid" in method:
        # spdyn's four iterations converge only if the piston far outweighs the molecules' inertia times the period.
        barostat = replace(barostat, tau_ps=0.5)
    series = simulate(method, 36000, barostat, period=5)
    assert_temperature(series, method)
    assert_volume(series, method)


SHAPES = {
    "NPAT": (Isotropy.XY_FIXED, 0.0),
    "NPgT": (Isotropy.SEMI_ISOTROPIC, TENSION),
    "anisotropic": (Isotropy.ANISOTROPIC, 0.0),
}


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize(
    "method", [*(f"{method} flexible" for method in WITH_BAROSTAT), "midstep bussi groups", "midstep bussi rigid"]
)
def test_each_edge_feels_its_own_pressure(method, shape):
    isotropy, tension = SHAPES[shape]
    steps = 32000 if method == "leap bussi flexible" else 16000
    series = simulate(method, steps, quick_barostat(method, isotropy, PRESSURE_ON_SPRINGS, tension))
    assert_temperature(series, method)
    assert_edges(series, method, isotropy, tension)


@pytest.mark.parametrize("factor", [0.9, 1.1])
def test_these_checks_notice_a_bath_that_is_a_tenth_off(factor):
    method, semi = "midstep bussi flexible", Isotropy.SEMI_ISOTROPIC
    with pytest.raises(AssertionError, match="temperature"):
        assert_temperature(simulate(method, 12000, temperature=factor * TEMPERATURE), method)
    with pytest.raises(AssertionError, match="mean volume"):
        assert_volume(simulate(method, 24000, quick_barostat(method, pressure=factor * PRESSURE)), method)
    with pytest.raises(AssertionError, match="mean edges"):
        assert_edges(
            simulate(method, 16000, quick_barostat(method, semi, PRESSURE_ON_SPRINGS, factor * TENSION)),
            method,
            semi,
            TENSION,
        )
