"""Sites at which a protein reads the bases of DNA (PWMcos) or holds its phosphates (PWMcos-ns).

Tan and Takada 2018, J. Chem. Theory Comput.; Brandani et al. 2018, Nucleic Acids Res.
"""

from dataclasses import dataclass

import numpy as np

from genpy.builder.beads import Beads, Site
from genpy.builder.model import Model
from genpy.builder.records import listing
from genpy.builder.structure import Kind, Structure
from genpy.builder.terms import NM_PER_ANGSTROM, Rows, rows
from genpy.core.arrays import Floats, Indices, indices
from genpy.core.errors import InputError, Place
from genpy.core.geometry import angle_between
from genpy.formats.text.lines import FilePath, parse_integer, parse_real, quoted, read_words

_CONTACT_RANGE = 4.0  # Å between heavy atoms
_BASES, _STRANDS = ("A", "C", "G", "T"), ("CHAIN_A", "CHAIN_B")


@dataclass(frozen=True)
class Motif:
    path: FilePath
    energies: Floats  # (n_columns, 4): -ln of each base's frequency, less the mean of the four
    residues: Indices  # (2, n_columns): each column's residue number on the motif's strand and on the other


def read_motif(path: FilePath) -> Motif:
    """A position frequency matrix: a row for each base, and the rows CHAIN_A and CHAIN_B."""
    table: dict[str, list[float]] = {}
    # JASPAR puts a title above the counts, and brackets round them.
    for (key, *words), place in read_words(path, separators="[]"):
        if key.startswith((">", ";")):
            continue
        if (key := key.upper()) not in (*_BASES, *_STRANDS) or key in table:
            raise InputError(f"expected one row each of A, C, G, T, CHAIN_A and CHAIN_B, found {quoted(key)}.", place)
        table[key] = [parse_real(word, place) if key in _BASES else parse_integer(word, place) for word in words]
        if not words or len(words) != len(next(iter(table.values()))):
            raise InputError(f"this row has {len(words)} values. Give every row one for each base pair.", place)
        if key in _BASES and min(table[key]) <= 0:
            raise InputError("a count of zero or less has no finite energy. Add a pseudocount to all.", place)
        if key in _STRANDS and (len(set(table[key])) < len(words) or max(map(abs, table[key])) > 2**30):
            raise InputError("a residue number comes twice, or is too large. Give each column its own.", place)
    if missing := [key for key in (*_BASES, *_STRANDS) if key not in table]:
        raise InputError(f"the matrix has no row {listing(missing)}. Add it.", Place(path))
    energies = -np.log([table[base] for base in _BASES]).T
    return Motif(path, energies - energies.mean(axis=1, keepdims=True), indices([table[key] for key in _STRANDS]))


def specific_sites(structure: Structure, model: Model, motif: Motif, scale: float, shift: float) -> Rows:
    """The energies of a column of the motif are shared among the contacts with its base pair."""
    beads = model.beads
    if (n_strands := len(np.unique(beads.chains[beads.kinds == Kind.DNA]))) != 2:
        fault = f"--pwmcos needs two strands of DNA, not {n_strands}. Keep the one duplex that the motif describes."
        raise InputError(fault, Place(structure.origins.path))
    amino_acids, bases = _touching(model, Site.B, margin=3)
    numbers = beads.labels.residue_numbers[bases]
    matches = numbers[:, None] == motif.residues.ravel()
    if (unlisted := ~matches.any(axis=1)).any():
        names = (f"{number} ({structure.origins.describe(number - 1)})" for number in numbers[unlisted].tolist())
        raise InputError(
            f"the protein touches residue {listing(names)}, which is in neither CHAIN_A nor CHAIN_B. "
            "These rows count residues from 1 through all chains of the structure.",
            Place(motif.path),
        )
    on_other_strand, columns = np.divmod(matches.argmax(axis=1), len(motif.energies))
    energies = motif.energies[columns] / np.bincount(columns, minlength=1)[columns, None]
    energies = np.where(on_other_strand[:, None], energies[:, ::-1], energies)  # reversed, ACGT is its complement
    at = beads.positions
    axes = at[bases - 1] - at[bases], at[bases + 3] - at[bases - 3], _chain_direction(beads, amino_acids)
    return rows(
        "pwmcos", 1, amino_acids[:, None], *_geometry(at[amino_acids] - at[bases], axes), *energies.T, scale, shift
    )


def nonspecific_sites(model: Model, energy: float) -> Rows:
    amino_acids, phosphates = _touching(model, Site.P, margin=2)
    at = model.beads.positions
    axes = at[phosphates + 1] - at[phosphates], _chain_direction(model.beads, amino_acids)
    return rows("pwmcosns", 2, amino_acids[:, None], *_geometry(at[amino_acids] - at[phosphates], axes), energy)


def _touching(model: Model, site: Site, margin: int) -> tuple[Indices, Indices]:
    """Amino acids and the beads of DNA that they touch, which must lie `margin` beads inside their strand."""
    found = model.contacts.between(model.beads, Kind.PROTEIN, Kind.DNA)
    pairs = found.atoms[(found.nearest < _CONTACT_RANGE) & (model.beads.sites[found.atoms[:, 1]] == site)]
    first, last = (ends[pairs[:, 1]] for ends in model.beads.chain_ends())
    pairs = pairs[(first + margin <= pairs[:, 1]) & (pairs[:, 1] <= last - margin)]
    pairs = pairs[np.lexsort(pairs.T[::-1])]
    return pairs[:, 0], pairs[:, 1]


def _chain_direction(beads: Beads, amino_acids: Indices) -> Floats:
    """From the next amino acid to the one before. At the end of a chain, the bead itself stands in."""
    first, last = (ends[amino_acids] for ends in beads.chain_ends())
    return beads.positions[np.maximum(amino_acids - 1, first)] - beads.positions[np.minimum(amino_acids + 1, last)]


def _geometry(reach: Floats, axes: tuple[Floats, ...]) -> list[Floats]:
    return [np.linalg.norm(reach, axis=1) * NM_PER_ANGSTROM, *(angle_between(reach, axis) for axis in axes)]
