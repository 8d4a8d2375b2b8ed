from cpython.ref cimport PyObject

from genpy._ext.engine.state cimport State, Vectors
from genpy._ext.engine.virtual_sites cimport VirtualSites


cdef class Combiner:
    cdef readonly str name
    cdef readonly tuple groups
    cdef readonly object energies, factors
    cdef readonly double excess
    cdef double *energy
    cdef double *factor

    cdef double weigh(self) except? -1 nogil


cdef class Potential:
    cdef readonly State state
    cdef readonly tuple terms
    cdef readonly VirtualSites virtual_sites
    cdef readonly Combiner combiner
    cdef readonly Vectors listed_positions
    cdef readonly object listed_box
    cdef double[::1] listed_edges
    cdef double list_margin, force_cap
    cdef bint has_lists
    cdef const int[::1] fixed_atoms
    # The terms that an evaluation runs, and for each its place among the combiner's groups.
    cdef object active_array
    cdef PyObject **active
    cdef const int[::1] group_of
    cdef int n_active
    cdef double[:, ::1] group_forces, group_virials

    cdef int rebuild(self) except -1 nogil
    cdef int rebuild_terms(self) except -1 nogil
    cdef bint lists_expired(self) noexcept nogil
    cdef int evaluate(self, int wants) except -1 nogil
    cdef int add_terms(self, int wants) except -1 nogil
    cdef int add_groups(self, int wants) except -1 nogil
    cdef double total_energy(self) noexcept nogil
    cdef int move_halo(self, int move, int wants) except -1 nogil
    cdef void clear_forces(self) noexcept nogil
    cdef void adjust_forces(self) noexcept nogil
