"""Names for the array types that cross module borders. All are C-contiguous."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]
Indices = NDArray[np.int32]
Flags = NDArray[np.bool_]
Names = NDArray[np.str_]


def floats(values: ArrayLike) -> Floats:
    return np.ascontiguousarray(values, dtype=np.float64)


def indices(values: ArrayLike) -> Indices:
    return np.ascontiguousarray(values, dtype=np.int32)


def text_array(text: str) -> NDArray[np.uint8]:
    return np.frombuffer(text.encode(), np.uint8)


def array_text(array: NDArray[Any]) -> str:
    return array.tobytes().decode(errors="replace")
