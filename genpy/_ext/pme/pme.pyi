from collections.abc import Sequence
from typing import Any

from numpy.typing import NDArray

from genpy._ext.nonbonded.clusters import Clusters
from genpy.core.arrays import Floats

class PmeGrid:
    clusters: Clusters
    size: tuple[int, int, int]
    points: NDArray[Any]
    padded_points: NDArray[Any]
    def __init__(
        self, clusters: Clusters, moduli: Sequence[Floats], order: int, alpha: float, coulomb: float, self_energy: float
    ) -> None: ...
    def padded(self, length: int) -> int: ...
    def hold_points(self, origin: Sequence[int], span: Sequence[int]) -> None: ...
    def hold_planes_of_modes(self, first: int, count: int) -> NDArray[Any]: ...
    def route_modes(self, pieces: Sequence[NDArray[Any]]) -> None: ...

class Pme(PmeGrid): ...
