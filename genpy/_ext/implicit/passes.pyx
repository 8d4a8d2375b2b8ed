"""What the implicit solvents share: sorted atoms with their neighbour list, and a term that runs stages over them."""

cimport cython
from cython.parallel cimport prange
from libc.stdint cimport int64_t, uint16_t
from libc.string cimport memcpy

from genpy._ext.engine.dispatch cimport KernelSet
from genpy._ext.engine.interface cimport FAR_AWAY
from genpy._ext.implicit.interface cimport (
    ATOM_COLUMNS, ATOM_SCALAR, ATOM_SUMS, BATCH, FIRST_PROPERTY, NOTES, SCRATCH_COLUMNS, Bounds, PairEntry, Transfer,
)
from genpy._ext.engine.state cimport PAIRS, address, clock, doubles, integers, share
from genpy._ext.engine.term cimport WANT_ENERGY

import numpy as np

from genpy._ext.engine.potential import TEMPERATURE
from genpy.engine.buffers import aligned_zeros, checked_indices

cdef extern from "implicit/paths.h":
    const SolventKernels *find_solvent_kernels(const char *path, bint single)

cdef enum:
    # In the order of SolventEnergy.
    N_ENERGIES = 3


cdef const SolventKernels *kernels_of(KernelSet kernels, bint single) except NULL:
    cdef const SolventKernels *found = find_solvent_kernels(kernels.path.encode(), single)
    if found == NULL:
        raise ValueError(f"this build has no implicit solvents for the vector path {kernels.path!r}")
    return found


cdef object with_room(object buffer, Py_ssize_t size):
    """The buffer if it has so many bytes, or else a new one. Fresh pages at every list would be slow."""
    return buffer if buffer is not None and len(buffer) >= size else aligned_zeros(size + size // 8 + 1, np.uint8)


@cython.final
cdef class AtomBlocks:
    """Chosen local atoms, sorted in space. Call `choose` and `describe` before the first sort."""

    def __init__(self, State state not None, KernelSet kernels not None):
        self.state, self.kernels, self.real = state, kernels_of(kernels, kernels.mixed), kernels.real
        self.atoms.n_threads, self.vector_bytes = state.threads, self.kernels.lanes * self.real.itemsize

    def choose(self, own, halo, int n_rows):
        cdef int thread, threads = self.state.threads, lanes = self.kernels.lanes
        self.arrays, self.atoms.n_atoms = [], [len(own), len(halo)]
        for tree in range(2):
            self.atoms.first_block[tree + 1] = self.atoms.first_block[tree] + (self.atoms.n_atoms[tree] + lanes - 1) // lanes
        blocks = self.atoms.first_block[2] + 1
        self.atoms.row_of_slot = <int *>self.hold(blocks * lanes, np.int32)
        rows = self.arrays[0]
        rows[:] = -1
        for tree, chosen in enumerate((own, halo)):
            rows[self.atoms.first_block[tree] * lanes :][: len(chosen)] = checked_indices(chosen, n_rows)
        self.atoms.columns = self.hold((blocks, <int>ATOM_COLUMNS, lanes), self.real)
        self.arrays[1][:, : <int>FIRST_PROPERTY] = FAR_AWAY
        self.atoms.sums = self.hold((threads, blocks, <int>ATOM_SUMS, lanes), self.real)
        self.atoms.slot_of_row = <int *>self.hold(n_rows, np.int32)
        self.atoms.bounds = <Bounds *>self.hold(2 * blocks * sizeof(Bounds), np.uint8)
        self.atoms.n_entries = <int *>self.hold((blocks, lanes, 2), np.int32)
        self.list_shares = <int *>self.hold(threads + 1, np.int32)
        self.works = <StageWork *>self.hold(threads * sizeof(StageWork), np.uint8)
        for thread in range(threads):
            self.works[thread].sums = address(self.arrays[2][thread])
            self.works[thread].scratch = self.hold((<int>SCRATCH_COLUMNS, blocks + BATCH, lanes), self.real)
            self.works[thread].slots = <int *>self.hold((blocks, lanes), np.int32)
            self.works[thread].blocks = <int *>self.hold(blocks, np.int32)
            self.works[thread].marks = <uint16_t *>self.hold(blocks, np.uint16)
            self.works[thread].entries = <PairEntry *>self.hold((blocks + BATCH) * sizeof(PairEntry), np.uint8)

    def describe(self, properties):
        """Set the columns that follow the position, for each local atom."""
        self.property_array = np.ascontiguousarray(properties, np.float64)
        if len(properties) != len(self.arrays[3]) or properties.shape[1] > ATOM_COLUMNS - FIRST_PROPERTY:
            raise ValueError("expected an atom's properties for each row")
        self.properties, self.n_properties = doubles(self.property_array), properties.shape[1]
        self.are_properties_new = True

    def exclude(self, pairs):
        """Exclude `pairs` (n, 2): an own row and then any chosen one, so a pair of own rows comes both ways."""
        pairs = checked_indices(pairs, len(self.arrays[3]))
        pairs = pairs[np.argsort(pairs[:, 0], kind="stable")]
        starts = np.searchsorted(pairs[:, 0], np.arange(self.state.n_atoms + 1)).astype(np.int32)
        self.exclusions = (starts, pairs[:, 1].copy())
        self.atoms.excluded_start, self.atoms.excluded = integers(starts), integers(self.exclusions[1])

    cdef void *hold(self, object shape, object dtype) except? NULL:
        array = aligned_zeros(shape, dtype)
        self.arrays.append(array)
        return address(array)

    cdef void sort(self) noexcept nogil:
        # The order must not depend on earlier ones, or a resumed run would add the same forces up differently.
        with gil:
            for tree in range(2):
                self.arrays[0][self.atoms.first_block[tree] * self.kernels.lanes :][: self.atoms.n_atoms[tree]].sort()
        self.kernels.sort(&self.atoms, self.state.x)
        self.are_properties_new = True

    cdef int build_list(self, double radius) except -1 nogil:
        cdef int thread, block = 0, n_own = self.atoms.first_block[1], threads = self.state.threads
        self.kernels.bound(&self.atoms)
        with gil:
            self.lists = [np.zeros(n_own + 1, np.int64)]
            self.atoms.first_partner = <int64_t *>address(self.lists[0])
        self.run(self.kernels.count_partners, &radius, n_own, NULL)
        with gil:
            total = self.lists[0].cumsum(out=self.lists[0])[n_own]
            self.lists += [np.empty(total, np.int32), np.empty(total * self.kernels.lanes, np.uint16)]
            self.atoms.partners, self.atoms.listed = integers(self.lists[1]), <uint16_t *>address(self.lists[2])
            self.entries = with_room(self.entries, (total + 2 * BATCH * n_own) * self.kernels.lanes * sizeof(PairEntry))
            self.atoms.entries = <PairEntry *>address(self.entries)
        for thread in range(1, threads + 1):
            while self.atoms.first_partner[block] * threads < self.atoms.first_partner[n_own] * thread:
                block += 1
            self.list_shares[thread] = block
        self.run(self.kernels.list_partners, &radius, BY_LIST, NULL)
        return 0

    cdef void load(self) noexcept nogil:
        self.put(self.state.x, 3, 0, 3)
        if self.are_properties_new:
            self.put(self.properties, self.n_properties, FIRST_PROPERTY, self.n_properties)
            self.are_properties_new = False

    cdef int prune(self, Ranges ranges, bint with_notes) except -1 nogil:
        """Prune the lists for this step."""
        cdef int thread
        self.atoms.ranges = ranges
        self.run(self.kernels.prune, NULL, BY_LIST, NULL)
        cdef Py_ssize_t note = with_notes * NOTES * self.vector_bytes
        cdef Py_ssize_t each = <Py_ssize_t>self.state.thread_max(0) * note
        if each * self.state.threads >= self.room_for_notes:
            with gil:
                self.notes = with_room(None, each * self.state.threads)
                self.room_for_notes, self.first_note = len(self.notes), <char *>address(self.notes)
        cdef Py_ssize_t stride = self.room_for_notes // self.state.threads // 64 * 64
        for thread in range(self.state.threads):
            self.works[thread].notes = self.first_note + thread * max(stride, each)
        return 0

    cdef void put(self, double *values, int width, int first, int count) noexcept nogil:
        """Set `count` columns from the first values of each row."""
        cdef Transfer transfer = Transfer(values, width, first, count)
        self.run(self.kernels.put, &transfer, self.atoms.first_block[2], NULL)

    cdef void take(self, double *values, int first, int count) noexcept nogil:
        """Add `count` sums to rows of three values."""
        cdef Transfer transfer = Transfer(values, 3, first, count)
        self.run(self.kernels.take, &transfer, self.atoms.first_block[2], NULL)

    cdef void run(self, Stage stage, const void *model, int count, double *energies) noexcept nogil:
        """Run a stage on threads, which share `count` items or the own blocks' lists. It adds to `energies`, if any."""
        cdef int thread, index, begin, end, threads = self.state.threads
        for thread in prange(threads, num_threads=threads, schedule="static", use_threads_if=threads > 1):
            begin = self.list_shares[thread] if count == BY_LIST else share(count, thread, threads)
            end = self.list_shares[thread + 1] if count == BY_LIST else share(count, thread + 1, threads)
            self.works[thread].energies = self.state.start_sums(thread)
            stage(&self.atoms, model, self.works + thread, begin, end)
        for index in range(N_ENERGIES if energies != NULL else 0):
            energies[index] += self.state.thread_sum(index)


cdef class Solvent(Term):
    """An implicit solvent. It works on the state's local atoms, and passes values through the halo between its stages.

    As in GENESIS, its forces stay out of the virial. There is no box, and so no pressure.
    """

    def __init__(self, State state not None, KernelSet kernels not None, names, settings):
        if state.periodic:
            raise ValueError("an implicit solvent has no box")
        super().__init__(state, names)
        self.kernels, self.double_kernels = kernels_of(kernels, kernels.mixed), kernels_of(kernels, False)
        self.pairs, self.reach, self.n_rows = AtomBlocks(state, kernels), settings.list_radius, -1
        self.temperature = settings.temperature

    @property
    def parameters(self):
        return {TEMPERATURE: self.temperature}

    def resize(self, local):
        """Make room for new `LocalAtoms`."""
        self.n_rows, self.messages = self.state.n_local, np.zeros((self.state.n_local, 3))
        self.message = doubles(self.messages)
        self.pairs.choose(np.arange(self.state.n_atoms), np.r_[local.half_shell], self.n_rows)

    cdef int rebuild(self) except -1 nogil:
        if self.n_rows < 0:
            with gil:
                raise ValueError("the term has no atoms yet")
        self.pairs.sort()
        self.pairs.load()
        return self.pairs.build_list(self.reach)

    cdef int add_forces(self, int wants) except -1 nogil:
        cdef double start = clock()
        cdef double energies[N_ENERGIES]
        energies[:] = [0, 0, 0]
        self.pairs.load()
        self.run_stages(energies)
        self.pairs.take(self.state.f, 0, 3)
        if wants & WANT_ENERGY:
            memcpy(self.energy, energies, self.n_energies * sizeof(double))
        self.state.spend(PAIRS, clock() - start)
        return 0

    cdef int run_stages(self, double *energies) except -1 nogil:
        """Add the model's forces to the sums of `pairs`, or to the state's."""
        with gil:
            raise NotImplementedError

    cdef int reduce_scalars(self) except -1 nogil:
        """Leave each own atom's scalar, summed over all ranks, at the start of its row of `message`."""
        cdef Py_ssize_t row
        for row in range(self.n_rows):
            self.message[3 * row] = 0
        self.pairs.take(self.message, ATOM_SCALAR, 1)
        if self.state.has_peers:
            with gil:
                self.state.layout.halo.start_reduction(self.messages)
                self.state.layout.halo.finish()
        return 0

    cdef int export_columns(self, int first, int count) except -1 nogil:
        """Set columns from the own atoms' rows of `message`, here and in other ranks' halos."""
        if self.state.has_peers:
            with gil:
                self.state.layout.halo.start_import(self.messages)
                self.state.layout.halo.finish()
        self.pairs.put(self.message, 3, first, count)
        return 0
