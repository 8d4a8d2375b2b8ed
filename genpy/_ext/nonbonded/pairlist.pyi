from numpy.typing import ArrayLike

from genpy._ext.nonbonded.clusters import Clusters
from genpy._ext.nonbonded.pair_model import PairFunction

class Pairs:
    def __init__(
        self, clusters: Clusters, function: PairFunction, listed_radius: float, search_radius: float
    ) -> None: ...
    def exclude(self, pairs: ArrayLike) -> None: ...
