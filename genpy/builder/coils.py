"""Starting conformations for a protein of which only the sequence is known."""

import numpy as np

from genpy.builder.records import Records
from genpy.builder.structure import Polymers
from genpy.builder.tables.residues import AMINO_ACIDS
from genpy.core.arrays import Floats, floats
from genpy.core.errors import FilePath

BOND_LENGTH = 3.8  # Å
# A walk keeps to the angles that a chain of alpha carbons has, and outside the repulsive core of most beads.
_ANGLES_DEG = (105.0, 140.0)
_CLEARANCE = 6.0  # Å
_TRIALS = 32
_RETREAT = 8


def zigzag(n_beads: int, greatest_tilt_deg: float, random: np.random.Generator) -> Floats:
    """A chain along z, with every other bead off the axis by a random tilt, in a random direction."""
    tilts = np.radians(random.uniform(0, greatest_tilt_deg, n_beads // 2))
    directions = random.uniform(0, 2 * np.pi, n_beads // 2)
    positions = np.zeros((n_beads, 3))
    positions[1:, 2] = np.cumsum(np.repeat(BOND_LENGTH * np.cos(tilts), 2))[: n_beads - 1]
    positions[1::2, :2] += BOND_LENGTH * (np.sin(tilts) * [np.cos(directions), np.sin(directions)]).T
    return positions


def self_avoiding_walk(n_beads: int, random: np.random.Generator) -> Floats:
    """A chain that grows bead by bead. It backs out of a dead end, further each time that it gets no longer."""
    positions = zigzag(n_beads, 0.0, random)
    bead, longest, retreat = 2, 2, _RETREAT
    while bead < n_beads:
        tip = positions[bead - 1]
        back = (positions[bead - 2] - tip) / BOND_LENGTH
        sideways = np.cross(back, random.normal(size=(_TRIALS, 3)))
        sideways /= np.linalg.norm(sideways, axis=1, keepdims=True)
        angles = np.radians(random.uniform(*_ANGLES_DEG, (_TRIALS, 1)))
        trials = tip + BOND_LENGTH * (np.cos(angles) * back + np.sin(angles) * sideways)
        near = positions[: bead - 1][np.linalg.norm(positions[: bead - 1] - tip, axis=1) < _CLEARANCE + BOND_LENGTH]
        is_free = (np.linalg.norm(trials[:, None] - near[:-1], axis=2) >= _CLEARANCE).all(axis=1)
        if is_free.any():
            positions[bead] = trials[is_free.argmax()]
            bead += 1
        else:
            retreat = _RETREAT if bead > longest else 2 * retreat
            longest, bead = max(longest, bead), max(bead - retreat, 2)
    return floats(positions)


def chain_structure(sequence: str, positions: Floats, segment: str, path: FilePath) -> Polymers:
    """A structure of alpha carbons alone."""
    count = len(sequence)
    names, chains = np.array([AMINO_ACIDS[letter] for letter in sequence]), np.zeros(count, np.int32)
    records = Records.invented(path, names, chains, np.full(count, segment))
    return Polymers(positions, np.full(count, "CA"), np.arange(count, dtype=np.int32), names, chains, records)
