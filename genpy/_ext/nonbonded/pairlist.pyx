"""The sum over pairs within the cutoff: its neighbour list, and its division among threads."""

cimport cython
from cython.parallel cimport prange
from libc.math cimport ceil
from libc.stdlib cimport calloc, free, realloc
from libc.string cimport memcpy, memset

from genpy._ext.engine.interface cimport (
    N_ZONES, OWN_ZONE, SUM_COULOMB, SUM_LJ, ClusterGrid, ClusterRow, ListPart, Partial, Zone,
)
from genpy._ext.engine.state cimport address, integers, share
from genpy._ext.engine.term cimport WANT_ENERGY, WANT_VIRIAL

import numpy as np

from genpy.engine.buffers import aligned_zeros, checked_indices
from genpy.engine.faults import BoxTooSmall

cdef extern from * nogil:
    int count_bits "__builtin_popcount"(unsigned int)

cdef enum:
    # The kernel writes a little past the end of its lists of atoms.
    LIST_SLACK = 32


cdef long cost_of(const ClusterRow *rows, int first, int end) noexcept nogil:
    cdef long total = 0
    cdef int cluster
    for cluster in range(first, end):
        total += rows[cluster].cost + 1
    return total


cdef int end_of_run(const ClusterRow *rows, int first, long cost) noexcept nogil:
    """The end of the shortest run of clusters from `first` that costs at least so much."""
    while cost > 0:
        cost -= rows[first].cost + 1
        first += 1
    return first


cdef void balance(Pairs pairs) noexcept nogil:
    """Give each thread a run of clusters of equal cost. Costs are counts, never times, so runs repeat."""
    cdef int index, cluster = 0, n_clusters = pairs.clusters.grid.zones[OWN_ZONE].end_cluster
    cdef long total = cost_of(pairs.list.rows, 0, n_clusters), given = 0, due
    cdef PairThread *thread
    for index in range(pairs.n_threads):
        thread = pairs.threads + index
        due = (total * (index + 1) + pairs.n_threads - 1) // pairs.n_threads
        thread.first_cluster = cluster
        thread.end_cluster = cluster = end_of_run(pairs.list.rows, cluster, due - given)
        thread.cost = cost_of(pairs.list.rows, thread.first_cluster, thread.end_cluster)
        given += thread.cost


cdef void find_reach(Pairs pairs, PairThread *thread) noexcept nogil:
    """Find the slots that a thread writes: a slab, as clusters list only those at the same or a larger x."""
    cdef ClusterGrid *grid = &pairs.clusters.grid
    cdef const Zone *zone = grid.zones + <int>OWN_ZONE
    cdef int n_slabs = zone.columns[0], slab_bins = zone.columns[1] * (zone.z_bins + 1)
    cdef int first, end, n_slots = zone.end_cluster * pairs.clusters.size
    thread.first_slot = thread.end_slot = 0
    if thread.first_cluster == thread.end_cluster:
        return
    first = grid.column_of_cluster[thread.first_cluster] // zone.columns[1]
    end = grid.column_of_cluster[thread.end_cluster - 1] // zone.columns[1] + 1
    end += <int>min(ceil(1.01 * pairs.list.search_radius * n_slabs / zone.extent[0]), <double>n_slabs)
    end = min(end, first + n_slabs if grid.wraps[0] else n_slabs)
    thread.first_slot = zone.bin_start[first * slab_bins]
    thread.end_slot = end // n_slabs * n_slots + zone.bin_start[end % n_slabs * slab_bins]


cdef int make_room(PairThread *thread, int length) noexcept nogil:
    if length <= thread.room:
        return 0
    cdef void *lists = realloc(thread.work.partials, length * (sizeof(Partial) + 2 * sizeof(int)))
    if lists == NULL:
        return -1
    thread.work.partials = <Partial *>lists
    thread.work.offsets = <int *>(thread.work.partials + length)
    thread.work.lanes = thread.work.offsets + length
    thread.room = length
    return 0


cdef void reduce_forces(Pairs pairs, int which, int begin, int end) noexcept nogil:
    """Move every thread's forces on some slots of a zone to the clusters, in a fixed order."""
    cdef int index, lap, first, last, n_slots = pairs.clusters.grid.zones[OWN_ZONE].end_cluster * pairs.clusters.size
    for index in range(pairs.n_threads):
        for lap in range(2 if which == OWN_ZONE else 1):
            first, last = begin, end
            if which == OWN_ZONE:
                first = max(begin, pairs.threads[index].first_slot - lap * n_slots)
                last = min(end, pairs.threads[index].end_slot - lap * n_slots)
            if first < last:
                pairs.clusters.kernels.move_forces(pairs.threads[index].work.forces, pairs.clusters.forces, first, last)


@cython.final
cdef class Pairs:
    """A neighbour list of all pairs within `search_radius`. Call `exclude` before it is first built.

    If the clusters are strict, a pair that was beyond `listed_radius` when the list was built does
    not count until the next build, wherever it has moved. GENESIS's list of atom pairs acts so,
    and it makes the result independent of how atoms fall into clusters.
    """

    def __init__(self, Clusters clusters not None, PairFunction function not None, double listed_radius,
                 double search_radius):
        if function.real != clusters.kernel_set.real or function.model.n_types != clusters.n_types:
            raise ValueError("the pair function does not fit the clusters")
        self.clusters, self.state, self.function = clusters, clusters.state, function
        self.list.cutoff = function.model.reach
        self.list.listed_radius, self.list.search_radius = listed_radius, search_radius
        self.list.parts = <ListPart *>calloc(self.state.threads, sizeof(ListPart))
        self.threads = <PairThread *>calloc(self.state.threads, sizeof(PairThread))
        if self.list.parts == NULL or self.threads == NULL:
            raise MemoryError
        self.n_threads = clusters.state.threads

    def exclude(self, pairs):
        """Set the exclusions (n, 2): an own atom and then a local one, so a pair of own atoms comes both ways."""
        cdef const int[:, ::1] pair = checked_indices(pairs, self.state.n_local).reshape(-1, 2)
        owners = checked_indices(np.asarray(pair)[:, 0], self.state.n_atoms)
        ends = np.cumsum(np.bincount(owners, minlength=self.state.n_atoms + 1), dtype=np.int32)
        self.exclusions = (ends, np.empty(len(owners), np.int32))
        cdef int *starts = integers(ends)
        cdef int *partners = integers(self.exclusions[1])
        cdef Py_ssize_t row
        for row in range(pair.shape[0]):
            starts[pair[row, 0]] -= 1
            partners[starts[pair[row, 0]]] = pair[row, 1]
        self.list.excluded_start, self.list.excluded = starts, partners

    def _allocate(self):
        self.capacity = self.clusters.capacity
        slots, real = self.capacity * self.clusters.size + 1, self.function.real
        self.arrays = [np.zeros(self.capacity * sizeof(ClusterRow), np.uint8)]
        self.list.rows = <ClusterRow *>address(self.arrays[0])
        for index in range(self.n_threads):
            marks, forces = np.zeros(2 * slots, np.uint16), aligned_zeros((slots, 4), real)
            lj_rows = aligned_zeros((self.clusters.n_types, 2, self.clusters.size), real)
            self.arrays += [marks, forces, lj_rows]
            self.threads[index].marks = <uint16_t *>address(marks)
            self.threads[index].work.forces, self.threads[index].work.lj_rows = address(forces), address(lj_rows)

    def atom_costs(self):
        """What each own atom costs in the pair loop, in units of about half a listed atom."""
        costs = np.zeros(self.state.n_atoms)
        cdef double[::1] cost = costs
        cdef int atom, cluster
        for atom in range(cost.shape[0]):
            cluster = self.clusters.grid.slot_of_atom[atom] // self.clusters.size
            cost[atom] = self.list.rows[cluster].cost / <double>count_bits(self.clusters.grid.filled[cluster])
        return costs

    def __dealloc__(self):
        for index in range(self.n_threads):
            free(self.list.parts[index].segments.items)
            free(self.list.parts[index].neighbours.items)
            free(self.list.parts[index].partials.items)
            free(self.threads[index].work.partials)
        free(self.list.parts)
        free(self.threads)

    cdef int build(self) except -1 nogil:
        """Sort the clusters and build their list."""
        cdef ClusterGrid *grid = &self.clusters.grid
        cdef int index, d, failed = 0, longest = 0, threads = self.n_threads
        self.clusters.sort()
        cdef int n_own = grid.zones[OWN_ZONE].end_cluster
        if self.capacity != self.clusters.capacity:
            with gil:
                self._allocate()
        for d in range(3):
            if self.state.periodic and grid.box[d] < max(2 * self.list.cutoff, self.list.search_radius):
                with gil:
                    raise BoxTooSmall
        for index in prange(threads, num_threads=threads, schedule="static"):
            failed += self.clusters.kernels.build_list(
                grid, &self.list, index, share(n_own, index, threads), share(n_own, index + 1, threads),
                self.threads[index].marks,
            )
        balance(self)
        for index in range(threads):
            longest = max(longest, self.list.parts[index].longest)
        for index in range(threads):
            find_reach(self, self.threads + index)
            failed += make_room(self.threads + index, longest + LIST_SLACK)
        if failed:
            with gil:
                raise MemoryError
        return 0

    cdef void add_portion(self, int wants, int portion, int portions) noexcept nogil:
        """Sum the next portion of the pairs. Portions cost the same, since ranks wait for messages between them."""
        cdef int index, first, end, threads = self.n_threads
        cdef PairThread *thread
        for index in prange(threads, num_threads=threads, schedule="static"):
            thread = self.threads + index
            first = end_of_run(self.list.rows, thread.first_cluster, thread.cost * portion // portions)
            end = thread.end_cluster
            if portion + 1 < portions:
                end = end_of_run(self.list.rows, thread.first_cluster, thread.cost * (portion + 1) // portions)
            if portion == 0:
                memset(thread.sums, 0, sizeof(thread.sums))
            self.clusters.kernels.add_pairs(
                &self.clusters.grid, &self.list, &self.function.model, first, end, &thread.work, wants & WANT_ENERGY,
                thread.sums,
            )

    cdef void finish(self, int wants, double *energies) noexcept nogil:
        """Set the clusters' forces, which must be zero, and two energies: Lennard-Jones and Coulomb."""
        cdef int index, which, begin, end, threads = self.n_threads
        cdef double *sums
        for index in prange(threads, num_threads=threads, schedule="static"):
            sums = self.state.start_sums(index)
            memcpy(sums, self.threads[index].sums, (SUM_COULOMB + 1) * sizeof(double))
            for which in range(N_ZONES):
                begin, end = self.clusters.slot_share(which, index), self.clusters.slot_share(which, index + 1)
                reduce_forces(self, which, begin, end)
                if wants & WANT_VIRIAL:
                    self.clusters.kernels.slot_virial(&self.clusters.grid, self.clusters.forces, begin, end, sums)
        if wants & WANT_ENERGY:
            energies[0] = self.state.thread_sum(SUM_LJ)
            energies[1] = self.state.thread_sum(SUM_COULOMB)
        self.state.add_summed_virial()
