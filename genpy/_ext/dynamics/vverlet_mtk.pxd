from genpy._ext.engine.axes cimport Axes
from genpy._ext.dynamics.integrator cimport Integrator
from genpy._ext.dynamics.update cimport Move
from genpy._ext.engine.state cimport Vectors


cdef struct History:
    # Each is a sum of m v^2: of the velocities' change over the last half kick, and of an earlier half step.
    Axes kick, earlier_half
    double earlier_energy


cdef class MtkVerlet(Integrator):
    cdef bint iterates, first_half_done, has_fixed_atoms
    cdef History *history
    cdef Vectors constraint_forces
    cdef long coupled_dof  # the atoms' and the barostat's
    # The barostat's mass in its kinetic energy, and in its acceleration. They differ only under spdyn's r-RESPA.
    cdef double barostat_mass, accelerated_mass
    # What `observe` reports for the temperature and the pressure.
    cdef double thermal_energy
    cdef Axes kinetic

    cdef bint needs_lists(self) noexcept nogil
    cdef bint removes_net_motion(self) noexcept nogil
    cdef bint thermostat_due(self) noexcept nogil
    cdef bint barostat_due(self) noexcept nogil
    cdef bint measures(self) noexcept nogil
    cdef Axes thermostat_kinetic(self, double b, const double *other) noexcept nogil
    cdef void scale_velocities(self, Axes factor) noexcept nogil
    cdef void remove_inner_virial(self, const double *x) noexcept nogil
    cdef int first_half_step(self) except -1 nogil
    cdef void couple_nvt(self) noexcept nogil
    cdef double barostat_energy(self) noexcept nogil
    cdef Axes atom_friction(self) noexcept nogil
    cdef Move mtk_move(self) noexcept nogil
    cdef void accelerate_barostat(self, double kinetic_energy) noexcept nogil
    cdef double half_thermostat_factor(self, double energy, double gaussian) noexcept nogil
    cdef int constrain_in_moving_box(self) except -1 nogil
    cdef double draw_half_thermostat(self, double atom_energy) noexcept nogil
    cdef void couple_npt(self) noexcept nogil
    cdef int second_half_step(self) except -1 nogil
