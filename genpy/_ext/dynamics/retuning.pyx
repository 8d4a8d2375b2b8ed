"""What replica exchange changes in an integrator between two steps."""

from libc.limits cimport INT_MAX

from genpy._ext.engine.axes cimport same
from genpy._ext.dynamics.thermostat cimport HeatBath, Piston
from genpy._ext.dynamics.integrator cimport Integrator
from genpy._ext.dynamics.vverlet_mtk cimport MidstepVerlet


def set_bath(HeatBath bath not None, double kt):
    """In kcal/mol. The mass of an MTK piston stays that of the first temperature, as in spdyn."""
    bath.kt = bath.start_kt = kt


def set_piston(Piston piston not None, double pressure, double surface_tension):
    """In kcal/mol and Å."""
    piston.pressure, piston.surface_tension = pressure, surface_tension


def take_back_opening(Integrator integrator not None):
    """Return the atoms to the step that was observed, where that has opened the next. Then call `scale_velocities`.

    As in spdyn, the box, the piston, the virial and the random stream stay as the opening left them.
    """
    if not isinstance(integrator, MidstepVerlet):
        return
    cdef MidstepVerlet verlet = <MidstepVerlet>integrator
    if not verlet.is_open:
        raise ValueError("the step has not been observed")
    verlet.motion.mix(verlet.scratch.at, same(1), verlet.state.v, same(0), verlet.state.v)
    verlet.motion.recall()
    verlet.bath.restore_chain()
    verlet.is_open = False


def scale_velocities(Integrator integrator not None, double factor):
    integrator.motion.mix(integrator.state.v, same(factor), integrator.state.v, same(0), integrator.state.v)
    cdef MidstepVerlet verlet
    if isinstance(integrator, MidstepVerlet):
        verlet = <MidstepVerlet>integrator
        # spdyn takes the half kick that it has just undone for the one that closed the step.
        verlet.history.kick = verlet.bath_kinetic(-1, verlet.scratch.at)


def open_without_baths(MidstepVerlet verlet not None):
    """Open the next step, as spdyn's r-RESPA does after an exchange."""
    cdef int thermostat_period = verlet.bath.period, barostat_period = 0
    verlet.bath.period = INT_MAX
    if verlet.piston is not None:
        barostat_period, verlet.piston.period = verlet.piston.period, INT_MAX
    try:
        verlet.open_step()
    finally:
        verlet.bath.period = thermostat_period
        if verlet.piston is not None:
            verlet.piston.period = barostat_period
