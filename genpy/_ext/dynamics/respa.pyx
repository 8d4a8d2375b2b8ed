"""Multiple time steps: r-RESPA (Tuckerman, Berne and Martyna 1992), with the PME mesh as the slow force.

The thermostat and the barostat are those of `MtkVerlet`, and act only between long steps. There the state holds the
whole force; within a long step it holds the fast part alone.
"""

cimport cython
from libc.limits cimport INT_MAX

from genpy._ext.engine.axes cimport Axes, axes_at, exponential, same, trace
from genpy._ext.dynamics.barostat cimport ISOTROPIC
from genpy._ext.dynamics.thermostat cimport LANGEVIN
from genpy._ext.dynamics.com_motion cimport cancel_net_force, remove_translation
from genpy._ext.dynamics.integrator cimport is_due
from genpy._ext.dynamics.vverlet_mtk cimport MtkVerlet
from genpy._ext.engine.state cimport Vectors
from genpy._ext.engine.term cimport FAST_PART_ONLY, SLOW_PART_ONLY


@cython.final
cdef class Respa(MtkVerlet):
    cdef int pme_period
    cdef Vectors slow_forces

    def __init__(self, *parts, int pme_period, **settings):
        super().__init__(*parts, **settings)
        periods = [self.energy_period, self.thermostat.period if self.thermostat.kind else 0]
        if self.barostat is not None:
            periods.append(self.barostat.period)
        if pme_period < 1 or any([period % pme_period for period in periods]):
            raise ValueError("the thermostat, the barostat and the energies must fall on long steps")
        if self.iterates or self.thermostat.kind == LANGEVIN:
            raise ValueError("this scheme has no Langevin thermostat, and sees constraints only as groups")
        if self.potential.combiner is not None:
            raise ValueError("a potential that combines force groups has no slow part of its own")
        self.pme_period = pme_period
        # spdyn's isotropic barostat accelerates three times as fast here as with a single time step.
        if self.barostat is not None and self.barostat.isotropy == ISOTROPIC:
            self.accelerated_mass /= 3
        self.slow_forces = self.memory["slow_forces"] = self.state.new_vectors()
        self.evaluate(True)

    def start(self):
        # As in spdyn, the new velocities are left as drawn, and the first step constrains them.
        self.start_half_steps()
        self.update.restore()
        self.kinetic = self.thermostat_kinetic(0, self.state.v)
        self.thermal_energy = 0.5 * trace(self.kinetic)
        self.remove_inner_virial(self.state.x)

    def frame(self):
        return self.state.positions, self.state.velocities, self.state.box

    def redo_first_half_step(self):
        # As in spdyn, neither the thermostat nor the barostat acts on this step.
        cdef int thermostat_period = self.thermostat.period, barostat_period = 0
        self.thermostat.period = INT_MAX
        if self.barostat is not None:
            barostat_period, self.barostat.period = self.barostat.period, INT_MAX
        try:
            self.first_half_step()
        finally:
            self.thermostat.period = thermostat_period
            if self.barostat is not None:
                self.barostat.period = barostat_period

    cdef bint between_long_steps(self) noexcept nogil:
        return is_due(self.state.step, self.pme_period)

    cdef bint needs_lists(self) noexcept nogil:
        return self.state.step >= self.pme_period and is_due(self.state.step + 1, self.list_period)

    cdef int evaluate(self, bint needs_virial) except -1 nogil:
        cdef int wants = self.wanted(needs_virial)
        if not self.between_long_steps():
            return self.potential.evaluate(wants | FAST_PART_ONLY)
        self.potential.evaluate(wants | SLOW_PART_ONLY)
        if self.state.step > 0 and self.removes_net_motion():
            cancel_net_force(self.state)
        cdef Axes slow_virial = axes_at(self.state.w)
        self.update.copy(self.slow_forces.at, self.state.f)
        self.potential.evaluate(wants | FAST_PART_ONLY)
        self.update.add(self.state.f, same(1), self.slow_forces.at)
        self.add_virial(slow_virial)
        return 0

    cdef void finish_slow_kick(self) noexcept nogil:
        """Add the rest of the slow force's half kick. The whole force's has given it for half a short step."""
        if self.between_long_steps():
            self.update.kick(same(1), same((self.pme_period - 1) * self.dt / 2), self.slow_forces.at)

    cdef void scale_positions(self) noexcept nogil:
        self.groups.scale_centres(self.state.x, exponential(self.dt / 2, self.barostat.rates[0]))

    cdef void apply_box_friction(self) noexcept nogil:
        self.scale_velocities(exponential(-self.pme_period * self.dt / 2, self.atom_friction()))

    cdef int first_half_step(self) except -1 nogil:
        self.thermostat.anneal_to(self.state.step - 1)
        self.first_half_done = True
        self.update.save()
        if self.barostat is None:
            if self.measures():
                self.couple_nvt()
                self.remove_inner_virial(self.state.x)
            self.finish_slow_kick()
            return self.constrained_move(self.newton(1, self.dt / 2), False)

        if self.between_long_steps():
            if self.state.step > 0:
                self.apply_box_friction()
            if self.measures():
                self.couple_npt()
            self.apply_box_friction()
        self.finish_slow_kick()
        self.scale_positions()
        self.constrained_move(self.newton(1, self.dt / 2), False)
        self.scale_positions()
        self.resize_box(exponential(self.dt, self.barostat.rates[0]))
        return 0

    cdef int second_half_step(self) except -1 nogil:
        cdef bint measures = self.measures()
        if self.between_long_steps() and self.removes_net_motion():
            remove_translation(self.state)
        if measures:
            self.update.copy(self.scratch.at, self.state.v)
        self.update.kick(same(1), same(self.dt / 2), self.state.f)
        if measures:
            self.history.kick = self.thermostat_kinetic(-1, self.scratch.at)
        self.finish_slow_kick()
        if self.barostat is not None and self.constraints.count:
            return self.constrain_in_moving_box()
        return self.constrain_velocities()
