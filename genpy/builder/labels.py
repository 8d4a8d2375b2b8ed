"""The names, chains and bonds of the beads in a topology that exists."""

import bisect
import re
from dataclasses import dataclass, fields, replace

import numpy as np

from genpy.builder.records import changes
from genpy.core.arrays import Floats, Indices, floats, indices
from genpy.core.errors import InputError, Place
from genpy.core.system import Atoms
from genpy.formats.gromacs.gro import read_gro
from genpy.formats.gromacs.grotop import MoleculeType, read_grotop
from genpy.formats.text.lines import FilePath, read_lines

_CHAIN_COMMENT = re.compile(r";\s*\+INFO\+\s+CHAIN:\s*(\d+)(?:\s+SEGNAME:\s*(\S*))?")


@dataclass(frozen=True)
class Labels:
    name: str
    beads: Atoms  # its molecule numbers count the chains
    bonds: Indices

    def check_count(self, n_found: int, path: FilePath) -> None:
        if n_found != len(self.beads):
            fault = f"there are {n_found} atoms here, but {len(self.beads)} in the topology."
            raise InputError(f"{fault} Check the counts under [ molecules ].", Place(path))

    def positions_in(self, gro: FilePath) -> Floats:
        positions = read_gro(gro).positions
        self.check_count(len(positions), gro)
        return positions


def read_labels(path: FilePath) -> Labels:
    """A segment's name ends in M and the number of its molecule's copy."""
    topology = read_grotop(path)
    parts = [repeated(_molecule(block.molecule), block.copies) for block in topology.blocks if block.copies]
    bead_offsets = np.cumsum([0, *(len(part.beads) for part in parts)])
    columns = {key.name: np.concatenate([getattr(part.beads, key.name) for part in parts]) for key in fields(Atoms)}
    starts = np.concatenate([changes(part.beads.molecule_numbers) for part in parts])
    beads = replace(Atoms(**columns), molecule_numbers=indices(np.cumsum(starts)))
    bonds = np.concatenate([part.bonds + offset for part, offset in zip(parts, bead_offsets, strict=False)])
    titles = topology.sections.rows("system")
    return Labels(titles[-1].words[0] if titles else "", beads, indices(bonds))


def repeated(one: Labels, copies: int) -> Labels:
    n_beads = len(one.beads)
    copy = np.repeat(np.arange(copies), n_beads)
    beads = Atoms(**{key.name: np.tile(getattr(one.beads, key.name), copies) for key in fields(Atoms)})
    suffixes = np.array([f"M{number + 1}" for number in range(copies)])[copy]
    beads = replace(
        beads,
        segments=np.strings.add(beads.segments, suffixes),
        molecule_numbers=indices(beads.molecule_numbers + copy * one.beads.molecule_numbers[-1]),
    )
    return Labels(one.name, beads, indices((one.bonds + n_beads * np.arange(copies)[:, None, None]).reshape(-1, 2)))


def _molecule(molecule: MoleculeType) -> Labels:
    atoms, bonds = molecule.sections.rows("atoms"), molecule.sections.rows("bonds")
    if not atoms:
        raise InputError(f'the molecule "{molecule.name}" has no [ atoms ]. Is the file cut off?', molecule.place)
    for row in atoms:
        row.require(5, "a number, a type, a residue's number and name, and the atom's name")
    for row in bonds:
        row.require(2, "the numbers of two atoms")
        if not all(1 <= row.integer(end) <= len(atoms) for end in (0, 1)):
            raise InputError(f"this molecule has the atoms 1 to {len(atoms)} only.", row.place)
    # The preprocessor drops the comments that mark the chains, so they are found again by their lines.
    opening = next(section.place for section in molecule.sections if section.name == "atoms")
    lines = read_lines(opening.path)
    marks = {0: ""} | {
        number: match[2] or ""
        for number in range(opening.line or 0, min(atoms[-1].place.line or 0, len(lines)))
        if (match := _CHAIN_COMMENT.match(lines[number]))
    }
    marked_lines = list(marks)
    chains = indices([bisect.bisect_left(marked_lines, row.place.line or 1) - 1 for row in atoms])
    _, types, _, residue_names, names = np.array([row.words[:5] for row in atoms]).T
    charges, masses = floats([(*row.reals(6, 8), 0.0, 0.0)[:2] for row in atoms]).T
    beads = Atoms(
        names=names,
        types=types,
        residue_names=residue_names,
        residue_numbers=indices([row.integer(2) % 10**9 for row in atoms]),
        segments=np.array(list(marks.values()))[chains],
        molecule_numbers=indices(np.cumsum(changes(chains))),
        masses=masses,
        charges=charges,
    )
    return Labels(molecule.name, beads, indices([[row.integer(0), row.integer(1)] for row in bonds]).reshape(-1, 2) - 1)
