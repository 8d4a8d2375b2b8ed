"""The Langevin thermostat's random momenta. They do not depend on how the atoms are divided among ranks."""

cimport cython
from cython.parallel cimport prange
from libc.math cimport sqrt
from libc.string cimport memcpy

from genpy._ext.engine.dispatch cimport KernelSet
from genpy._ext.random.dsfmt cimport STATE_WORDS
from genpy._ext.engine.interface cimport MOST_LANES
from genpy._ext.engine.state cimport doubles, share

import numpy as np

# What it costs to go past one of the stream's Gaussian numbers, over what it costs to draw it.
SKIPPING_COST = 0.35


cdef class Noise:
    def __init__(self, State state not None, RandomStream stream not None, KernelSet kernels not None):
        self.state, self.stream, self.kernels = state, stream, <const NoiseKernels *>kernels.double_precision.noise

    def assign(self, places):
        """Set each own atom's place, as the subclass defines it."""
        self.places = np.append(np.reshape(places, self.state.n_atoms), 0).astype(np.int32)
        roots = np.sqrt(self.state.masses) * (self.state.inverse_masses > 0)
        self.widths = np.pad(roots.repeat(3), (0, MOST_LANES))

    def draw(self, double variance):
        momenta = np.zeros((self.state.n_atoms, 3))
        self.draw_momenta(variance, doubles(momenta))
        return momenta

    cdef void draw_momenta(self, double variance, double *result) noexcept nogil:
        """Gaussian vectors whose variance is `variance` times the mass, and zero for an atom that cannot move."""

    cdef void draw_share(self, double scale, double *result, int thread) noexcept nogil:
        """The part of a draw that threads can divide."""

    cdef void share_out(self, double variance, double *result) noexcept nogil:
        cdef int thread, threads = self.state.threads
        if threads == 1:
            self.draw_share(sqrt(variance), result, 0)
        else:
            for thread in prange(threads, num_threads=threads, schedule="static"):
                self.draw_share(sqrt(variance), result, thread)


@cython.final
cdef class StreamNoise(Noise):
    """The noise that GENESIS draws on one rank. Every rank goes through the numbers of all `n_moving` atoms.

    An atom's place is the number of moving atoms before it in the whole system.
    """

    cdef long n_moving
    # Each thread's first atom. A later thread must skip more of the stream, so it gets fewer atoms.
    cdef const Py_ssize_t[::1] shares
    # The stream as the last thread leaves it.
    cdef uint64_t last_words[STATE_WORDS + 2]
    cdef int last_next_word
    # The first atom and the length of each run of atoms that move and whose places follow one another.
    cdef const Py_ssize_t[:, ::1] runs
    cdef const Py_ssize_t[::1] resting

    def __init__(self, State state not None, RandomStream stream not None, long n_moving, KernelSet kernels not None):
        Noise.__init__(self, state, stream, kernels)
        self.n_moving = n_moving

    def assign(self, places):
        Noise.assign(self, places)
        ends = 1 - (1 - SKIPPING_COST) ** np.arange(self.state.threads + 1)
        self.shares = np.rint(ends / ends.max() * self.state.n_atoms).astype(np.intp)
        moving, self.resting = np.flatnonzero(self.state.inverse_masses), np.flatnonzero(self.state.inverse_masses == 0)
        starts = np.flatnonzero((np.diff(moving, prepend=-2) > 1) | (np.diff(np.asarray(places)[moving], prepend=-2) > 1))
        self.runs = np.column_stack([moving[starts], np.diff(starts, append=len(moving))])

    cdef void draw_momenta(self, double variance, double *result) noexcept nogil:
        cdef Py_ssize_t index, atom
        for index in range(self.resting.shape[0]):
            atom = self.resting[index]
            result[3 * atom] = result[3 * atom + 1] = result[3 * atom + 2] = 0
        if self.state.threads == 1:
            self.draw_from(self.stream.words, &self.stream.next_word, sqrt(variance), result, 0)
            return
        self.share_out(variance, result)
        memcpy(self.stream.words, self.last_words, sizeof(self.last_words))
        self.stream.next_word = self.last_next_word

    cdef void draw_share(self, double scale, double *result, int thread) noexcept nogil:
        cdef uint64_t words[STATE_WORDS + 2]
        cdef int next_word = self.stream.next_word
        memcpy(words, self.stream.words, sizeof(words))
        self.draw_from(words, &next_word, scale, result, thread)
        if thread == self.state.threads - 1:
            memcpy(self.last_words, words, sizeof(words))
            self.last_next_word = next_word

    cdef void draw_from(self, uint64_t *words, int *next_word, double scale, double *result, int thread) noexcept nogil:
        cdef Py_ssize_t run, first, count, passed = 0
        for run in range(self.runs.shape[0]):
            first = max(self.runs[run, 0], self.shares[thread])
            count = min(self.runs[run, 0] + self.runs[run, 1], self.shares[thread + 1]) - first
            if count > 0:
                self.kernels.skip_gaussians(words, next_word, 3 * (self.places[first] - passed))
                self.kernels.stream_gaussians(words, next_word, 3 * count, &self.widths[3 * first], scale, result + 3 * first)
                passed = self.places[first] + count
        if thread == self.state.threads - 1:
            self.kernels.skip_gaussians(words, next_word, 3 * (self.n_moving - passed))


@cython.final
cdef class CounterNoise(Noise):
    """Counter-based noise, which a rank draws for its own atoms only. An atom's place is its global id.

    Each draw takes its key from the stream, so a restart file needs nothing more.
    """

    cdef uint32_t key[3]

    cdef void draw_momenta(self, double variance, double *result) noexcept nogil:
        cdef int word
        for word in range(3):
            self.key[word] = <uint32_t>(self.stream.uniform() * 4294967296.0)
        self.share_out(variance, result)

    cdef void draw_share(self, double scale, double *result, int thread) noexcept nogil:
        cdef long first = share(self.state.n_atoms, thread, self.state.threads)
        cdef long count = share(self.state.n_atoms, thread + 1, self.state.threads) - first
        self.kernels.counter_gaussians(self.key, &self.places[first], count, &self.widths[3 * first], scale, result + 3 * first)
