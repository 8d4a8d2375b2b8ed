"""What all restraints share, and the restraint on positions."""

cimport cython
from cython.parallel cimport prange
from libc.math cimport sqrt

from genpy._ext.engine.state cimport EXTERNAL, State, clock, doubles, integers, share
from genpy._ext.engine.term cimport WANT_ENERGY

import numpy as np

from genpy.engine.layout import TermTable

cdef enum:
    # Below this, waking the threads costs more than the loop.
    ATOMS_WORTH_THREADS = 2000


cdef object checked_atoms(object atoms, int n_atoms):
    """A private copy of a group: rising atom numbers, at least one."""
    atoms = np.array(atoms, dtype=np.int32)
    if atoms.ndim != 1 or not len(atoms) or atoms.min() < 0 or atoms.max() >= n_atoms or (np.diff(atoms) <= 0).any():
        raise ValueError("a group needs atoms of the state, in rising order")
    return atoms


cdef object checked_reals(object values, tuple shape):
    """A private copy of finite numbers."""
    values = np.array(values, dtype=np.float64, order="C")
    if values.shape != shape or not np.isfinite(values).all():
        raise ValueError(f"expected finite numbers of shape {shape}")
    return values


@cython.final
cdef class Ramp:
    """A target that moves evenly from `initial` to `final` in `steps` steps.

    The forces of step i see it `lag` steps late. Those before the first step see `opening`.
    """

    def __init__(self, double opening, double initial, double final, long steps, long lag=0):
        if steps < 1 or not 0 <= lag <= 1:
            raise ValueError("a ramp needs a step, and a lag of 0 or 1")
        self.opening, self.initial, self.final, self.steps, self.lag = opening, initial, final, steps, lag

    cdef double after(self, long steps_done) noexcept nogil:
        return self.initial + (self.final - self.initial) * steps_done / self.steps

    cdef double at(self, long step) noexcept nogil:
        return self.after(step - self.lag) if step > 0 else self.opening

    def position(self, long steps_done):
        """Where the target stands after so many steps, whatever the lag."""
        return self.after(steps_done)


cdef class Restraint(Term):
    """constant (value - target)^exponent, in kcal/mol, Å and radians.

    The target is `reference`, unless a `ramp` moves it. These, `constant` and `exponent` may be
    changed between evaluations. `value`, `target` and `step` are those of the last one.
    Unless a subclass says otherwise, atoms go by their places in the whole system, and every rank lists them all.
    """

    def __init__(self, State state not None, double constant, double reference, int exponent, bint in_pressure):
        if exponent < 1:
            raise ValueError("the exponent of a restraint is at least 1")
        Term.__init__(self, state, ("RESTRAINT",))
        self.constant, self.reference, self.exponent = constant, reference, exponent
        self.target, self.is_collective = reference, True
        self.virial = state.w if in_pressure else state.external_w

    cdef int add_forces(self, int wants) except -1 nogil:
        cdef double started = clock()
        self.step, self.wants = self.state.step, wants
        self.target = self.reference if self.ramp is None else self.ramp.at(self.step)
        self.energy[0] = self.pull()
        self.state.spend(EXTERNAL, clock() - started)
        return 0

    cdef double pull(self) noexcept nogil:
        """Set `value`, add the forces and the virial, and return the energy."""
        return 0

    cdef double spring(self, double stretch, double *slope) noexcept nogil:
        """The energy of a stretch, and in `slope` its derivative."""
        cdef double lower = self.constant * power(stretch, self.exponent - 1)
        slope[0] = self.exponent * lower
        return lower * stretch


@cython.final
cdef class PositionRestraint(Restraint):
    """The sum over atoms of constant |r - anchor|^exponent, counting only the `axes` that are true.

    `atoms` count the input partition's. `anchors` (n, 3), Å, may be changed in place. There is no `value`, and no target.
    """

    cdef readonly object atoms, anchors
    cdef int *atom
    cdef double *anchor
    cdef double axes[3]
    cdef int count

    def __init__(self, State state not None, atoms, anchors, double constant, int exponent=2,
                 axes=(True, True, True), bint in_pressure=False):
        Restraint.__init__(self, state, constant, 0.0, exponent, in_pressure)
        self.axes = [float(bool(counted)) for counted in axes]
        atoms = checked_atoms(atoms, state.n_whole) if len(atoms) or not state.has_peers else np.zeros(0, np.int32)
        state.layout.bind(self._assign, TermTable(atoms[:, None], checked_reals(anchors, (len(atoms), 3))))

    def _assign(self, rows):
        self.atoms, self.anchors, self.count = np.ascontiguousarray(rows.atoms[:, 0]), rows.columns, len(rows)
        self.atom, self.anchor = integers(self.atoms), doubles(self.anchors)

    cdef double pull(self) noexcept nogil:
        cdef int thread, axis, threads = self.state.threads
        for thread in prange(threads, num_threads=threads, schedule="static",
                             use_threads_if=self.count >= ATOMS_WORTH_THREADS):
            self.pull_share(thread)
        for axis in range(3):
            self.virial[axis] += self.state.thread_sum(axis)
        cdef double energy = self.state.thread_sum(3)
        if self.wants & WANT_ENERGY:
            self.state.allreduce_sum(&energy, 1)
        return energy

    cdef void pull_share(self, int thread) noexcept nogil:
        cdef double *sums = self.state.start_sums(thread)
        cdef const double *x = self.state.x
        cdef double *f = self.state.f
        cdef double d[3]
        cdef double virial[3]
        cdef double r2, force, stiffness = self.constant, energy = 0
        cdef int i, axis, at, threads = self.state.threads
        virial[:] = [0, 0, 0]
        for i in range(share(self.count, thread, threads), share(self.count, thread + 1, threads)):
            at = 3 * self.atom[i]
            for axis in range(3):
                d[axis] = self.axes[axis] * (x[at + axis] - self.anchor[3 * i + axis])
            r2 = dot(d, d)
            if self.exponent != 2:
                stiffness = self.constant * power(sqrt(r2), self.exponent - 2) if r2 > 0 else 0
            energy += stiffness * r2
            for axis in range(3):
                force = -self.exponent * stiffness * d[axis]
                f[at + axis] += force
                virial[axis] += x[at + axis] * force
        sums[0], sums[1], sums[2], sums[3] = virial[0], virial[1], virial[2], energy
