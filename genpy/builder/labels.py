"""The names, chains and bonds of the beads in a topology that exists."""

import re
from dataclasses import dataclass, replace

import numpy as np

from genpy.core.arrays import Floats, Indices, Names, indices, run_numbers
from genpy.core.errors import FilePath, InputError
from genpy.core.system import Atoms
from genpy.forcefields.gromacs_structure import MoleculeAtoms, copy_molecules, joined_atoms
from genpy.formats.gromacs.gro import read_gro
from genpy.formats.gromacs.grotop import MoleculeType, read_grotop
from genpy.formats.text.lines import read_lines

_CHAIN_COMMENT = re.compile(r";\s*\+INFO\+\s+CHAIN:\s*(\d+)(?:\s+SEGNAME:\s*(\S*))?")


@dataclass(frozen=True)
class Labels:
    name: str
    beads: Atoms  # its molecule numbers count the chains
    bonds: Indices

    def check_count(self, n_found: int, path: FilePath) -> None:
        if n_found != len(self.beads):
            fault = f"there are {n_found} atoms here, but {len(self.beads)} in the topology."
            raise InputError(f"{fault} Check the counts under [ molecules ].", path)

    def positions_in(self, gro: FilePath) -> Floats:
        positions = read_gro(gro).positions
        self.check_count(len(positions), gro)
        return positions


def read_labels(path: FilePath) -> Labels:
    """Read a topology. A segment's name ends in M and the number of its molecule's copy."""
    topology = read_grotop(path)
    runs = copy_molecules(topology, _molecule)
    beads = joined_atoms(runs)
    suffixes = np.concatenate([_suffixes(run.number, len(run.molecule.rows)) for run in runs])
    # A negative number wraps round, as one that is too wide for its columns does.
    beads = replace(beads, segments=beads.segments + suffixes, residue_numbers=beads.residue_numbers % 10**9)
    bonds = np.concatenate([run.renumber(run.molecule.pairs("bonds")) for run in runs])
    titles = topology.sections.rows("system")
    return Labels(titles[-1].words[0] if titles else "", beads, bonds)


def repeated(beads: Atoms, copies: int) -> Atoms:
    """The beads of several copies of a system, whose segments and chains are numbered on."""
    copy, rows = np.divmod(np.arange(copies * len(beads)), len(beads))
    chains = indices(beads.molecule_numbers[rows] + copy * beads.molecule_numbers[-1])
    segments = beads.segments[rows] + _suffixes(copies, len(beads))
    return replace(beads.select(rows), segments=segments, molecule_numbers=chains)


def _suffixes(copies: int, n_beads: int) -> Names:
    return np.repeat([f"M{number + 1}" for number in range(copies)], n_beads)


def _molecule(kind: MoleculeType) -> MoleculeAtoms:
    one = MoleculeAtoms(kind, kind.sections.rows("atoms"), lambda _: (0.0, 0.0))
    # The preprocessor drops the comments that mark the chains, so they are found again by their lines.
    opening = next(section.place for section in kind.sections if section.name == "atoms")
    lines = read_lines(opening.path)
    marks = {0: ""} | {
        number: match[2] or ""
        for number in range(opening.line or 0, min(one.rows[-1].place.line or 0, len(lines)))
        if (match := _CHAIN_COMMENT.match(lines[number]))
    }
    chains = np.searchsorted(list(marks), [row.place.line or 1 for row in one.rows]) - 1
    segments = np.array(list(marks.values()))[chains]
    one.atoms = replace(one.atoms, segments=segments, molecule_numbers=run_numbers(chains) + 1)
    return one
