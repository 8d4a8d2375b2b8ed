"""The array types that modules hand to each other, all C-contiguous, and helpers for tables made of them."""

from collections.abc import Sequence
from dataclasses import fields, replace
from typing import Any, Self, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]
Indices = NDArray[np.int32]
Flags = NDArray[np.bool_]
Names = NDArray[np.str_]
_T = TypeVar("_T", bound="Table")


class Table:
    """The base of dataclasses whose arrays all have a row for each item. Other fields describe the whole table."""

    def __len__(self) -> int:
        return next(len(value) for value in vars(self).values() if isinstance(value, np.ndarray))

    def arrays(self: Any) -> dict[str, NDArray[Any]]:
        return {key.name: value for key in fields(self) if isinstance(value := getattr(self, key.name), np.ndarray)}

    def select(self, keep: Flags | NDArray[np.integer]) -> Self:
        """The rows that a mask or a list of row numbers picks."""
        return replace(self, **{name: values[keep] for name, values in self.arrays().items()})  # type: ignore[type-var]


def stacked(tables: Sequence[_T]) -> _T:
    """Tables of one class, end to end."""
    # The columns of an empty table may lack their shape and type.
    filled: Sequence[Any] = [table for table in tables if len(table)] or tables[:1]
    columns = {name: np.concatenate([getattr(table, name) for table in filled]) for name in filled[0].arrays()}
    joined: _T = replace(filled[0], **columns)
    return joined


def changes(*columns: NDArray[Any]) -> Flags:
    """Mark the first row, and each that differs from the one before it in some column."""
    marks = np.zeros(len(columns[0]), np.bool_)
    marks[:1] = True
    for column in columns:
        marks[1:] |= column[1:] != column[:-1]
    return marks


def run_numbers(*columns: NDArray[Any]) -> Indices:
    """Number the runs of equal rows from 0, and give each row the number of its run."""
    return indices(np.cumsum(changes(*columns)) - 1)


def floats(values: ArrayLike) -> Floats:
    return np.ascontiguousarray(values, dtype=np.float64)


def indices(values: ArrayLike) -> Indices:
    return np.ascontiguousarray(values, dtype=np.int32)


def text_array(text: str) -> NDArray[np.uint8]:
    return np.frombuffer(text.encode(), np.uint8)


def array_text(array: NDArray[Any]) -> str:
    return array.tobytes().decode(errors="replace")
