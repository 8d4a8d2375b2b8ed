"""The reciprocal part of smooth particle-mesh Ewald."""

cimport cython
from cython.parallel cimport prange

from genpy._ext.engine.interface cimport MAX_SPLINE_ORDER, MESH_LINES, OWN_ZONE, SUM_COULOMB, Kernels
from genpy._ext.engine.state cimport address, doubles, share
from genpy._ext.engine.term cimport WANT_ENERGY, WANT_VIRIAL

import numpy as np

from genpy.engine.buffers import aligned_copy, aligned_zeros


cdef class PmeGrid:
    """Charges onto a block of the mesh, and forces back from it.

    `moduli` has an array for each axis, whose lengths are the mesh's size.
    """

    def __init__(self, Clusters clusters not None, moduli, int order, double alpha, double coulomb, double self_energy):
        if not clusters.state.periodic or not 4 <= order <= MAX_SPLINE_ORDER or min(map(len, moduli)) < MAX_SPLINE_ORDER:
            raise ValueError("a mesh needs a box, an order of 4 to 8 and at least 8 points an axis")
        self.clusters, self.self_energy = clusters, self_energy
        self.moduli = [np.array(axis, np.float64) for axis in moduli]
        for d in range(3):
            self.mesh.size[d], self.mesh.moduli[d] = len(moduli[d]), doubles(self.moduli[d])
        self.mesh.order, self.mesh.alpha, self.mesh.coulomb = order, alpha, coulomb

    @property
    def size(self):
        return tuple(self.mesh.size)

    def padded(self, length):
        return -(-length // self.clusters.kernels.lanes) * self.clusters.kernels.lanes

    def hold_points(self, origin, span):
        """`points` becomes a block of the mesh. The first thread spreads into it."""
        real, threads = self.clusters.kernel_set.real, self.clusters.state.threads
        self.mesh.origin, self.mesh.span, self.mesh.row = origin, span, self.padded(span[2] + MAX_SPLINE_ORDER)
        grid = aligned_zeros((span[0], span[1], self.mesh.row), real)
        grids = [grid, *[aligned_zeros(grid.shape, real) for _ in range(1, threads)]]
        pointers, touched = np.array([<size_t>address(each) for each in grids], np.uintp), np.zeros((threads, span[0]), np.uint8)
        self.points, self.padded_points, self.spreading_arrays = grid[:, :, : span[2]], grid, (grids, pointers, touched)
        self.grid, self.thread_grids, self.touched = address(grid), <void **>address(pointers), <uint8_t *>address(touched)

    def hold_spectrum(self, planes, rows, int row_length, long scratch_length):
        real = self.clusters.kernel_set.real
        spectrum = aligned_zeros((planes, rows, row_length), real)
        scratch = [aligned_zeros(scratch_length, real) for _ in range(self.clusters.state.threads)]
        pointers = np.array([<size_t>address(each) for each in scratch], np.uintp)
        self.spectrum_arrays, self.mesh.spectrum_row = (spectrum, scratch, pointers), row_length
        self.spectrum, self.scratch = address(spectrum), <void **>address(pointers)
        return spectrum

    def hold_planes_of_modes(self, int first, int count):
        """The spectrum that pme/pme_solve.h works on, for `count` values of y from `first` on."""
        nx, _, nz = self.size
        self.mesh.first_mode, self.mesh.n_modes = [first, 0], [count, nz]
        roots = [np.exp(-2j * np.pi * np.arange(n) / n).view(np.float64) for n in self.size]
        self.roots = [aligned_copy(axis, self.clusters.kernel_set.real) for axis in roots]
        for d in range(3):
            self.mesh.roots[d] = address(self.roots[d])
        lines = 2 * self.clusters.kernels.lanes * <int>MESH_LINES * self.padded(max(self.size))
        return self.hold_spectrum(nx, count, 2 * self.padded(nz), lines + 2 * self.padded(nx) * self.padded(nz))

    def route_modes(self, pieces):
        """Where the transforms of planes go: arrays (plane, y, row), which side by side hold all modes of y."""
        places = [
            piece.ctypes.data + np.add.outer(*(np.arange(piece.shape[d]) * piece.strides[d] for d in range(2)))
            for piece in pieces
        ]
        rows = np.concatenate(places, axis=1).astype(np.uintp, order="C")
        self.routing_arrays, self.mode_rows = (tuple(pieces), rows), <void **>address(rows)

    cdef void spread_atoms(self) noexcept nogil:
        cdef int thread, d, threads = self.clusters.state.threads
        for d in range(3):
            self.mesh.box[d] = self.clusters.state.edges[d]
        for thread in prange(threads, num_threads=threads, schedule="static"):
            self.clusters.kernels.spread(
                &self.mesh, self.clusters.grid.xyzq, self.clusters.slot_share(OWN_ZONE, thread),
                self.clusters.slot_share(OWN_ZONE, thread + 1), self.thread_grids[thread],
                self.touched + thread * self.mesh.span[0],
            )

    cdef void gather_atoms(self) noexcept nogil:
        cdef int thread, threads = self.clusters.state.threads
        for thread in prange(threads, num_threads=threads, schedule="static"):
            self.clusters.kernels.gather(
                &self.mesh, self.clusters.grid.xyzq, self.clusters.slot_share(OWN_ZONE, thread),
                self.clusters.slot_share(OWN_ZONE, thread + 1), self.grid, self.clusters.forces,
            )

    cdef void transform_plane(self, bint forward, void *planes, int row, int x, int thread) noexcept nogil:
        cdef size_t ny = self.mesh.size[1]
        cdef char *plane = <char *>planes + x * ny * row * self.clusters.kernels.real_size
        self.clusters.kernels.transform_plane(
            &self.mesh, forward, plane, row, self.mode_rows + x * (ny // 2 + 1), self.scratch[thread]
        )

    cdef void solve_planes(self, int wants) noexcept nogil:
        cdef int thread, ny = self.mesh.n_modes[0], threads = self.clusters.state.threads
        for thread in prange(threads, num_threads=threads, schedule="static"):
            self.clusters.kernels.solve_planes(
                &self.mesh, share(ny, thread, threads), share(ny, thread + 1, threads), self.spectrum,
                self.scratch[thread], wants & (WANT_ENERGY | WANT_VIRIAL), self.clusters.state.start_sums(thread),
            )

    cdef void add_sums(self, int wants, double *energy) noexcept nogil:
        """After the convolution: set `energy`, and add to the virial."""
        if wants & WANT_ENERGY:
            energy[0] = self.clusters.state.thread_sum(SUM_COULOMB) + self.self_energy
        self.clusters.state.add_summed_virial()


@cython.final
cdef class Pme(PmeGrid):
    """The whole mesh, in one process."""

    def __init__(self, *arguments):
        super().__init__(*arguments)
        self.route_modes([self.hold_planes_of_modes(0, self.size[1] // 2 + 1)])
        self.hold_points((0, 0, 0), self.size)

    cdef void add_forces(self, int wants, double *energy) noexcept nogil:
        """Add to the clusters' forces, and set `energy`."""
        cdef int thread, x, threads = self.clusters.state.threads, nx = self.mesh.size[0]
        cdef const Kernels *kernels = self.clusters.kernels
        self.spread_atoms()
        for thread in prange(threads, num_threads=threads, schedule="static"):
            for x in range(share(nx, thread, threads), share(nx, thread + 1, threads)):
                kernels.fold_plane(&self.mesh, x, self.thread_grids, self.touched, threads, self.grid)
                self.transform_plane(True, self.grid, self.mesh.row, x, thread)
        self.solve_planes(wants)
        for thread in prange(threads, num_threads=threads, schedule="static"):
            for x in range(share(nx, thread, threads), share(nx, thread + 1, threads)):
                self.transform_plane(False, self.grid, self.mesh.row, x, thread)
                kernels.pad_plane(&self.mesh, x, self.grid)
        self.gather_atoms()
        self.add_sums(wants, energy)
