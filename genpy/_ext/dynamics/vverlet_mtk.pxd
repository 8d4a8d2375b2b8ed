from genpy._ext.engine.axes cimport Axes
from genpy._ext.dynamics.integrator cimport Integrator
from genpy._ext.dynamics.update cimport Move
from genpy._ext.engine.state cimport Vectors


cdef struct History:
    # Each is a sum of m v^2: of the velocities' change over the last half kick, and of an earlier half step.
    Axes kick, earlier_half
    double earlier_energy


cdef class MtkVerlet(Integrator):
    cdef bint iterates, is_open, has_fixed_atoms
    cdef History *history
    cdef Vectors extra
    cdef long thermostat_degrees
    # The barostat's mass in its kinetic energy, and as the pressure feels it.
    cdef double piston_mass, pushed_mass
    # What `observe` reports for the temperature and the pressure.
    cdef double thermal_energy
    cdef Axes kinetic

    cdef bint needs_lists(self) noexcept nogil
    cdef bint removes_net_motion(self) noexcept nogil
    cdef bint thermostat_due(self) noexcept nogil
    cdef bint barostat_due(self) noexcept nogil
    cdef bint measures(self) noexcept nogil
    cdef Axes atom_kinetic(self) noexcept nogil
    cdef Axes thermostat_kinetic(self, double b, const double *other) noexcept nogil
    cdef void scale_velocities(self, Axes factor) noexcept nogil
    cdef int first_half_step(self) except -1 nogil
    cdef void measure_and_heat(self) noexcept nogil
    cdef int open_directly(self) except -1 nogil
    cdef void note_half_step(self, Axes half, double extra_energy) noexcept nogil
    cdef bint notes_half_step(self) noexcept nogil
    cdef int open_iterating(self) except -1 nogil
    cdef double piston_energy(self) noexcept nogil
    cdef Axes atom_friction(self) noexcept nogil
    cdef Move piston_move(self) noexcept nogil
    cdef void push_piston(self, double kinetic_energy) noexcept nogil
    cdef double half_thermostat_factor(self, double energy, double gaussian) noexcept nogil
    cdef void scale_piston(self, double factor) noexcept nogil
    cdef int constrain_in_moving_box(self) except -1 nogil
    cdef int langevin_step(self) except -1 nogil
    cdef double draw_half_thermostat(self, double atom_energy) noexcept nogil
    cdef void measure_and_press(self) noexcept nogil
    cdef int open_piston_directly(self) except -1 nogil
    cdef int correct_piston_move(self, double factor) except -1 nogil
    cdef int open_piston_iterating(self) except -1 nogil
    cdef int second_half_step(self) except -1 nogil
