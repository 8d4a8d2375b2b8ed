from genpy._ext.random.noise cimport Noise
from genpy._ext.random.dsfmt cimport RandomStream

cpdef enum ThermostatKind:
    NO_CONTROL
    BERENDSEN
    BUSSI
    LANGEVIN
    NOSE_HOOVER_CHAIN


cdef class Thermostat:
    cdef readonly ThermostatKind kind
    cdef readonly RandomStream stream
    cdef readonly double friction
    cdef readonly int period
    cdef readonly object chain
    cdef double start_kt, kt, kt_step, tau
    cdef int anneal_period, chain_length, chain_steps
    cdef double *chain_velocities
    cdef double *saved_chain
    cdef Noise noise

    cdef void anneal_to(self, long step) noexcept nogil
    cdef double scale_factor(self, double kinetic_energy, long n_dof, double dt, double gaussian) noexcept nogil
    cdef double draw_factor(self, double kinetic_energy, long n_dof, double dt) noexcept nogil
    cdef void save_chain(self) noexcept nogil
    cdef void restore_chain(self) noexcept nogil

    cdef void kick_link(self, int link, double twice_kinetic, long n_dof, double dt) noexcept nogil
    cdef double run_chain(self, double twice_kinetic, long n_dof, double dt) noexcept nogil
