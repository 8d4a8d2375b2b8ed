"""The systems of Go models and of residue-level coarse-grained models.

Copies of a molecule share their pair parameters: a bead's kind is its row among the atoms of all molecule types, and
the tables of a model have a row for each kind. A chain is what selections call a molecule.
"""

from dataclasses import dataclass, field
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from genpy.core.arrays import Flags, Floats, Indices, Table
from genpy.core.system import Atoms, Harmonic, LennardJones, System, Terms


@dataclass(frozen=True)
class CgAtoms(Atoms):
    kinds: Indices


@dataclass(frozen=True)
class Contacts(Terms):
    """Native contacts: c12/r^12 + c10/r^10 + c6/r^6, with no cutoff."""

    c12: Floats
    c10: Floats
    c6: Floats


@dataclass(frozen=True)
class Wells(Terms):
    """Terms with a Gaussian, height exp(-((q - centre)/width)^2 / 2)."""

    height: Floats
    centre: Floats
    width: Floats


@dataclass(frozen=True)
class Bends(Wells):
    """A row of `CgSystem.angle_curves` on the angle of 3 beads, and a Gaussian of the outer two's distance."""

    curve: Indices


class Fade(IntEnum):
    """The factor that each of a dihedral's two angles theta puts on its energy."""

    NONE = 0
    NEAR_STRAIGHT = 1  # sin^2(3 theta) within 30 degrees of a line, and otherwise one
    SINE_CUBED = 2


@dataclass(frozen=True)
class Torsions(Wells):
    """A Gaussian of the dihedral phi, and a series (n, multiples, 2): the factors of cos(m phi) and sin(m phi)."""

    series: Floats
    fade: Indices


@dataclass(frozen=True)
class Stacks(Terms):
    """3SPN.2's stacking of a sugar, its base and the next base."""

    depth: Floats
    distance: Floats
    angle: Floats


@dataclass(frozen=True)
class AngleCurves:
    """Piecewise cubics of an angle. The first curve is zero."""

    joints: Floats = field(default_factory=lambda: np.zeros((1, 0)))  # (n_curves, n), rising
    cubics: Floats = field(default_factory=lambda: np.zeros((1, 1, 4)))  # (n_curves, n + 1, 4), lowest power first


@dataclass(frozen=True)
class GoPairs:
    """Pairs that are no native contact repel by c12/r^12, from a table of types."""

    types: Indices
    c12: Floats
    charges: Floats


@dataclass(frozen=True)
class KaranicolasBrooksPairs:
    """Pairs that are no native contact repel by sqrt(depth depth') ((radius + radius')/r)^12."""

    radii: Floats
    depths: Floats


class Site(IntEnum):
    """What a bead stands for. The first four are DNA's bases, and the next two its backbone."""

    A = 0
    C = 1
    G = 2
    T = 3
    PHOSPHATE = 4
    SUGAR = 5
    RNA = 6
    PROTEIN = 7


class ChainRule(NamedTuple):
    """Gives `choice` to the pairs between two ranges of chains, or with no second range to those within each chain."""

    choice: int  # zero for OFF
    first: range
    second: range | None


@dataclass(frozen=True)
class Readers:
    """Protein beads that read DNA. `terms` (n, 8) has the columns of `_ext/cg/multibody.h`."""

    kinds: Indices  # (n,), rising
    terms: Floats
    chain_rules: list[ChainRule]


@dataclass(frozen=True)
class Residues(Table):
    """What the residue-level models say of each kind. A length or an energy is zero where it does not apply."""

    sites: Indices
    charges: Floats
    sigmas: Floats  # of excluded volume
    epsilons: Floats
    dna_diameters: Floats
    is_hps: Flags
    hps_sigmas: Floats
    hps_lambdas: Floats
    is_kh: Flags  # in a disordered region
    kh_types: Indices  # -1 for a bead that the KH model does not know
    # (n_kinds, 2): the steps to the base before and after in a strand, or to the bead before and after in a protein.
    # The second goes around an infinite strand. A step is zero at an end.
    neighbours: Indices
    ring_neighbours: Indices


@dataclass(frozen=True)
class ResiduePairs:
    residues: Residues
    kh_sigmas: Floats  # (n_kh_types,)
    contact_energies: Floats  # (n_kh_types, n_kh_types), Miyazawa and Jernigan's, in kT
    base_pairs: Floats  # (4, 8) and
    cross_stacks: Floats  # (2, 4, 5, 4), as in `_ext/cg/multibody.h`
    specific: Readers
    unspecific: Readers
    charge_rules: list[ChainRule]
    kh_rules: list[ChainRule]
    n_chains: int


@dataclass(frozen=True, kw_only=True)
class CgSystem(System):
    """Of a system's own tables it uses the bonds, the angles and the impropers, and for KBGO the dihedrals."""

    atoms: CgAtoms
    pairs: GoPairs | KaranicolasBrooksPairs | ResiduePairs
    contacts: Contacts
    # k (r - rest)^2 (1 + 100 (r - rest)^2 / Å^2)
    quartic_bonds: Harmonic = field(default_factory=lambda: Harmonic.empty(2))
    bends: Bends = field(default_factory=lambda: Bends.empty(3))
    angle_curves: AngleCurves = field(default_factory=AngleCurves)
    torsions: Torsions = field(default_factory=lambda: Torsions.empty(4))
    stacks: Stacks = field(default_factory=lambda: Stacks.empty(3))


def no_lennard_jones(n_atoms: int) -> LennardJones:
    return LennardJones(np.zeros(n_atoms, np.int32), np.zeros((1, 1)), np.zeros((1, 1)))
