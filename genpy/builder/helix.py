"""Builds the atoms of a DNA duplex from the six numbers of each base pair and the six of each step.

The frames follow Lu, El Hassan and Hunter 1997 (J. Mol. Biol. 273, 681), as 3DNA's do. Their columns are the axes.
"""

import itertools
import re
from dataclasses import dataclass
from types import SimpleNamespace
from typing import NamedTuple

import numpy as np

from genpy.builder.records import Records
from genpy.builder.structure import Polymers
from genpy.builder.tables import b_dna
from genpy.core.arrays import Floats, floats, indices
from genpy.core.errors import FilePath, InputError
from genpy.formats.structure.pdb import PdbLayout, atom_lines, with_ters
from genpy.formats.text.fixed_width import name_column, printf_lines
from genpy.formats.text.lines import parse_real, quoted, read_words

_COMPLEMENTS = str.maketrans("ACGT", "TGCA")


@dataclass(frozen=True)
class Duplex:
    bases: str
    partners: str  # in the order of `bases`, so from 3' to 5'
    pairs: Floats  # (n, 6): shear, stretch, stagger, buckle, propeller, opening
    steps: Floats  # (n - 1, 6): shift, slide, rise, tilt, roll, twist


class BaseFrames(NamedTuple):
    origins: Floats  # (n, 3)
    axes: Floats  # (n, 3, 3)


def b_form(bases: str, regular: bool) -> Duplex:
    steps = [b_dna.REGULAR_STEP if regular else b_dna.AVERAGE_STEPS[a + b] for a, b in itertools.pairwise(bases)]
    pairs = floats([b_dna.PAIRS[base] for base in bases])
    return Duplex(bases, bases.translate(_COMPLEMENTS), pairs, floats(steps).reshape(-1, 6))


def read_duplex(path: FilePath) -> Duplex:
    """Read 3DNA's bp_step.par. A line has a pair such as A-T, its six numbers, and those of the step to it."""
    names, values, counts = list[str](), [], list[int]()
    for words, place in read_words(path):
        if not names and re.fullmatch(r"[0-9]{1,9}", words[0]):
            counts.append(int(words[0]))  # of base pairs, and then 1 for helical parameters
            if any(counts[1:]):
                raise InputError("these are helical parameters. Give those of the steps (bp_step.par).", place)
        elif len(words) == 13 and re.fullmatch("[ACGT]-[ACGT]", words[0].upper()):
            names.append(words[0].upper())
            values.append([parse_real(word, place) for word in words[1:]])
            if max(map(abs, values[-1])) > 1e4:
                raise InputError("a number is too large. Lengths are in Å and angles in degrees.", place)
        else:
            raise InputError(f"expected a pair such as A-T and 12 numbers, found {quoted(' '.join(words))}.", place)
    if not names or counts[:1] not in ([], [len(names)]):
        expected = counts[0] if counts else "some"
        raise InputError(f"expected {expected} base pairs, found {len(names)}. Is the file cut off?", path)
    numbers = floats(values)
    return Duplex(
        "".join(name[0] for name in names), "".join(name[2] for name in names), numbers[:, :6], numbers[1:, 6:]
    )


def pair_frames(duplex: Duplex) -> BaseFrames:
    to_middle = _half_turns(-duplex.steps[:, 3:]).mT
    turns = to_middle @ _half_turns(duplex.steps[:, 3:])
    axes = floats(list(itertools.accumulate(turns, np.matmul, initial=np.eye(3))))
    moves = _turned(axes[:-1] @ to_middle, duplex.steps[:, :3])
    return BaseFrames(np.cumsum(np.r_[np.zeros((1, 3)), moves], axis=0), axes)


def base_frames(duplex: Duplex) -> tuple[BaseFrames, BaseFrames]:
    """The frames of the bases and of their partners, whose y and z point the other way."""
    origins, axes = pair_frames(duplex)
    offsets = _turned(axes, duplex.pairs[:, :3]) / 2
    return (
        BaseFrames(origins + offsets, axes @ _half_turns(duplex.pairs[:, 3:])),
        BaseFrames(origins - offsets, axes @ _half_turns(-duplex.pairs[:, 3:]) * (1, -1, -1)),
    )


def duplex_structure(duplex: Duplex, path: FilePath) -> Polymers:
    """The atoms of a duplex, rounded as in a PDB file so that a model built from that file is the same."""
    templates = {base: np.array(text.split()).reshape(-1, 4) for base, text in b_dna.NUCLEOTIDES.items()}
    bases = duplex.bases + duplex.partners[::-1]
    atoms = np.concatenate([templates[base] for base in bases])
    residues = indices(np.repeat(np.arange(len(bases)), [len(templates[base]) for base in bases]))
    origins, axes = (np.concatenate([one, other[::-1]]) for one, other in zip(*base_frames(duplex), strict=True))
    positions = floats(origins[residues] + _turned(axes[residues], floats(atoms[:, 1:]))).round(3)
    names, chains = np.strings.add("D", list(bases)), indices(np.arange(len(bases)) >= len(duplex.bases))
    records = Records.invented(path, names, chains, np.array(["DNA1", "DNA2"])[chains])
    return Polymers(positions, atoms[:, 0], residues, names, chains, records)


def atomic_pdb_text(structure: Polymers) -> str:
    residues, chains = structure.residues, structure.chains[structure.residues]
    atoms = SimpleNamespace(names=structure.names, residue_names=structure.residue_names[residues])
    atoms.residue_numbers, layout = residues + 1, PdbLayout("wrap", wide_serials=False)
    rest = "  1.00  1.00      ", name_column(structure.origins.segments[residues], 5), name_column(atoms.names, 1), " "
    lines = atom_lines(layout, atoms, np.array(["A", "B"])[chains], structure.positions, *rest)
    return with_ters(lines, chains).decode().removesuffix("TER\n") + "END\n"


def frame_texts(duplex: Duplex) -> tuple[str, str]:
    """The frames of the pairs and of the single bases, as --debug writes them."""

    def cells(frames: BaseFrames) -> Floats:
        return floats(np.concatenate([frames.origins, frames.axes.reshape(-1, 9)], axis=1).T)

    title, frame, rule = "... %5d %s-%s ...\n", "%10.4f%10.4f%10.4f\n" * 4, "-" * 45 + "\n"
    labels = np.arange(len(duplex.bases)) + 1, list(duplex.bases), list(duplex.partners)
    one, other = map(cells, base_frames(duplex))
    return (
        f"{len(duplex.bases):5d} base-pairs\n" + printf_lines(title + frame, *labels, *cells(pair_frames(duplex))),
        printf_lines("=" * 45 + "\n" + title + (rule + frame) * 2, *labels, *one, *other),
    )


def _half_turns(angles_deg: Floats) -> Floats:
    """The rotations from the middle frame of two to the second. The negated angles lead to the first."""
    about_x, about_y, about_z = np.radians(angles_deg).T
    phase = np.arctan2(about_x, about_y)  # of the hinge, from the y axis
    return _rotations(2, -phase) @ _rotations(1, np.hypot(about_x, about_y) / 2) @ _rotations(2, phase + about_z / 2)


def _rotations(axis: int, angles: Floats) -> Floats:
    a, b = (axis + 1) % 3, (axis + 2) % 3
    matrices = np.tile(np.eye(3), (len(angles), 1, 1))
    matrices[:, a, a] = matrices[:, b, b] = np.cos(angles)
    matrices[:, b, a], matrices[:, a, b] = np.sin(angles), -np.sin(angles)
    return matrices


def _turned(axes: Floats, vectors: Floats) -> Floats:
    return floats(np.einsum("nij,nj->ni", axes, vectors))
