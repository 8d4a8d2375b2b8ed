"""Formats columns of fixed width with NumPy. A column is (n_rows, width) character codes."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

Column = NDArray[np.uint8]

_BLANK = ord(" ")
_BLOCK_ROWS = 1 << 14


def name_column(names: ArrayLike, width: int) -> Column:
    """Left-aligned, and cut to the width."""
    codes = np.ascontiguousarray(names, dtype=f"U{width}").view(np.uint32).reshape(-1, width)
    return np.where(codes > 127, ord("?"), np.maximum(codes, _BLANK)).astype(np.uint8)


def integer_column(values: ArrayLike, width: int) -> Column:
    """Right-aligned. As in Fortran, a number that does not fit becomes stars."""
    numbers = np.asarray(values, np.int64)
    return _digits(np.abs(numbers), numbers < 0, width, 1)


def real_column(values: ArrayLike, width: int, decimals: int) -> Column:
    """Right-aligned. A number that does not fit gives up decimals before it becomes stars."""
    numbers = np.asarray(values, np.float64)
    scaled = np.rint(np.fmin(np.abs(numbers), 10.0 ** (18 - decimals)) * 10.0**decimals).astype(np.int64)
    digits = _digits(scaled, np.signbit(numbers), width - 1, decimals + 1)
    too_wide = digits[:, 0] == ord("*")
    column = np.insert(digits, width - 1 - decimals, np.where(too_wide, ord("*"), ord(".")), axis=1)
    if decimals and too_wide.any():
        column[too_wide] = real_column(numbers[too_wide], width, decimals - 1)
    return column


def join_columns(*columns: Column | str) -> bytes:
    """Lines made of columns side by side. A string is repeated on every line."""
    n_rows = next(len(column) for column in columns if not isinstance(column, str))
    parts = [
        np.broadcast_to(np.frombuffer(part.encode(), np.uint8), (n_rows, len(part))) if isinstance(part, str) else part
        for part in (*columns, "\n")
    ]
    return np.concatenate(parts, axis=1).tobytes()


def packed_lines(column: Column, per_line: int) -> bytes:
    """The fields of a column, so many to a line."""
    n_full = len(column) - len(column) % per_line
    rest = column[n_full:].tobytes()
    return join_columns(column[:n_full].reshape(-1, column.shape[1] * per_line)) + (rest and rest + b"\n")


def printf_lines(line: str, *columns: ArrayLike) -> str:
    """A printf-style `line` for each row. Here a value that does not fit widens its column."""
    arrays = np.broadcast_arrays(*columns)
    blocks = []
    for start in range(0, len(arrays[0]), _BLOCK_ROWS):
        cells = np.column_stack([array[start : start + _BLOCK_ROWS].astype(object) for array in arrays])
        blocks.append(line * len(cells) % tuple(cells.ravel().tolist()))
    return "".join(blocks)


def _digits(magnitudes: NDArray[np.int64], negative: NDArray[np.bool_], width: int, least: int) -> Column:
    column = np.empty((len(magnitudes), width), np.uint8)
    for position in range(width):
        is_digit = (magnitudes > 0) | (position < least)
        magnitudes, digit = np.divmod(magnitudes, 10)
        column[:, -1 - position] = np.where(is_digit, digit + ord("0"), np.where(negative, ord("-"), _BLANK))
        negative = negative & is_digit
    column[(magnitudes > 0) | negative] = ord("*")
    return column
