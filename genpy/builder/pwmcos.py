"""Sites at which a protein reads the bases of DNA (PWMcos) or holds its phosphates (PWMcos-ns).

Tan and Takada 2018, J. Chem. Theory Comput.; Brandani et al. 2018, Nucleic Acids Res.
"""

import re
from dataclasses import dataclass, replace

import numpy as np

from genpy.builder.beads import BeadSet, Role
from genpy.builder.model import Model
from genpy.builder.records import listing
from genpy.builder.structure import Kind, Polymers
from genpy.builder.terms import NM_PER_ANGSTROM, ItpRows, rows
from genpy.builder.topology_files import section_text
from genpy.core.arrays import Floats, Indices, indices
from genpy.core.errors import FilePath, InputError, warn
from genpy.core.geometry import angle_between
from genpy.formats.gromacs.preprocessor import preprocess
from genpy.formats.text.lines import parse_integer, parse_real, quoted, read_bytes, read_words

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
        raise InputError(f"the matrix has no row {listing(missing)}. Add it.", path)
    energies = -np.log([table[base] for base in _BASES]).T
    return Motif(path, energies - energies.mean(axis=1, keepdims=True), indices([table[key] for key in _STRANDS]))


def specific_sites(structure: Polymers, model: Model, motif: Motif, scale: float, shift: float) -> ItpRows:
    """The PWMcos terms. The energies of a motif's column are shared among the contacts with its base pair."""
    beads = model.beads
    if (n_strands := len(np.unique(beads.chains[beads.kinds == Kind.DNA]))) != 2:
        fault = f"--pwmcos needs two strands of DNA, not {n_strands}. Keep the one duplex that the motif describes."
        raise InputError(fault, structure.origins.path)
    amino_acids, bases = _touching(model, Role.B, margin=3)
    numbers = beads.labels.residue_numbers[bases]
    matches = numbers[:, None] == motif.residues.ravel()
    if (unlisted := ~matches.any(axis=1)).any():
        names = (f"{number} ({structure.origins.describe(number - 1)})" for number in numbers[unlisted].tolist())
        raise InputError(
            f"the protein touches residue {listing(names)}, which is in neither CHAIN_A nor CHAIN_B. "
            "These rows count residues from 1 through all chains of the structure.",
            motif.path,
        )
    on_other_strand, columns = np.divmod(matches.argmax(axis=1), len(motif.energies))
    energies = motif.energies[columns] / np.bincount(columns, minlength=1)[columns, None]
    energies = np.where(on_other_strand[:, None], energies[:, ::-1], energies)  # reversed, ACGT is its complement
    at = beads.positions
    axes = at[bases - 1] - at[bases], at[bases + 3] - at[bases - 3], _chain_direction(beads, amino_acids)
    return rows(
        "pwmcos", 1, amino_acids[:, None], *_geometry(at[amino_acids] - at[bases], axes), *energies.T, scale, shift
    )


def nonspecific_sites(model: Model, energy: float) -> ItpRows:
    amino_acids, phosphates = _touching(model, Role.P, margin=2)
    at = model.beads.positions
    axes = at[phosphates + 1] - at[phosphates], _chain_direction(model.beads, amino_acids)
    return rows("pwmcosns", 2, amino_acids[:, None], *_geometry(at[amino_acids] - at[phosphates], axes), energy)


def _touching(model: Model, role: Role, margin: int) -> tuple[Indices, Indices]:
    """Amino acids and the beads of DNA that they touch, which must lie `margin` beads inside their strand."""
    found = model.contacts.between(model.beads, Kind.PROTEIN, Kind.DNA)
    pairs = found.atoms[(found.nearest < _CONTACT_RANGE) & (model.beads.roles[found.atoms[:, 1]] == role)]
    first, last = (ends[pairs[:, 1]] for ends in model.beads.chain_ends())
    pairs = pairs[(first + margin <= pairs[:, 1]) & (pairs[:, 1] <= last - margin)]
    pairs = pairs[np.lexsort(pairs.T[::-1])]
    return pairs[:, 0], pairs[:, 1]


def _chain_direction(beads: BeadSet, amino_acids: Indices) -> Floats:
    """The vector from the next amino acid to the one before. At a chain's end, the bead itself stands in."""
    first, last = (ends[amino_acids] for ends in beads.chain_ends())
    return beads.positions[np.maximum(amino_acids - 1, first)] - beads.positions[np.minimum(amino_acids + 1, last)]


def _geometry(reach: Floats, axes: tuple[Floats, ...]) -> list[Floats]:
    return [np.linalg.norm(reach, axis=1) * NM_PER_ANGSTROM, *(angle_between(reach, axis) for axis in axes)]


def patch_text(sites: list[ItpRows], beads: BeadSet) -> str:
    """The sites as text for a topology of the protein chains alone, in their order here."""
    return _renumbered(sites, beads, indices(np.arange(len(beads))))


def patched_text(sites: list[ItpRows], beads: BeadSet, path: FilePath) -> str:
    """The itp file with the sites added to its last molecule, whose amino acids must be the same."""
    section, targets = "", list[tuple[int, str]]()
    for line, place in preprocess(path):
        if header := re.fullmatch(r"\[\s*(\w+)\s*\]", line):
            section = header[1].lower()
            if section == "moleculetype":
                targets.clear()
            elif any(section == block.section for block in sites):
                warn(f"there is a [ {section} ] here already. A run uses both it and the new one.", place)
        elif section == "atoms" and len(words := line.split()) > 4 and words[4] == "CA":
            targets.append((parse_integer(words[0], place) - 1, words[3]))
    ranks = _ranks(beads)
    for bead in np.unique(np.concatenate([block.beads for block in sites])).tolist():
        name = beads.labels.residue_names[bead]
        if ranks[bead] >= len(targets) or targets[ranks[bead]][1] != name:
            raise InputError(
                f"amino acid {ranks[bead] + 1} of the structure is {name}, but not in this topology. "
                "Patch an itp file that holds the same protein chains in the same order.",
                path,
            )
    return read_bytes(path).decode() + _renumbered(sites, beads, indices([number for number, _ in targets]))


def _ranks(beads: BeadSet) -> Indices:
    return indices(np.cumsum(beads.kinds == Kind.PROTEIN) - 1)


def _renumbered(sites: list[ItpRows], beads: BeadSet, numbers: Indices) -> str:
    ranks = _ranks(beads)
    return "".join(section_text(replace(block, beads=numbers[ranks[block.beads]])) for block in sites)
