"""Langevin dynamics with the friction and the noise in the middle of the drift, as cgdyn has it.

This is the order that Leimkuhler and Matthews call BAOAB. The temperature is that of the half step, so a step can be
observed only after the first half of the next.
"""

cimport cython
from cython.parallel cimport prange
from libc.math cimport exp, fabs

from genpy._ext.engine.axes cimport Axes, axes_at, plus, same, scaled, store_axes, trace
from genpy._ext.dynamics.thermostat cimport LANGEVIN
from genpy._ext.dynamics.integrator cimport Integrator, is_due
from genpy._ext.dynamics.update cimport LONGEST_STEP, check_runaway
from genpy._ext.engine.state cimport share


@cython.final
cdef class LangevinMiddle(Integrator):
    cdef bint first_half_done
    # Sums of m v^2: at the whole step, and half a step later.
    cdef Axes whole, half

    def __init__(self, *parts, **settings):
        super().__init__(*parts, **settings)
        if self.barostat is not None or self.constraints.count or self.thermostat.kind != LANGEVIN:
            raise ValueError("this scheme is Langevin's, with no barostat and no constraints")

    def start(self):
        self.remove_com_motion(self.state.x)
        self.whole = self.half = self.atom_kinetic()

    def observe(self):
        if self.state.step > 0 and not self.first_half_done:
            self.whole = self.atom_kinetic()
            self.first_half_step()
            self.half = self.atom_kinetic()
        kinetic = (self.whole.x, self.whole.y, self.whole.z)
        return 0.5 * trace(self.whole), 0.5 * trace(self.half), 0.0, kinetic, self.state.virial, self.state.box

    cdef int take_step(self) except -1 nogil:
        cdef long done = self.state.step
        if not self.first_half_done:
            self.first_half_step()
        self.first_half_done = False
        if is_due(done, self.com_removal_period):
            self.remove_com_motion(self.state.x)
        if done > 0 and is_due(done, self.list_period):
            self.potential.rebuild()
        self.state.step = done + 1
        self.evaluate(False)
        self.update.kick(same(1), same(self.dt / 2), self.state.f)
        return 0

    cdef int first_half_step(self) except -1 nogil:
        cdef int thread, threads = self.state.threads
        cdef double damping = exp(-self.thermostat.friction * self.dt)
        self.first_half_done = True
        self.thermostat.anneal_to(self.state.step - 1)
        self.thermostat.noise.draw_momenta((1 - damping * damping) * self.thermostat.kt, self.scratch.at)
        for thread in prange(threads, num_threads=threads, schedule="static"):
            self.first_half_share(damping, thread)
        return check_runaway(self.state)

    cdef void first_half_share(self, double damping, int thread) noexcept nogil:
        cdef double *runaway = self.state.start_sums(thread)
        cdef double inverse_mass, half_dt = self.dt / 2
        cdef Py_ssize_t atom, n = self.state.n_atoms, threads = self.state.threads
        cdef Axes before, after, move
        for atom in range(share(n, thread, threads), share(n, thread + 1, threads)):
            inverse_mass = self.state.inverse_mass[atom]
            before = plus(axes_at(self.state.v + 3 * atom), scaled(half_dt * inverse_mass, axes_at(self.state.f + 3 * atom)))
            after = plus(scaled(damping, before), scaled(inverse_mass, axes_at(self.scratch.at + 3 * atom)))
            move = scaled(half_dt, plus(before, after))
            store_axes(self.state.v + 3 * atom, after)
            store_axes(self.state.x + 3 * atom, plus(axes_at(self.state.x + 3 * atom), move))
            if not fabs(move.x) + fabs(move.y) + fabs(move.z) < LONGEST_STEP:
                runaway[0] = atom + 1
