"""Applies the constraints: SETTLE for rigid waters, and SHAKE, RATTLE or LINCS for rigid bonds."""

cimport cython
from cython.parallel cimport prange

from genpy._ext.engine cimport interface as c
from genpy._ext.engine.term_table cimport row_share
from genpy._ext.engine.state cimport CONSTRAINTS, address, clock, doubles

import numpy as np

from genpy.engine.faults import SettleFailure, ShakeFailure

MAX_COUPLED_BONDS = c.MAX_COUPLED_BONDS

cdef enum:
    # The column of the threads' sums that says which row of which solver failed, if it is positive.
    FAILURE = 3


@cython.final
cdef class Constraints:
    """A state's constraints, `count` in the whole system. `lincs` is None for SHAKE, or its iterations and order."""

    def __init__(self, State state not None, KernelSet kernels not None, int count, double tolerance,
                 int max_iterations, lincs=None):
        self.state, self.kernels, self.count, self.lincs = state, kernels, count, lincs
        self.tolerance, self.max_iterations = tolerance, max_iterations

    def assign(self, Rows waters, bond_groups, Rows networks=None):
        """Take tables with the columns of settle.h, shake.h and shake_network.h. LINCS leaves networks to SHAKE."""
        solvers = np.zeros((len(bond_groups) + 2) * sizeof(Solver), np.uint8)
        self.held, self.solvers = (waters, tuple(bond_groups), networks, solvers), <Solver *>address(solvers)
        self.n_solvers = 0
        self.add_solver(waters, c.SETTLE_POSITIONS, c.SETTLE_VELOCITIES, 0)
        iterations, self.lincs_order = self.lincs or (self.max_iterations, 0)
        for rows in bond_groups:
            if (<Rows?>rows).table.width > 2 * MAX_COUPLED_BONDS:
                raise ValueError("too many bonds in a group")
            self.add_solver(rows, c.SHAKE if self.lincs is None else c.LINCS, c.RATTLE, iterations)
        self.add_solver(networks, c.NETWORK_SHAKE, c.NETWORK_RATTLE, self.max_iterations)

    cdef void add_solver(self, Rows rows, int positions, int velocities, int iterations) noexcept:
        cdef const c.Kernels *kernels = self.kernels.double_precision
        if rows is not None:
            self.solvers[self.n_solvers] = Solver(
                &rows.table, kernels.constraints[positions], kernels.constraints[velocities], iterations,
                positions == c.SETTLE_POSITIONS,
            )
            self.n_solvers += 1

    cdef void solve_share(self, ConstraintWork work, bint velocities, int thread) noexcept nogil:
        cdef Solver solver
        cdef int index, failed, threads = self.state.threads
        work.virial = self.state.start_sums(thread)
        for index in range(self.n_solvers):
            solver = self.solvers[index]
            work.max_iterations = self.max_iterations if velocities else solver.iterations
            failed = (solver.velocities if velocities else solver.positions)(
                solver.table, row_share(solver.table, thread, threads), row_share(solver.table, thread + 1, threads), &work
            )
            if failed >= 0:
                work.virial[<int>FAILURE] = 1 + index + <double>self.n_solvers * failed
                return

    cdef int solve(self, ConstraintWork work, bint velocities) except -1 nogil:
        cdef int thread, d, threads = self.state.threads
        cdef const TermTable *table
        cdef long failure
        if self.count == 0:
            return 0
        cdef double start = clock()
        work.tolerance, work.lincs_order = self.tolerance, self.lincs_order
        for thread in prange(threads, num_threads=threads, schedule="static"):
            self.solve_share(work, velocities, thread)
        for d in range(3):
            self.moment[d] = self.state.thread_sum(d)
        self.state.spend(CONSTRAINTS, clock() - start)
        failure = <long>self.state.thread_max(FAILURE) - 1
        if failure >= 0:
            table = self.solvers[failure % self.n_solvers].table
            with gil:
                atoms = {table.atoms[d * table.n_rows + failure // self.n_solvers] for d in range(table.width)}
                raise (SettleFailure if self.solvers[failure % self.n_solvers].is_water else ShakeFailure)(*sorted(atoms))
        if self.state.has_virial:
            self.state.allreduce_sum(self.moment, 3)
        return 0

    cdef int fix_positions(self, const double *reference, double *x, double *v, double velocity_factor) except -1 nogil:
        """Move `x` onto the constraints along the bonds of `reference`. `v`, unless NULL, follows."""
        cdef ConstraintWork work
        work.reference, work.moved, work.velocities, work.velocity_factor = reference, x, v, velocity_factor
        return self.solve(work, False)

    cdef int fix_velocities(self, const double *x, double *v) except -1 nogil:
        cdef ConstraintWork work
        work.reference, work.moved, work.velocities, work.velocity_factor = x, v, NULL, 0
        return self.solve(work, True)

    def constrain_positions(self, reference):
        """Move the state's positions onto the constraints, along the bonds of `reference` (n_atoms, 3)."""
        reference = np.array(reference, np.float64, order="C").reshape(self.state.n_atoms, 3)
        self.fix_positions(doubles(reference), self.state.x, NULL, 0)

    def constrain_velocities(self):
        self.fix_velocities(self.state.x, self.state.v)
