"""The terms of a Go model or a residue-level model."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import numpy as np

from genpy._ext.engine.dispatch import KernelSet
from genpy._ext.engine.state import State
from genpy._ext.engine.term import Term
from genpy.core.arrays import indices
from genpy.core.cg_system import CgSystem, Fade, GoPairs, ResiduePairs
from genpy.engine.layout import TermTable
from genpy.forces.bonded.table import BondedTable
from genpy.forces.cg.forms import EVERY_PAIR, PairRules, PairSum, powers, repulsion, screened
from genpy.forces.cg.pairs import CgPairs
from genpy.forces.cg.residue_pairs import ResidueSettings, residue_sums

_TORSIONS = {Fade.NONE: "BEAD_TORSION", Fade.NEAR_STRAIGHT: "FADED_TORSION", Fade.SINE_CUBED: "SINE_FADED_TORSION"}
_K4_RATIO = 100.0  # 1/Å^2: a quartic bond's k4 over its k2
# Contacts are dealt out over so many rows, and within runs of the square of this.
_SPREAD = 16


@dataclass(frozen=True)
class GoSettings:
    """A Go model's pair terms, in Å. Charges act only if there is a `debye_length`."""

    cutoff: float = 12.0
    list_radius: float = 13.5
    debye_length: float | None = None
    dielectric: float = 1.0
    charges_within_chains: bool = True


@dataclass(frozen=True)
class BeadSettings:
    go: GoSettings = field(default_factory=GoSettings)
    residues: ResidueSettings = field(default_factory=ResidueSettings)
    # The names of the energies whose terms enter the virial with the wrong sign, as they do in GENESIS.
    reversed_virials: tuple[str, ...] = ()


class BeadTerms:
    """Builds the terms for one system and set of settings. `system` is that of the input partition."""

    def __init__(self, system: CgSystem, settings: BeadSettings) -> None:
        self.system, self.settings = system, settings
        self._chains = system.atoms.molecule_numbers - 1

    def pair_term(self, state: State, kernels: KernelSet) -> Term:
        n_chains = int(state.layout.world.allreduce_max(self._chains.max(initial=0))) + 1
        sums = [replace(one, virial_factor=self._virial_factor(one.name)) for one in self.pair_sums(n_chains)]
        return CgPairs(state, kernels, sums, self.system.exclusions, self.system.atoms.kinds, self._chains)

    def pair_sums(self, n_chains: int) -> Iterator[PairSum]:
        pairs, go = self.system.pairs, self.settings.go
        if isinstance(pairs, ResiduePairs):
            yield from residue_sums(pairs, self.settings.residues)
            return
        if not isinstance(pairs, GoPairs):
            shape = repulsion(pairs.radii, pairs.depths)
        elif np.ptp(pairs.c12) == 0:
            shape = repulsion(np.full(len(pairs.types), pairs.c12[0, 0] ** (1 / 12) / 2), np.ones(len(pairs.types)))
        else:
            shape = powers(pairs.types, pairs.c12, 0 * pairs.c12)
        yield PairSum("NON-NATIVE_CONT", shape, go.cutoff, go.list_radius)
        if isinstance(pairs, GoPairs) and go.debye_length:
            between = PairRules.of_classes(0 * pairs.types, np.zeros(n_chains, np.int32), across=True, least_gap=0)
            shape = screened(pairs.charges, self.system.coulomb_constant / go.dielectric, 1 / go.debye_length)
            rules = EVERY_PAIR if go.charges_within_chains else between
            yield PairSum("ELECT", shape, go.cutoff, go.list_radius, pairs.charges != 0, rules)

    def bonded_tables(self) -> Iterator[BondedTable]:
        system = self.system
        bonds, stacks, contacts = system.quartic_bonds, system.stacks, system.contacts
        yield BondedTable.of("QUARTIC_BOND", bonds.atoms, "BOND", k2=bonds.k, k4=_K4_RATIO * bonds.k, rest=bonds.rest)
        yield self._bends()
        yield from map(self._torsions, Fade if system.torsions.series.ndim == 3 else ())
        columns = {"depth": stacks.depth, "distance": stacks.distance, "angle": stacks.angle}
        table = BondedTable.of("BASE_STACK", stacks.atoms, "BASE_STACK", **columns)
        yield replace(table, virial_factor=self._virial_factor("BASE_STACK"))
        columns = {"c12": contacts.c12, "c10": contacts.c10, "c6": contacts.c6}
        yield replace(BondedTable.of("NATIVE_CONTACT", contacts.atoms, "NATIVE_CONTACT", **columns), arrange=spread_out)
        if (go := self.settings.go).debye_length and isinstance(system.pairs, GoPairs):
            # As in GENESIS, the charges of a contact act at any distance, and a second time if it is not excluded.
            products = system.atoms.charges[contacts.atoms].prod(axis=1) * system.coulomb_constant / go.dielectric
            acts = (products != 0) & (go.charges_within_chains | (np.ptp(self._chains[contacts.atoms], axis=1) > 0))
            kappa = np.full(acts.sum(), 1 / go.debye_length)
            yield BondedTable.of("SCREENED_PAIR", contacts.atoms[acts], "ELECT", qq=products[acts], kappa=kappa)

    def _virial_factor(self, name: str) -> float:
        return -1.0 if name in self.settings.reversed_virials else 1.0

    def _bends(self) -> BondedTable:
        bends, curves = self.system.bends, self.system.angle_curves
        curve, n_joints = indices(bends.curve), curves.joints.shape[1]
        well = {"height": bends.height, "centre": bends.centre, "inverse_width": 1 / bends.width}
        pieces = {"first_piece": (n_joints + 1.0) * curve, "joints": curves.joints[curve]}
        table = BondedTable.of("FLEXIBLE_ANGLE", bends.atoms, "ANGLE", weight=np.ones(len(bends)), **well, **pieces)
        return replace(table, lookup=np.r_[n_joints, 0, 0, 0, curves.cubics.ravel()])

    def _torsions(self, fade: Fade) -> BondedTable:
        terms = self.system.torsions.select(self.system.torsions.fade == fade)
        highest = terms.series.shape[1] - 1
        series = {"constant": terms.series[:, 0, 0], "waves": terms.series[:, 1:].reshape(len(terms), 2 * highest)}
        well = {"inverse_width": 1 / terms.width, "cosine": np.cos(terms.centre), "sine": np.sin(terms.centre)}
        table = BondedTable.of(_TORSIONS[fade], terms.atoms, "DIHEDRAL", height=terms.height, **well, **series)
        return replace(table, lookup=np.array([float(highest)]))


def spread_out(table: TermTable) -> TermTable:
    """Shuffles rows, since a bead's contacts are neighbours in the files and would wait for each other in a vector."""
    rows = np.arange(len(table))
    order = np.lexsort((rows % _SPREAD, rows // _SPREAD**2))
    return TermTable(table.atoms[order], table.columns[order])
