"""The live state of a simulation, shared by force terms and integrators."""

cimport cython
from cpython.buffer cimport PyBUF_C_CONTIGUOUS, PyBuffer_Release, PyObject_GetBuffer
from libc.string cimport memcpy
from posix.time cimport CLOCK_MONOTONIC, clock_gettime, timespec

import numpy as np

from genpy.engine.layout import WHOLE


cdef void *address(object array) except? NULL:
    """The data of a C-contiguous array. The caller keeps the array alive."""
    cdef Py_buffer view
    PyObject_GetBuffer(array, &view, PyBUF_C_CONTIGUOUS)
    cdef void *data = view.buf
    PyBuffer_Release(&view)
    return data


cdef double *doubles(object array) except? NULL:
    if array.dtype != np.float64:
        raise TypeError(f"expected float64, got {array.dtype}")
    return <double *>address(array)


cdef int *integers(object array) except? NULL:
    if array.dtype != np.int32:
        raise TypeError(f"expected int32, got {array.dtype}")
    return <int *>address(array)


cdef double clock() noexcept nogil:
    cdef timespec now
    clock_gettime(CLOCK_MONOTONIC, &now)
    return now.tv_sec + 1e-9 * now.tv_nsec


@cython.final
cdef class Vectors:
    """A vector for each of a state's atoms, which goes with the atom to another rank."""

    def hold(self, values):
        self.array = np.ascontiguousarray(values, np.float64)
        self.at = doubles(self.array)


@cython.final
cdef class State:
    """Positions, velocities and forces, (n_atoms, 3) each, and the box. Change the arrays in place.

    An atom that is massless or fixed has an inverse mass of zero. `virial` is the diagonal of
    the sum of r F; `external_virial` holds what stays out of the pressure. `previous_box` is
    the box before the barostat's last step.

    On several ranks the atoms are this rank's own, and the arrays are replaced when lists are renewed.
    `local_positions` and `local_forces` (n_local, 3) go on to the atoms of its halo.
    """

    def __init__(self, positions, masses, box=None, int threads=1, fixed=None, layout=WHOLE):
        masses = np.array(masses, dtype=np.float64)
        if np.shape(positions) != (len(masses), 3) or threads < 1:
            raise ValueError("a state needs three coordinates for each mass, and a thread")
        moves = masses > 0 if fixed is None else (masses > 0) & ~fixed
        inverse_masses = np.divide(1.0, masses, out=np.zeros(len(masses)), where=moves)
        self.adopt(np.array(positions), np.zeros((len(masses), 3)), np.zeros((len(masses), 3)), masses, inverse_masses)
        self.periodic = box is not None
        self.box = np.zeros(3) if box is None else np.array(box, dtype=np.float64).reshape(3)
        self.previous_box = self.box.copy()
        self.virial, self.external_virial = np.zeros((2, 3))
        self.seconds = np.zeros(<int>N_PHASES)
        self.threads, self.carried, self.has_virial = threads, [], True
        self.partial_array, self.message = np.zeros((threads, PARTIAL_ROW)), np.zeros(0)

        self.edges = doubles(self.box)
        self.previous_edges = doubles(self.previous_box)
        self.w = doubles(self.virial)
        self.external_w = doubles(self.external_virial)
        self.spent = doubles(self.seconds)
        self.partial = doubles(self.partial_array)
        self.layout, self.has_peers, self.is_root = layout, layout.world.size > 1, layout.world.is_root
        self.n_whole = layout.attach(self)

    def adopt(self, positions, velocities, forces, masses, inverse_masses):
        """Take other own atoms, with an empty halo."""
        self.position_room, self.velocities, self.force_room, self.masses, self.inverse_masses = [
            np.ascontiguousarray(array, np.float64) for array in (positions, velocities, forces, masses, inverse_masses)
        ]
        self.n_atoms = len(self.masses)
        self.v, self.mass, self.inverse_mass = doubles(self.velocities), doubles(self.masses), doubles(self.inverse_masses)
        self.resize_halo(0)

    def resize_halo(self, int count):
        """Make room after the own atoms for so many of other ranks."""
        self.n_local = self.n_atoms + count
        if len(self.position_room) < self.n_local:
            spare = np.zeros((count + count // 8, 3))
            self.position_room = np.concatenate([self.position_room[: self.n_atoms], spare])
            self.force_room = np.concatenate([self.force_room[: self.n_atoms], spare])
        self.local_positions, self.local_forces = self.position_room[: self.n_local], self.force_room[: self.n_local]
        self.positions, self.forces = self.position_room[: self.n_atoms], self.force_room[: self.n_atoms]
        self.x, self.f = doubles(self.position_room), doubles(self.force_room)

    def swap_forces(self):
        """Put the forces and the virial aside, so that an evaluation leaves them alone. A second call brings them back."""
        if self.spare_forces is None or len(self.spare_forces) != len(self.force_room):
            self.spare_forces = np.zeros_like(self.force_room)
        self.force_room, self.spare_forces = self.spare_forces, self.force_room
        self.has_virial, self.spare_has_virial = self.spare_has_virial, self.has_virial
        for index in range(6):
            self.w[index], self.spare_virials[index] = self.spare_virials[index], self.w[index]
        self.resize_halo(self.n_local - self.n_atoms)

    cdef Vectors new_vectors(self):
        cdef Vectors vectors = Vectors()
        vectors.hold(np.zeros((self.n_atoms, 3)))
        if self.has_peers:
            self.carried.append(vectors)
        return vectors

    cdef void allreduce_sum(self, double *values, int count) noexcept nogil:
        if not self.has_peers:
            return
        with gil:
            if len(self.message) < count:
                self.message = np.zeros(count)
            memcpy(doubles(self.message), values, count * sizeof(double))
            self.layout.world.allreduce_sum_in_place(self.message[:count])
            memcpy(values, doubles(self.message), count * sizeof(double))

    cdef double *start_sums(self, int thread) noexcept nogil:
        """A thread's own row of sums, zeroed."""
        cdef double *row = self.partial + thread * PARTIAL_ROW
        cdef int column
        for column in range(PARTIAL_ROW):
            row[column] = 0
        return row

    cdef double thread_sum(self, int column) noexcept nogil:
        """A column of the threads' sums, added in a fixed order so that runs repeat."""
        cdef double total = 0
        cdef int thread
        for thread in range(self.threads):
            total += self.partial[thread * PARTIAL_ROW + column]
        return total

    cdef double thread_max(self, int column) noexcept nogil:
        """The largest of the threads' values in a column, or zero."""
        cdef double largest = 0
        cdef int thread
        for thread in range(self.threads):
            largest = max(largest, self.partial[thread * PARTIAL_ROW + column])
        return largest

    cdef void add_summed_virial(self) noexcept nogil:
        """Add the first three columns of the threads' sums to the virial."""
        cdef int d
        for d in range(3):
            self.w[d] += self.thread_sum(d)

    cdef void spend(self, Phase phase, double seconds) noexcept nogil:
        self.spent[<int>phase] += seconds
