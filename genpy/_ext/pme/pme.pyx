"""The reciprocal part of smooth particle-mesh Ewald (PME)."""

cimport cython
from cython.parallel cimport prange
from libc.math cimport INFINITY, floor

from genpy._ext.engine.interface cimport MAX_SPLINE_ORDER, PME_LINES, OWN_ZONE, SUM_COULOMB, ClusterGrid
from genpy._ext.engine.state cimport address, doubles, share
from genpy._ext.engine.term cimport WANT_ENERGY, WANT_VIRIAL

import numpy as np

from genpy.engine.buffers import aligned_copy, aligned_zeros


cdef class PmeGrid:
    """Spreads charges on a block of the grid and gathers forces. `moduli` has one value for each point of each axis."""

    def __init__(self, Clusters clusters not None, moduli, int order, double alpha, double coulomb, double self_energy):
        if not clusters.state.periodic or not 4 <= order <= MAX_SPLINE_ORDER or min(map(len, moduli)) < MAX_SPLINE_ORDER:
            raise ValueError("PME needs a box, an order of 4 to 8 and at least 8 points an axis")
        self.clusters, self.kernels, self.threads = clusters, clusters.kernels, clusters.state.threads
        self.moduli, self.self_energy = [np.array(axis, np.float64) for axis in moduli], self_energy
        self.real, self.size = clusters.kernel_set.real, tuple(map(len, moduli))
        for d in range(3):
            self.plan.size[d], self.plan.moduli[d] = self.size[d], doubles(self.moduli[d])
        self.plan.order, self.plan.alpha, self.plan.coulomb = order, alpha, coulomb

    def padded(self, length):
        return -(-length // self.kernels.lanes) * self.kernels.lanes

    def hold_points(self, origin, span):
        """`points` becomes a block of the grid. The first thread spreads into it."""
        self.plan.origin, self.plan.span, self.plan.row = origin, span, self.padded(span[2] + MAX_SPLINE_ORDER)
        grids = [aligned_zeros((span[0], span[1], self.plan.row), self.real) for _ in range(self.threads)]
        grid = grids[0]
        pointers, touched = np.uintp([each.ctypes.data for each in grids]), np.zeros((self.threads, span[0]), np.uint8)
        self.points, self.padded_points, self.spreading_arrays = grid[:, :, : span[2]], grid, (grids, pointers, touched)
        self.grid, self.thread_grids, self.touched = address(grid), <void **>address(pointers), <uint8_t *>address(touched)

    def hold_spectrum(self, planes, rows, int row_length, long scratch_length):
        spectrum = aligned_zeros((planes, rows, row_length), self.real)
        scratch = [aligned_zeros(scratch_length, self.real) for _ in range(self.threads)]
        pointers = np.uintp([each.ctypes.data for each in scratch])
        self.spectrum_arrays, self.plan.spectrum_row = (spectrum, scratch, pointers), row_length
        self.spectrum, self.scratch = address(spectrum), <void **>address(pointers)
        return spectrum

    def hold_planes_of_modes(self, int first, int count):
        """Make the spectrum that pme/pme_solve.h works on, for `count` values of y from `first` on."""
        nx, _, nz = self.size
        self.plan.first_mode, self.plan.n_modes, self.solver = [first, 0], [count, nz], self.kernels.solve_planes
        roots = [np.exp(-2j * np.pi * np.arange(n) / n).view(np.float64) for n in self.size]
        self.roots = [aligned_copy(axis, self.real) for axis in roots]
        for d in range(3):
            self.plan.roots[d] = address(self.roots[d])
        lines = 2 * self.kernels.lanes * <int>PME_LINES * self.padded(max(self.size))
        return self.hold_spectrum(nx, count, 2 * self.padded(nz), lines + 2 * self.padded(nx) * self.padded(nz))

    def route_modes(self, pieces):
        """Say where the transforms of planes go: arrays (plane, y, row), which side by side hold all modes of y."""
        places = [
            piece.ctypes.data + np.add.outer(*(np.arange(piece.shape[d]) * piece.strides[d] for d in range(2)))
            for piece in pieces
        ]
        rows = np.concatenate(places, axis=1).astype(np.uintp, order="C")
        self.routing_arrays, self.mode_rows = (tuple(pieces), rows), <void **>address(rows)

    cdef void spread_atoms(self) noexcept nogil:
        cdef int thread, d, threads = self.threads
        for d in range(3):
            self.plan.box[d] = self.clusters.state.edges[d]
        for thread in prange(threads, num_threads=threads, schedule="static"):
            self.kernels.spread(
                &self.plan, self.clusters.grid.xyzq, self.clusters.slot_share(OWN_ZONE, thread),
                self.clusters.slot_share(OWN_ZONE, thread + 1), self.thread_grids[thread],
                self.touched + thread * self.plan.span[0],
            )

    cdef void gather_atoms(self) noexcept nogil:
        cdef int thread, threads = self.threads
        for thread in prange(threads, num_threads=threads, schedule="static"):
            self.kernels.gather(
                &self.plan, self.clusters.grid.xyzq, self.clusters.slot_share(OWN_ZONE, thread),
                self.clusters.slot_share(OWN_ZONE, thread + 1), self.grid, self.clusters.forces,
            )

    cdef void transform_plane(self, bint forward, void *planes, int row, int x, int thread) noexcept nogil:
        cdef size_t ny = self.plan.size[1]
        cdef char *plane = <char *>planes + x * ny * row * self.kernels.real_size
        self.kernels.transform_plane(&self.plan, forward, plane, row, self.mode_rows + x * (ny // 2 + 1), self.scratch[thread])

    cdef void convolve(self, int wants, double *energy) noexcept nogil:
        """Turn the charges' spectrum into the potential's, set `energy`, and add to the virial."""
        cdef int thread, ny = self.plan.n_modes[0], threads = self.threads
        for thread in prange(threads, num_threads=threads, schedule="static"):
            self.solver(
                &self.plan, share(ny, thread, threads), share(ny, thread + 1, threads), self.spectrum,
                self.scratch[thread], wants & (WANT_ENERGY | WANT_VIRIAL), self.clusters.state.start_sums(thread),
            )
        if wants & WANT_ENERGY:
            energy[0] = self.clusters.state.thread_sum(SUM_COULOMB) + self.self_energy
        self.clusters.state.add_summed_virial()


@cython.final
cdef class Pme(PmeGrid):
    """The whole grid, in one process."""

    def __init__(self, *arguments):
        super().__init__(*arguments)
        self.route_modes([self.hold_planes_of_modes(0, self.size[1] // 2 + 1)])
        self.hold_points((0, 0, 0), self.size)

    cdef void add_forces(self, int wants, double *energy) noexcept nogil:
        """Add to the clusters' forces, and set `energy`."""
        cdef int thread, x, threads = self.threads, nx = self.plan.size[0]
        self.spread_atoms()
        for thread in prange(threads, num_threads=threads, schedule="static"):
            for x in range(share(nx, thread, threads), share(nx, thread + 1, threads)):
                self.kernels.fold_plane(&self.plan, x, self.thread_grids, self.touched, threads, self.grid)
                self.transform_plane(True, self.grid, self.plan.row, x, thread)
        self.convolve(wants, energy)
        for thread in prange(threads, num_threads=threads, schedule="static"):
            for x in range(share(nx, thread, threads), share(nx, thread + 1, threads)):
                self.transform_plane(False, self.grid, self.plan.row, x, thread)
                self.kernels.pad_plane(&self.plan, x, self.grid)
        self.gather_atoms()


@cython.final
cdef class PmeBlock(PmeGrid):
    """A rank's part of the grid: the points that its own atoms touch, and a block of the spectrum."""

    cdef readonly object modes

    def hold_modes(self, first, count):
        """`modes` becomes the spectrum for all x, and for `count` values of y and of z from `first` on."""
        nx, row = self.plan.size[0], self.padded(2 * count[1])
        spectrum = self.hold_spectrum(nx, count[0], row, 3 * row + nx)
        self.plan.first_mode, self.plan.n_modes, self.solver = first, count, self.kernels.solve_pencils
        self.modes = spectrum.view(np.result_type(spectrum, np.complex64))[:, :, : count[1]]

    def transform_slab(self, slab, bint forward):
        """Transform between whole planes of points, in rows of whole vectors, and the places of `route_modes`."""
        cdef int thread, x, planes = len(slab), row = slab.shape[2], threads = self.threads
        cdef void *points = address(slab)
        for thread in prange(threads, num_threads=threads, schedule="static", nogil=True):
            for x in range(share(planes, thread, threads), share(planes, thread + 1, threads)):
                self.transform_plane(forward, points, row, x, thread)

    def solve(self, int wants, double[::1] energy):
        with nogil:
            self.convolve(wants, &energy[0])

    def footprint(self):
        """For each axis of a rectangular box, the first point that the atoms touch and the end, unwrapped."""
        cdef const ClusterGrid *grid = &self.clusters.grid
        cdef int d, cluster, lane, size = self.clusters.size
        cdef float x, low, high
        found = []
        for d in range(3):
            low, high = INFINITY, -INFINITY
            for cluster in range(grid.zones[OWN_ZONE].end_cluster):
                for lane in range(size):
                    if grid.filled[cluster] >> lane & 1:
                        x = grid.search[(3 * <size_t>cluster + d) * size + lane]
                        low, high = min(low, x), max(high, x)
            if low > high:
                low = high = 0
            # The slack covers rounding, and the half cell that GENESIS's splines are off by on an odd grid.
            n, edge = self.plan.size[d], grid.box[d]
            slack = 0.01 + 1e-6 * max(-low, high) / edge * n + 0.5 * (n % 2)
            first, last = floor(low / edge * n + n // 2 - slack), floor(high / edge * n + n // 2 + slack)
            found.append((int(first), int(last) + self.plan.order))
        return found

    def spread(self):
        """Put the charges on `points`, which must hold the footprint."""
        cdef int x, threads = self.threads
        with nogil:
            self.spread_atoms()
            for x in prange(self.plan.span[0], num_threads=threads, schedule="static"):
                self.kernels.fold_plane(&self.plan, x, self.thread_grids, self.touched, threads, self.grid)

    def gather(self):
        """Add to the clusters' forces, from the potential on `points`."""
        cdef int x, threads = self.threads
        with nogil:
            for x in prange(self.plan.span[0], num_threads=threads, schedule="static"):
                self.kernels.pad_plane(&self.plan, x, self.grid)
            self.gather_atoms()


def run_on_threads(list jobs):
    """A thread for each job that is not None. They run side by side only while they let go of the GIL."""
    cdef int thread, threads = len(jobs)
    for thread in prange(threads, num_threads=threads, schedule="static", nogil=True):
        with gil:
            if jobs[thread] is not None:
                jobs[thread]()
