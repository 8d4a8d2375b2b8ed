from genpy._ext.engine.axes cimport Axes
from genpy._ext.dynamics.barostat cimport Barostat
from genpy._ext.dynamics.thermostat cimport Thermostat
from genpy._ext.dynamics.com_motion cimport RigidGroups
from genpy._ext.constraints.constraints cimport Constraints
from genpy._ext.dynamics.update cimport Updater, Move
from genpy._ext.engine.state cimport State, Vectors
from genpy._ext.engine.potential cimport Potential


cdef class Integrator:
    cdef readonly State state
    cdef readonly Potential potential
    cdef readonly Constraints constraints
    cdef readonly RigidGroups groups
    cdef readonly Thermostat thermostat
    cdef readonly Barostat barostat
    cdef Updater update
    cdef readonly long n_dof
    cdef readonly dict memory
    cdef double dt
    cdef int energy_period, list_period, com_removal_period
    cdef bint by_groups, removes_translation, removes_rotation
    # The virial of the constraint forces, from the last time that constraints were applied.
    cdef Axes constraint_virial
    cdef Vectors scratch

    cdef int take_step(self) except -1 nogil

    cdef Axes atom_kinetic(self) noexcept nogil
    cdef Move newton(self, double keep, double kick_time) noexcept nogil
    cdef int constrained_move(self, Move move, bint saves) except -1 nogil
    cdef int constrain_velocities(self) except -1 nogil
    cdef int wanted(self, bint needs_virial) noexcept nogil
    cdef int evaluate(self, bint needs_virial) except -1 nogil
    cdef void add_virial(self, Axes amount) noexcept nogil
    cdef void remove_com_motion(self, const double *x) noexcept nogil
    cdef void resize_box(self, Axes factor) noexcept nogil
    cdef int start_half_steps(self) except -1 nogil


cdef inline bint is_due(long step, int period) noexcept nogil:
    return period > 0 and step % period == 0
