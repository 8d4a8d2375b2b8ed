"""Atoms that clash and bonds that are far from their length.

Positions are (n_atoms, 3), Å. A box is its three edges, or None where there are no images.
"""

import itertools

import numpy as np
from numpy.typing import NDArray

from genpy.core.arrays import Flags, Floats, Indices, indices
from genpy.core.bond_graph import pair_keys
from genpy.core.system import System

BLOW_UP_DISTANCE = 1.0  # Å
BOND_TOLERANCE = 0.5  # Å, as in GENESIS
MOST_LISTED = 100

# Nearer than this, even atoms that do not repel each other leave their angles undefined.
_COINCIDENT = 1e-3
_FARTHEST = 1e9  # Å; what lies beyond has blown up, and its cell would have no number
# A pile of atoms on one spot, as builders leave unplaced ones, must not cost quadratic time.
_MOST_IN_A_CELL = 64
_STRIDES = np.array([1 << 42, 1 << 21, 1])
_HALF_SHELL = [offset for offset in itertools.product((-1, 0, 1), repeat=3) if offset >= (0, 0, 0)]


def contact_report(system: System, positions: Floats, box: Floats | None, minimum_contact: float) -> list[str]:
    """Log lines on pairs nearer than `minimum_contact` and on strained bonds, the worst first."""
    warnings = contact_warnings(system, positions, box, minimum_contact)
    all_clear = (
        f"  No atoms clash within {minimum_contact:g} A, and every bond is within {BOND_TOLERANCE:g} A of its length."
    )
    return ["Check_Contacts> Check distances and bond lengths", *(warnings or [all_clear]), ""]


def contact_warnings(system: System, positions: Floats, box: Floats | None, minimum_contact: float) -> list[str]:
    """The findings of `contact_report` alone: none for a sound structure."""
    return _clash_lines(system, positions, box, minimum_contact) + _bond_lines(system, positions, box)


def closest_pair(system: System, positions: Floats, box: Floats | None) -> tuple[int, int, float] | None:
    """The nearest two atoms that repel each other, and their distance, if that is under 1 Å."""
    pairs, distances = close_pairs(positions, box, BLOW_UP_DISTANCE)
    rows = np.flatnonzero(_interact(system, pairs))
    if not len(rows):
        return None
    first, second = pairs[rows[0]]
    return int(first), int(second), float(distances[rows[0]])


def close_pairs(positions: Floats, box: Floats | None, distance: float) -> tuple[Indices, Floats]:
    """The pairs (n, 2), i < j, that lie strictly within `distance`, and their distances, nearest first.

    Atoms whose position is not finite have no pairs. Of a pile of atoms only some pairs are given.
    """
    owners = np.flatnonzero((np.abs(positions) < _FARTHEST).all(axis=1))
    points = positions[owners]
    if box is not None:
        points, owners = _with_images(points % box, owners, box, distance)
    pairs = np.sort(indices(owners[_neighbours(points, distance)]), axis=1)
    pairs = pairs[pairs[:, 0] != pairs[:, 1]]
    pairs = pairs[np.unique(pair_keys(pairs), return_index=True)[1]]
    distances = _lengths(positions, box, pairs)
    order = np.argsort(distances, kind="stable")
    return pairs[order], distances[order]


def nearest_image(vectors: Floats, box: Floats | None) -> Floats:
    """The shortest equivalents of vectors (..., 3)."""
    return vectors if box is None else vectors - box * np.rint(vectors / box)


def _with_images(
    points: Floats, owners: NDArray[np.intp], box: Floats, distance: float
) -> tuple[Floats, NDArray[np.intp]]:
    """Copy the points near each lower face to beyond the upper one, and so edges and corners too."""
    for axis, shift in enumerate(np.diag(box)):
        near = points[:, axis] < distance
        points = np.concatenate([points, points[near] + shift])
        owners = np.concatenate([owners, owners[near]])
    return points, owners


def _neighbours(points: Floats, distance: float) -> NDArray[np.intp]:
    """(n, 2) rows of points within `distance`, by a cell list that holds only the occupied cells."""
    homes = np.floor(points / max(distance, 1.0)).astype(np.int64) @ _STRIDES
    order = np.argsort(homes)
    homes, points = homes[order], points[order]
    found = [np.empty((0, 2), np.intp)]
    for offset in _HALF_SHELL:
        wanted = homes + np.array(offset) @ _STRIDES
        first = np.arange(len(points))
        second = np.searchsorted(homes, wanted) if any(offset) else first + 1
        for _ in range(_MOST_IN_A_CELL):
            inside = (second < len(points)) & (homes.take(second, mode="clip") == wanted[first])
            first, second = first[inside], second[inside]
            if not len(first):
                break
            near = np.linalg.norm(points[first] - points[second], axis=1) < distance
            found.append(np.column_stack([first[near], second[near]]))
            second = second + 1
    return order[np.concatenate(found)]


def _lengths(positions: Floats, box: Floats | None, pairs: Indices) -> Floats:
    with np.errstate(invalid="ignore", over="ignore"):
        vectors = nearest_image(positions[pairs[:, 0]] - positions[pairs[:, 1]], box)
        lengths: Floats = np.linalg.norm(vectors, axis=1)
    return lengths


def _interact(system: System, pairs: Indices) -> Flags:
    keys = pair_keys(pairs)
    return ~_among(keys, system.exclusions) | _among(keys, system.pairs_14.atoms)


def _among(keys: NDArray[np.int64], pairs: Indices) -> Flags:
    known = np.append(np.sort(pair_keys(pairs)), np.iinfo(np.int64).max)
    among: Flags = known[np.searchsorted(known, keys)] == keys
    return among


def _clash_lines(system: System, positions: Floats, box: Floats | None, minimum_contact: float) -> list[str]:
    pairs, distances = close_pairs(positions, box, max(minimum_contact, _COINCIDENT))
    coincide = (distances < _COINCIDENT) & (system.atoms.masses[pairs] > 0).all(axis=1)
    rows = np.flatnonzero(_interact(system, pairs) | coincide)
    lines = [
        f"  WARNING: too short distance: {_both(system, pairs[row])}: {distances[row]:.5f} A"
        for row in rows[:MOST_LISTED]
    ]
    if len(rows) > MOST_LISTED:
        lines.append(f"  WARNING: at least {len(rows) - MOST_LISTED} more pairs are within {minimum_contact:g} A.")
    return lines


def _bond_lines(system: System, positions: Floats, box: Floats | None) -> list[str]:
    bonds = system.bonds
    lengths = _lengths(positions, box, bonds.atoms)
    strains = lengths - bonds.rest
    rows = np.flatnonzero(np.isfinite(strains) & (np.abs(strains) > BOND_TOLERANCE))
    rows = rows[np.argsort(-np.abs(strains[rows]), kind="stable")]
    lines = [
        f"  WARNING: too {'long' if strains[row] > 0 else 'short'} bond: {_both(system, bonds.atoms[row])}: "
        f"{lengths[row]:.5f} A, against {bonds.rest[row]:.3f} A at rest"
        for row in rows[:MOST_LISTED]
    ]
    if len(rows) > MOST_LISTED:
        lines.append(f"  WARNING: {len(rows) - MOST_LISTED} more bonds are off by over {BOND_TOLERANCE:g} A.")
    return lines


def _both(system: System, pair: Indices) -> str:
    return " and ".join(system.atoms.describe(int(atom)) for atom in pair)
