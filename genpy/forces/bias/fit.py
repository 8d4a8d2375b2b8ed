"""The least-squares fit on which the RMSD and principal components are measured."""

from typing import NamedTuple

from genpy._ext.bias.superposition import FitMotion
from genpy.core.arrays import Floats, Indices


class ReferenceFit(NamedTuple):
    """The arguments of a `Superposition`."""

    atoms: Indices
    structure: Floats
    weights: Floats
    motion: FitMotion
    turning_weights: Floats | None = None
