from genpy._ext.engine.interface cimport Kernels


cdef class KernelSet:
    cdef readonly str path
    cdef readonly bint mixed
    cdef readonly object real
    cdef const Kernels *chosen
    cdef const Kernels *double_precision
