"""The force term for everything on listed atoms: bonds, angles, dihedrals, 1-4 pairs and exclusions."""

cimport cython
from cpython.object cimport PyObject
from cython.parallel cimport prange
from libc.stdint cimport uint8_t

from genpy._ext.engine cimport interface as c
from genpy._ext.engine.dispatch cimport KernelSet
from genpy._ext.nonbonded.pair_model cimport PairFunction
from genpy._ext.engine.term_table cimport Rows, row_share
from genpy._ext.engine.state cimport BONDED, State, address, clock, doubles, share
from genpy._ext.engine.term cimport WANT_ENERGY, Term

import re
from collections import namedtuple

import numpy as np

from genpy.engine.buffers import aligned_copy, aligned_zeros

cdef enum:
    # Threads' forces are summed in blocks of this many atoms, and only where a thread has terms.
    BLOCK = 32
    SUMS_PER_THREAD = 64

# A line of the compiled table. `is_wide` says that the last column holds any number of values.
BondedKind = namedtuple("BondedKind", "number n_atoms columns strengths is_wide takes")


cdef dict read_kinds(KernelSet kernels):
    cdef const c.BondedKind *line = kernels.double_precision.bonded_kinds
    kinds = {}
    while line.name:
        columns, strengths = re.findall(r"\w+", line.columns.decode()), re.findall(r"\w+", line.strengths.decode())
        assert {*strengths} <= {*columns}, line.name
        kinds[line.name.decode()] = BondedKind(len(kinds), line.n_atoms, columns, strengths, b"[]" in line.columns, line.takes)
        line += 1
    return kinds


KINDS = read_kinds(KernelSet())


@cython.final
cdef class BondedRows(Rows):
    """One rank's rows of a `BondedTable`, checked against their kind and laid out for its kernel."""

    cdef c.TermKernel kernel
    cdef int first_energy
    cdef double virial_factor
    cdef object lookup

    def __init__(self, terms, rows, int n_atoms, KernelSet kernels, int first_energy):
        cdef PairFunction function = terms.function
        kind, lookup, width = KINDS[terms.kind], terms.lookup, rows.columns.shape[1]
        *columns, last = kind.columns
        columns += [last] * (width - len(columns) if kind.is_wide else 1)
        takes = c.LOOKUP * (lookup is not None) | c.PAIR_FUNCTION * (function is not None)
        if (rows.atoms.shape[1], width, takes) != (kind.n_atoms, len(columns), kind.takes):
            raise ValueError(f"the atoms, columns, lookup or pair function do not fit {terms.kind}")
        rows = terms.arrange(rows) if terms.arrange else rows
        super().__init__(n_atoms, rows.atoms, rows.columns, [i for i in range(width) if columns[i] in kind.strengths])
        self.kernel = kernels.double_precision.bonded_kinds[<int>kind.number].kernel
        self.first_energy, self.virial_factor = first_energy, terms.virial_factor
        if lookup is not None:
            self.lookup = aligned_copy(lookup, np.float64)
            self.table.table = doubles(self.lookup)
        if function is not None:
            if function.real != np.float64:
                raise ValueError("listed pairs are in double precision")
            self.table.pair_model = &function.model

    cdef void add_share(self, c.TermWork work, double *virial, int thread, int threads) noexcept nogil:
        cdef int d
        work.energies += self.first_energy
        self.kernel(&self.table, row_share(&self.table, thread, threads), row_share(&self.table, thread + 1, threads), &work)
        for d in range(3):
            virial[d] += self.virial_factor * work.virial[d]
            work.virial[d] = 0


@cython.final
cdef class BondedForces(Term):
    """The terms of some `BondedTable`s, whose rows on this rank come through `assign`."""

    cdef KernelSet kernels
    cdef object tables, held
    cdef PyObject **rows
    cdef int n_filled, n_atoms, n_blocks
    cdef double *thread_forces
    cdef double *thread_energies
    cdef const uint8_t *touches

    def __init__(self, State state not None, KernelSet kernels not None, tables):
        super().__init__(state, [name for table in tables for name in table.names])
        self.kernels, self.tables = kernels, tables
        if self.n_energies >= SUMS_PER_THREAD:
            raise ValueError("too many kinds of term")

    def assign(self, *local_rows):
        cdef BondedRows rows
        cdef int thread, threads = self.state.threads, n_atoms = self.state.n_local
        self.n_atoms, self.n_blocks = n_atoms, (n_atoms + BLOCK - 1) // BLOCK
        filled, first_energy, touches = [], 0, np.zeros((self.n_blocks, threads), np.uint8)
        for terms, local in zip(self.tables, local_rows, strict=True):
            if len(local):
                rows = BondedRows(terms, local, n_atoms, self.kernels, first_energy)
                filled.append(rows)
                for thread in range(threads):
                    own = slice(row_share(&rows.table, thread, threads), row_share(&rows.table, thread + 1, threads))
                    touches[rows.atoms[:, own] // BLOCK, thread] = 1
            first_energy += len(terms.names)
        forces = aligned_zeros((threads, self.n_blocks * BLOCK, 3), np.float64)
        energies = aligned_zeros((threads, SUMS_PER_THREAD), np.float64)
        self.held = (np.fromiter(filled, object), forces, energies, touches)
        self.rows, self.n_filled, self.touches = <PyObject **>address(self.held[0]), len(filled), <uint8_t *>address(touches)
        self.thread_forces, self.thread_energies = doubles(forces), doubles(energies)

    cdef void run_share(self, int thread, int wants) noexcept nogil:
        cdef int index, threads = self.state.threads
        cdef double *sums = self.state.start_sums(thread)
        cdef c.TermWork work
        work.x, work.box, work.want_energy = self.state.x, self.state.edges, wants & WANT_ENERGY
        work.forces = self.thread_forces + <size_t>thread * self.n_blocks * BLOCK * 3 if threads > 1 else self.state.f
        work.virial, work.energies = sums + 3, self.thread_energies + thread * SUMS_PER_THREAD
        for index in range(self.n_energies):
            work.energies[index] = 0
        for index in range(self.n_filled):
            (<BondedRows>self.rows[index]).add_share(work, sums, thread, threads)

    cdef void reduce_forces(self, int first_block, int end_block) noexcept nogil:
        cdef int block, thread, threads = self.state.threads
        cdef Py_ssize_t i
        cdef double *forces
        cdef double *total = self.state.f
        for block in range(first_block, end_block):
            for thread in range(threads):
                if not self.touches[block * threads + thread]:
                    continue
                forces = self.thread_forces + <size_t>thread * self.n_blocks * BLOCK * 3
                for i in range(3 * BLOCK * <Py_ssize_t>block, 3 * min(BLOCK * (<Py_ssize_t>block + 1), self.n_atoms)):
                    total[i] += forces[i]
                    forces[i] = 0

    cdef int add_forces(self, int wants) except -1 nogil:
        cdef double start = clock()
        cdef int thread, index, threads = self.state.threads
        # Even a team of one thread takes OpenMP longer to start than a small system's terms take.
        if threads == 1:
            self.run_share(0, wants)
        else:
            for thread in prange(threads, num_threads=threads, schedule="static"):
                self.run_share(thread, wants)
            for thread in prange(threads, num_threads=threads, schedule="static"):
                self.reduce_forces(share(self.n_blocks, thread, threads), share(self.n_blocks, thread + 1, threads))
        self.state.add_summed_virial()
        if wants & WANT_ENERGY:
            for index in range(self.n_energies):
                self.energy[index] = 0
                for thread in range(threads):
                    self.energy[index] += self.thread_energies[thread * SUMS_PER_THREAD + index]
        self.state.spend(BONDED, clock() - start)
        return 0
