"""Centres of mass: the motion of rigid groups, and the removal of the whole system's translation and rotation."""

cimport cython
from cython.parallel cimport prange

from genpy._ext.engine.axes cimport axes_at, plus, product, same, scaled, shifted, store_axes, trace
from genpy._ext.dynamics.update cimport total_axes
from genpy._ext.engine.state cimport share

import numpy as np

from genpy.engine.buffers import checked_indices


@cython.final
cdef class RigidGroups:
    """Groups of constrained atoms, for the group temperature and pressure of Jung et al. 2020. Each is on one rank."""

    def __init__(self, State state not None):
        self.state = state

    def assign(self, labels):
        """Form the groups from `labels` (n_atoms,), which are equal within each."""
        state = self.state
        members = checked_indices(np.argsort(labels, kind="stable"), state.n_atoms).reshape(state.n_atoms)
        sizes = np.unique_counts(labels).counts
        starts = np.concatenate([[0], np.cumsum(sizes)]).astype(np.int32)
        # A fixed atom is as if infinitely heavy: it is its group's centre.
        fixed = ((state.inverse_masses == 0) & (state.masses > 0))[members]
        anchored = np.logical_or.reduceat(fixed, starts[: len(sizes)]).repeat(sizes)
        weights = np.where(anchored, fixed, state.masses[members])
        masses = np.add.reduceat(weights, starts[: len(sizes)])
        self.count, self.starts, self.members = len(sizes), starts, members
        self.shares, self.masses = weights / masses.repeat(sizes), masses

    cdef Axes kinetic(self, double a, const double *first, double b, const double *second) noexcept nogil:
        """As `Updater.kinetic`, for the groups' centres."""
        cdef int thread, threads = self.state.threads
        for thread in prange(threads, num_threads=threads, schedule="static"):
            kinetic_share(self, a, first, b, second, thread)
        return total_axes(self.state, 0)

    cdef Axes inner_virial(self, const double *x) noexcept nogil:
        """The part of the atoms' virial that the groups' centres do not feel."""
        cdef int thread, threads = self.state.threads
        for thread in prange(threads, num_threads=threads, schedule="static"):
            virial_share(self, x, thread)
        return total_axes(self.state, 0)

    cdef void scale_centres(self, double *values, Axes factor) noexcept nogil:
        """Scale the groups' positions or velocities, and leave alone what is relative to their centres."""
        cdef int group
        for group in prange(self.count, num_threads=self.state.threads, schedule="static"):
            scale_group(self, group, values, factor)


cdef inline Axes centre(RigidGroups groups, int group, const double *values) noexcept nogil:
    cdef Axes total = same(0)
    cdef int i
    for i in range(groups.starts[group], groups.starts[group + 1]):
        total = plus(total, scaled(groups.shares[i], axes_at(values + 3 * groups.members[i])))
    return total


cdef void kinetic_share(RigidGroups groups, double a, const double *first, double b, const double *second, int thread) noexcept nogil:
    cdef Axes total = same(0), speed
    cdef int group
    for group in range(share(groups.count, thread, groups.state.threads), share(groups.count, thread + 1, groups.state.threads)):
        speed = plus(scaled(a, centre(groups, group, first)), scaled(b, centre(groups, group, second)))
        total = plus(total, scaled(groups.masses[group], product(speed, speed)))
    store_axes(groups.state.start_sums(thread), total)


cdef void virial_share(RigidGroups groups, const double *x, int thread) noexcept nogil:
    cdef Axes total = same(0), away
    cdef int group, i, offset
    for group in range(share(groups.count, thread, groups.state.threads), share(groups.count, thread + 1, groups.state.threads)):
        away = scaled(-1, centre(groups, group, x))
        for i in range(groups.starts[group], groups.starts[group + 1]):
            offset = 3 * groups.members[i]
            total = plus(total, product(plus(axes_at(x + offset), away), axes_at(groups.state.f + offset)))
    store_axes(groups.state.start_sums(thread), total)


cdef inline void scale_group(RigidGroups groups, int group, double *values, Axes factor) noexcept nogil:
    cdef Axes change = product(shifted(factor, -1), centre(groups, group, values))
    cdef int i
    for i in range(groups.starts[group], groups.starts[group + 1]):
        store_axes(values + 3 * groups.members[i], plus(axes_at(values + 3 * groups.members[i]), change))


cdef void sum_share(State state, const double *values, bint by_mass, int thread) noexcept nogil:
    cdef double *sums = state.start_sums(thread)
    cdef double weight, total_weight = 0
    cdef Axes total = same(0)
    cdef Py_ssize_t atom
    for atom in range(share(state.n_atoms, thread, state.threads), share(state.n_atoms, thread + 1, state.threads)):
        weight = state.mass[atom] * (state.inverse_mass[atom] > 0) if by_mass else 1
        total = plus(total, scaled(weight, axes_at(values + 3 * atom)))
        total_weight += weight
    store_axes(sums, total)
    sums[3] = total_weight


cdef Axes average(State state, const double *values, bint by_mass) noexcept nogil:
    """The mean of a vector over all atoms, or its mass-weighted mean over those that are not fixed."""
    cdef int thread, column
    cdef double sums[4]
    for thread in prange(state.threads, num_threads=state.threads, schedule="static"):
        sum_share(state, values, by_mass, thread)
    for column in range(4):
        sums[column] = state.thread_sum(column)
    state.allreduce_sum(sums, 4)
    return scaled(1 / sums[3], axes_at(sums))


cdef void remove_average(State state, double *values, bint by_mass) noexcept nogil:
    cdef Axes change = scaled(-1, average(state, values, by_mass))
    cdef Py_ssize_t atom
    for atom in prange(state.n_atoms, num_threads=state.threads, schedule="static"):
        if state.inverse_mass[atom] > 0 or not by_mass:
            store_axes(values + 3 * atom, plus(axes_at(values + 3 * atom), change))


cdef void remove_translation(State state) noexcept nogil:
    remove_average(state, state.v, True)


cdef void cancel_net_force(State state) noexcept nogil:
    remove_average(state, state.f, False)


cdef inline Axes cross(Axes a, Axes b) noexcept nogil:
    return Axes(a.y * b.z - a.z * b.y, a.z * b.x - a.x * b.z, a.x * b.y - a.y * b.x)


cdef inline double dot(Axes a, Axes b) noexcept nogil:
    return trace(product(a, b))


cdef void remove_rotation(State state, const double *x) noexcept nogil:
    cdef Axes away = scaled(-1, average(state, x, True))
    cdef Axes r, momentum = same(0), squares = same(0), mixed = same(0)
    cdef Py_ssize_t atom
    for atom in range(state.n_atoms):
        if state.inverse_mass[atom] > 0:
            r = plus(axes_at(x + 3 * atom), away)
            momentum = plus(momentum, scaled(state.mass[atom], cross(r, axes_at(state.v + 3 * atom))))
            squares = plus(squares, scaled(state.mass[atom], product(r, r)))
            mixed = plus(mixed, scaled(state.mass[atom], Axes(r.y * r.z, r.z * r.x, r.x * r.y)))
    cdef Axes sums[3]
    sums[:] = [momentum, squares, mixed]
    state.allreduce_sum(<double *>sums, 9)
    momentum, squares, mixed = sums[0], sums[1], sums[2]
    # The small addition keeps the inertia of a straight molecule invertible.
    cdef double whole = trace(squares) * (1 + 1e-13)
    if whole == 0:
        return
    cdef Axes a = Axes(whole - squares.x, -mixed.z, -mixed.y)
    cdef Axes b = Axes(-mixed.z, whole - squares.y, -mixed.x)
    cdef Axes c = Axes(-mixed.y, -mixed.x, whole - squares.z)
    cdef Axes angular_velocity = scaled(
        1 / dot(a, cross(b, c)), Axes(dot(momentum, cross(b, c)), dot(momentum, cross(c, a)), dot(momentum, cross(a, b)))
    )
    for atom in range(state.n_atoms):
        if state.inverse_mass[atom] > 0:
            r = plus(axes_at(x + 3 * atom), away)
            store_axes(state.v + 3 * atom, plus(axes_at(state.v + 3 * atom), cross(r, angular_velocity)))
