"""Brownian dynamics without hydrodynamic interactions (Ermak and McCammon 1978)."""

cimport cython

from genpy._ext.engine.axes cimport same
from genpy._ext.dynamics.thermostat cimport LANGEVIN
from genpy._ext.dynamics.integrator cimport Integrator, is_due


@cython.final
cdef class Brownian(Integrator):
    """Steps a state whose masses are the beads' friction coefficients, kT/D, and whose velocities are the last step's.

    With those masses the noise has the right width, and SHAKE moves each bead by its mobility.
    """

    def __init__(self, *parts, **settings):
        super().__init__(*parts, **settings)
        if self.barostat is not None or self.thermostat.kind != LANGEVIN:
            raise ValueError("this scheme needs Langevin's noise, and has no barostat")

    def start(self):
        self.update.save()
        self.constraints.fix_positions(self.update.old_x.at, self.state.x, NULL, 0)
        self.evaluate(False)

    def observe(self):
        return 0.0, 0.5 * self.n_dof * self.thermostat.kt, 0.0, (0.0, 0.0, 0.0), self.state.virial, self.state.box

    cdef int take_step(self) except -1 nogil:
        self.thermostat.noise.draw_momenta(2 * self.thermostat.kt / self.dt, self.scratch.at)
        self.update.add(self.state.f, same(1), self.scratch.at)
        self.constrained_move(self.newton(0, 1), self.constraints.count > 0)
        self.state.step += 1
        if is_due(self.state.step, self.list_period):
            self.potential.rebuild()
        return self.evaluate(False)
