from genpy._ext.engine.dispatch cimport KernelSet
from genpy._ext.engine.interface cimport ConstraintKernel, ConstraintWork, TermTable
from genpy._ext.engine.state cimport State
from genpy._ext.engine.term_table cimport Rows


cdef struct Solver:
    const TermTable *table
    ConstraintKernel positions, velocities
    int iterations
    bint is_water


cdef class Constraints:
    cdef readonly State state
    cdef readonly int count
    cdef readonly KernelSet kernels
    cdef object held, lincs
    cdef Solver *solvers
    cdef int n_solvers, max_iterations, lincs_order
    cdef double tolerance
    # The last call's sum of reference * mass * change on each axis, which gives the constraints' virial.
    cdef double moment[3]

    cdef int fix_positions(self, const double *reference, double *x, double *v, double velocity_factor) except -1 nogil
    cdef int fix_velocities(self, const double *x, double *v) except -1 nogil

    cdef void add_solver(self, Rows rows, int positions, int velocities, int iterations) noexcept
    cdef int solve(self, ConstraintWork work, bint velocities) except -1 nogil
    cdef void solve_share(self, ConstraintWork work, bint velocities, int thread) noexcept nogil
