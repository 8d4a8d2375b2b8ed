"""The model of a molecular system: atoms and parameters, whatever files they came from.

Atom indices are zero-based and follow the order of the input files. Units are those of
`genpy.core.units`. As in CHARMM, no harmonic term has a factor 1/2.
"""

from dataclasses import dataclass, field, fields
from typing import Any, Self

import numpy as np

from genpy.core.arrays import Floats, Indices, Names, Table


@dataclass(frozen=True)
class Atoms(Table):
    """What is known of each atom. Every array has shape (n_atoms,)."""

    names: Names
    types: Names
    residue_names: Names
    residue_numbers: Indices
    segments: Names
    molecule_numbers: Indices  # one-based, as selections count them
    masses: Floats
    charges: Floats

    def describe(self, atom: int) -> str:
        """An atom as messages name it: `atom 5 (PROA ALA 1 CA)`."""
        return f"atom {atom + 1} ({self.label(atom)})"

    def label(self, atom: int) -> str:
        words = (self.segments[atom], self.residue_names[atom], self.residue_numbers[atom], self.names[atom])
        return " ".join(map(str, words)).strip()


@dataclass(frozen=True)
class Terms(Table):
    """A table with a row for each term: `atoms` (n_terms, width), then (n_terms,) parameters."""

    atoms: Indices

    @classmethod
    def empty(cls, width: int) -> Self:
        parameters: list[Any] = [np.empty(0) for _ in fields(cls)[1:]]
        return cls(np.empty((0, width), np.int32), *parameters)


@dataclass(frozen=True)
class Harmonic(Terms):
    """k (q - rest)^2, where q is the distance of 2 atoms, the angle of 3 or the dihedral of 4."""

    k: Floats
    rest: Floats


@dataclass(frozen=True)
class Periodic(Terms):
    """k (1 + cos(periodicity phi - phase)) on the IUPAC dihedral of 4 atoms."""

    k: Floats
    periodicity: Indices
    phase: Floats


@dataclass(frozen=True)
class RyckaertBellemans(Terms):
    """Sum of coefficients[n] cos^n(phi - pi) for n = 0..5; `coefficients` is (n_terms, 6)."""

    coefficients: Floats


@dataclass(frozen=True)
class Cmaps(Terms):
    """Corrections on two dihedrals, atoms 0-3 and 4-7; `grid` indexes `System.cmap_grids`."""

    grid: Indices


@dataclass(frozen=True)
class ScaledPairs(Terms):
    """1-4 pairs: c12/r^12 - c6/r^6, already scaled, and Coulomb's law times `charge_scale`."""

    c12: Floats
    c6: Floats
    charge_scale: Floats


@dataclass(frozen=True)
class RigidWaters(Terms):
    """Waters (O, H, H) whose geometry the topology gives outright, as GROMACS's `[ settles ]` does."""

    oh: Floats
    hh: Floats


@dataclass(frozen=True)
class WaterSites(Terms):
    """Massless sites of four-site water (M, O, H, H), on the bisector at `distance` from O."""

    distance: Floats


@dataclass(frozen=True)
class LennardJones:
    """c12/r^12 - c6/r^6. `types` (n_atoms,) indexes the symmetric (n_types, n_types) tables."""

    types: Indices
    c12: Floats
    c6: Floats


@dataclass(frozen=True)
class System:
    """Everything that the energy depends on, apart from coordinates and cutoffs.

    Terms are listed as the topology has them, also those that constraints will replace. Per-rank restart files store
    the fields, and those of their tables, by name: read `formats/genesis/partition_arrays.py` before renaming one.
    """

    atoms: Atoms
    coulomb_constant: float
    lennard_jones: LennardJones
    # (n, 2) with i < j and no repeats: every pair that the ordinary pair sum leaves out,
    # so the 1-4 pairs too.
    exclusions: Indices
    pairs_14: ScaledPairs = field(default_factory=lambda: ScaledPairs.empty(2))
    bonds: Harmonic = field(default_factory=lambda: Harmonic.empty(2))
    angles: Harmonic = field(default_factory=lambda: Harmonic.empty(3))
    # k (cos(theta) - cos(rest))^2, the angle of Martini and GROMOS.
    cosine_angles: Harmonic = field(default_factory=lambda: Harmonic.empty(3))
    # The distance of the outer atoms of an angle. All three are listed, since a rigid water drops it.
    urey_bradleys: Harmonic = field(default_factory=lambda: Harmonic.empty(3))
    dihedrals: Periodic = field(default_factory=lambda: Periodic.empty(4))
    rb_dihedrals: RyckaertBellemans = field(default_factory=lambda: RyckaertBellemans.empty(4))
    impropers: Harmonic = field(default_factory=lambda: Harmonic.empty(4))
    periodic_impropers: Periodic = field(default_factory=lambda: Periodic.empty(4))
    cmaps: Cmaps = field(default_factory=lambda: Cmaps.empty(8))
    # Each is (n, n): the energy at phi = -pi + 2 pi i/n and psi = -pi + 2 pi j/n.
    cmap_grids: tuple[Floats, ...] = ()
    rigid_waters: RigidWaters = field(default_factory=lambda: RigidWaters.empty(3))
    water_sites: WaterSites = field(default_factory=lambda: WaterSites.empty(4))
