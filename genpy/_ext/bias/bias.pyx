"""Biases: energies that depend on the positions through collective variables. Restraints are the simplest."""

cimport cython
from cpython.ref cimport PyObject
from cython.parallel cimport prange
from libc.math cimport remainder, sqrt

from genpy._ext.bias.cv cimport CollectiveVariable, checked_atoms, checked_reals, dot, power
from genpy._ext.engine.state cimport EXTERNAL, State, address, clock, doubles, integers, share
from genpy._ext.engine.term cimport ENERGY_ONLY, WANT_ENERGY, Term

import numpy as np

from genpy.engine.layout import TermTable

cdef enum:
    # Below this, waking the threads costs more than the loop.
    ATOMS_WORTH_THREADS = 2000


cdef class Bias(Term):
    """An energy that is a function of the `values` of some collective variables.

    A subclass overrides `evaluate`, or in Python `function(values)`, which returns the energy and its derivatives.
    Unless the bias is `in_pressure`, its virial goes to the state's external virial.
    """

    cdef readonly tuple cvs
    cdef readonly object values
    cdef object cv_array, slopes, sums
    cdef PyObject **cv
    cdef int n_cvs, n_values
    cdef long n_samples
    cdef double *measured
    cdef double *slope
    cdef double *sum
    cdef double *virial

    def __init__(self, State state not None, str name, cvs, bint in_pressure=True):
        Term.__init__(self, state, (name,))
        self.cvs, self.is_collective, self.virial = tuple(cvs), True, state.w if in_pressure else state.external_w
        if any([(<CollectiveVariable?>cv).state is not state for cv in self.cvs]):
            raise ValueError("a collective variable belongs to another state")
        self.cv_array, self.n_cvs = np.fromiter(self.cvs, object), len(self.cvs)
        self.cv, self.n_values = <PyObject **>address(self.cv_array), sum([cv.size for cv in self.cvs])
        self.values, self.slopes, self.sums = np.zeros((3, self.n_values))
        self.measured, self.slope, self.sum = doubles(self.values), doubles(self.slopes), doubles(self.sums)

    def take_means(self):
        """The means of the values over the force evaluations since the last call."""
        means = self.sums / max(self.n_samples, 1)
        self.sums[:], self.n_samples = 0, 0
        return means

    cdef int add_forces(self, int wants) except -1 nogil:
        cdef double started = clock()
        cdef int index, first = 0
        for index in range(self.n_cvs):
            (<CollectiveVariable>self.cv[index]).measure(self.measured + first)
            first += (<CollectiveVariable>self.cv[index]).size
        self.energy[0], first = self.evaluate(wants), 0
        if not wants & ENERGY_ONLY:
            for index in range(self.n_cvs):
                (<CollectiveVariable>self.cv[index]).apply(self.slope + first, self.virial)
                first += (<CollectiveVariable>self.cv[index]).size
            for index in range(self.n_values):
                self.sum[index] += self.measured[index]
            self.n_samples += 1
        self.state.spend(EXTERNAL, clock() - started)
        return 0

    cdef double evaluate(self, int wants) except? -1 nogil:
        """Return the energy at the `measured` values, and set its derivatives in `slope`."""
        with gil:
            energy, self.slopes[:] = self.function(self.values)
            return energy


@cython.final
cdef class Ramp:
    """A target that moves evenly from `initial` to `final` in `steps` steps.

    The forces of step i see it `lag` steps late. Those before the first step see `opening`.
    """

    cdef readonly double opening, initial, final
    cdef readonly long steps, lag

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


cdef class Restraint(Bias):
    """constant (value - target)^exponent, summed over the values of one variable. Angles go the short way round.

    The target is `reference`, unless a `ramp` moves it. The constant and the reference are the parameters
    "LABEL.constant" and "LABEL.reference". With a `side` of 1 or -1, only values above or below the target count.
    Two options give GENESIS's numbers: `reverses_stretch` takes target - value, which shows with an odd exponent,
    and when `targeted` the energy reported is constant value (value - target), while the forces stay the same.
    """

    cdef public double constant, reference
    cdef public int exponent
    cdef public Ramp ramp
    cdef public bint targeted
    # Those of the last evaluation.
    cdef readonly double target
    cdef readonly long step
    cdef str label
    cdef double period
    cdef int side, sign

    def __init__(self, State state not None, CollectiveVariable cv, double constant, double reference, int exponent=2,
                 *, bint in_pressure=True, int side=0, bint reverses_stretch=False, str label="restraint"):
        if exponent < 1:
            raise ValueError("the exponent of a restraint is at least 1")
        Bias.__init__(self, state, "RESTRAINT", [] if cv is None else [cv], in_pressure)
        self.constant, self.reference, self.target, self.exponent = constant, reference, reference, exponent
        self.period, self.label = 0 if cv is None else cv.period, label
        self.side, self.sign = side, -1 if reverses_stretch else 1

    @property
    def value(self):
        """The variable's value at the last evaluation. It is zero for restraints on positions and one-sided ones."""
        return self.measured[0] if self.n_values and not self.side else 0.0

    @property
    def parameters(self):
        return {f"{self.label}.constant": self.constant, f"{self.label}.reference": self.reference}

    def set_parameters(self, values):
        self.constant, self.reference = values[f"{self.label}.constant"], values[f"{self.label}.reference"]

    cdef double evaluate(self, int wants) except? -1 nogil:
        cdef double stretch, lower, energy = 0
        cdef int index
        self.step = self.state.step
        self.target = self.reference if self.ramp is None else self.ramp.at(self.step)
        for index in range(self.n_values):
            stretch = self.sign * (self.measured[index] - self.target)
            if self.period:
                stretch = remainder(stretch, self.period)
            lower = self.constant * power(stretch, self.exponent - 1)
            if self.side and not self.side * stretch > 0:
                lower = 0
            self.slope[index] = self.sign * self.exponent * lower
            energy += self.constant * self.measured[index] * stretch if self.targeted else lower * stretch
        return energy


@cython.final
cdef class PositionRestraint(Restraint):
    """The sum over atoms of constant |r - anchor|^exponent, counting only the `axes` that are true.

    `atoms` count the input partition's. `anchors` (n, 3), Å, may be changed in place. It needs no variable or target.
    """

    cdef readonly object atoms, anchors
    cdef int *atom
    cdef double *anchor
    cdef double axes[3]
    cdef int count

    def __init__(self, State state not None, atoms, anchors, double constant, int exponent=2,
                 axes=(True, True, True), bint in_pressure=False, str label="restraint"):
        Restraint.__init__(self, state, None, constant, 0.0, exponent, in_pressure=in_pressure, label=label)
        self.axes = [float(bool(counted)) for counted in axes]
        atoms = checked_atoms(atoms, state.n_whole) if len(atoms) or not state.has_peers else np.zeros(0, np.int32)
        state.layout.bind(self._assign, TermTable(atoms[:, None], checked_reals(anchors, (len(atoms), 3))))

    def _assign(self, rows):
        self.atoms, self.anchors, self.count = np.ascontiguousarray(rows.atoms[:, 0]), rows.columns, len(rows)
        self.atom, self.anchor = integers(self.atoms), doubles(self.anchors)

    cdef double evaluate(self, int wants) except? -1 nogil:
        cdef int thread, axis, threads = self.state.threads
        for thread in prange(threads, num_threads=threads, schedule="static",
                             use_threads_if=self.count >= ATOMS_WORTH_THREADS):
            self.pull_share(thread)
        for axis in range(3):
            self.virial[axis] += self.state.thread_sum(axis)
        cdef double energy = self.state.thread_sum(3)
        if wants & WANT_ENERGY:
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
