"""Atoms that clash and bonds that are far from their length.

Positions are (n_atoms, 3), Å. A box is its three edges, or None where there are no images.
"""

import numpy as np

from genpy.core.arrays import Flags, Floats, Indices, floats, indices
from genpy.core.bond_graph import is_among
from genpy.core.box import Box
from genpy.core.neighbor_search import close_pairs
from genpy.core.system import System

BLOW_UP_DISTANCE = 1.0  # Å
BOND_TOLERANCE = 0.5  # Å, as in GENESIS
MOST_LISTED = 100

# Nearer than this, even atoms that do not repel each other leave their angles undefined.
_COINCIDENT = 1e-3
_FARTHEST = 1e9  # Å; what lies beyond has blown up
# A pile of atoms on one spot, as builders leave unplaced ones, must not cost quadratic time.
_MOST_TRIED = 192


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
    pairs, distances = _clashes(positions, box, BLOW_UP_DISTANCE)
    rows = np.flatnonzero(_interact(system, pairs))
    if not len(rows):
        return None
    first, second = pairs[rows[0]]
    return int(first), int(second), float(distances[rows[0]])


def _clashes(positions: Floats, box: Floats | None, distance: float) -> tuple[Indices, Floats]:
    """The pairs within `distance` and their distances, nearest first. Atoms that have blown up are passed over."""
    sound = indices(np.flatnonzero((np.abs(positions) < _FARTHEST).all(axis=1)))
    pairs = sound[close_pairs(positions[sound], distance, Box.of(box), _MOST_TRIED)[0]]
    distances = _lengths(positions, box, pairs)
    order = np.argsort(distances, kind="stable")
    return pairs[order], distances[order]


def _lengths(positions: Floats, box: Floats | None, pairs: Indices) -> Floats:
    with np.errstate(invalid="ignore", over="ignore"):
        return floats(
            np.linalg.norm(Box.of(box).minimum_image(positions[pairs[:, 0]] - positions[pairs[:, 1]]), axis=1)
        )


def _interact(system: System, pairs: Indices) -> Flags:
    return ~is_among(pairs, system.exclusions) | is_among(pairs, system.pairs_14.atoms)


def _clash_lines(system: System, positions: Floats, box: Floats | None, minimum_contact: float) -> list[str]:
    pairs, distances = _clashes(positions, box, max(minimum_contact, _COINCIDENT))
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
