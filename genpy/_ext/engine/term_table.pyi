from collections.abc import Iterable

from numpy.typing import ArrayLike

from genpy.core.arrays import Indices

class Rows:
    atoms: Indices
    def __init__(self, n_atoms: int, atoms: ArrayLike, parameters: ArrayLike, strengths: Iterable[int]) -> None: ...
