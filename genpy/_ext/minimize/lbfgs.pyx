"""L-BFGS with no Python in its loop, since Monte Carlo minimises a small molecule many thousand times.

`genpy.dynamics.minimize.lbfgsb` exists beside it because only that bounded method gives GENESIS's iterates.
"""

cimport cython
from libc.math cimport INFINITY, fabs, isfinite, sqrt
from libc.string cimport memcpy

from genpy._ext.engine.state cimport State, doubles
from genpy._ext.engine.potential cimport Potential
from genpy._ext.engine.term cimport WANT_ENERGY

import numpy as np

from genpy.engine.faults import NoFiniteEnergy

cdef enum:
    CORRECTIONS = 10

# The constants of the Wolfe conditions (Nocedal and Wright 1999, eq. 3.6).
cdef double DECREASE = 1e-4, CURVATURE = 0.9
# Å, for a coordinate in one line search. Beads that lie on top of each other must not fly apart.
cdef double LONGEST_MOVE = 2.0


@cython.final
cdef class Lbfgs:
    """Lowers the energy from the state's positions, until no atom feels more than `force_limit`, kcal/mol/Å.

    Between calls, the state and the potential hold the lowest point so far. No atom may change its rank.
    """

    cdef Potential potential
    cdef State state
    cdef readonly double energy, largest_force
    cdef readonly bint has_ended
    cdef double force_limit, scale
    cdef int most_trials, n_stored
    cdef Py_ssize_t size
    cdef object room
    # The last steps and the changes of gradient along them, in a ring, with the inverses of their products.
    cdef double *moves
    cdef double *changes
    cdef double inverse_products[CORRECTIONS]
    cdef double *origin
    cdef double *origin_forces
    cdef double *direction

    def __init__(self, Potential potential not None, double force_limit, int most_trials):
        self.potential, self.state, self.force_limit, self.most_trials = potential, potential.state, force_limit, most_trials
        self.size = 3 * self.state.n_atoms
        self.room = np.empty((2 * CORRECTIONS + 3) * self.size + 1)
        self.moves = doubles(self.room)
        self.changes, self.origin = self.moves + CORRECTIONS * self.size, self.moves + 2 * CORRECTIONS * self.size
        self.origin_forces, self.direction = self.origin + self.size, self.origin + 2 * self.size
        self.evaluate()
        if not isfinite(self.energy + self.largest_force):
            raise NoFiniteEnergy
        self.has_ended = self.has_converged

    @property
    def has_converged(self):
        return self.largest_force <= self.force_limit

    def iterate(self, long most):
        """Run up to `most` iterations, and return how many. One whose line search fails tries steepest descent."""
        cdef long done = 0
        with nogil:
            while done < most and not self.has_ended:
                done += 1
                if not self.search_line():
                    self.has_ended, self.n_stored = self.n_stored == 0, 0
                    self.has_ended = self.has_ended or not self.search_line()
                self.has_ended = self.has_ended or self.largest_force <= self.force_limit
        return done

    cdef int evaluate(self) except -1 nogil:
        cdef double square, largest = 0
        cdef Py_ssize_t i
        self.potential.evaluate(WANT_ENERGY)
        cdef double energy = self.potential.total_energy()
        cdef const double *f = self.state.f
        for i in range(0, self.size, 3):
            square = f[i] * f[i] + f[i + 1] * f[i + 1] + f[i + 2] * f[i + 2]
            largest = max(largest, square if isfinite(square) else INFINITY)
        self.energy, self.largest_force = energy, sqrt(self.largest_of_ranks(largest))
        return 0

    cdef double largest_of_ranks(self, double own) except -1 nogil:
        if not self.state.has_peers:
            return own
        with gil:
            return float(self.state.layout.world.allreduce_max(own))

    cdef double dot(self, const double *a, const double *b) noexcept nogil:
        cdef double x = 0, y = 0, z = 0
        cdef Py_ssize_t i
        for i in range(0, self.size, 3):
            x, y, z = x + a[i] * b[i], y + a[i + 1] * b[i + 1], z + a[i + 2] * b[i + 2]
        x += y + z
        self.state.allreduce_sum(&x, 1)
        return x

    cdef void combine(self, double *result, double a, const double *first, double b, const double *second) noexcept nogil:
        cdef Py_ssize_t i
        for i in range(self.size):
            result[i] = a * first[i] + b * second[i]

    cdef void choose_direction(self) noexcept nogil:
        """The two-loop recursion (Nocedal and Wright 1999, algorithm 9.1). The first step is 0.1 Å long."""
        cdef double weights[CORRECTIONS]
        cdef double excess
        cdef double *d = self.direction
        cdef int age, slot, held = min(self.n_stored, <int>CORRECTIONS)
        memcpy(d, self.state.f, self.size * sizeof(double))
        for age in range(held):
            slot = (self.n_stored - 1 - age) % CORRECTIONS
            weights[slot] = self.inverse_products[slot] * self.dot(self.moves + slot * self.size, d)
            self.combine(d, 1, d, -weights[slot], self.changes + slot * self.size)
        self.combine(d, self.scale if held else 0.1 / self.largest_force, d, 0, d)
        for age in range(held - 1, -1, -1):
            slot = (self.n_stored - 1 - age) % CORRECTIONS
            excess = weights[slot] - self.inverse_products[slot] * self.dot(self.changes + slot * self.size, d)
            self.combine(d, 1, d, excess, self.moves + slot * self.size)

    cdef int go_to(self, double step) except -1 nogil:
        self.combine(self.state.x, 1, self.origin, step, self.direction)
        return self.evaluate()

    cdef int search_line(self) except -1 nogil:
        """Bracket a step that meets the Wolfe conditions, and return whether the energy fell."""
        cdef double start = self.energy, low = 0, high = INFINITY, widest = 0, step, longest, slope, excess
        cdef Py_ssize_t i
        cdef int trial
        self.choose_direction()
        slope = -self.dot(self.state.f, self.direction)
        if not -INFINITY < slope < 0:
            return False
        memcpy(self.origin, self.state.x, self.size * sizeof(double))
        memcpy(self.origin_forces, self.state.f, self.size * sizeof(double))
        for i in range(self.size):
            widest = max(widest, fabs(self.direction[i]))
        longest = LONGEST_MOVE / self.largest_of_ranks(widest)
        step = min(1.0, longest)
        for trial in range(self.most_trials):
            self.go_to(step)
            if isfinite(self.energy + self.largest_force) and self.energy < start + DECREASE * step * slope:
                if step == longest or -self.dot(self.state.f, self.direction) >= CURVATURE * slope:
                    self.store_step(step)
                    return True
                low = step
                step = min(4 * step, longest) if high == INFINITY else (low + high) / 2
            elif low > 0:
                high, step = step, (low + step) / 2
            else:
                # To the bottom of the parabola through both points, within limits.
                excess = self.energy - start - step * slope
                high, step = step, step * (max(-0.5 * step * slope / excess, 0.1) if 0 < excess < INFINITY else 0.1)
        self.go_to(low)
        return low > 0

    cdef void store_step(self, double step) noexcept nogil:
        """Add a step to the Hessian's model, unless the energy does not curve upward along it."""
        cdef int slot = self.n_stored % CORRECTIONS
        cdef double *change = self.origin_forces
        self.combine(change, 1, change, -1, self.state.f)
        cdef double product = step * self.dot(self.direction, change)
        if not product > 0:
            return
        self.combine(self.moves + slot * self.size, step, self.direction, 0, self.direction)
        memcpy(self.changes + slot * self.size, change, self.size * sizeof(double))
        self.inverse_products[slot], self.scale = 1 / product, product / self.dot(change, change)
        self.n_stored += 1
