from genpy._ext.engine.state cimport State


cpdef enum Wants:
    # What an evaluation must give besides the forces. A term may give more than is asked.
    FORCES_ONLY = 0
    WANT_VIRIAL = 1
    WANT_ENERGY = 2
    # r-RESPA evaluates the two parts of the potential one at a time. PME's reciprocal sum is the slow one.
    FAST_PART_ONLY = 4
    SLOW_PART_ONLY = 8
    # The forces will be thrown away, so a term may skip them.
    ENERGY_ONLY = 16


cdef class Term:
    cdef readonly State state
    cdef readonly tuple names
    cdef readonly object energies
    cdef double *energy
    cdef int n_energies
    cdef public str group
    cdef public double reach, full_shell
    cdef readonly bint has_slow_part
    # Whether its energies are the whole system's on every rank, and not just this rank's part.
    cdef readonly bint is_collective

    cdef int rebuild(self) except -1 nogil
    cdef int begin(self, int wants) except -1 nogil
    cdef int add_forces(self, int wants) except -1 nogil
    cdef int end(self, int wants) except -1 nogil
