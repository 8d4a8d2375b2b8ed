"""Atoms sorted in space into clusters: the layout that the pair and PME kernels work on."""

cimport cython
from cython.parallel cimport prange
from libc.math cimport INFINITY, cbrt, fabs, isfinite, sqrt
from libc.stdint cimport uint16_t
from libc.string cimport memset

from genpy._ext.engine.box cimport box_image, box_volume
from genpy._ext.engine.interface cimport FAR_AWAY, HALO_ZONE, N_ZONES, OWN_ZONE, Zone
from genpy._ext.engine.state cimport address, doubles, integers, share

import numpy as np

from genpy.engine.buffers import aligned_zeros, checked_indices
from genpy.engine.faults import BlowUp

cpdef enum AtomFlag:
    # The atom has some Lennard-Jones coefficient.
    HAS_LJ = 1
    # Pairs of such atoms are exempt from a strict list.
    LENIENT = 2

cdef enum:
    # Bins along z for each atom. The order within a bin is left to chance.
    BINS_PER_ATOM = 2
    # A halo is a shell. It is binned as if its bounds were full, up to this many times its atoms.
    HOLLOWNESS = 6

cdef double FARTHEST = 1e-2 * FAR_AWAY


cdef inline int bin_of(double position, double low, double extent, int n_bins) noexcept nogil:
    return min(max(<int>((position - low) / extent * n_bins), 0), n_bins - 1)


cdef int check_positions(Clusters c, const Zone *zone) except -1 nogil:
    cdef Py_ssize_t i
    for i in range(3 * <Py_ssize_t>zone.first_atom, 3 * <Py_ssize_t>zone.end_atom):
        if not fabs(c.state.x[i]) < FARTHEST:
            with gil:
                raise BlowUp(i // 3)
    return 0


cdef inline int image(Clusters c, int atom, int d) noexcept nogil:
    if c.grid.wraps[d]:
        return box_image(c.grid.sorted_box, c.state.x + 3 * atom, d)
    return c.given_images[3 * atom + d] if c.given_images else 0


cdef inline double placed(Clusters c, int atom, int d) noexcept nogil:
    return c.state.x[3 * atom + d] - image(c, atom, d) * c.grid.sorted_box[d]


cdef void lay_out(Clusters c, int which) noexcept nogil:
    """Choose columns whose clusters come out as cubes at the mean density of the own atoms."""
    cdef Zone *zone = c.grid.zones + which
    cdef const Zone *own = c.grid.zones + <int>OWN_ZONE
    cdef int d, atom, most = c.max_columns[which]
    cdef double x, low, high, side, n = zone.end_atom - zone.first_atom
    for d in range(3):
        low, high = INFINITY if n else 0, -INFINITY
        for atom in range(zone.first_atom, zone.end_atom):
            x = placed(c, atom, d)
            low, high = min(low, x), max(high, x)
        zone.low[d], zone.extent[d] = low - 1e-3, max(high - low + 2e-3, 1.0)
    if which == HALO_ZONE:
        n = min(max(own.end_atom * box_volume(zone.extent) / box_volume(own.extent), n), <int>HOLLOWNESS * n)
    side = max(cbrt(box_volume(zone.extent) * c.size / max(n, 1.0)), sqrt(zone.extent[0] * zone.extent[1] / most))
    zone.columns[0] = <int>min(max(zone.extent[0] / side + 0.5, 1.0), <double>most)
    zone.columns[1] = <int>min(max(zone.extent[1] / side + 0.5, 1.0), <double>(most // zone.columns[0]))
    zone.z_bins = max(1, <int>(<int>BINS_PER_ATOM * n / (zone.columns[0] * zone.columns[1])))


cdef void find_bins(Clusters c, const Zone *zone, int begin, int end) noexcept nogil:
    cdef int atom, column, z
    for atom in range(zone.first_atom + begin, zone.first_atom + end):
        column = bin_of(placed(c, atom, 0), zone.low[0], zone.extent[0], zone.columns[0]) * zone.columns[1]
        column += bin_of(placed(c, atom, 1), zone.low[1], zone.extent[1], zone.columns[1])
        z = bin_of(placed(c, atom, 2), zone.low[2], zone.extent[2], zone.z_bins)
        c.bin_of_atom[atom] = column * (zone.z_bins + 1) + z


cdef void fill_bins(Clusters c, Zone *zone) noexcept nogil:
    """A counting sort into the next free clusters, with each column padded to whole ones."""
    cdef ClusterGrid *grid = &c.grid
    cdef int n_columns = zone.columns[0] * zone.columns[1], per_column = zone.z_bins + 1
    cdef int atom, column, index, cluster = grid.n_clusters, slot = cluster * c.size
    memset(zone.bin_start, 0, n_columns * per_column * sizeof(int))
    for atom in range(zone.first_atom, zone.end_atom):
        zone.bin_start[c.bin_of_atom[atom]] += 1
    for column in range(n_columns):
        for index in range(column * per_column, (column + 1) * per_column):
            slot += zone.bin_start[index]
            zone.bin_start[index] = slot
        while slot % c.size:
            grid.atom_of_slot[slot] = -1
            slot += 1
        while cluster * c.size < slot:
            grid.column_of_cluster[cluster] = column
            cluster += 1
    zone.first_cluster, zone.end_cluster, grid.n_clusters = grid.n_clusters, cluster, cluster
    # Each bin holds its end, and is filled backwards to its start.
    for atom in range(zone.end_atom - 1, zone.first_atom - 1, -1):
        slot = zone.bin_start[c.bin_of_atom[atom]] - 1
        zone.bin_start[c.bin_of_atom[atom]] = slot
        grid.atom_of_slot[slot] = atom


cdef inline void put_lj_first(Clusters c, int *atoms) noexcept nogil:
    """Move the atoms with Lennard-Jones terms to the front of a cluster, so that the pair loop can skip the rest."""
    cdef int lane, atom, count = 0
    for lane in range(c.size):
        atom = atoms[lane]
        if atom < 0:
            break
        atoms[lane] = atoms[count]
        atoms[count] = atom
        count += c.flags[atom] & HAS_LJ


cdef void describe_slots(Clusters c, int begin, int end) noexcept nogil:
    cdef ClusterGrid *grid = &c.grid
    cdef int cluster, lane, slot, atom, d, filled, has_lj, lenient
    for cluster in range(begin, end):
        put_lj_first(c, grid.atom_of_slot + cluster * c.size)
        filled = has_lj = lenient = 0
        for lane in range(c.size):
            slot = cluster * c.size + lane
            atom = grid.atom_of_slot[slot]
            if atom < 0:
                continue
            grid.slot_of_atom[atom] = slot
            filled |= 1 << lane
            has_lj |= ((c.flags[atom] & HAS_LJ) != 0) << lane
            lenient |= ((c.flags[atom] & LENIENT) != 0) << lane
            grid.types[slot] = c.types[atom]
            for d in range(3):
                grid.images[3 * slot + d] = image(c, atom, d)
        grid.filled[cluster], grid.has_lj[cluster], grid.lenient[cluster] = filled, has_lj, lenient


@cython.final
cdef class Clusters:
    """A rank's sorted atoms. `Pairs` explains `strict`. `wraps` marks the periodic axes that are not cut into domains."""

    def __init__(self, State state not None, KernelSet kernels not None, int n_types, bint strict, wraps):
        self.state, self.kernel_set, self.kernels, self.strict = state, kernels, kernels.chosen, strict
        self.size, self.n_types, self.room[OWN_ZONE] = self.kernels.cluster_size, n_types, -1
        self.grid.wraps = [bool(wrap) for wrap in wraps]

    def describe(self, local, charges, types, flags):
        """Take the `LocalAtoms`, and a row for each. Call it before each sort with other atoms."""
        cdef int n_own = self.state.n_atoms, n = self.state.n_local, first = local.half_shell.start
        cdef int n_halo = local.half_shell.stop - first
        if not len(charges) == len(types) == len(flags) == n or not n_own <= first <= first + n_halo <= n:
            raise ValueError("expected a value for each atom")
        images = None if local.images is None else np.ascontiguousarray(local.images, np.int32).reshape(n, 3)
        own = (np.array(charges, np.float64), checked_indices(types, self.n_types), np.array(flags, np.int32))
        bins, slots = np.zeros((2, n), np.int32)
        self.atom_arrays = (*own, images, bins, slots)
        self.charges, self.types, self.flags = doubles(own[0]), integers(own[1]), integers(own[2])
        self.given_images = NULL if images is None else integers(images)
        self.bin_of_atom, self.grid.slot_of_atom = integers(bins), integers(slots)
        self.grid.zones[OWN_ZONE].end_atom = n_own
        self.grid.zones[HALO_ZONE].first_atom, self.grid.zones[HALO_ZONE].end_atom = first, first + n_halo
        if not n_own <= self.room[OWN_ZONE] <= 2 * n_own or n_halo > self.room[HALO_ZONE]:
            self._allocate(n_own + (n_own // 16 if self.state.has_peers else 0), n_halo + n_halo // 4)

    def _allocate(self, long n_own, long n_halo):
        real, self.arrays, self.capacity, self.room = self.kernel_set.real, [], 1, [n_own, n_halo]
        for which, binned in enumerate((n_own, HOLLOWNESS * n_halo)):
            # Each column ends in a cluster that is partly empty, so their number bounds the waste.
            self.max_columns[which] = max(1, min(binned // self.size, int(16 * cbrt(binned // self.size) ** 2)))
            self.capacity += self.room[which] // self.size + self.max_columns[which]
            n_bins = BINS_PER_ATOM * binned + 2 * self.max_columns[which] + 1
            self.grid.zones[which].bin_start = <int *>self.hold(n_bins, np.int32)
        slots = (self.capacity + 1) * self.size
        self.forces = self.hold((slots, 4), real)
        self.grid.column_of_cluster = <int *>self.hold(self.capacity, np.int32)
        self.grid.atom_of_slot = <int *>self.hold(slots, np.int32)
        self.grid.images = <int *>self.hold((slots, 3), np.int32)
        self.grid.types = <int *>self.hold(slots, np.int32)
        self.grid.filled = <uint16_t *>self.hold(self.capacity, np.uint16)
        self.grid.has_lj = <uint16_t *>self.hold(self.capacity, np.uint16)
        self.grid.lenient = <uint16_t *>self.hold(self.capacity, np.uint16)
        self.grid.xyzq = self.hold((slots, 4), real)
        self.grid.search = <float *>self.hold((slots, 3), np.float32)
        self.grid.drift = <float *>self.hold(self.capacity, np.float32)
        if self.strict:
            self.grid.sorted_xyz = <double *>self.hold((slots, 3), np.float64)

    cdef void *hold(self, shape, dtype) except? NULL:
        self.arrays.insert(0, aligned_zeros(shape, dtype))
        return address(self.arrays[0])

    cdef int slot_share(self, int which, int thread) noexcept nogil:
        """The first slot of a thread, when a zone's clusters are shared evenly."""
        cdef const Zone *zone = self.grid.zones + which
        return (zone.first_cluster + share(zone.end_cluster - zone.first_cluster, thread, self.state.threads)) * self.size

    cdef int sort(self) except -1 nogil:
        cdef int which, thread, d, n, threads = self.state.threads
        cdef Zone *zone
        for d in range(3):
            self.grid.sorted_box[d] = self.state.edges[d]
        self.grid.n_clusters = 0
        for which in range(N_ZONES):
            zone = self.grid.zones + which
            n = zone.end_atom - zone.first_atom
            check_positions(self, zone)
            lay_out(self, which)
            for thread in prange(threads, num_threads=threads, schedule="static", use_threads_if=n > 0):
                find_bins(self, zone, share(n, thread, threads), share(n, thread + 1, threads))
            fill_bins(self, zone)
        n = self.grid.n_clusters
        for thread in prange(threads, num_threads=threads, schedule="static"):
            describe_slots(self, share(n, thread, threads), share(n, thread + 1, threads))
        # The slot that pads lists of atoms lies opposite the slots that pad clusters.
        for d in range(4):
            if self.kernel_set.mixed:
                (<float *>self.grid.xyzq)[4 * n * self.size + d] = -FAR_AWAY if d < 3 else 0
            else:
                (<double *>self.grid.xyzq)[4 * n * self.size + d] = -FAR_AWAY if d < 3 else 0
        self.load(OWN_ZONE, True)
        return self.load(HALO_ZONE, True)

    cdef int load(self, int which, bint just_sorted) except -1 nogil:
        """Copy a zone's current positions into its slots, and zero their forces. The own zone goes first."""
        cdef int thread, d, first, end, threads = self.state.threads
        cdef size_t slot_bytes = 4 * self.kernels.real_size
        cdef double *drift
        if which == OWN_ZONE:
            self.grid.max_drift = 0
            for d in range(3):
                self.grid.box[d] = self.state.edges[d]
        elif self.grid.zones[which].first_cluster == self.grid.n_clusters:
            return 0
        for thread in prange(threads, num_threads=threads, schedule="static"):
            first, end = self.slot_share(which, thread), self.slot_share(which, thread + 1)
            drift = self.state.start_sums(thread)
            drift[0] = self.kernels.load_clusters(
                &self.grid, first // self.size, end // self.size, self.state.x, self.charges, just_sorted
            )
            memset(<char *>self.forces + first * slot_bytes, 0, (end - first) * slot_bytes)
        self.grid.max_drift = max(self.grid.max_drift, self.state.thread_max(0))
        if not isfinite(self.grid.max_drift):
            check_positions(self, self.grid.zones + which)
        return 0

    cdef void deliver(self, int which) noexcept nogil:
        """Add the forces of a zone's slots to the state's."""
        cdef int thread, threads = self.state.threads, first = self.grid.zones[which].first_atom
        cdef int n = self.grid.zones[which].end_atom - first
        for thread in prange(threads, num_threads=threads, schedule="static"):
            self.kernels.deliver_forces(
                &self.grid, self.forces, first + share(n, thread, threads), first + share(n, thread + 1, threads),
                self.state.f,
            )
