"""Arrays for the kernels."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

CACHE_LINE = 64


def aligned_zeros(shape: int | tuple[int, ...], dtype: DTypeLike) -> NDArray[Any]:
    """Zeros that start on a cache line. Pages that nobody writes take no memory."""
    n_bytes = (shape if isinstance(shape, int) else math.prod(shape)) * np.dtype(dtype).itemsize
    raw = np.zeros(n_bytes + 2 * CACHE_LINE, np.uint8)
    start = -raw.ctypes.data % CACHE_LINE
    return raw[start : start + n_bytes].view(dtype).reshape(shape)


def aligned_copy(values: ArrayLike, dtype: DTypeLike) -> NDArray[Any]:
    copy = aligned_zeros(np.shape(values), dtype)
    copy[...] = values
    return copy


def checked_indices(values: ArrayLike, limit: int) -> NDArray[np.int32]:
    """Indices that a kernel may use unchecked."""
    checked = np.ascontiguousarray(values, dtype=np.int32)
    if checked.size and not 0 <= checked.min() <= checked.max() < limit:
        raise IndexError(f"an index is outside 0..{limit - 1}")
    return checked
