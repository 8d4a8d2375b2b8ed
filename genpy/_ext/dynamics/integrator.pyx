"""The base class of the integrators."""

from genpy._ext.engine.axes cimport axes_at, plus, product, same, scaled, store_axes
from genpy._ext.dynamics.com_motion cimport remove_rotation, remove_translation
from genpy._ext.engine.term cimport FORCES_ONLY, WANT_ENERGY, WANT_VIRIAL


cdef class Integrator:
    """Steps a state whose forces are current. Times are in AKMA units; a period of zero means never.

    Energies are evaluated every `energy_period` steps, and only then may `observe` be called.
    `memory` holds, by name, the arrays and `Vectors` that a subclass carries from step to step.
    """

    def __init__(self, Potential potential not None, Constraints constraints not None, RigidGroups groups not None,
                 Thermostat thermostat not None, Barostat barostat, *, double dt, long n_dof, bint by_groups, int energy_period,
                 int list_period, int com_removal_period, bint removes_translation, bint removes_rotation):
        self.state, self.potential, self.constraints, self.groups = potential.state, potential, constraints, groups
        if constraints.state is not self.state or groups.state is not self.state:
            raise ValueError("the parts of an integrator must share their state")
        self.thermostat, self.barostat, self.update = thermostat, barostat, Updater(self.state)
        self.dt, self.n_dof, self.by_groups, self.memory = dt, n_dof, by_groups, {}
        self.energy_period, self.list_period, self.com_removal_period = energy_period, list_period, com_removal_period
        self.removes_translation, self.removes_rotation = removes_translation, removes_rotation
        self.scratch = self.state.new_vectors()

    def start(self):
        """Make new velocities consistent with the constraints and the scheme, and leave step 0 to be observed."""
        raise NotImplementedError

    def observe(self):
        """Return the kinetic energy, the energy that gives the temperature, the mean kinetic
        energy of the half steps, the sum of m v^2 on each axis, the virial and the box."""
        raise NotImplementedError

    def frame(self):
        """The positions, velocities and box of the current step. Call it before `observe`."""
        return self.state.positions, self.state.velocities, self.state.box

    def undo_first_half_step(self):
        """Return the atoms to the step that was observed, if `observe` has begun the next. Replica exchange needs it."""

    def rescale_velocities(self, double factor):
        """Scale the velocities after a replica exchange. Call it after `undo_first_half_step`, even with a factor of one."""
        self.update.scale(self.state.v, same(factor))

    def redo_first_half_step(self):
        """Prepare the step that follows an exchange."""

    def run(self, long steps):
        with nogil:
            while steps > 0:
                self.take_step()
                steps -= 1

    cdef int take_step(self) except -1 nogil:
        with gil:
            raise NotImplementedError

    cdef Axes atom_kinetic(self) noexcept nogil:
        return self.update.kinetic(1, self.state.v, 0, self.state.v)

    cdef Move newton(self, double keep, double kick_time) noexcept nogil:
        return Move(same(keep), same(kick_time), same(1), same(self.dt))

    cdef int constrained_move(self, Move move, bint saves) except -1 nogil:
        """Move the atoms and constrain their positions. `constraint_virial` takes the forces to act for a whole step."""
        self.update.advance(move, saves)
        self.constraints.fix_positions(self.update.old_x.at, self.state.x, self.state.v, 1 / move.drift.x)
        self.constraint_virial = scaled(1 / (self.dt * self.dt), axes_at(self.constraints.moment))
        return 0

    cdef int constrain_velocities(self) except -1 nogil:
        """Constrain the velocities. `constraint_virial` takes the forces to act for half a step."""
        self.constraints.fix_velocities(self.state.x, self.state.v)
        self.constraint_virial = scaled(2 / self.dt, axes_at(self.constraints.moment))
        return 0

    cdef int wanted(self, bint needs_virial) noexcept nogil:
        if self.state.step == 0 or is_due(self.state.step, self.energy_period):
            return WANT_ENERGY | WANT_VIRIAL
        return WANT_VIRIAL if needs_virial else FORCES_ONLY

    cdef int evaluate(self, bint needs_virial) except -1 nogil:
        return self.potential.evaluate(self.wanted(needs_virial))

    cdef void add_virial(self, Axes amount) noexcept nogil:
        store_axes(self.state.w, plus(axes_at(self.state.w), amount))

    cdef void remove_com_motion(self, const double *x) noexcept nogil:
        if self.removes_translation:
            remove_translation(self.state)
        if self.removes_rotation:
            remove_rotation(self.state, x)

    cdef void resize_box(self, Axes factor) noexcept nogil:
        store_axes(self.state.previous_edges, axes_at(self.state.edges))
        store_axes(self.state.edges, product(factor, axes_at(self.state.edges)))

    cdef int start_half_steps(self) except -1 nogil:
        """Constrain the starting positions, and find the velocities half a step to either side of them.

        Those of the half step ahead go to `scratch` and those of the one behind to the state.
        """
        self.remove_com_motion(self.state.x)
        self.update.save()
        self.constraints.fix_positions(self.update.old_x.at, self.state.x, NULL, 0)
        self.evaluate(True)
        cdef Move move = self.newton(1, self.dt / 2)
        self.constrained_move(move, True)
        self.update.copy(self.scratch.at, self.state.v)
        self.update.restore()
        move.push, move.drift = same(-self.dt / 2), same(-self.dt)
        self.constrained_move(move, False)
        self.update.copy(self.state.x, self.update.old_x.at)
        return 0
