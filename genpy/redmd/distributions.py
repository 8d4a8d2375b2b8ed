"""Histograms of distances and angles in RNA (section 8.3.2)."""

from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from genpy.core.arrays import Floats
from genpy.core.bond_graph import is_among, pairs_within
from genpy.core.geometry import measure
from genpy.core.neighbor_search import close_pairs
from genpy.redmd.geometry import dihedrals_deg, distances
from genpy.redmd.model import BeadTopology
from genpy.redmd.models.nucleic_acids import across_strands


@dataclass
class Distributions:
    """The histograms. `along` and `across` are the values of n in i:i+n and i:j+n."""

    span: tuple[float, float]  # Å
    n_bins: int
    total: bool
    along: range
    across: range
    nonbonded: bool
    angles: bool
    dihedrals: bool
    # By the quantity with its range, then by row.
    _counts: dict[tuple[str, float, float], dict[str, NDArray[np.int64]]] = field(default_factory=dict)

    def add(self, topology: BeadTopology, frames: Iterable[Floats]) -> None:
        chosen = {f"i:i+{n}": topology.runs(n + 1) for n in self.along}
        chosen |= {f"i:j{n:+d}": across_strands(topology, n) for n in self.across}
        triples, quadruples = topology.runs(3), topology.runs(4)
        bonded = pairs_within(topology.runs(2), triples, quadruples, *(across_strands(topology, q) for q in range(3)))
        distance = ("distance", *self.span)
        for positions in frames:
            if self.total or self.nonbonded:
                pairs, lengths = close_pairs(positions, np.nextafter(self.span[1], np.inf))
                if self.total:
                    self._count(distance, "total", lengths)
                if self.nonbonded:
                    self._count(distance, "nbonded", lengths[~is_among(pairs, bonded)])
            for name, rows in chosen.items():
                self._count(distance, name, distances(positions, rows))
            if self.angles:
                self._count(("degrees", 0, 180), "angle", measure(positions, triples))
            if self.dihedrals:
                self._count(("degrees", -180, 180), "dih", dihedrals_deg(positions, quadruples))

    def table(self, with_sums: bool) -> str:
        """For each quantity a legend with the middles of the bins, and then its rows of counts."""
        lines = []
        for (quantity, low, high), rows in self._counts.items():
            middles = low + (np.arange(self.n_bins) + 0.5) * (high - low) / self.n_bins
            lines.append([f"#{quantity}", *(f"{middle:.6g}" for middle in middles), *["sum"] * with_sums])
            lines += [[name, *map(str, counts), *[str(counts.sum())] * with_sums] for name, counts in rows.items()]
        return "".join(" ".join(line) + "\n" for line in lines)

    def _count(self, quantity: tuple[str, float, float], name: str, values: Floats) -> None:
        rows = self._counts.setdefault(quantity, {})
        rows[name] = rows.get(name, 0) + np.histogram(values, self.n_bins, quantity[1:])[0]
