from genpy._ext.engine.interface cimport PairModel


cdef class PairFunction:
    cdef PairModel model
    cdef object real, arrays
