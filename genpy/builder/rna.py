"""The structure-based model of RNA and its contacts with proteins.

Hori and Takada 2012, J. Chem. Theory Comput., with the values that genesis_cg_tool uses, in kcal/mol, Å and radians.
"""

import numpy as np

from genpy.builder import terms
from genpy.builder.beads import BeadSet, Role
from genpy.builder.contacts import RNA_CONTACT_RANGE, AtomContacts, listing_order
from genpy.builder.strands import ANGLES, BONDS, DIHEDRALS, Strands
from genpy.builder.structure import Kind
from genpy.core.arrays import Floats, Indices, floats, indices
from genpy.core.geometry import measure

# Where there are two, they are for a last bead that is a purine and a pyrimidine. The rows without a force are there
# to exclude their outer beads from the pair terms.
_FORCE_CONSTANTS = {
    "PS": (26.5,),
    "SB": (40.3, 62.9),
    "SP": (84.1,),
    "PSB": (18.0, 22.8),
    "PSP": (22.1,),
    "SPS": (47.8,),
    "BSP": (0.0,),
    "PSPS": (1.64,),
    "SPSB": (1.88, 2.82),
    "SPSP": (2.98,),
    "BSPS": (0.0,),
}
_STACK_DEPTH, _STACK_TWIST_DEG = 2.06, 40.0
_DOUBLE_BOND_DEPTH, _TRIPLE_BOND_DEPTH = 2.94, 5.37
# These run over phosphate, sugar and base.
_OTHER_DEPTHS = np.array([[1.0, 1.0, 1.0], [1.0, 1.48, 0.98], [1.0, 0.98, 0.93]])
_LEAST_SEPARATIONS = np.array([4, 6, 3])
_PROTEIN_DEPTHS = np.array([np.nan, 0.74, 0.62])


def bonded_terms(beads: BeadSet) -> list[terms.ItpRows]:
    is_purine = np.isin(beads.labels.residue_names, ("RA", "RG"))

    def rest(_: str, rows: Indices) -> Floats:
        return measure(beads.positions, rows)

    def stiffness(shape: str, rows: Indices) -> Floats:
        return floats(np.where(is_purine[rows[:, -1]], _FORCE_CONSTANTS[shape][0], _FORCE_CONSTANTS[shape][-1]))

    strands = Strands(beads, Kind.RNA)
    pairs, (lengths, bond_k) = strands.collect(BONDS, rest, stiffness)
    triples, (bends, angle_k) = strands.collect(ANGLES, rest, stiffness)
    quads, (torsions, k) = strands.collect(DIHEDRALS, rest, stiffness)
    return [
        terms.bonds(pairs, lengths, bond_k),
        terms.angles(triples, bends, angle_k),
        terms.periodic_dihedrals(quads, torsions, k, 1),
        terms.periodic_dihedrals(quads, torsions, k / 2, 3),
    ]


def native_contacts(beads: BeadSet, contacts: AtomContacts, with_phosphates: bool) -> terms.ItpRows:
    found = contacts.between(beads, Kind.RNA, Kind.RNA)
    roles = beads.roles[found.atoms]
    is_far_along = ~found.within_chain(beads) | (found.separations() >= _LEAST_SEPARATIONS[roles].max(axis=1))
    takes_part = (roles != Role.P).all(axis=1) | with_phosphates
    found = found.select(is_far_along & takes_part & (found.nearest <= RNA_CONTACT_RANGE))

    first, second = found.atoms.T
    are_bases = (beads.roles[found.atoms] == Role.B).all(axis=1)
    are_neighbours = found.within_chain(beads) & (found.separations() == 3)
    twists = measure(beads.positions, np.column_stack([first, first - 1, second - 1, second]))
    is_stack = are_bases & are_neighbours & (np.abs(twists) < _STACK_TWIST_DEG)
    is_pair = are_bases & ~are_neighbours & (found.n_polar >= 2)
    pair_depths = np.where(found.n_polar == 2, _DOUBLE_BOND_DEPTH, _TRIPLE_BOND_DEPTH)
    other_depths = _OTHER_DEPTHS[beads.roles[first], beads.roles[second]]
    depths = np.where(is_stack, _STACK_DEPTH, np.where(is_pair, pair_depths, other_depths))
    rank = indices(2 * np.select([is_stack, is_pair], [0, 1], 2) + ~found.within_chain(beads))
    return terms.native_contacts(beads.positions, found.atoms, depths).select(listing_order(beads, found.atoms, rank))


def protein_contacts(beads: BeadSet, contacts: AtomContacts) -> terms.ItpRows:
    """The native contacts of proteins with RNA. Phosphates have none, and interact through their charge."""
    pairs = contacts.between(beads, Kind.PROTEIN, Kind.RNA).atoms
    pairs = pairs[beads.roles[pairs[:, 1]] != Role.P]
    pairs = pairs[listing_order(beads, pairs)]
    return terms.native_contacts(beads.positions, pairs, _PROTEIN_DEPTHS[beads.roles[pairs[:, 1]]])
