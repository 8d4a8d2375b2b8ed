from libc.stdint cimport uint64_t

cdef enum:
    STATE_WORDS = 382


cdef class RandomStream:
    # The state proper, then the two words that the recurrence carries along.
    cdef uint64_t words[STATE_WORDS + 2]
    cdef int next_word

    cdef double uniform(self) noexcept nogil
    cdef double gaussian(self) noexcept nogil
    cdef double gamma(self, long shape) noexcept nogil
    cdef double chi_squared(self, long degrees) noexcept nogil
