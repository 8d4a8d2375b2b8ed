"""The bonded terms of 3SPN.2C. Its pair terms depend on the bead types alone, and are in the param files."""

import numpy as np

from genpy.builder import terms
from genpy.builder.beads import BeadSet
from genpy.builder.strands import ANGLES, BONDS, DIHEDRALS, Strands
from genpy.builder.structure import Kind
from genpy.builder.tables import dna_bonded
from genpy.core.arrays import Floats, Indices, floats
from genpy.core.geometry import measure
from genpy.core.units import JOULE_PER_CALORIE

_BASES = ("DA", "DC", "DG", "DT")
_NO_BASE = len(_BASES)


def bonded_terms(beads: BeadSet, from_structure: bool, endless: bool) -> list[terms.ItpRows]:
    """The terms of all DNA. Rest values are measured `from_structure`, or are those of B-DNA with this sequence."""
    strands = Strands(beads, Kind.DNA, endless)
    bases = np.append(np.searchsorted(_BASES, beads.labels.residue_names), _NO_BASE)

    def look_up(table: str, shape: str, rows: Indices) -> Floats:
        # A phosphate joins its own nucleotide to the one before, so it depends on both.
        n_bases = shape.count("P") + 1
        steps = (-1, 0, 3) if shape[0] == "P" else (0, 2, 5)
        letters = bases[strands.step(rows[:, 0], steps[:n_bases])]
        values = np.array(table.split(), np.float64)
        # A table of three bases has no fifth row, and takes an A in place of the missing one.
        return floats(values[letters @ 4 ** np.arange(n_bases)[::-1] % len(values)])

    def rest(shape: str, rows: Indices) -> Floats:
        return measure(beads.positions, rows) if from_structure else look_up(dna_bonded.REST_VALUES[shape], shape, rows)

    def stiffness(shape: str, rows: Indices) -> Floats:
        return look_up(dna_bonded.ANGLE_K[shape], shape, rows) / JOULE_PER_CALORIE

    pairs, (lengths,) = strands.collect(BONDS, rest)
    triples, (bends, k) = strands.collect(ANGLES, rest, stiffness)
    backbone, (backbone_torsions,) = strands.collect(("PSPS", "SPSP"), rest)
    quads, (torsions,) = strands.collect(DIHEDRALS, rest)
    depth = dna_bonded.GAUSSIAN_K / JOULE_PER_CALORIE
    return [
        terms.bonds(pairs, lengths, dna_bonded.BOND_K / JOULE_PER_CALORIE, terms.QUARTIC_BOND),
        terms.angles(triples, bends, k),
        terms.gaussian_dihedrals(backbone, backbone_torsions, depth, dna_bonded.GAUSSIAN_WIDTH),
        terms.periodic_dihedrals(quads, torsions, dna_bonded.PERIODIC_K / JOULE_PER_CALORIE, 1),
    ]
