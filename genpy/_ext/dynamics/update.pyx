"""Kicks, drifts and the other threaded passes over all atoms from which the integrators are made."""

cimport cython
from cython.parallel cimport prange
from libc.math cimport fabs

from genpy._ext.engine.axes cimport axes_at, plus, product, same, scaled, store_axes
from genpy._ext.engine.state cimport share

from genpy.engine.faults import BlowUp


cdef int check_runaway(State state) except -1 nogil:
    """Raise `BlowUp` if a thread has recorded an atom, counted from one, that moved beyond LONGEST_STEP."""
    if state.thread_max(0) > 0:
        with gil:
            raise BlowUp(int(state.thread_max(0)) - 1)
    return 0


@cython.final
cdef class Updater:
    """Updates positions and velocities. `save` copies them to `old_x` and `old_v`, and `restore` copies them back."""

    def __init__(self, State state not None):
        self.state = state
        self.old_x, self.old_v = state.new_vectors(), state.new_vectors()
        self.save()

    cdef void save(self) noexcept nogil:
        self.copy(self.old_x.at, self.state.x)
        self.copy(self.old_v.at, self.state.v)

    cdef void restore(self) noexcept nogil:
        self.copy(self.state.x, self.old_x.at)
        self.copy(self.state.v, self.old_v.at)

    cdef int advance(self, Move move, bint saves) except -1 nogil:
        cdef int thread, threads = self.state.threads
        for thread in prange(threads, num_threads=threads, schedule="static"):
            advance_share(self, move, saves, thread)
        return check_runaway(self.state)

    cdef void kick(self, Axes keep, Axes push, const double *forces) noexcept nogil:
        """v = keep v + push forces/m."""
        cdef double *v = self.state.v
        cdef const double *inverse_mass = self.state.inverse_mass
        cdef Py_ssize_t atom
        cdef Axes change
        for atom in prange(self.state.n_atoms, num_threads=self.state.threads, schedule="static"):
            change = scaled(inverse_mass[atom], product(push, axes_at(forces + 3 * atom)))
            store_axes(v + 3 * atom, plus(product(keep, axes_at(v + 3 * atom)), change))

    cdef void mix(self, double *result, Axes a, const double *first, Axes b, const double *second) noexcept nogil:
        """result = a first + b second. The arrays may be the same."""
        cdef Py_ssize_t atom
        for atom in prange(self.state.n_atoms, num_threads=self.state.threads, schedule="static"):
            store_axes(result + 3 * atom, plus(product(a, axes_at(first + 3 * atom)), product(b, axes_at(second + 3 * atom))))

    cdef void copy(self, double *result, const double *values) noexcept nogil:
        self.mix(result, same(1), values, same(0), values)

    cdef void clear(self, double *values) noexcept nogil:
        self.mix(values, same(0), self.state.v, same(0), self.state.v)

    cdef void scale(self, double *values, Axes factor) noexcept nogil:
        self.mix(values, factor, values, same(0), values)

    cdef void add(self, double *result, Axes factor, const double *values) noexcept nogil:
        self.mix(result, same(1), result, factor, values)

    cdef void add_momenta(self, double *result, Axes factor, const double *velocities) noexcept nogil:
        """result += factor m velocities."""
        cdef const double *mass = self.state.mass
        cdef Py_ssize_t atom
        cdef Axes change
        for atom in prange(self.state.n_atoms, num_threads=self.state.threads, schedule="static"):
            change = product(scaled(mass[atom], factor), axes_at(velocities + 3 * atom))
            store_axes(result + 3 * atom, plus(axes_at(result + 3 * atom), change))

    cdef Axes kinetic(self, double a, const double *first, double b, const double *second) noexcept nogil:
        """The sum of m v^2 on each axis, so twice the kinetic energy, for v = a first + b second."""
        cdef int thread, threads = self.state.threads
        for thread in prange(threads, num_threads=threads, schedule="static"):
            kinetic_share(self, a, first, b, second, thread)
        return total_axes(self.state, 0)


cdef void advance_share(Updater update, Move move, bint saves, int thread) noexcept nogil:
    cdef double *x = update.state.x
    cdef double *v = update.state.v
    cdef double *old_x = update.old_x.at
    cdef double *old_v = update.old_v.at
    cdef const double *f = update.state.f
    cdef const double *inverse_mass = update.state.inverse_mass
    cdef double *runaway = update.state.start_sums(thread)
    cdef Py_ssize_t atom, i, n = update.state.n_atoms, threads = update.state.threads
    cdef Axes at, speed
    for atom in range(share(n, thread, threads), share(n, thread + 1, threads)):
        i = 3 * atom
        at, speed = axes_at(x + i), axes_at(v + i)
        if saves:
            store_axes(old_x + i, at)
            store_axes(old_v + i, speed)
        speed = plus(product(move.keep, speed), scaled(inverse_mass[atom], product(move.push, axes_at(f + i))))
        store_axes(v + i, speed)
        store_axes(x + i, plus(product(move.stretch, at), product(move.drift, speed)))
        if not fabs(move.drift.x) * (fabs(speed.x) + fabs(speed.y) + fabs(speed.z)) < LONGEST_STEP:
            runaway[0] = atom + 1


cdef void kinetic_share(Updater update, double a, const double *first, double b, const double *second, int thread) noexcept nogil:
    cdef Py_ssize_t atom, n = update.state.n_atoms, threads = update.state.threads
    cdef Axes total = same(0), speed
    for atom in range(share(n, thread, threads), share(n, thread + 1, threads)):
        speed = plus(scaled(a, axes_at(first + 3 * atom)), scaled(b, axes_at(second + 3 * atom)))
        total = plus(total, product(scaled(update.state.mass[atom], speed), speed))
    store_axes(update.state.start_sums(thread), total)
