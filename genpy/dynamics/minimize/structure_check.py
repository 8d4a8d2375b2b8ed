"""Rings that a bond passes through and centres of the wrong hand: their detection and repair.

Positions are (n_atoms, 3), Å. Groups are zero-based here; the log counts them from one.
"""

from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from genpy.core.arrays import Floats, Indices, changes, indices
from genpy.core.box import Box
from genpy.core.system import Atoms
from genpy.dynamics.minimize.residue_geometry import Centre, ResidueGeometry, Ring

_Group = TypeVar("_Group", Ring, Centre)

_ABSENT = -1
_SHRUNK_SIZE = 0.2
_LEAST_COSINE = 0.7


class Suspect(NamedTuple):
    group: int
    atom: int  # the first of a ring, or the centre
    measure: float  # a ring's longest bond, Å; the angle of a centre's hydrogen from its place, degrees


class Rings:
    """The rings of the standard residues. A bond through a ring shows by stretching it."""

    def __init__(self, atoms: Atoms, geometry: ResidueGeometry) -> None:
        kinds = _residues_by_kind(geometry.rings)
        names = [f"{ring.path} {ring.riders}".split() for ring in kinds]
        self._members, kind = _find_groups(atoms, names, list(kinds.values()))
        self._limits = np.array([ring.longest_bond for ring in kinds])[kind]
        self._path_bonds = indices([len(ring.path.split()) - 1 for ring in kinds])[kind]

    def __len__(self) -> int:
        return len(self._members)

    def suspects(self, positions: Floats, box: Floats | None) -> list[Suspect]:
        starts, ends = self._members[:, :-1], self._members[:, 1:]
        measured = (starts != _ABSENT) & (ends != _ABSENT) & (np.arange(ends.shape[1]) < self._path_bonds[:, None])
        lengths = np.linalg.norm(Box.of(box).minimum_image(positions[ends] - positions[starts]), axis=2)
        longest = np.max(lengths, axis=1, where=measured, initial=0.0)
        return _suspects(np.flatnonzero(longest > self._limits), self._members, longest)

    def repair(self, positions: Floats, box: Floats | None, groups: Iterable[int]) -> Indices:
        """Shrink rings toward their first atom, so that they grow back beside the bond. Returns the atoms moved."""
        members = self._members[indices(list(groups))]
        rows, columns = np.nonzero(members[:, 1:] != _ABSENT)
        anchors, moved = members[rows, 0], members[rows, columns + 1]
        positions[moved] -= (1 - _SHRUNK_SIZE) * Box.of(box).minimum_image(positions[moved] - positions[anchors])
        return moved


class ChiralCentres:
    """The chiral carbons of the standard residues. One that lacks an atom has a number but is never suspect."""

    def __init__(self, atoms: Atoms, geometry: ResidueGeometry) -> None:
        kinds = _residues_by_kind(geometry.centres)
        names = [[centre.atom, centre.hydrogen, *centre.neighbours.split()] for centre in kinds]
        self._members = _find_groups(atoms, names, list(kinds.values()))[0].reshape(-1, 5)

    def __len__(self) -> int:
        return len(self._members)

    def suspects(self, positions: Floats, box: Floats | None) -> list[Suspect]:
        arms = Box.of(box).minimum_image(positions[self._members[:, 1:]] - positions[self._members[:, :1]])
        hydrogen, first, second, third = arms.transpose(1, 0, 2)
        normal = np.cross(second - third, first - third)
        scale = np.linalg.norm(hydrogen, axis=1) * np.linalg.norm(normal, axis=1)
        defined = (self._members != _ABSENT).all(axis=1) & (scale > 0)
        cosines = np.divide((hydrogen * normal).sum(axis=1), scale, out=np.ones(len(self)), where=defined)
        angles_deg = np.degrees(np.arccos(np.clip(cosines, -1.0, 1.0)))
        return _suspects(np.flatnonzero(cosines < _LEAST_COSINE), self._members, angles_deg)

    def repair(self, positions: Floats, box: Floats | None, groups: Iterable[int]) -> Indices:
        """Put each hydrogen on the far side of its carbon, which then turns inside out. Returns the atoms moved."""
        centres, hydrogens = self._members[indices(list(groups)), :2].T
        positions[hydrogens] -= 2 * Box.of(box).minimum_image(positions[hydrogens] - positions[centres])
        return indices(hydrogens)


def _suspects(groups: NDArray[np.intp], members: Indices, measures: Floats) -> list[Suspect]:
    return [Suspect(int(group), int(members[group, 0]), float(measures[group])) for group in groups]


def _residues_by_kind(table: Mapping[str, tuple[_Group, ...]]) -> dict[_Group, dict[str, int]]:
    """For each kind of group, the residues that have it, and its rank among their groups."""
    kinds: dict[_Group, dict[str, int]] = {}
    for residue, groups in table.items():
        for rank, group in enumerate(groups):
            kinds.setdefault(group, {})[residue] = rank
    return kinds


def _find_groups(
    atoms: Atoms, names: Sequence[list[str]], hosts: Sequence[dict[str, int]]
) -> tuple[Indices, NDArray[np.intp]]:
    """The atoms (n_groups, width) of each group whose first atom exists, and the kind of each.

    Kind k has the atoms `names[k]` in the residues `hosts[k]`. Groups come by residue, then by rank.
    """
    starts = changes(atoms.residue_numbers, atoms.segments, atoms.residue_names)
    residue_names, name_of_residue = np.unique(atoms.residue_names[starts], return_inverse=True)
    ranks = indices([[host.get(name, _ABSENT) for host in hosts] for name in residue_names])
    is_host = (ranks != _ABSENT).any(axis=1)[name_of_residue]

    # A table of the atom that bears each known name in each host residue; its last column stays empty.
    known = np.unique(np.array([name for kind in names for name in kind], dtype=np.str_))
    residue_of_atom = np.cumsum(starts) - 1
    candidates = np.flatnonzero(is_host[residue_of_atom])
    candidates = candidates[np.isin(atoms.names[candidates], known)]
    table = np.full((np.count_nonzero(is_host), len(known) + 1), _ABSENT, dtype=np.int32)
    host_rows = np.cumsum(is_host)[residue_of_atom[candidates]] - 1
    table[host_rows, np.searchsorted(known, atoms.names[candidates])] = candidates

    columns = np.full((len(names), max(map(len, names), default=1)), len(known))
    for row, kind in zip(columns, names, strict=True):
        row[: len(kind)] = np.searchsorted(known, kind)
    ranks = ranks[name_of_residue[is_host]]
    rows, kinds = np.nonzero((ranks != _ABSENT) & (table[:, columns[:, 0]] != _ABSENT))
    order = np.lexsort((ranks[rows, kinds], rows))
    return table[rows[order, None], columns[kinds[order]]], kinds[order]
