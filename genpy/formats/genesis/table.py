"""The text tables of the analysis tools, laid out as GENESIS's Fortran formats leave them."""

import numpy as np
from numpy.typing import ArrayLike

from genpy.core.arrays import Floats
from genpy.core.errors import FilePath
from genpy.formats.text.fixed_width import Column, integer_column, join_columns, real_column
from genpy.formats.trajectory.base import FrameFile


def table_text(lead: Column, values: Floats, width: int = 8, decimals: int = 3, per_line: int = 100) -> bytes:
    """A row for each of `values` (n_rows, n_columns), after `lead`, with a new line after `per_line` numbers."""
    n_rows, n_columns = values.shape
    fields = np.full((n_rows, n_columns, width + 1), ord(" "), np.uint8)
    fields[:, :, :width] = real_column(values.ravel(), width, decimals).reshape(n_rows, n_columns, width)
    fields[:, per_line - 1 :: per_line, width] = ord("\n")
    return join_columns(lead, fields.reshape(n_rows, -1)[:, :-1])


def counter(numbers: ArrayLike, width: int = 10, gap: int = 1) -> Column:
    """Whole numbers, with `gap` blanks after each."""
    return np.pad(integer_column(numbers, width), ((0, 0), (0, gap)), constant_values=ord(" "))


class TableWriter(FrameFile):
    """A row for each frame, which starts with its number."""

    def __init__(self, path: FilePath, width: int = 8, decimals: int = 3, lead: tuple[int, int] = (10, 1)) -> None:
        self._width, self._decimals, self._lead = width, decimals, lead
        super().__init__(path, b"")

    def write(self, numbers: ArrayLike, values: Floats) -> None:
        """values (n_frames, n_columns)."""
        self._append(table_text(counter(numbers, *self._lead), values, self._width, self._decimals), len(values))
