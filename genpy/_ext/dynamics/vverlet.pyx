"""Velocity Verlet at constant volume, with the thermostat at the end of the step."""

cimport cython
from cython.parallel cimport prange
from libc.math cimport exp, fabs

from genpy._ext.engine.axes cimport Axes, axes_at, plus, same, scaled, store_axes, trace
from genpy._ext.dynamics.thermostat cimport LANGEVIN, NO_CONTROL
from genpy._ext.dynamics.integrator cimport Integrator, is_due
from genpy._ext.dynamics.update cimport LONGEST_STEP, check_runaway
from genpy._ext.engine.state cimport Vectors, share


@cython.final
cdef class VelocityVerlet(Integrator):
    # Langevin's random force. It serves the two half kicks around one force evaluation.
    cdef Vectors noise
    # What friction leaves of a velocity in half a step.
    cdef double damping

    def __init__(self, *parts, **settings):
        super().__init__(*parts, **settings)
        if self.barostat is not None or self.by_groups:
            raise ValueError("this scheme has no barostat and no group temperature")
        self.damping = exp(-self.thermostat.friction * self.dt / 2)
        if self.thermostat.kind == LANGEVIN:
            self.noise = self.memory["random_forces"] = self.state.new_vectors()

    def start(self):
        self.start_half_steps()
        self.add_virial(scaled(2, self.constraint_virial))
        self.update.mix(self.state.v, same(0.5), self.state.v, same(0.5), self.scratch.at)

    def observe(self):
        cdef Axes kinetic = self.atom_kinetic()
        energy = 0.5 * trace(kinetic)
        return energy, energy, 0.0, (kinetic.x, kinetic.y, kinetic.z), self.state.virial, self.state.box

    cdef int take_step(self) except -1 nogil:
        cdef long step = self.state.step + 1
        self.thermostat.anneal_to(step - 1)
        # The first random force of a run acts for half a step only.
        if self.noise is not None and step == 1:
            self.draw_noise(self.dt / 2)
        if self.noise is not None and self.constraints.count == 0 and self.thermostat.period == 1:
            self.unconstrained_langevin_step(step)
        else:
            self.general_step(step)
        if is_due(step, self.com_removal_period):
            self.remove_com_motion(self.state.x)
        if is_due(step, self.list_period):
            self.potential.rebuild()
        return 0

    cdef void draw_noise(self, double duration) noexcept nogil:
        self.thermostat.noise.draw_momenta(2 * self.thermostat.friction * self.thermostat.kt / duration, self.noise.at)

    cdef int general_step(self, long step) except -1 nogil:
        cdef double factor = self.damping, half = self.dt / 2
        if self.noise is not None:
            self.update.kick(same(self.damping), same(half), self.noise.at)
        self.constrained_move(self.newton(1, half), True)

        self.state.step = step
        self.evaluate(False)
        self.update.kick(same(1), same(half), self.state.f)
        if self.noise is not None:
            self.draw_noise(self.dt)
            self.update.kick(same(1), same(half), self.noise.at)
        self.constrain_velocities()
        self.add_virial(self.constraint_virial)

        if self.thermostat.kind != NO_CONTROL and is_due(step, self.thermostat.period):
            if self.noise is None:
                factor = self.thermostat.draw_factor(0.5 * trace(self.atom_kinetic()), self.n_dof, self.dt)
            self.update.scale(self.state.v, same(factor))
        return 0

    cdef int unconstrained_langevin_step(self, long step) except -1 nogil:
        """What `general_step` does for Langevin dynamics without constraints, in only two passes over the atoms."""
        self.half_step(True)
        check_runaway(self.state)
        self.state.step = step
        self.evaluate(False)
        self.draw_noise(self.dt)
        self.half_step(False)
        return 0

    cdef void half_step(self, bint is_first) noexcept nogil:
        cdef int thread, threads = self.state.threads
        if threads == 1:
            self.half_share(is_first, 0)
        else:
            for thread in prange(threads, num_threads=threads, schedule="static"):
                self.half_share(is_first, thread)

    cdef void half_share(self, bint is_first, int thread) noexcept nogil:
        cdef double *runaway = self.state.start_sums(thread)
        cdef Py_ssize_t n = self.state.n_atoms, threads = self.state.threads
        cdef Py_ssize_t atom, first = share(n, thread, threads), end = share(n, thread + 1, threads)
        cdef double *x = self.state.x
        cdef double *v = self.state.v
        cdef const double *f = self.state.f
        cdef const double *noise = self.noise.at
        cdef const double *inverse_mass = self.state.inverse_mass
        cdef double dt = self.dt, damping = self.damping, kick = dt / 2 * (1 if is_first else damping)
        cdef Axes speed
        for atom in range(first, end):
            speed = plus(axes_at(f + 3 * atom), axes_at(noise + 3 * atom))
            speed = plus(scaled(damping, axes_at(v + 3 * atom)), scaled(kick * inverse_mass[atom], speed))
            store_axes(v + 3 * atom, speed)
            if is_first:
                store_axes(x + 3 * atom, plus(axes_at(x + 3 * atom), scaled(dt, speed)))
                if not dt * (fabs(speed.x) + fabs(speed.y) + fabs(speed.z)) < LONGEST_STEP:
                    runaway[0] = atom + 1
