from genpy._ext.implicit.interface cimport Ranges, SortedAtoms, Stage, StageWork, SolventKernels
from genpy._ext.engine.state cimport State
from genpy._ext.engine.term cimport Term

cdef enum:
    # Stands for a count in `AtomBlocks.run`.
    BY_LIST = -1


cdef class AtomBlocks:
    cdef State state
    cdef const SolventKernels *kernels
    cdef object real, arrays, property_array, exclusions, lists, entries, notes
    cdef Py_ssize_t room_for_notes, vector_bytes
    cdef char *first_note
    cdef SortedAtoms atoms
    cdef StageWork *works
    cdef int *list_shares
    cdef double *properties
    cdef int n_properties
    cdef bint are_properties_new

    cdef void *hold(self, object shape, object dtype) except? NULL
    cdef void sort(self) noexcept nogil
    cdef int build_list(self, double radius) except -1 nogil
    cdef void load(self) noexcept nogil
    cdef int prune(self, Ranges ranges, bint with_notes) except -1 nogil
    cdef void put(self, double *values, int width, int first, int count) noexcept nogil
    cdef void take(self, double *values, int first, int count) noexcept nogil
    cdef void run(self, Stage stage, const void *model, int count, double *energies) noexcept nogil


cdef class Solvent(Term):
    cdef readonly AtomBlocks pairs
    cdef public double temperature
    cdef const SolventKernels *kernels
    cdef const SolventKernels *double_kernels
    cdef object messages
    cdef double *message
    cdef int n_rows

    cdef int run_stages(self, double *energies) except -1 nogil
    cdef int reduce_scalars(self) except -1 nogil
    cdef int export_columns(self, int first, int count) except -1 nogil
