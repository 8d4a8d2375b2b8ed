"""The leapfrog integrator, with its thermostats and barostats.

After step n the state holds the positions of step n + 1 and the velocities of step n + 1/2.
"""

cimport cython
from libc.math cimport M_PI, cbrt, exp, sqrt

from genpy._ext.engine.axes cimport Axes, axes_at, exponential, inverse, mean, plus, product, same, scaled, shifted, trace
from genpy._ext.engine.box cimport box_volume
from genpy._ext.dynamics.barostat cimport ISOTROPIC
from genpy._ext.dynamics.thermostat cimport BUSSI, LANGEVIN, NO_CONTROL
from genpy._ext.dynamics.integrator cimport Integrator, is_due

cdef enum:
    # The Langevin piston's equations are implicit. GENESIS iterates them this often.
    PISTON_ITERATIONS = 8


@cython.final
cdef class Leapfrog(Integrator):
    def start(self):
        self.start_half_steps()
        self.leap(1, self.dt)

    cdef double friction_gain(self) noexcept nogil:
        """The factor by which friction makes the mean of two half-step velocities too small (Pastor et al. 1988)."""
        return sqrt(1 + 0.5 * self.thermostat.friction * self.dt) if self.thermostat.kind == LANGEVIN else 1

    def frame(self):
        velocities = 0.5 * self.friction_gain() * (self.state.velocities + self.update.old_v.array)
        return self.update.old_x.array, velocities, self.state.previous_box

    def observe(self):
        cdef double *v = self.state.v
        cdef double gain = self.friction_gain()
        cdef Axes kinetic = self.update.kinetic(gain / 2, v, gain / 2, self.update.old_v.at)
        halves = trace(self.atom_kinetic()) + trace(self.update.kinetic(gain - 1, v, gain, self.update.old_v.at))
        energy = 0.5 * trace(kinetic)
        return energy, energy, halves / 4, (kinetic.x, kinetic.y, kinetic.z), self.state.virial, self.state.previous_box

    cdef int take_step(self) except -1 nogil:
        cdef long step = self.state.step + 1
        self.thermostat.anneal_to(step - 1)
        self.state.step = step
        self.evaluate(self.barostat is not None and is_due(step, self.barostat.period))
        if self.thermostat.kind != LANGEVIN:
            self.leap(1, self.dt)
            if self.thermostat.kind != NO_CONTROL:
                self.couple_by_rescaling()
        else:
            self.thermostat.noise.draw_momenta(2 * self.thermostat.friction * self.thermostat.kt / self.dt, self.scratch.at)
            if self.barostat is None:
                self.langevin_step()
            else:
                self.langevin_piston_step()
        if is_due(step, self.com_removal_period):
            self.update.mix(self.scratch.at, same(0.5), self.state.x, same(0.5), self.update.old_x.at)
            self.remove_com_motion(self.scratch.at)
        if is_due(step, self.list_period):
            self.potential.rebuild()
        return 0

    cdef int leap(self, double keep, double kick_time) except -1 nogil:
        self.constrained_move(self.newton(keep, kick_time), True)
        self.add_virial(self.constraint_virial)
        return 0

    cdef int couple_by_rescaling(self) except -1 nogil:
        """Take the step again with scaled velocities, then scale the box (Berendsen et al. 1984)."""
        cdef bint thermostat_due = is_due(self.state.step, self.thermostat.period)
        cdef bint barostat_due = self.barostat is not None and is_due(self.state.step, self.barostat.period)
        cdef Axes kinetic = same(0)
        if thermostat_due or barostat_due:
            kinetic = self.update.kinetic(0.5, self.state.v, 0.5, self.update.old_v.at)
        cdef double factor
        if thermostat_due:
            factor = self.thermostat.draw_factor(0.5 * trace(kinetic), self.n_dof, self.dt)
            self.update.restore()
            self.constrained_move(self.newton(factor, factor * self.dt), False)
        if barostat_due:
            self.rescale_cell(kinetic)
        else:
            self.resize_box(same(1))
        return 0

    cdef void rescale_cell(self, Axes kinetic) noexcept nogil:
        cdef Axes noise, factor
        cdef const double *edges = self.state.edges
        cdef double softness = self.barostat.compressibility * self.dt * self.barostat.period / self.barostat.tau
        cdef Axes growth = scaled(softness, self.barostat.excess_pressure(plus(kinetic, axes_at(self.state.w)), edges))
        if self.thermostat.kind == BUSSI:
            # Stochastic cell rescaling (Bernetti and Bussi 2020, eq. 5). Whole groups move, since jolts
            # to the constraints would feed back into the pressure.
            noise = product(self.barostat.noise_share(), self.barostat.draw(self.thermostat.stream))
            factor = exponential(1.0 / 3, plus(growth, scaled(sqrt(6 * self.thermostat.kt * softness / box_volume(edges)), noise)))
            self.groups.scale_centres(self.state.x, factor)
            self.groups.scale_centres(self.state.v, inverse(factor))
        else:
            factor = Axes(cbrt(1 + growth.x), cbrt(1 + growth.y), cbrt(1 + growth.z))
            self.update.scale(self.state.x, factor)
        self.resize_box(factor)

    cdef void add_random_forces(self) noexcept nogil:
        # The random forces stay in the state's forces, and so count in RMSG, as in GENESIS.
        self.update.add(self.state.f, same(1), self.scratch.at)

    cdef int langevin_step(self) except -1 nogil:
        """The Langevin step of Brünger, Brooks and Karplus 1984."""
        cdef double resistance = 1 + 0.5 * self.dt * self.thermostat.friction
        self.add_random_forces()
        return self.leap(2 / resistance - 1, self.dt / resistance)

    cdef int langevin_piston_step(self) except -1 nogil:
        """The Langevin piston of Feller et al. 1995, in the equations of Quigley and Probert 2004."""
        cdef double *x = self.state.x
        cdef double *v = self.state.v
        cdef double *old_x = self.update.old_x.at
        cdef double *old_v = self.update.old_v.at
        cdef const double *edges = self.state.edges
        cdef double dt = self.dt, kt = self.thermostat.kt, friction = self.barostat.friction
        cdef double mass = (self.n_dof + self.barostat.n_dof()) * kt / (3 * (2 * M_PI * friction) ** 2)
        cdef Axes old_rates = self.barostat.rates[0]
        cdef Axes kinetic, push, rates, mid_rates, ease
        cdef int iteration

        self.update.advance(self.newton(1, dt), True)
        self.add_random_forces()
        # GENESIS shares the noise among coupled axes only when all three are.
        cdef Axes noise = scaled(sqrt(2 * friction * mass * kt / dt), self.barostat.draw(self.thermostat.stream))
        if self.barostat.isotropy == ISOTROPIC:
            noise = product(noise, self.barostat.noise_share())
        cdef Axes old_kinetic = self.update.kinetic(1, old_v, 0, old_v)

        for iteration in range(PISTON_ITERATIONS):
            kinetic = mean(self.atom_kinetic(), old_kinetic)
            if iteration > 0:
                kinetic = scaled(1 + 0.5 * self.thermostat.friction * dt, kinetic)
            push = scaled(box_volume(edges), self.barostat.excess_pressure(plus(kinetic, axes_at(self.state.w)), edges))
            push = plus(shifted(push, trace(kinetic) / self.n_dof), noise)
            rates = self.barostat.follow_x(scaled(exp(-friction * dt), plus(old_rates, scaled(dt / mass, push))))
            mid_rates = mean(rates, old_rates)
            ease = inverse(shifted(scaled(dt / 2, shifted(mid_rates, self.thermostat.friction + trace(mid_rates) / self.n_dof)), 1))

            self.update.copy(v, old_v)
            self.update.kick(shifted(scaled(2, ease), -1), scaled(dt, ease), self.state.f)
            self.update.mix(x, scaled(dt / 2, rates), x, shifted(scaled(dt / 2, rates), 1), old_x)
            self.update.add(x, same(dt), v)
            if self.constraints.count:
                # The constraint forces join the others, so that each iteration only corrects them.
                self.update.clear(self.scratch.at)
                self.constraints.fix_positions(old_x, x, self.scratch.at, 1 / dt)
                self.add_virial(scaled(1 / (dt * dt), axes_at(self.constraints.moment)))
                self.update.add(v, same(1), self.scratch.at)
                self.update.add_momenta(self.state.f, same(1 / dt), self.scratch.at)

        self.barostat.rates[0] = rates
        self.resize_box(exponential(dt, rates))
        return 0
