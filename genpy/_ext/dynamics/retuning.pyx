"""What replica exchange changes in an integrator between two steps."""

from libc.limits cimport INT_MAX

from genpy._ext.engine.axes cimport same
from genpy._ext.dynamics.thermostat cimport Thermostat, Barostat
from genpy._ext.dynamics.integrator cimport Integrator
from genpy._ext.dynamics.vverlet_mtk cimport MtkVerlet


def set_thermostat(Thermostat thermostat not None, double kt):
    """In kcal/mol. The mass of an MTK barostat stays that of the first temperature, as in spdyn."""
    thermostat.kt = thermostat.start_kt = kt


def set_piston(Barostat barostat not None, double pressure, double surface_tension):
    """In kcal/mol and Å."""
    barostat.pressure, barostat.surface_tension = pressure, surface_tension


def take_back_opening(Integrator integrator not None):
    """Return the atoms to the step that was observed, where that has opened the next. Then call `scale_velocities`.

    As in spdyn, the box, the barostat, the virial and the random stream stay as the opening left them.
    """
    if not isinstance(integrator, MtkVerlet):
        return
    cdef MtkVerlet verlet = <MtkVerlet>integrator
    if not verlet.is_open:
        raise ValueError("the step has not been observed")
    verlet.motion.mix(verlet.scratch.at, same(1), verlet.state.v, same(0), verlet.state.v)
    verlet.motion.recall()
    verlet.thermostat.restore_chain()
    verlet.is_open = False


def scale_velocities(Integrator integrator not None, double factor):
    integrator.motion.mix(integrator.state.v, same(factor), integrator.state.v, same(0), integrator.state.v)
    cdef MtkVerlet verlet
    if isinstance(integrator, MtkVerlet):
        verlet = <MtkVerlet>integrator
        # spdyn takes the half kick that it has just undone for the one that closed the step.
        verlet.history.kick = verlet.thermostat_kinetic(-1, verlet.scratch.at)


def open_without_baths(MtkVerlet verlet not None):
    """Open the next step, as spdyn's r-RESPA does after an exchange."""
    cdef int thermostat_period = verlet.thermostat.period, barostat_period = 0
    verlet.thermostat.period = INT_MAX
    if verlet.barostat is not None:
        barostat_period, verlet.barostat.period = verlet.barostat.period, INT_MAX
    try:
        verlet.first_half_step()
    finally:
        verlet.thermostat.period = thermostat_period
        if verlet.barostat is not None:
            verlet.barostat.period = barostat_period
