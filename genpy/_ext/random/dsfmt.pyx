"""GENESIS's random number generators, drawn in its order. The stream is dSFMT-19937; dsfmt.h cites its source."""

cimport cython
from libc.math cimport M_PI, cos, exp, log, sqrt
from libc.stdint cimport uint32_t
from libc.string cimport memcpy

import struct

import numpy as np

cdef extern from "random/dsfmt.h" nogil:
    void refill_stream(uint64_t *words)

cdef uint64_t FIXED_0 = 0x90014964B32F4329, FIXED_1 = 0x3B8D12AC548A7C7A
cdef uint64_t PARITY_0 = 0x3D84E1AC0DC82880, PARITY_1 = 1
cdef uint64_t FRACTION = 0x000FFFFFFFFFFFFF, ONE = 0x3FF0000000000000

# As GENESIS stores a generator: the words, the place in them, and its C compiler's padding.
LAYOUT = struct.Struct(f"<{STATE_WORDS + 2}Qi4x")
STATE_BYTES = LAYOUT.size


@cython.final
cdef class RandomStream:
    def __init__(self, seed):
        cdef uint32_t half = seed & 0xFFFFFFFF
        cdef uint64_t word
        cdef int i
        for i in range(STATE_WORDS + 2):
            word = half
            half = 1812433253U * (half ^ half >> 30) + <uint32_t>(2 * i + 1)
            word |= <uint64_t>half << 32
            half = 1812433253U * (half ^ half >> 30) + <uint32_t>(2 * i + 2)
            self.words[i] = word & FRACTION | ONE if i < STATE_WORDS else word
        # One bit decides whether the state lies on the long period.
        word = (self.words[STATE_WORDS] ^ FIXED_0) & PARITY_0 ^ (self.words[STATE_WORDS + 1] ^ FIXED_1) & PARITY_1
        if int(word).bit_count() % 2 == 0:
            self.words[STATE_WORDS + 1] ^= 1
        self.next_word = STATE_WORDS

    def to_bytes(self):
        return LAYOUT.pack(*[self.words[i] for i in range(STATE_WORDS + 2)], self.next_word)

    @staticmethod
    def from_bytes(stored):
        """The generator at the start of `stored`, in either byte order."""
        cdef RandomStream stream = RandomStream(0)
        for order in "<>" if len(stored) >= STATE_BYTES else "":
            *words, place = struct.unpack_from(order + LAYOUT.format[1:], stored)
            if 0 <= place <= STATE_WORDS and all([word >> 52 == ONE >> 52 for word in words[:STATE_WORDS]]):
                stream.words, stream.next_word = words, place
                return stream
        raise ValueError("not the state of a generator")

    def uniforms(self, count):
        return np.array([self.uniform() for _ in range(count)])

    cdef inline double uniform(self) noexcept nogil:
        """A number in [0, 1)."""
        cdef double value
        if self.next_word == STATE_WORDS:
            refill_stream(self.words)
            self.next_word = 0
        memcpy(&value, self.words + self.next_word, sizeof(double))
        self.next_word += 1
        return value - 1

    cdef double gaussian(self) noexcept nogil:
        """Marsaglia's polar method. GENESIS keeps only the first number of each pair."""
        cdef double u, v, square = 0
        while not 0 < square < 1:
            u = 2 * self.uniform() - 1
            v = 2 * self.uniform() - 1
            square = u * u + v * v
        return u * sqrt(-2 * log(square) / square)

    cdef double gamma(self, long shape) noexcept nogil:
        """A gamma variate of shape two or more, by rejection under a Cauchy density (Ahrens and Dieter 1974)."""
        cdef double u, v, tangent, value, exponent, mode = shape - 1, width = sqrt(2 * mode + 1)
        while True:
            u = 2 * self.uniform() - 1
            v = 2 * self.uniform() - 1
            if u * u + v * v > 1 or u == 0:
                continue
            tangent = v / u
            value = mode + width * tangent
            if value <= 0:
                continue
            exponent = mode * log(value / mode) - width * tangent
            if self.uniform() <= (1 + tangent * tangent) * exp(exponent):
                return value

    cdef double chi_squared(self, long degrees) noexcept nogil:
        cdef long singly = degrees % 2 if degrees >= 4 else degrees
        cdef double total = 2 * self.gamma(degrees // 2) if degrees >= 4 else 0, value
        while singly > 0:
            value = self.gaussian()
            total += value * value
            singly -= 1
        return total


cdef inline double minimal_standard(long *seed) noexcept nogil:
    """Park and Miller's generator. GENESIS's divisor is not the modulus, and it replaces small seeds."""
    seed[0] = 16807 * (seed[0] if seed[0] > 1 else 314159) % 2147483647
    return seed[0] / 2147483711.0


def starting_gaussians(long seed, const int[::1] places):
    """The numbers that GENESIS makes initial velocities from: by Box and Muller's method, on an older generator.

    The result has a vector for each of `places`, which count vectors in the stream and may repeat.
    """
    values = np.empty((places.shape[0], 3))
    cdef double[:, ::1] value = values
    cdef const Py_ssize_t[::1] order = np.argsort(places)
    cdef double drawn[6]
    cdef Py_ssize_t i, d, place = -1
    for i in range(places.shape[0]):
        while place < places[order[i]]:
            for d in range(6):
                drawn[d] = minimal_standard(&seed)
            place += 1
        for d in range(3):
            value[order[i], d] = sqrt(-2 * log(drawn[2 * d])) * cos(2 * M_PI * drawn[2 * d + 1])
    return values
