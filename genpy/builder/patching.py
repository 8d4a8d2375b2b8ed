"""Fits PWMcos sites to the topology that they will be part of, which numbers the protein's beads in its own way."""

import re

import numpy as np

from genpy.builder.beads import Beads
from genpy.builder.structure import Kind
from genpy.builder.terms import Rows
from genpy.builder.topology_files import section_text
from genpy.core.arrays import Indices, indices
from genpy.core.errors import InputError, Place, warn
from genpy.formats.gromacs.preprocessor import preprocess
from genpy.formats.text.lines import FilePath, parse_integer, read_bytes


def patch_text(sites: list[Rows], beads: Beads) -> str:
    """For a topology of the protein chains alone, in their order here."""
    return _renumbered(sites, beads, indices(np.arange(len(beads))))


def patched_text(sites: list[Rows], beads: Beads, path: FilePath) -> str:
    """The itp file with the sites added to its last molecule, whose amino acids must be the same."""
    section, targets = "", list[tuple[int, str]]()
    for line, place in preprocess(path):
        if header := re.fullmatch(r"\[\s*(\w+)\s*\]", line):
            section = header[1].lower()
            if section == "moleculetype":
                targets.clear()
            elif any(section == rows.section for rows in sites):
                warn(f"there is a [ {section} ] here already. A run uses both it and the new one.", place)
        elif section == "atoms" and len(words := line.split()) > 4 and words[4] == "CA":
            targets.append((parse_integer(words[0], place) - 1, words[3]))
    ranks = _ranks(beads)
    for bead in np.unique(np.concatenate([rows.beads for rows in sites])).tolist():
        name = beads.labels.residue_names[bead]
        if ranks[bead] >= len(targets) or targets[ranks[bead]][1] != name:
            raise InputError(
                f"amino acid {ranks[bead] + 1} of the structure is {name}, but not in this topology. "
                "Patch an itp file that holds the same protein chains in the same order.",
                Place(path),
            )
    return read_bytes(path).decode() + _renumbered(sites, beads, indices([number for number, _ in targets]))


def _ranks(beads: Beads) -> Indices:
    return indices(np.cumsum(beads.kinds == Kind.PROTEIN) - 1)


def _renumbered(sites: list[Rows], beads: Beads, numbers: Indices) -> str:
    ranks = _ranks(beads)
    return "".join(
        section_text(Rows(rows.section, rows.function, numbers[ranks[rows.beads]], rows.values)) for rows in sites
    )
