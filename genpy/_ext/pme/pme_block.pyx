"""A rank's part of the mesh: the points that its own atoms touch, and a block of the spectrum."""

cimport cython
from cython.parallel cimport prange
from libc.math cimport INFINITY, floor

from genpy._ext.engine.interface cimport OWN_ZONE, ClusterGrid
from genpy._ext.pme.pme cimport PmeGrid
from genpy._ext.engine.state cimport address, share
from genpy._ext.engine.term cimport WANT_ENERGY, WANT_VIRIAL

import numpy as np


@cython.final
cdef class PmeBlock(PmeGrid):
    cdef readonly object modes

    def hold_modes(self, first, count):
        """`modes` becomes the spectrum for all x, and for `count` values of y and of z from `first` on."""
        nx, row = self.mesh.size[0], self.padded(2 * count[1])
        spectrum = self.hold_spectrum(nx, count[0], row, 3 * row + nx)
        self.mesh.first_mode, self.mesh.n_modes = first, count
        self.modes = spectrum.view(np.result_type(spectrum, np.complex64))[:, :, : count[1]]

    def transform_slab(self, slab, bint forward):
        """Between whole planes of points, with rows padded to whole vectors, and the places of `route_modes`."""
        cdef int thread, x, planes = len(slab), row = slab.shape[2], threads = self.clusters.state.threads
        cdef void *points = address(slab)
        for thread in prange(threads, num_threads=threads, schedule="static", nogil=True):
            for x in range(share(planes, thread, threads), share(planes, thread + 1, threads)):
                self.transform_plane(forward, points, row, x, thread)

    def solve(self, int wants, double[::1] energy):
        """Turn the planes of modes from the charges' into the potential's."""
        with nogil:
            self.solve_planes(wants)
        self.add_sums(wants, &energy[0])

    def footprint(self):
        """For each axis, the first point that the loaded atoms touch and the one after the last, unwrapped."""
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
            # The slack covers rounding, and the half cell that GENESIS's splines are off by on an odd mesh.
            slack = 0.01 + 1e-6 * max(-low, high) / grid.box[d] * self.mesh.size[d] + 0.5 * (self.mesh.size[d] % 2)
            first = floor((low / grid.box[d]) * self.mesh.size[d] + self.mesh.size[d] // 2 - slack)
            last = floor((high / grid.box[d]) * self.mesh.size[d] + self.mesh.size[d] // 2 + slack)
            found.append((int(first), int(last) + self.mesh.order))
        return found

    def spread(self):
        """Put the charges on `points`, which must hold the footprint."""
        cdef int x, threads = self.clusters.state.threads
        with nogil:
            self.spread_atoms()
            for x in prange(self.mesh.span[0], num_threads=threads, schedule="static"):
                self.clusters.kernels.fold_plane(&self.mesh, x, self.thread_grids, self.touched, threads, self.grid)

    def convolve(self, int wants, double[::1] energy):
        cdef int thread, ny = self.mesh.n_modes[0], threads = self.clusters.state.threads
        for thread in prange(threads, num_threads=threads, schedule="static", nogil=True):
            self.clusters.kernels.convolve(
                &self.mesh, share(ny, thread, threads), share(ny, thread + 1, threads), self.spectrum,
                self.scratch[thread], wants & (WANT_ENERGY | WANT_VIRIAL), self.clusters.state.start_sums(thread),
            )
        self.add_sums(wants, &energy[0])

    def gather(self):
        """Add to the clusters' forces, from the potential on `points`."""
        cdef int x, threads = self.clusters.state.threads
        with nogil:
            for x in prange(self.mesh.span[0], num_threads=threads, schedule="static"):
                self.clusters.kernels.pad_plane(&self.mesh, x, self.grid)
            self.gather_atoms()


def run_on_threads(list jobs):
    """A thread for each job that is not None. They run side by side only while they let go of the GIL."""
    cdef int thread, threads = len(jobs)
    for thread in prange(threads, num_threads=threads, schedule="static", nogil=True):
        with gil:
            if jobs[thread] is not None:
                jobs[thread]()
