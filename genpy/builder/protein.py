"""The terms of a protein: AICG2+ (Li et al. 2014, PNAS) or Clementi et al. 2000 (J. Mol. Biol.).

Constants are those that genesis_cg_tool uses, in kcal/mol, Å and radians.
"""

import numpy as np

from genpy.builder import terms
from genpy.builder.aicg import well_depths
from genpy.builder.beads import BeadSet
from genpy.builder.contacts import AtomContacts, listing_order
from genpy.builder.settings import FLEXIBLE_LOCAL, FLEXIBLE_NONLOCAL, HPS, KH, ModelSettings
from genpy.builder.structure import Kind
from genpy.builder.terms import NM_PER_ANGSTROM, ItpRows
from genpy.core.arrays import Flags, Floats, Indices, indices
from genpy.core.geometry import measure
from genpy.core.units import JOULE_PER_CALORIE

_AICG_BOND_K = 110.4
_AICG_WIDTH = 0.15  # Å for beads 1 and 3, and radians for the dihedral
# The factor on the energies, and the mean depth that --aicg-scale 0 asks for instead.
_AICG_ANGLE_SCALE, _AICG_DIHEDRAL_SCALE, _AICG_CONTACT_SCALE = (1.11, 1.72), (0.87, 1.23), (0.32, 0.55)
_CLEMENTI_BOND_K, _CLEMENTI_ANGLE_K, _CLEMENTI_DIHEDRAL_K = 100.0, 20.0, {1: 1.0, 3: 0.5}
_LEAST_SEPARATION = 4
_LONGEST_LISTED_BY_NUMBER = 100


def local_terms(beads: BeadSet, contacts: AtomContacts, settings: ModelSettings) -> list[ItpRows]:
    pairs, triples, quads = (runs(beads, length) for length in (2, 3, 4))
    positions = beads.positions
    hps, kh, flexible = (settings.disorder.mask(len(beads), key) for key in (HPS, KH, FLEXIBLE_LOCAL))
    if settings.protein_model == "Clementi":
        torsions = measure(positions, quads)
        folded = [terms.angles(triples, measure(positions, triples), _CLEMENTI_ANGLE_K)]
        folded += [terms.periodic_dihedrals(quads, torsions, k, n) for n, k in _CLEMENTI_DIHEDRAL_K.items()]
        bonds = terms.bonds(pairs, measure(positions, pairs), _CLEMENTI_BOND_K)
        return [bonds, *(_clear_of(rows, hps | kh) for rows in folded)]

    spans = measure(positions, triples[:, ::2]) * NM_PER_ANGSTROM
    depths = _depths(_end_energies(contacts, triples, len(beads)), _AICG_ANGLE_SCALE, settings) * JOULE_PER_CALORIE
    folded = [terms.rows("angles", terms.GAUSSIAN, triples, spans, depths, _AICG_WIDTH * NM_PER_ANGSTROM)]
    depths = _depths(_end_energies(contacts, quads, len(beads)), _AICG_DIHEDRAL_SCALE, settings)
    folded += [terms.gaussian_dihedrals(quads, measure(positions, quads), depths, _AICG_WIDTH)]
    # The statistical terms reach across the border of an HPS or KH region.
    statistical = [
        terms.rows(section, terms.FLEXIBLE, chained[~hps[chained].all(axis=1) & ~kh[chained].all(axis=1)])
        for section, chained in (("angles", triples), ("dihedrals", quads))
    ]
    bonds = terms.bonds(pairs, measure(positions, pairs), _AICG_BOND_K)
    return [bonds, *(_clear_of(rows, hps | kh | flexible) for rows in folded), *statistical]


def native_contacts(beads: BeadSet, contacts: AtomContacts, settings: ModelSettings) -> tuple[ItpRows, int]:
    """The native contacts, and their number before those of disordered regions were dropped."""
    found = contacts.between(beads, Kind.PROTEIN, Kind.PROTEIN)
    found = found.select(~found.within_chain(beads) | (found.separations() >= _LEAST_SEPARATION))
    apart = ~found.within_chain(beads)
    in_long_chain = np.bincount(beads.chains)[beads.chains[found.atoms[:, 0]]] > _LONGEST_LISTED_BY_NUMBER
    found = found.select(listing_order(beads, found.atoms, apart, apart | in_long_chain))
    hps, kh, loose = (settings.disorder.mask(len(beads), key) for key in (HPS, KH, FLEXIBLE_NONLOCAL))
    if settings.protein_model == "Clementi":
        rows = _clear_of(terms.native_contacts(beads.positions, found.atoms, settings.go_scale), hps | kh)
    else:
        depths = _depths(found.aicg_energies, _AICG_CONTACT_SCALE, settings)
        rows = _clear_of(terms.native_contacts(beads.positions, found.atoms, depths), hps | kh | loose)
    return rows, len(found)


def runs(beads: BeadSet, length: int) -> Indices:
    """Every `length` amino acids that follow each other in a chain."""
    fits = (beads.kinds == Kind.PROTEIN) & (np.arange(len(beads)) + length - 1 <= beads.chain_ends()[1])
    return indices(np.flatnonzero(fits)[:, None] + np.arange(length))


def _end_energies(contacts: AtomContacts, chained: Indices, n_beads: int) -> Floats:
    """The AICG2+ energy between the first and the last bead of each run."""
    found = contacts.select(contacts.separations() == chained.shape[1] - 1)
    energies = np.zeros(n_beads)
    energies[found.atoms[:, 0]] = found.aicg_energies
    return energies[chained[:, 0]]


def _depths(energies: Floats, scale: tuple[float, float], settings: ModelSettings) -> Floats:
    factor, mean = scale
    return well_depths(energies, factor, mean if settings.aicg_average else None)


def _clear_of(rows: ItpRows, disordered: Flags) -> ItpRows:
    return rows.select(np.count_nonzero(disordered[rows.beads], axis=1) == 0)
