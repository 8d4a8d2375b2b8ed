"""Mode files: principal components, one number on each line, as eigmat_analysis writes them."""

import numpy as np

from genpy.core.arrays import Floats
from genpy.core.errors import FilePath, InputError
from genpy.formats.text.columns import TextFile


def read_modes(path: FilePath, n_atoms: int) -> Floats:
    """The modes (n_modes, n_atoms, 3). The file has x, y and z of each atom of the first mode, then the next mode."""
    text = TextFile(path)
    counts = text.word_counts(0, len(text))
    if counts.max(initial=0) > 1:
        row = int(np.argmax(counts > 1))
        raise text.error(row, f"expected one number, found {counts[row]} words. Give each its own line.")
    values = text.words(0, len(text)).reals("a mode's component")
    if not len(values) or len(values) % (3 * n_atoms):
        raise InputError(
            f"{len(values)} numbers are not whole modes of {n_atoms} atoms, which take {3 * n_atoms} each. "
            "Restrain the atoms that the modes were computed for.",
            path,
        )
    return values.reshape(-1, n_atoms, 3)
