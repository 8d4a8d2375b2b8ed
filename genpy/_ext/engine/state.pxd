cpdef enum Phase:
    PAIR_LIST
    PAIRS
    MESH
    BONDED
    EXTERNAL
    CONSTRAINTS
    DOMAINS
    N_PHASES

cdef enum:
    # Doubles in a thread's row of State.partial: two cache lines, so rows share none.
    PARTIAL_ROW = 16


cdef class Vectors:
    cdef readonly object array
    cdef double *at


cdef class State:
    cdef readonly int n_atoms, n_local, n_whole, threads
    cdef readonly bint periodic
    cdef bint has_peers, is_root
    # Whether the last evaluation gave the virial. If not, ranks do not add up what would go into it.
    cdef bint has_virial
    cdef readonly object layout
    cdef readonly list carried
    cdef readonly object positions, velocities, forces, masses, inverse_masses, local_positions, local_forces
    cdef readonly object box, previous_box, virial, external_virial, seconds
    cdef public long step

    # The same arrays, for compiled code.
    cdef double *x
    cdef double *v
    cdef double *f
    cdef double *mass
    cdef double *inverse_mass
    cdef double *edges
    cdef double *previous_edges
    cdef double *w  # the virial's diagonal, which the external virial's follows in memory
    cdef double *external_w
    cdef double *spent

    cdef object partial_array, position_room, force_room, spare_forces, message
    cdef double spare_virials[6]
    cdef bint spare_has_virial
    cdef double *partial

    cdef Vectors new_vectors(self)
    cdef void allreduce_sum(self, double *values, int count) noexcept nogil
    cdef double *start_sums(self, int thread) noexcept nogil
    cdef double thread_sum(self, int column) noexcept nogil
    cdef double thread_max(self, int column) noexcept nogil
    cdef void add_summed_virial(self) noexcept nogil
    cdef void spend(self, Phase phase, double seconds) noexcept nogil


cdef double *doubles(object array) except? NULL
cdef int *integers(object array) except? NULL
cdef void *address(object array) except? NULL
cdef double clock() noexcept nogil


cdef inline int share(long count, int part, int parts) noexcept nogil:
    """Where part `part` of `count` items begins; part `parts` begins at the end."""
    return <int>(count * part // parts)
