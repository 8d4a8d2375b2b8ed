from collections.abc import Iterable

from numpy.typing import ArrayLike

class Rows:
    def __init__(self, n_atoms: int, atoms: ArrayLike, parameters: ArrayLike, strengths: Iterable[int]) -> None: ...
