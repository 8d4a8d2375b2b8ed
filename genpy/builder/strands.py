"""The bonded terms that a strand of three-bead nucleotides has, whether DNA or RNA."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np

from genpy.builder.beads import BeadSet
from genpy.builder.structure import Kind
from genpy.core.arrays import Floats, Indices, floats, indices

# Each term's beads, as steps from its first. A nucleotide's beads are stored as phosphate, sugar, base.
SHAPES = {
    "PS": (0, 1),
    "SB": (0, 1),
    "SP": (0, 2),
    "PSB": (0, 1, 2),
    "PSP": (0, 1, 3),
    "SPS": (0, 2, 3),
    "BSP": (0, -1, 1),
    "PSPS": (0, 1, 3, 4),
    "SPSB": (0, 2, 3, 4),
    "SPSP": (0, 2, 3, 5),
    "BSPS": (0, -1, 1, 2),
}
BONDS, ANGLES, DIHEDRALS = ([shape for shape in SHAPES if len(shape) == width] for width in (2, 3, 4))

Value = Callable[[str, Indices], Floats]  # of the terms of one shape, given their beads


@dataclass(frozen=True)
class Strands:
    beads: BeadSet
    kind: Kind
    endless: bool = False  # the last nucleotide is bonded to the first

    def step(self, starts: Indices, steps: Iterable[int]) -> Indices:
        """(n_starts, n_steps) beads along the same strand, with -1 beyond its ends."""
        first, last = (ends[starts, None] for ends in self.beads.chain_ends())
        reached = starts[:, None] + np.array(list(steps))
        if self.endless:
            return indices(first + (reached - first) % (last + 1 - first))
        return indices(np.where((first <= reached) & (reached <= last), reached, -1))

    def collect(self, shapes: Iterable[str], *values: Value) -> tuple[Indices, list[Floats]]:
        """The terms of some equally wide shapes, in the order of their first beads, and a column for each value."""
        found = {}
        for shape in shapes:
            starts = np.flatnonzero((self.beads.kinds == self.kind) & (self.beads.roles == "PSB".index(shape[0])))
            reached = self.step(indices(starts), SHAPES[shape])
            found[shape] = reached[(reached >= 0).all(axis=1)]
        beads = np.concatenate(list(found.values()))
        order = np.argsort(beads[:, 0], kind="stable")
        columns = [np.concatenate([value(shape, rows) for shape, rows in found.items()]) for value in values]
        return beads[order], [floats(column[order]) for column in columns]
