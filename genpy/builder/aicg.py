"""The energy that AICG2+ gives to two residues, from the contacts of their atoms.

Li et al. 2014, PNAS, with the values that genesis_cg_tool uses. Energies are in kcal/mol, lengths in Å.
"""

import numpy as np

from genpy.core.arrays import Floats, Indices, Names, floats
from genpy.core.neighbor_search import ClosePairs

_SHORT_RANGE = 5.0
_HYDROGEN_BOND_RANGE = 3.2
_SALT_BRIDGE_RANGE = 3.5
_LONG_RANGE_ENERGY = -0.0395
_SALT_BRIDGE_ENERGY = -12.4878
_OFFSET = -0.1051
_LIMITS = (-5.0, -0.5)

# Rows: how many of the two atoms are in the backbone. The backbone has no charged atoms.
_HYDROGEN_BOND, _CHARGED, _DONOR_ACCEPTOR, _CARBON, _OTHER = range(5)
_ENERGIES = np.array(
    [
        [-5.7267, -0.2168, -0.0308, -0.1113, 0.2306],
        [-3.4819, -0.2984, -0.1809, -0.1209, -0.0487],
        [-1.4247, np.nan, -0.4921, -0.2404, -0.1035],
    ]
)


class AtomRoles:
    def __init__(self, names: Names, residue_names: Names) -> None:
        elements = names.astype("U1")
        full_names = np.strings.add(np.strings.add(residue_names, " "), names)
        self.backbone = np.isin(names, ("N", "CA", "C", "O", "OXT")).astype(np.int8)
        self.carbon = elements == "C"
        self.donor = (elements == "N") | np.isin(full_names, ("CYS SG", "SER OG", "THR OG1", "TYR OH"))
        self.acceptor = (elements == "O") | (elements == "S")
        self.charge = np.isin(full_names, ("ARG NH1", "ARG NH2", "LYS NZ")).astype(np.int8)
        self.charge[np.isin(full_names, ("ASP OD1", "ASP OD2", "GLU OE1", "GLU OE2"))] = -1

    def energies(self, pairs: ClosePairs, residue_pairs: Indices, n_residue_pairs: int) -> Floats:
        """The sums over the atom pairs of each pair of residues."""
        short = pairs.distances < _SHORT_RANGE
        first, second, distances = pairs.first[short], pairs.second[short], pairs.distances[short]
        owners = residue_pairs[short]
        is_polar = (self.donor[first] & self.acceptor[second]) | (self.acceptor[first] & self.donor[second])
        is_ionic = self.charge[first] * self.charge[second] < 0
        classes = np.select(
            [
                is_polar & ~is_ionic & (distances < _HYDROGEN_BOND_RANGE),
                (self.charge[first] != 0) | (self.charge[second] != 0),
                is_polar,
                self.carbon[first] | self.carbon[second],
            ],
            [_HYDROGEN_BOND, _CHARGED, _DONOR_ACCEPTOR, _CARBON],
            _OTHER,
        )
        sums = _LONG_RANGE_ENERGY * np.bincount(residue_pairs[~short], minlength=n_residue_pairs)
        sums += np.bincount(owners, _ENERGIES[self.backbone[first] + self.backbone[second], classes], n_residue_pairs)
        # Two residues have one salt bridge at most. Further ones stay charged contacts.
        bridged = np.unique(owners[is_ionic & (distances < _SALT_BRIDGE_RANGE)])
        sums[bridged] += _SALT_BRIDGE_ENERGY - _ENERGIES[0, _CHARGED]
        return floats(sums)


def well_depths(energies: Floats, factor: float, mean: float | None) -> Floats:
    """Well depths, which are positive: the energies times `factor`, or scaled to have the `mean` where one is given."""
    depths = -np.clip(energies + _OFFSET, *_LIMITS)
    return floats(depths * (factor if mean is None or not len(depths) else mean / depths.mean()))
