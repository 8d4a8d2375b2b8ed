"""What a pair term of a sparse system is made of: its formula, and the rules for which beads meet.

`_ext/cg/pair_forms.h` has the formulas. Arrays have a row for each kind of bead. Unless a model says which
kind each bead is, every bead of the whole system is a kind of its own.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from genpy._ext.cg.pairlist import SparseForm
from genpy.core.arrays import Flags, Floats, Indices, floats, indices

ANY_GAP = 2**31 - 1


@dataclass(frozen=True)
class PairShape:
    form: SparseForm
    values: Floats  # (n_kinds, 2)
    types: Indices
    n_types: int = 1
    constants: tuple[float, ...] = ()
    table: Floats = field(default_factory=lambda: np.zeros(1))
    curves: Floats = field(default_factory=lambda: np.zeros(1))
    sizes_reached: float = 0.0  # if not zero, a pair also ends at this multiple of its sigma
    # For a solvent that follows the thermostat: the temperature of `constants`, K, and the constants at another.
    temperature: float = 0.0
    constants_at: Callable[[float], tuple[float, ...]] | None = None
    # (n_kinds, 3): the step from a bead's number to each companion's, and its type; 0 and -1 if it is missing.
    companions: Indices | None = None
    companion_types: Indices | None = None
    # How many terms each kind has. Their types follow one another.
    repeats: Indices | None = None


@dataclass(frozen=True)
class PairRules:
    """Which beads meet. A bead's class is its chain's group times `n_roles`, plus its kind's role."""

    codes: NDArray[np.uint8]  # (n_classes, n_classes), as in `_ext/cg/interface.h`
    gaps: Indices
    roles: Indices | None = None  # of each kind
    groups: Indices | None = None  # of each chain
    n_roles: int = 1

    @classmethod
    def of_classes(cls, roles: Indices, groups: Indices, across: Any, least_gap: Any, most_gap: Any = ANY_GAP) -> Self:
        """The other arguments broadcast to (n_groups, n_roles, n_groups, n_roles).

        Beads of two chains meet where `across` is true. Those of one chain meet if their numbers differ by
        `least_gap` to `most_gap`, and never if `least_gap` is zero.
        """
        n_roles, n_groups = int(roles.max()) + 1, int(groups.max()) + 1
        keys = np.asarray(least_gap, np.int64) << 32 | np.where(least_gap, most_gap, 0)
        windows = np.union1d(0, keys)
        codes = (2 * np.searchsorted(windows, keys)).astype(np.uint8) + np.asarray(across, np.uint8)
        codes = np.broadcast_to(codes, (n_groups, n_roles) * 2).reshape(n_groups * n_roles, -1)
        gaps = np.column_stack([np.maximum(windows >> 32, 1), windows & ANY_GAP])
        return cls(codes, indices(gaps), roles, groups, n_roles)

    def classes(self, kinds: Indices, chains: Indices) -> Indices:
        if self.roles is None or self.groups is None:
            return np.zeros(len(kinds), np.int32)
        return self.groups[chains] * self.n_roles + self.roles[kinds]


EVERY_PAIR = PairRules(np.array([[1]], np.uint8), indices([[1, ANY_GAP]]))


@dataclass(frozen=True)
class PairSum:
    """Lengths are in Å. There is no shift at the cutoff."""

    name: str
    shape: PairShape
    cutoff: float
    list_radius: float
    members: Flags | None = None  # the kinds that take part; by default all
    rules: PairRules = EVERY_PAIR
    obeys_exclusions: bool = True
    virial_factor: float = 1.0


def repulsion(half_sigmas: Floats, epsilons: Floats, sizes_reached: float = 0.0) -> PairShape:
    """epsilon (sigma/r)^12, by Lorentz and Berthelot's rules. If it ends at a multiple of sigma, it is zero there."""
    shift = sizes_reached**-12 if sizes_reached else 0.0
    return _by_values(SparseForm.REPULSION, half_sigmas, np.sqrt(epsilons), shift, sizes_reached)


def hydropathy(sigmas: Floats, lambdas: Floats, epsilon: float) -> PairShape:
    """The HPS potential (Dignon et al. 2018). A pair takes the means of sigma and of lambda."""
    return _by_values(SparseForm.ASHBAUGH_HATCH, sigmas / 2, lambdas / 2, epsilon, 0.0)


def soft_core(diameters: Floats, epsilon: float) -> PairShape:
    """epsilon ((d/r)^6 - 1)^2 within the mean diameter d: Lennard-Jones's core, with no tail."""
    bottom = 2 ** (1 / 6)
    return _by_values(SparseForm.ASHBAUGH_HATCH, diameters / (2 * bottom), 0 * diameters, epsilon, bottom)


def typed_hydropathy(types: Indices, sigmas: Floats, contact_energies: Floats) -> PairShape:
    """The KH potential, from (n_types, n_types) tables. Where the contact energy is positive, the tail repels."""
    return _by_types(SparseForm.ASHBAUGH_HATCH_TYPED, types, sigmas**2, -contact_energies)


def powers(types: Indices, c12: Floats, c6: Floats) -> PairShape:
    """c12/r^12 - c6/r^6, from (n_types, n_types) tables."""
    return _by_types(SparseForm.LJ_TYPED, types, c12, c6)


def morse(types: Indices, depth: Floats, alpha: Floats, rest: Floats) -> PairShape:
    """depth ((1 - exp(-alpha (r - rest)))^2 - 1), from (n_types, n_types) tables."""
    rate = alpha / np.log(2)
    return _by_types(SparseForm.TYPED_MORSE, types, rate, rate * rest, depth, 2 * alpha * depth)


def screened(
    charges: Floats, strength: float, kappa: float, types: Indices | None = None, factors: ArrayLike = ((1.0,),)
) -> PairShape:
    """strength q q' exp(-kappa r)/r, times the factor for the beads' types, of which there may be three."""
    factors = floats(factors)
    if len(factors) > 3:
        raise ValueError("too many types of charge")
    types = np.zeros(len(charges), np.int32) if types is None else types
    return _by_types(SparseForm.DEBYE_HUCKEL, types, factors, factors, weights=charges, constants=(strength, kappa))


def bare_charges(charges: Floats, over_r: float = 0.0, over_r2: float = 0.0) -> PairShape:
    """q q' (over_r/r + over_r2/r^2). The second is Coulomb's law with a dielectric constant that grows as r."""
    values, types = np.column_stack([charges, 0 * charges]), np.zeros(len(charges), np.int32)
    return PairShape(SparseForm.BARE_CHARGES, values, types, 1, (over_r, over_r2))


def tabulated(
    types: Indices, table_of: Indices, energies: Floats, slopes: Floats, start: float, spacing: float, weights: Floats
) -> PairShape:
    """w w' T(r), where T is the row `table_of[type, type']` of `energies` and `slopes`, both (n_tables, n_nodes).

    Node n lies at start + n spacing. T is Hermite's cubic between the nodes, and constant beyond the ends.
    """
    tangents, rises, n_nodes = slopes * spacing, np.diff(energies), energies.shape[1]
    if not 0 <= np.min(table_of) <= np.max(table_of) < len(energies) or energies.size >= 2**24:
        raise ValueError("a pair of types has no table, or the tables are too long")
    curves = np.stack([energies, tangents, 0 * energies, 0 * energies], axis=2)
    curves[:, :-1, 2] = 3 * rises - 2 * tangents[:, :-1] - tangents[:, 1:]
    curves[:, :-1, 3] = tangents[:, :-1] + tangents[:, 1:] - 2 * rises
    firsts, constants = floats(table_of) * n_nodes, (start, 1 / spacing, n_nodes - 1)
    return _by_types(SparseForm.TABULATED, types, firsts, firsts, weights=weights, constants=constants, curves=curves)


def _by_values(form: SparseForm, first: Floats, second: Floats, constant: float, sizes_reached: float) -> PairShape:
    types = np.zeros(len(first), np.int32)
    return PairShape(form, np.column_stack([first, second]), types, 1, (constant,), sizes_reached=sizes_reached)


def _by_types(
    form: SparseForm, types: Indices, *tables: Floats, weights: Floats | None = None, **more: Any
) -> PairShape:
    values = np.zeros((len(types), 2))
    values[:, 0] = 0 if weights is None else weights
    table = np.stack(np.broadcast_arrays(*tables), axis=2)
    if table.shape[0] != table.shape[1]:
        raise ValueError("a table of types must be square")
    return PairShape(form, values, indices(types), len(table), table=table, **more)
