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

from enum import IntEnum

import numpy as np

from genpy.engine.buffers import aligned_copy, aligned_zeros

cdef enum:
    # Threads' forces are summed in blocks of this many atoms, and only where a thread has terms.
    BLOCK = 32
    SUMS_PER_THREAD = 64


class TermKind(IntEnum):
    HARMONIC_BOND = c.HARMONIC_BOND
    HARMONIC_ANGLE = c.HARMONIC_ANGLE
    COSINE_ANGLE = c.COSINE_ANGLE
    PERIODIC_DIHEDRAL = c.PERIODIC_DIHEDRAL
    HARMONIC_DIHEDRAL = c.HARMONIC_DIHEDRAL
    CMAP = c.CMAP
    LISTED_PAIR = c.LISTED_PAIR
    LISTED_CHARGES = c.LISTED_CHARGES
    QUARTIC_BOND = c.QUARTIC_BOND
    MORSE_BOND = c.MORSE_BOND
    NATIVE_CONTACT = c.NATIVE_CONTACT
    SCREENED_PAIR = c.SCREENED_PAIR
    FLEXIBLE_ANGLE = c.FLEXIBLE_ANGLE
    BASE_STACK = c.BASE_STACK
    BEAD_TORSION = c.BEAD_TORSION
    FADED_TORSION = c.FADED_TORSION
    SINE_FADED_TORSION = c.SINE_FADED_TORSION
    QUARTIC_ANGLE = c.QUARTIC_ANGLE
    BARRIER_BOND = c.BARRIER_BOND


KINDS_WITH_LOOKUP = (c.CMAP, c.LISTED_CHARGES, c.FLEXIBLE_ANGLE, c.BEAD_TORSION, c.FADED_TORSION, c.SINE_FADED_TORSION)


@cython.final
cdef class TermRows(Rows):
    """Terms of one kind, with the columns that the headers beside this file give for it."""

    cdef readonly int kind
    cdef public double virial_factor
    cdef object lookup
    cdef PairFunction function

    def __init__(self, kind, int n_atoms, atoms, parameters, strengths, lookup=None, PairFunction function=None):
        super().__init__(n_atoms, atoms, parameters, strengths)
        self.kind, self.function = TermKind(kind), function
        self.virial_factor = 1
        if (lookup is None) == (kind in KINDS_WITH_LOOKUP):
            raise ValueError("this kind of term and its lookup table do not go together")
        if (function is None) == (kind in (c.LISTED_PAIR, c.LISTED_CHARGES)):
            raise ValueError("this kind of term and its pair function do not go together")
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
        """`names` has those of each table's energies: two for listed pairs, else one."""
        super().__init__(state, [name for table in names for name in table])
        self.kernels = kernels
        self.first_energies = np.cumsum([0, *map(len, names)])
        if self.n_energies >= SUMS_PER_THREAD:
            raise ValueError("too many kinds of term")

    def assign(self, tables):
        """`TermRows` in the order of the names, or None where this rank has no rows."""
        cdef TermRows rows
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
            kernel = self.kernels.double_precision.terms[rows.kind]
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

    cdef void collect(self, int first_block, int end_block) noexcept nogil:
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
                self.collect(share(self.n_blocks, thread, threads), share(self.n_blocks, thread + 1, threads))
        self.state.add_summed_virial()
        if wants & WANT_ENERGY:
            for index in range(self.n_energies):
                self.energy[index] = 0
                for thread in range(threads):
                    self.energy[index] += self.thread_energies[thread * SUMS_PER_THREAD + index]
        self.state.spend(BONDED, clock() - start)
        return 0
