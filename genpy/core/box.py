"""The periodic box. Every periodic image that Python code takes goes through it; `_ext/engine/box.h` is its C twin."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from genpy.core.arrays import Floats


@dataclass(frozen=True, eq=False)
class Box:
    """A rectangular cell, centred on the origin.

    `edges` is (3,), Å, or any shape that broadcasts against the vectors, such as (n_frames, 1, 3). It is not copied, so
    a box made of a state's edges follows the barostat. An axis whose edge is zero is not periodic.
    """

    edges: Floats

    @staticmethod
    def of(edges: Floats | None) -> "Box":
        """The box with these edges, or open space for None."""
        return Box(np.zeros(3) if edges is None else edges)

    @property
    def volume(self) -> float:
        return float(self.edges.prod())

    def to_fractional(self, vectors: Floats) -> Floats:
        """Vectors (..., 3) in units of the edges, and zero along an axis that is not periodic."""
        return np.asarray(vectors / np.where(self.edges > 0, self.edges, np.inf))

    def images(self, vectors: Floats) -> Floats:
        """The whole numbers of cells by which vectors lie off their minimum image."""
        return np.rint(self.to_fractional(vectors))

    def shift(self, images: ArrayLike) -> Floats:
        """The lattice vectors, Å, of whole numbers of cells (..., 3)."""
        return np.asarray(self.edges * np.asarray(images))

    def minimum_image(self, vectors: Floats) -> Floats:
        """The shortest periodic images of difference vectors."""
        return self.wrap(vectors, by=vectors)

    def wrap(self, positions: Floats, by: Floats) -> Floats:
        """Positions, each moved by the lattice vector that takes its row of `by` into the central cell."""
        return positions - self.shift(self.images(by))
