"""spdyn's velocity Verlet, with the thermostat and the barostat of Martyna, Tobias and Klein 1994 (MTK).

Both act at the start of a step. The temperature and the pressure mix the kinetic energies of whole and half steps
(Jung, Kobayashi and Sugita 2018 and 2019), so a step can be observed only after the first half of the next.

A step is `first_half_step` (couple, half kick, drift, SHAKE), the forces, and `second_half_step` (half kick, RATTLE).
The first half has four variants:

                 no constraints, or `by_groups`    constraints on atoms
    fixed box    first_half_nvt                    first_half_nvt_iterated
    barostat     first_half_npt                    first_half_npt_iterated

On the left, constraints do not change the kinetic energy that is measured, which under `by_groups` is that of the
rigid groups' centres (Jung et al. 2020). On the right they do, so coupling and SHAKE are iterated together. The nvt
variants also serve NVE. Comments that name spdyn mark oddities that are kept to match its numbers.
"""

from libc.math cimport exp, sqrt

from genpy._ext.engine.axes cimport axes_at, exponential, inverse, mean, plus, product, same, scaled, shifted, trace
from genpy._ext.engine.box cimport box_volume
from genpy._ext.dynamics.thermostat cimport LANGEVIN, NO_CONTROL
from genpy._ext.dynamics.com_motion cimport cancel_net_force, remove_translation
from genpy._ext.dynamics.integrator cimport is_due
from genpy._ext.engine.state cimport doubles

import numpy as np

cdef enum:
    ITERATIONS = 4


cdef inline Axes mean_growth(double time, Axes rates) noexcept nogil:
    """The mean of exp(rate t) over the time: exp(y) sinh(y)/y for y = rate time/2."""
    cdef Axes y2 = scaled(time * time / 4, product(rates, rates))
    return product(exponential(time / 2, rates), shifted(product(y2, shifted(scaled(1.0 / 120, y2), 1.0 / 6)), 1))


cdef class MtkVerlet(Integrator):
    def __init__(self, *parts, **settings):
        super().__init__(*parts, **settings)
        self.iterates = self.constraints.count > 0 and not self.by_groups
        fixed = (self.state.inverse_masses == 0) & (self.state.masses > 0)
        self.has_fixed_atoms = self.state.layout.world.count(fixed.sum()) > 0
        self.memory["kinetic_history"] = np.zeros(sizeof(History) // sizeof(double))
        self.history = <History *>doubles(self.memory["kinetic_history"])
        self.coupled_dof = self.n_dof
        if self.barostat is not None:
            self.coupled_dof += self.barostat.n_dof()
            self.barostat_mass = self.accelerated_mass = self.coupled_dof * self.thermostat.kt * self.barostat.tau**2
            self.constraint_forces = self.state.new_vectors()

    def start(self):
        cdef double *v = self.state.v
        self.start_half_steps()
        self.kinetic = mean(self.atom_kinetic(), self.update.kinetic(1, self.scratch.at, 0, v))
        self.update.mix(v, same(0.5), v, same(0.5), self.scratch.at)
        self.update.save()
        self.thermal_energy = (trace(self.atom_kinetic()) + 2 * trace(self.kinetic)) / 6

    def frame(self):
        # As in spdyn's trajectories, the box is that of the step before.
        return self.state.positions, self.state.velocities, self.state.previous_box

    def observe(self):
        if self.state.step > 0 and not self.first_half_done:
            self.first_half_step()
        energy = 0.5 * trace(self.update.kinetic(1, self.update.old_v.at, 0, self.update.old_v.at))
        kinetic = (self.kinetic.x, self.kinetic.y, self.kinetic.z)
        return energy, self.thermal_energy, 0.0, kinetic, self.state.virial, self.state.previous_box

    def undo_first_half_step(self):
        # As in spdyn, the box, the barostat, the virial and the random stream stay as the half step left them.
        if not self.first_half_done:
            raise ValueError("the step has not been observed")
        self.update.copy(self.scratch.at, self.state.v)
        self.update.restore()
        self.thermostat.restore_chain()
        self.first_half_done = False

    def rescale_velocities(self, double factor):
        super().rescale_velocities(factor)
        # spdyn takes the half kick that it has just undone for the one that ended the step.
        self.history.kick = self.thermostat_kinetic(-1, self.scratch.at)

    cdef int take_step(self) except -1 nogil:
        cdef long done = self.state.step
        if not self.first_half_done:
            self.first_half_step()
        self.first_half_done = False
        if is_due(done, self.com_removal_period):
            self.remove_com_motion(self.state.x)
        if self.needs_lists():
            self.potential.rebuild()
        self.state.step = done + 1
        self.evaluate(self.barostat_due())
        return self.second_half_step()

    cdef bint needs_lists(self) noexcept nogil:
        return self.state.step > 0 and is_due(self.state.step, self.list_period)

    cdef bint removes_net_motion(self) noexcept nogil:
        """Whether each step removes the net momentum and force. spdyn's barostat does, even against position restraints."""
        return self.barostat is not None and not self.has_fixed_atoms

    cdef bint thermostat_due(self) noexcept nogil:
        return self.thermostat.kind != NO_CONTROL and self.state.step > 0 and is_due(self.state.step, self.thermostat.period)

    cdef bint barostat_due(self) noexcept nogil:
        return self.barostat is not None and self.state.step > 0 and is_due(self.state.step, self.barostat.period)

    cdef bint measures(self) noexcept nogil:
        return self.thermostat_due() or self.barostat_due() or is_due(self.state.step, self.energy_period)

    cdef Axes thermostat_kinetic(self, double b, const double *other) noexcept nogil:
        if self.by_groups:
            return self.groups.kinetic(1, self.state.v, b, other)
        return self.update.kinetic(1, self.state.v, b, other)

    cdef void scale_velocities(self, Axes factor) noexcept nogil:
        if self.by_groups:
            self.groups.scale_centres(self.state.v, factor)
        else:
            self.update.scale(self.state.v, factor)

    cdef void remove_inner_virial(self, const double *x) noexcept nogil:
        if self.by_groups:
            self.add_virial(scaled(-1, self.groups.inner_virial(x)))

    cdef int first_half_step(self) except -1 nogil:
        self.thermostat.anneal_to(self.state.step - 1)
        self.first_half_done = True
        if self.barostat is None:
            return first_half_nvt_iterated(self) if self.iterates else first_half_nvt(self)
        if self.thermostat.kind == LANGEVIN and self.thermostat_due():
            langevin_step(self)
        if self.iterates:
            first_half_npt_iterated(self)
        else:
            first_half_npt(self)
        self.resize_box(exponential(self.dt, self.barostat.rates[0]))
        return 0

    cdef void couple_nvt(self) noexcept nogil:
        """Measure the kinetic energies, and apply the thermostat if it is due."""
        cdef Axes whole = self.thermostat_kinetic(0, self.state.v)
        cdef double factor = 1, kick_energy = trace(self.history.kick) / 3
        if self.thermostat_due():
            factor = self.thermostat.draw_factor(0.5 * trace(whole) + kick_energy, self.n_dof, self.dt)
            self.scale_velocities(same(factor))
        self.thermal_energy = (1 + 2 * factor * factor) * trace(whole) / 6 + kick_energy
        self.kinetic = plus(scaled(0.5 * (1 + factor * factor), whole), self.history.kick)

    cdef double barostat_energy(self) noexcept nogil:
        cdef Axes rates = self.barostat.rates[0]
        return 0.5 * self.barostat_mass * trace(product(rates, rates))

    cdef Axes atom_friction(self) noexcept nogil:
        cdef Axes rates = self.barostat.rates[0]
        return shifted(rates, trace(rates) / self.coupled_dof)

    cdef Move mtk_move(self) noexcept nogil:
        """The kick and drift in a moving box (Martyna et al. 1996, eqs. 40 and 41). Groups' centres are scaled separately."""
        cdef Axes rates = self.barostat.rates[0], friction = self.atom_friction()
        cdef double half = self.dt / 2
        if self.by_groups:
            return self.newton(1, half)
        return Move(
            exponential(-half, friction), scaled(half, mean_growth(-half, friction)),
            exponential(self.dt, rates), scaled(self.dt, mean_growth(self.dt, rates)),
        )

    cdef void accelerate_barostat(self, double kinetic_energy) noexcept nogil:
        cdef Axes push = self.barostat.excess_pressure(plus(self.kinetic, axes_at(self.state.w)), self.state.edges)
        push = scaled(box_volume(self.state.edges), push)
        push = scaled(self.dt * self.barostat.period / self.accelerated_mass, shifted(push, 2 * kinetic_energy / self.n_dof))
        self.barostat.rates[0] = self.barostat.follow_x(plus(self.barostat.rates[0], push))

    cdef double half_thermostat_factor(self, double energy, double gaussian) noexcept nogil:
        return self.thermostat.scale_factor(energy, self.coupled_dof, self.dt / 2, gaussian)

    cdef int constrain_in_moving_box(self) except -1 nogil:
        """Constrain dx/dt, which is the velocity plus the box's growth."""
        cdef Axes rates = self.barostat.rates[0]
        self.update.add(self.state.v, rates, self.state.x)
        self.constrain_velocities()
        self.update.add(self.state.v, scaled(-1, rates), self.state.x)
        return 0

    cdef double draw_half_thermostat(self, double atom_energy) noexcept nogil:
        """Apply half of the thermostat to the barostat, and return its factor for the atoms."""
        cdef double factor = self.half_thermostat_factor(atom_energy + self.barostat_energy(), self.thermostat.stream.gaussian())
        self.barostat.rates[0] = scaled(factor, self.barostat.rates[0])
        return factor

    cdef void couple_npt(self) noexcept nogil:
        """Measure the kinetic energies, and apply what is due: half the thermostat, the barostat, and the other half."""
        cdef double factor = 1, again, kick_energy = trace(self.history.kick) / 3
        cdef Axes whole = self.thermostat_kinetic(0, self.state.v)
        if self.thermostat_due():
            factor = self.draw_half_thermostat(0.5 * trace(whole) + kick_energy)
            whole = scaled(factor * factor, whole)
        self.kinetic = plus(whole, self.history.kick)
        self.remove_inner_virial(self.state.x)
        if self.barostat_due():
            self.accelerate_barostat(0.5 * trace(whole) + kick_energy)
        if self.thermostat_due():
            again = self.draw_half_thermostat(0.5 * trace(whole) + kick_energy)
            whole = scaled(again * again, whole)
            self.scale_velocities(same(factor * again))
        self.thermal_energy = 0.5 * trace(whole) + kick_energy + self.barostat_energy()

    cdef int second_half_step(self) except -1 nogil:
        cdef double *v = self.state.v
        cdef bint records_kick = self.measures() and not self.iterates
        cdef Move move = self.newton(1, self.dt / 2) if self.barostat is None else self.mtk_move()
        if self.removes_net_motion():
            remove_translation(self.state)
            cancel_net_force(self.state)
        if records_kick:
            self.update.copy(self.scratch.at, v)
        self.update.kick(move.keep, move.push, self.state.f)
        if self.barostat is not None and self.by_groups:
            self.groups.scale_centres(v, exponential(-self.dt / 2, self.atom_friction()))

        if self.barostat is None:
            self.constrain_velocities()
            self.add_virial(scaled(0.5, self.constraint_virial))
        elif self.constraints.count:
            self.constrain_in_moving_box()
            if self.iterates:
                self.add_virial(scaled(self.dt / 4, product(self.constraint_virial, inverse(move.push))))
        if records_kick:
            self.history.kick = self.thermostat_kinetic(-1, self.scratch.at)
        return 0


cdef int first_half_nvt(MtkVerlet mtk) except -1 nogil:
    cdef bint measures = mtk.measures()
    if measures:
        mtk.update.save()
        mtk.couple_nvt()
    mtk.constrained_move(mtk.newton(1, mtk.dt / 2), not measures)
    # spdyn also leaves constraint forces in this virial, though they do not act on the groups' centres.
    # No barostat reads it, but the pressure that it prints is wrong.
    if mtk.by_groups and is_due(mtk.state.step, mtk.energy_period):
        mtk.remove_inner_virial(mtk.update.old_x.at)
        if mtk.thermostat.kind == NO_CONTROL:
            mtk.add_virial(mtk.constraint_virial)
    return 0


cdef int first_half_nvt_iterated(MtkVerlet mtk) except -1 nogil:
    cdef bint thermostat_due = mtk.thermostat_due(), measures = mtk.measures()
    cdef double factor = 1, whole = 0.5 * trace(mtk.atom_kinetic()) if measures else 0
    cdef double gaussian = 0 if mtk.thermostat.kind == NO_CONTROL else mtk.thermostat.stream.gaussian()
    cdef Axes half
    cdef int iteration
    mtk.thermostat.save_chain()
    for iteration in range(ITERATIONS if thermostat_due else 1):
        if iteration > 0:
            mtk.update.restore()
        mtk.constrained_move(mtk.newton(factor, mtk.dt / 2), iteration == 0)
        if measures:
            half = mtk.atom_kinetic()
            mtk.thermal_energy = (whole * factor * factor + 0.5 * trace(half) + mtk.history.earlier_energy) / 3
            mtk.kinetic = mean(half, mtk.history.earlier_half)
        if thermostat_due:
            mtk.thermostat.restore_chain()
            factor = mtk.thermostat.scale_factor(mtk.thermal_energy, mtk.n_dof, mtk.dt, gaussian)
    mtk.add_virial(mtk.constraint_virial)
    # A row of the log between two steps of the thermostat must not change what that will see.
    if thermostat_due or records_half_step(mtk) or (measures and mtk.thermostat.kind == NO_CONTROL):
        record_half_step(mtk, half if measures else mtk.atom_kinetic(), 0)
    return 0


cdef int first_half_npt(MtkVerlet mtk) except -1 nogil:
    # spdyn draws a number here that it does not use.
    mtk.thermostat.stream.gaussian()
    mtk.update.save()
    if mtk.measures():
        mtk.couple_npt()
    if mtk.by_groups:
        mtk.groups.scale_centres(mtk.state.x, exponential(mtk.dt, mtk.barostat.rates[0]))
        mtk.groups.scale_centres(mtk.state.v, exponential(-mtk.dt / 2, mtk.atom_friction()))
    mtk.constrained_move(mtk.mtk_move(), False)
    return 0


cdef int first_half_npt_iterated(MtkVerlet mtk) except -1 nogil:
    cdef double first_gaussian = mtk.thermostat.stream.gaussian(), second_gaussian = mtk.thermostat.stream.gaussian()
    cdef double whole, again, factor = 1
    cdef Axes half = mtk.history.earlier_half, old_rates = mtk.barostat.rates[0]
    cdef int iteration
    mtk.update.save()
    mtk.update.clear(mtk.constraint_forces.at)
    whole = 0.5 * trace(mtk.atom_kinetic()) if mtk.measures() else 0
    if not mtk.thermostat_due():
        constrained_mtk_move(mtk, 1)
        if mtk.measures():
            half = mtk.atom_kinetic()
            mtk.kinetic = mean(half, mtk.history.earlier_half)
            mtk.thermal_energy = (whole + 0.5 * trace(half) + mtk.history.earlier_energy) / 3
            mtk.thermal_energy += mtk.barostat_energy()
        if records_half_step(mtk):
            record_half_step(mtk, mtk.atom_kinetic(), mtk.barostat_energy())
        return 0

    mtk.thermostat.save_chain()
    mtk.thermal_energy = (whole + 2 * mtk.history.earlier_energy) / 3
    for iteration in range(ITERATIONS):
        if iteration > 0:
            mtk.thermostat.restore_chain()
            factor = mtk.half_thermostat_factor(mtk.thermal_energy, first_gaussian)
        mtk.barostat.rates[0] = scaled(factor, old_rates)
        mtk.thermal_energy -= mtk.barostat_energy()
        mtk.kinetic = mean(half, mtk.history.earlier_half)
        if mtk.barostat_due():
            mtk.accelerate_barostat(mtk.thermal_energy)
        again = mtk.half_thermostat_factor(mtk.thermal_energy + mtk.barostat_energy(), second_gaussian)
        mtk.barostat.rates[0] = scaled(again, mtk.barostat.rates[0])
        constrained_mtk_move(mtk, factor * again)
        half = mtk.atom_kinetic()
        mtk.thermal_energy = (whole * (factor * again) ** 2 + 0.5 * trace(half) + mtk.history.earlier_energy) / 3
        mtk.thermal_energy += mtk.barostat_energy()
    record_half_step(mtk, half, 0)
    return 0


cdef int constrained_mtk_move(MtkVerlet mtk, double factor) except -1 nogil:
    """Take the move again with the constraint forces found so far, and correct them."""
    cdef Move move = mtk.mtk_move()
    mtk.update.restore()
    mtk.update.kick(scaled(factor, move.keep), move.push, mtk.constraint_forces.at)
    move.keep = same(1)
    mtk.update.advance(move, False)
    mtk.update.clear(mtk.scratch.at)
    mtk.constraints.fix_positions(mtk.update.old_x.at, mtk.state.x, mtk.scratch.at, 1)
    mtk.update.add(mtk.state.v, inverse(move.drift), mtk.scratch.at)
    cdef Axes to_force = inverse(product(move.drift, move.push))
    mtk.update.add_momenta(mtk.constraint_forces.at, to_force, mtk.scratch.at)
    # Half: the other half of the constraints' virial came from the end of the last step.
    mtk.add_virial(scaled(0.5, product(to_force, axes_at(mtk.constraints.moment))))
    return 0


cdef int langevin_step(MtkVerlet mtk) except -1 nogil:
    """Langevin friction and noise on the atoms and the barostat, integrated exactly over the thermostat's period."""
    cdef double time = mtk.dt * mtk.thermostat.period, kept = exp(-mtk.thermostat.friction * time)
    mtk.thermostat.noise.draw_momenta((1 - kept * kept) * mtk.thermostat.kt, mtk.scratch.at)
    mtk.update.kick(same(kept), same(1), mtk.scratch.at)
    mtk.constrain_in_moving_box()
    kept = exp(-mtk.barostat.friction * time)
    cdef Axes noise = product(mtk.barostat.noise_share(), mtk.barostat.draw(mtk.thermostat.stream))
    noise = scaled(sqrt((1 - kept * kept) * mtk.thermostat.kt / mtk.barostat_mass), noise)
    mtk.barostat.rates[0] = plus(scaled(kept, mtk.barostat.rates[0]), noise)
    return 0


cdef void record_half_step(MtkVerlet mtk, Axes half, double extra_energy) noexcept nogil:
    mtk.history.earlier_half, mtk.history.earlier_energy = half, 0.5 * trace(half) + extra_energy


cdef bint records_half_step(MtkVerlet mtk) noexcept nogil:
    """Whether to record this half step. spdyn takes the one after the last measurement, not that before the next."""
    cdef int period = mtk.energy_period if mtk.thermostat.kind == NO_CONTROL else mtk.thermostat.period
    return mtk.state.step == 0 or is_due(mtk.state.step - 1, period)
