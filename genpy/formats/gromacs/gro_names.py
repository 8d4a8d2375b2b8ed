"""The names in a gro file, for tools that are given no topology."""

from typing import NamedTuple

import numpy as np

from genpy.core.arrays import Indices, Names
from genpy.formats.text.columns import TextFile
from genpy.formats.text.lines import FilePath


class GroNames(NamedTuple):
    names: Names
    residue_names: Names
    residue_numbers: Indices


def read_gro_names(path: FilePath, n_atoms: int) -> GroNames:
    """The names of a file in which `read_gro` has found `n_atoms`."""
    text, rows = TextFile(path), np.arange(n_atoms) + 2
    numbers = text.column(rows, 0, 5).integers("residue number")
    return GroNames(text.column(rows, 10, 15).names(), text.column(rows, 5, 10).names(), numbers)
