from cpython.ref cimport PyObject

from genpy._ext.engine.state cimport State

cpdef enum Wants:
    # What an evaluation must give besides the forces. A term may give more than is asked.
    FORCES_ONLY = 0
    WANT_VIRIAL = 1
    WANT_ENERGY = 2
    # Multiple time steps evaluate the two parts of the potential one at a time. The mesh is the slow one.
    FAST_PART_ONLY = 4
    SLOW_PART_ONLY = 8


cdef class Term:
    cdef readonly State state
    cdef readonly tuple names
    cdef readonly object energies
    cdef double *energy
    # Whether it also runs when only the slow part is asked for.
    cdef bint serves_slow_part
    # Whether its energies are the whole system's on every rank, and not just this rank's part.
    cdef readonly bint is_collective

    cdef int rebuild(self) except -1 nogil
    cdef int add_forces(self, int wants) except -1 nogil


cdef class Potential:
    cdef readonly State state
    cdef readonly tuple terms
    cdef PyObject **term_pointers
    cdef int n_terms

    cdef int rebuild(self) except -1 nogil
    cdef int evaluate(self, int wants) except -1 nogil
