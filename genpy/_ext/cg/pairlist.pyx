"""The coarse-grained pair sums, each with its own beads, neighbour list and cutoff, for `genpy.forces.cg.pairs`."""

cimport cython
from cpython.ref cimport PyObject
from cython.parallel cimport prange
from libc.math cimport INFINITY, fabs, nextafter, sqrt
from libc.stdint cimport uint8_t, uint16_t, uint64_t
from libc.stdlib cimport calloc, free
from libc.string cimport memcpy

from genpy._ext.cg cimport interface as c
from genpy._ext.engine.dispatch cimport KernelSet
from genpy._ext.engine.state cimport PAIRS, State, address, clock, integers, share
from genpy._ext.engine.term cimport WANT_ENERGY, WANT_VIRIAL, Term

import numpy as np

from genpy.engine.buffers import aligned_copy, aligned_zeros, checked_indices
from genpy.engine.faults import BlowUp, BoxTooSmall

# In Å. The list is pruned to the cutoff and this much, and again when a bead has moved half as far.
cdef double SKIN = 2.0

cdef enum Task:
    PLACE
    SEARCH
    ADD
    DELIVER

FORM_TABLE = (<const c.SparseKernels *>KernelSet().chosen.sparse).forms.decode()


@cython.final
cdef class SparsePairs:
    """Computes a `PairSum`. As in GENESIS, a pair counts only if it was within the list's radius when that was built."""

    cdef State state
    cdef c.SparseList list
    cdef c.SparseModel model
    cdef const c.SparseKernels *kernels
    cdef object form, real, fixed_arrays, slot_arrays, exclusions
    cdef size_t point_bytes
    cdef bint has_companions, must_prune
    cdef double cutoff, virial_factor
    cdef double pruned_box[3]

    def __init__(self, State state not None, KernelSet kernels not None, spec, wraps):
        shape, rules, cutoff = spec.shape, spec.rules, spec.cutoff
        self.state, self.has_companions = state, shape.form.is_multibody
        self.real = np.dtype(np.float64) if self.has_companions else kernels.real
        self.kernels = <const c.SparseKernels *>(kernels.double_precision if self.has_companions else kernels.chosen).sparse
        self.form, self.virial_factor = shape.form, spec.virial_factor
        self.point_bytes, self.cutoff = 4 * self.real.itemsize, cutoff
        self.model.form, self.model.n_types, self.model.sigma_cutoff = shape.form.number, shape.n_types, shape.sigma_cutoff
        self.model.cutoff2, self.model.skin = nextafter(cutoff * cutoff, INFINITY), SKIN
        self.set_constants(shape.constants)
        self.list.radius, self.list.wraps, self.list.n_classes = spec.list_radius, wraps, len(rules.codes)
        self.fixed_arrays = []
        self.model.table = self.hold(aligned_copy(shape.table, self.real))
        self.model.curves = self.hold(aligned_copy(shape.curves, self.real))
        self.list.rules = <uint8_t *>self.hold(aligned_copy(rules.codes, np.uint8))
        self.list.gaps = <int *>self.hold(aligned_copy(rules.gaps, np.int32))
        self.list.parts = <c.SparsePart *>calloc(state.threads, sizeof(c.SparsePart))
        if self.list.parts == NULL:
            raise MemoryError
        self.list.n_parts = state.threads
        for part in range(state.threads):
            self.list.parts[part].marks = <uint16_t *>self.hold(aligned_zeros(state.n_whole, np.uint16))
            self.list.parts[part].rule_rows = self.hold(aligned_zeros((len(rules.codes), 3, 64), np.uint8))

    def __dealloc__(self):
        for part in range(self.list.n_parts):
            free(self.list.parts[part].segments.items)
            free(self.list.parts[part].entries.items)
            free(self.list.parts[part].pruned.items)
            free(self.list.parts[part].frontiers.items)
        free(self.list.parts)

    cdef void *hold(self, array) except? NULL:
        self.fixed_arrays.append(array)
        return address(array)

    cdef void *by_slot(self, values, dtype, room=0) except? NULL:
        padded = aligned_zeros((room or self.list.n_slots + c.MOST_LANES, *np.shape(values)[1:]), dtype)
        padded[: len(values)] = values
        self.slot_arrays.append(padded)
        return address(padded)

    def assign(self, beads, rows, types, classes, values):
        """Take the searched slots' `LocalBeads`, classes and values, and all slots' rows and types."""
        cdef int n_own = beads.n_own, n_searched = len(beads.ids), n_slots = len(rows)
        if n_slots != n_searched * (1 + c.COMPANIONS * self.has_companions) or not 0 <= n_own <= n_searched < 2**25:
            raise ValueError("the slots do not fit the form")
        if (np.diff(rows[:n_searched]) < 0).any():
            raise ValueError("the rows of the searched slots must not fall")
        self.list.n_own, self.list.n_searched, self.list.n_slots, self.slot_arrays = n_own, n_searched, n_slots, []
        self.list.rows = <int *>self.by_slot(checked_indices(rows, self.state.n_local), np.int32)
        checked_indices(types[:n_searched], self.model.n_types)
        self.list.types = <int *>self.by_slot(types, np.int32)
        self.list.ids = <int *>self.by_slot(checked_indices(beads.ids, self.state.n_whole), np.int32)
        self.list.chains = <int *>self.by_slot(beads.chains, np.int32)
        self.list.classes = <int *>self.by_slot(checked_indices(classes, self.list.n_classes), np.int32)
        self.list.values, self.list.images = self.by_slot(values, self.real), <int *>self.by_slot(beads.images, np.int32)
        no_points = np.zeros((0, 4))
        self.list.xyz, self.list.pruned_xyz = self.by_slot(no_points, self.real), self.by_slot(no_points, self.real)
        for part in range(self.list.n_parts):
            self.list.parts[part].forces = self.by_slot(no_points, self.real)
        # Room for a cluster a bead, in a tree of two boxes a node. Pages that stay unused take no memory.
        self.list.first_slot, self.list.leaves = <int *>self.by_slot((), np.int32), <uint64_t *>self.by_slot((), np.uint64)
        self.list.bounds = self.by_slot(np.zeros((0, 6)), self.real)
        self.list.nodes = self.by_slot(np.zeros((0, <int>c.NODE_ROWS)), self.real, 2 * n_searched + c.MOST_LEVELS * c.MOST_LANES)

    def exclude(self, starts, partners):
        """Set the exclusions: for each own atom, a compressed row of global ids."""
        self.exclusions = checked_indices(starts, len(partners) + 1), checked_indices(partners, self.state.n_whole)
        if len(starts) != self.state.n_atoms + 1:
            raise ValueError("expected a start for each atom, and the end")
        self.list.excluded_start, self.list.excluded = integers(self.exclusions[0]), integers(self.exclusions[1])

    def set_constants(self, constants):
        self.model.constants = ([constants[name] for name in self.form.constants] + [0] * 4)[:4]

    def add_costs(self, double[::1] costs):
        """Add to each own atom its share of its cluster's entries."""
        cdef const c.ListSegment *segment
        cdef int part, index, slot, first, end
        cdef double cost = self.form.cost
        for part in range(self.list.n_parts if self.list.n_own else 0):
            for index in range(self.list.parts[part].segments.count):
                segment = <c.ListSegment *>self.list.parts[part].segments.items + index
                first, end = self.list.first_slot[segment.cluster], self.list.first_slot[segment.cluster + 1]
                for slot in range(first, end):
                    costs[self.list.rows[slot]] += cost * (segment.end - segment.begin) / (end - first)

    cdef void run_share(self, Task task, int wants, int thread) noexcept nogil:
        cdef int index, threads = self.list.n_parts, n = self.state.n_local if task == DELIVER else self.list.n_slots
        cdef int begin = share(n, thread, threads), end = share(n, thread + 1, threads)
        cdef double *sums = self.list.parts[thread].sums
        for index in range(c.SPARSE_SUMS if task != DELIVER else 0):
            sums[index] = 0
        if self.list.n_own == 0:
            return
        if task == PLACE:
            sums[<int>c.SPARSE_DRIFT] = self.kernels.place(&self.list, self.state.x, begin, end)
        elif task == DELIVER:
            self.kernels.deliver(&self.list, begin, end, self.state.f)
        elif task == SEARCH:
            sums[0] = self.kernels.search(&self.list, thread) < 0
            if not sums[0]:
                self.prune_share(thread, begin, end)
        else:
            if self.must_prune:
                self.prune_share(thread, begin, end)
            self.kernels.add(&self.list, &self.model, thread, wants & (WANT_ENERGY | WANT_VIRIAL), sums)

    cdef void prune_share(self, int thread, int begin, int end) noexcept nogil:
        self.kernels.prune(&self.list, &self.model, thread)
        memcpy(<char *>self.list.pruned_xyz + begin * self.point_bytes, <char *>self.list.xyz + begin * self.point_bytes,
               (end - begin) * self.point_bytes)

    cdef double total(self, int index) noexcept nogil:
        cdef double total = 0
        cdef int part
        for part in range(self.list.n_parts):
            total += self.list.parts[part].sums[index]
        return total

    cdef int take_box(self) except -1 nogil:
        cdef int d
        for d in range(3 if self.list.n_own else 0):
            self.list.box[d] = self.state.edges[d]
            if self.state.periodic and not self.list.box[d] >= 2 * self.cutoff:
                with gil:
                    raise BoxTooSmall()
        return 0

    cdef int arrange(self) except -1 nogil:
        if self.list.n_own == 0:
            return 0
        self.take_box()
        memcpy(self.pruned_box, self.list.box, sizeof(self.pruned_box))
        cdef int blown = self.kernels.arrange(&self.list, self.state.x)
        if blown >= 0:
            with gil:
                raise BlowUp(blown)
        return 0

    cdef void follow_drift(self) noexcept nogil:
        """Have the list pruned if a bead has moved half the skin. Call it after the beads are placed."""
        cdef double drift = 0
        cdef int index
        for index in range(self.list.n_parts):
            drift = max(drift, self.list.parts[index].sums[<int>c.SPARSE_DRIFT])
        drift = sqrt(drift)
        for index in range(3):
            drift += fabs(self.list.box[index] - self.pruned_box[index])
        self.must_prune = 2 * drift > SKIN
        if self.must_prune:
            memcpy(self.pruned_box, self.list.box, sizeof(self.pruned_box))


cdef class SparseGroup(Term):
    """Several `SparsePairs` in one term, so that the threads wait for each other once a task, and not once a sum."""

    cdef object members
    cdef PyObject **sums

    def __init__(self, State state not None, names, sums):
        Term.__init__(self, state, names)
        if len(sums) != len(names) or any([(<SparsePairs?>one).state is not state for one in sums]):
            raise ValueError("expected a sum of this state for each name")
        self.members = np.fromiter(sums, object)
        self.sums = <PyObject **>address(self.members)

    cdef int rebuild(self) except -1 nogil:
        cdef int index
        for index in range(self.n_energies):
            (<SparsePairs>self.sums[index]).arrange()
        self.run(SEARCH, 0)
        for index in range(self.n_energies):
            if (<SparsePairs>self.sums[index]).total(0) > 0:
                with gil:
                    raise MemoryError
        return 0

    cdef int add_forces(self, int wants) except -1 nogil:
        cdef double start = clock()
        cdef double *w = self.state.w
        cdef int index, d
        for index in range(self.n_energies):
            (<SparsePairs>self.sums[index]).take_box()
        self.run(PLACE, 0)
        for index in range(self.n_energies):
            (<SparsePairs>self.sums[index]).follow_drift()
        self.run(ADD, wants)
        for index in range(self.n_energies if wants & (WANT_ENERGY | WANT_VIRIAL) else 0):
            for d in range(3):
                w[d] += (<SparsePairs>self.sums[index]).virial_factor * (<SparsePairs>self.sums[index]).total(d)
            if wants & WANT_ENERGY:
                self.energy[index] = (<SparsePairs>self.sums[index]).total(c.SPARSE_ENERGY)
        self.run(DELIVER, 0)
        self.state.spend(PAIRS, clock() - start)
        return 0

    @cython.final
    cdef void run(self, Task task, int wants) noexcept nogil:
        cdef int thread, threads = self.state.threads
        if threads == 1:
            self.run_share(task, wants, 0)
        else:
            for thread in prange(threads, num_threads=threads, schedule="static"):
                self.run_share(task, wants, thread)

    @cython.final
    cdef void run_share(self, Task task, int wants, int thread) noexcept nogil:
        cdef int index
        for index in range(self.n_energies):
            (<SparsePairs>self.sums[index]).run_share(task, wants, thread)
