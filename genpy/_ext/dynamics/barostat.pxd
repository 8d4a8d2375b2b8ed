from genpy._ext.engine.axes cimport Axes
from genpy._ext.random.dsfmt cimport RandomStream

cpdef enum Isotropy:
    ISOTROPIC
    SEMI_ISOTROPIC
    ANISOTROPIC
    XY_FIXED


cdef class Barostat:
    cdef readonly Isotropy isotropy
    cdef readonly int period
    cdef readonly object velocities
    cdef public double pressure, surface_tension
    cdef double tau, friction, compressibility
    cdef Axes *rates

    cdef Axes couple(self, Axes values) noexcept nogil
    cdef Axes excess_pressure(self, Axes kinetic_and_virial, const double *edges) noexcept nogil
    cdef Axes draw(self, RandomStream stream) noexcept nogil
    cdef Axes noise_share(self) noexcept nogil
    cdef int n_dof(self) noexcept nogil
    cdef Axes follow_x(self, Axes rates) noexcept nogil
