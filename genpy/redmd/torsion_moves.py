"""The moves of Li and Scheraga's Monte Carlo with minimisation (1987, PNAS 84, 6611)."""

import math

import numpy as np

from genpy.core.arrays import Floats, Indices, indices
from genpy.core.bond_graph import is_among, pairs_within
from genpy.redmd.model import BeadModel

_SIDE_BEAD = "CB"


def backbone_hinges(model: BeadModel) -> Indices:
    """The hinges (n, 3): the middle bond of each backbone dihedral, and the bead that follows its chain's last.

    A chain is a run of beads with one name and one chainID, each with a BOND to the next. Side beads follow their CA.
    """
    beads = model.beads
    spine = indices(np.flatnonzero(beads.names != _SIDE_BEAD))
    links = np.column_stack([spine[:-1], spine[1:]])
    is_linked = is_among(links, pairs_within(*(terms.beads for terms in model.terms if terms.tag == "BOND")))
    for labels in (beads.names, beads.chains):
        is_linked &= labels[links[:, 0]] == labels[links[:, 1]]
    middles = 1 + np.flatnonzero(is_linked[:-2] & is_linked[1:-1] & is_linked[2:])
    starts = np.append(links[~is_linked, 1], len(beads))
    return indices(np.column_stack([links[middles], starts[np.searchsorted(starts, links[middles, 1], "right")]]))


def turn_chain(positions: Floats, hinge: Indices, angle: float) -> None:
    """Turns the beads that follow a hinge about it, by Rodrigues's formula."""
    first, second, end = hinge
    axis, arms = positions[second] - positions[first], positions[second + 1 : end] - positions[second]
    axis /= np.linalg.norm(axis)
    along = np.outer(arms @ axis, axis)
    turned = along + math.cos(angle) * (arms - along) + math.sin(angle) * np.cross(axis, arms)
    positions[second + 1 : end] = positions[second] + turned
