"""The force term for everything on listed atoms: bonds, angles, dihedrals, 1-4 pairs and exclusions."""

cimport cython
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

from genpy._ext.engine.dispatch import available_paths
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


KINDS = read_kinds(KernelSet(available_paths()[0], False))


@cython.final
cdef class BondedRows(Rows):
    """One rank's rows of a `BondedTable`, checked against their kind and laid out for its kernel."""

    cdef int kind
    cdef double virial_factor
    cdef object lookup
    cdef PairFunction function

    def __init__(self, str name, int n_atoms, table, lookup, PairFunction function, double virial_factor):
        kind, width = KINDS[name], table.columns.shape[1]
        columns = kind.columns[:-1] + kind.columns[-1:] * (width + 1 - len(kind.columns) if kind.is_wide else 1)
        takes = c.LOOKUP * (lookup is not None) | c.PAIR_FUNCTION * (function is not None)
        if (table.atoms.shape[1], width, takes) != (kind.n_atoms, len(columns), kind.takes):
            raise ValueError(f"the atoms, columns, lookup or pair function do not fit {name}")
        super().__init__(n_atoms, table.atoms, table.columns, [i for i in range(width) if columns[i] in kind.strengths])
        self.kind, self.function, self.virial_factor = kind.number, function, virial_factor
        if lookup is not None:
            self.lookup = aligned_copy(lookup, np.float64)
            self.table.table = doubles(self.lookup)
        if function is not None:
            if function.real != np.float64:
                raise ValueError("listed pairs are in double precision")
            self.table.pair_model = &function.model


cdef struct Entry:
    const c.TermTable *table
    c.TermKernel kernel
    int first_energy
    double virial_factor


@cython.final
cdef class BondedForces(Term):
    cdef KernelSet kernels
    cdef object held, first_energies
    cdef Entry *entries
    cdef int n_entries, n_atoms, n_blocks
    cdef double *thread_forces
    cdef double *thread_energies
    cdef const uint8_t *touches

    def __init__(self, State state not None, KernelSet kernels not None, names):
        """`names` has the names of each table's energies: two for listed pairs, else one."""
        super().__init__(state, [name for table in names for name in table])
        self.kernels = kernels
        self.first_energies = np.cumsum([0, *map(len, names)])
        if self.n_energies >= SUMS_PER_THREAD:
            raise ValueError("too many kinds of term")

    def assign(self, tables):
        """Take `BondedRows` in the order of the names, or None where this rank has no rows."""
        cdef BondedRows rows
        cdef int thread, threads = self.state.threads
        self.n_entries, self.n_atoms = 0, self.state.n_local
        self.n_blocks = (self.n_atoms + BLOCK - 1) // BLOCK
        entries = np.zeros(len(tables) * sizeof(Entry), np.uint8)
        forces = aligned_zeros((threads, self.n_blocks * BLOCK, 3), np.float64)
        energies = aligned_zeros((threads, SUMS_PER_THREAD), np.float64)
        touches = np.zeros((self.n_blocks, threads), np.uint8)
        self.held = (tuple(tables), entries, forces, energies, touches)
        self.entries, self.touches = <Entry *>address(entries), <uint8_t *>address(touches)
        self.thread_forces, self.thread_energies = doubles(forces), doubles(energies)
        for rows, first_energy in zip(tables, self.first_energies):
            if rows is None:
                continue
            kernel = self.kernels.double_precision.bonded_kinds[rows.kind].kernel
            self.entries[self.n_entries] = Entry(&rows.table, kernel, first_energy, rows.virial_factor)
            self.n_entries += 1
            for thread in range(threads):
                own = slice(row_share(&rows.table, thread, threads), row_share(&rows.table, thread + 1, threads))
                touches[rows.atoms[:, own] // BLOCK, thread] = 1

    cdef void run_share(self, int thread, int wants) noexcept nogil:
        cdef double *energies = self.thread_energies + thread * SUMS_PER_THREAD
        cdef int index, d, threads = self.state.threads
        cdef Entry entry
        cdef c.TermWork work
        work.x, work.box, work.want_energy = self.state.x, self.state.edges, wants & WANT_ENERGY
        work.forces = self.thread_forces + <size_t>thread * self.n_blocks * BLOCK * 3 if threads > 1 else self.state.f
        cdef double *sums = self.state.start_sums(thread)
        work.virial = sums + 3
        for index in range(self.n_energies):
            energies[index] = 0
        for index in range(self.n_entries):
            entry = self.entries[index]
            work.energies = energies + entry.first_energy
            entry.kernel(entry.table, row_share(entry.table, thread, threads), row_share(entry.table, thread + 1, threads), &work)
            for d in range(3):
                sums[d] += entry.virial_factor * work.virial[d]
                work.virial[d] = 0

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
