"""A coarse-grained model as RedMD's files hold it. Values keep the files' names and units: angles are in degrees."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np
from numpy.typing import NDArray

from genpy.core.arrays import Flags, Floats, Indices, Names, Table, floats, indices, stacked
from genpy.core.errors import Located, Place


@dataclass(frozen=True)
class Beads(Table, Located):
    path: str | os.PathLike[str]
    lines: Indices  # where each bead stands in that file
    positions: Floats  # (n_beads, 3), Å
    names: Names
    residue_names: Names
    chains: Names
    residue_numbers: Indices
    insertion_codes: Names
    classes: Names  # HELI, COIL or TAIL in the nucleosome model; else empty
    molecules: Indices  # from 0, never falling
    values: Mapping[str, Floats] = field(default_factory=dict)  # by attribute, such as m or q; NaN where absent

    def place(self, bead: int | np.integer) -> Place:
        return Place(self.path, int(self.lines[bead]))

    def describe(self, bead: int | np.integer) -> str:
        number = f"{self.residue_numbers[bead]}{self.insertion_codes[bead]}"
        return " ".join(filter(None, [self.residue_names[bead], self.chains[bead], number]))

    def optional(self, attribute: str, default: float = np.nan) -> Floats:
        return floats(np.nan_to_num(self.values.get(attribute, np.full(len(self), np.nan)), nan=default))

    def required(self, attribute: str, remedy: str) -> Floats:
        values = self.optional(attribute)
        if len(lacking := np.flatnonzero(np.isnan(values))):
            raise self.error(lacking[0], f'this ATOM has no "{attribute}". {remedy}')
        return values

    def with_values(self, **values: Floats) -> "Beads":
        return replace(self, values={**self.values, **values})

    def joined(self, other: "Beads") -> "Beads":
        """Both sets of beads as one molecule."""
        both = stacked([self, other])
        values = {key: np.append(self.optional(key), other.optional(key)) for key in {**self.values, **other.values}}
        return replace(both, molecules=np.zeros_like(both.molecules), values=values)


@dataclass(frozen=True)
class TagTerms(Table):
    """Terms of one tag on listed beads."""

    tag: str
    beads: Indices  # (n_terms, 2 to 4), from 0 through all molecules
    values: Mapping[str, Floats]  # (n_terms,) by attribute
    lines: Indices | None = None  # in the file that was read
    tables: Names | None = None  # potFilename of each, where a user's potential is given so

    def select(self, keep: Flags | NDArray[np.integer]) -> Self:
        return replace(super().select(keep), values={name: column[keep] for name, column in self.values.items()})


def make_terms(tag: str, beads: Indices, **values: Floats | float) -> TagTerms:
    """Build a table of terms. A single number serves every row."""
    return TagTerms(tag, indices(beads), {name: floats(np.broadcast_to(v, len(beads))) for name, v in values.items()})


@dataclass(frozen=True)
class NonbondedTag:
    """One child of NONBONDED. `pairs` holds the values of its PAIR children, by their two bead names in order."""

    tag: str
    values: Mapping[str, float]
    pairs: Mapping[tuple[str, str], Mapping[str, float]] = field(default_factory=dict)
    table: str = ""  # potFilename
    place: Place | None = field(default=None, compare=False)


@dataclass(frozen=True)
class BeadModel:
    """What a structure file (sxml) holds."""

    beads: Beads
    terms: Sequence[TagTerms]
    nonbonded: Sequence[NonbondedTag] = ()


@dataclass(frozen=True)
class BeadTopology:
    """What a topology file (txml) holds."""

    beads: Beads
    following: Indices  # the next bead of the chain, towards the C or the 3' end; -1 at an end
    base_pairs: Indices  # (n_pairs, 2)
    # For a structure from the archive's newer formats: label_entity_id and label_asym_id of each bead.
    labels: tuple[Names, Names] | None = None

    def shifted(self, beads: Indices, steps: int) -> Indices:
        """The beads so many places along their chains, or -1 beyond an end."""
        links = np.append(self.following, -1)
        if steps < 0:
            links = np.full(len(links), -1)
            links[self.following[self.following >= 0]] = np.flatnonzero(self.following >= 0)
        for _ in range(abs(steps)):
            beads = indices(links[beads])
        return beads

    def runs(self, length: int) -> Indices:
        """Every run of `length` successive beads in a chain, as (n_runs, length)."""
        first = indices(np.arange(len(self.following)))
        rows = np.column_stack([self.shifted(first, steps) for steps in range(length)])
        return indices(rows[(rows[:, -1] >= 0) & (rows[:, 1:] != rows[:, :1]).all(axis=1)])
