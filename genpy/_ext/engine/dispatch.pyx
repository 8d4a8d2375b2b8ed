"""Chooses the kernels for this CPU."""

import numpy as np


cdef extern from "engine/paths.h":
    ctypedef struct VectorPath:
        const char *name
        const Kernels *single
        const Kernels *double_
        int available

    int list_vector_paths(VectorPath *paths)

cdef extern from *:
    """
    #ifdef _OPENMP
    #define GENPY_HAS_THREADS 1
    #else
    #define GENPY_HAS_THREADS 0
    #endif
    """
    const bint GENPY_HAS_THREADS

HAS_THREADS = GENPY_HAS_THREADS

cdef VectorPath paths[3]
cdef int n_paths = list_vector_paths(paths)


def available_paths():
    """The vector paths that this CPU can run, the fastest first."""
    return [paths[i].name.decode() for i in range(n_paths) if paths[i].available]


cdef class KernelSet:
    """The kernels of one vector path, by default the fastest. If `mixed`, pairs and PME are in single precision."""

    def __init__(self, str path=None, bint mixed=False):
        path = path or available_paths()[0]
        for i in range(n_paths):
            if paths[i].available and paths[i].name.decode() == path:
                self.path, self.mixed = path, mixed
                self.real = np.dtype(np.float32 if mixed else np.float64)
                self.double_precision = paths[i].double_
                self.chosen = paths[i].single if mixed else paths[i].double_
                return
        raise ValueError(f"this CPU has no vector path {path!r}")
