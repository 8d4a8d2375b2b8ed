"""A force term, and the potential that is the sum of several."""

from cpython.mem cimport PyMem_Free, PyMem_Malloc
from cython.parallel cimport prange
from libc.string cimport memset

from genpy._ext.engine.state cimport doubles, share

import numpy as np


cdef class Term:
    """Adds its forces and virial to a state, and keeps its `energies`, one for each of `names`."""

    def __init__(self, State state not None, names):
        self.state = state
        self.names = tuple(names)
        self.energies = np.zeros(len(self.names))
        self.energy = doubles(self.energies)

    def set_temperature(self, double kelvin):
        """For a term whose solvent follows the heat bath."""

    cdef int rebuild(self) except -1 nogil:
        """Renew whatever depends on which atoms are neighbours."""
        return 0

    cdef int add_forces(self, int wants) except -1 nogil:
        with gil:
            raise NotImplementedError


cdef class ScriptedTerm(Term):
    """A term whose subclass, in Python, has the methods `renew()` and `apply(wants)`."""

    def __init__(self, State state not None, names):
        Term.__init__(self, state, names)
        self.serves_slow_part = True

    cdef int rebuild(self) except -1 nogil:
        with gil:
            self.renew()
        return 0

    cdef int add_forces(self, int wants) except -1 nogil:
        with gil:
            self.apply(wants)
        return 0


cdef class Potential:
    """Terms of one state, evaluated in the order given."""

    def __init__(self, State state not None, terms):
        self.state = state
        self.terms = tuple(terms)
        self.n_terms = len(self.terms)
        self.term_pointers = <PyObject **>PyMem_Malloc(self.n_terms * sizeof(PyObject *))
        if self.term_pointers == NULL:
            raise MemoryError
        cdef Term term
        for index, term in enumerate(self.terms):
            if term.state is not state:
                raise ValueError("a term belongs to another state")
            self.term_pointers[index] = <PyObject *>term

    def __dealloc__(self):
        PyMem_Free(self.term_pointers)

    cdef int rebuild(self) except -1 nogil:
        cdef int index
        for index in range(self.n_terms):
            (<Term>self.term_pointers[index]).rebuild()
        return 0

    cdef int evaluate(self, int wants) except -1 nogil:
        cdef int thread, index, first, threads = self.state.threads, n = self.state.n_local
        if threads == 1:
            memset(self.state.f, 0, 3 * sizeof(double) * n)
        else:
            for thread in prange(threads, num_threads=threads, schedule="static"):
                first = share(n, thread, threads)
                memset(self.state.f + 3 * first, 0, 3 * (share(n, thread + 1, threads) - first) * sizeof(double))
        for index in range(3):
            self.state.w[index] = self.state.external_w[index] = 0
        for index in range(self.n_terms):
            if not wants & SLOW_PART_ONLY or (<Term>self.term_pointers[index]).serves_slow_part:
                (<Term>self.term_pointers[index]).add_forces(wants)
        self.state.has_virial = wants & WANT_VIRIAL
        if self.state.has_virial:
            # The external virial follows the other in memory.
            self.state.allreduce_sum(self.state.w, 6)
        return 0

    def update_lists(self):
        """Build the neighbour lists for the current positions."""
        with nogil:
            self.rebuild()

    def set_temperature(self, double kelvin):
        """Tell the terms that the heat bath has another temperature."""
        for term in self.terms:
            term.set_temperature(kelvin)

    def compute(self):
        """Set the state's forces and virial, and return the potential energy."""
        with nogil:
            self.evaluate(WANT_ENERGY | WANT_VIRIAL)
        return sum(self.energies().values())

    def energies(self):
        """The energies of the last evaluation that asked for them, summed by name."""
        world, totals = self.state.layout.world, {}
        for term in self.terms:
            for name, energy in zip(term.names, term.energies):
                totals[name] = totals.get(name, 0.0) + (float(energy) if world.is_root or not term.is_collective else 0.0)
        return dict(zip(totals, world.allreduce_sum(list(totals.values())).tolist()))
