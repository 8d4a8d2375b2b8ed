"""What a coarse-grained pair term is made of: its form, and the rules for which beads interact.

`_ext/cg/pair_forms.h` declares the forms. Arrays have a row for each kind of bead. Unless a model says which
kind each bead is, every bead of the whole system is a kind of its own.
"""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from itertools import starmap
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from genpy._ext.cg.pairlist import FORM_TABLE
from genpy.core.arrays import Flags, Floats, Indices, floats, indices

ANY_GAP = 2**31 - 1


class CgForm(NamedTuple):
    """A line of the compiled table of forms."""

    name: str
    number: int
    cost: float
    is_multibody: bool
    constants: list[str]
    values: list[str]
    columns: list[str]


def _read_form(number: int, line: str) -> CgForm:
    name, cost, traits, _ = line.split(",", 3)
    lists = (re.findall(r"\w+", names) for names in line.split("(")[1:])
    return CgForm(name, number, float(cost), "MULTIBODY" in traits, *lists)


FORMS = {form.name: form for form in starmap(_read_form, enumerate(FORM_TABLE.splitlines()))}


@dataclass(frozen=True)
class PairShape:
    """A form with its parameters. `pair_shape` makes one."""

    form: CgForm
    values: Floats  # (n_kinds, 2)
    types: Indices
    n_types: int = 1
    constants: Mapping[str, float] = field(default_factory=dict)
    table: Floats = field(default_factory=lambda: np.zeros(1))
    curves: Floats = field(default_factory=lambda: np.zeros(1))
    sigma_cutoff: float = 0.0  # if not zero, a pair also ends at this multiple of its sigma
    # For a solvent that follows the thermostat: the temperature of `constants`, K, and the constants at another.
    temperature: float = 0.0
    constants_at: Callable[[float], Mapping[str, float]] | None = None
    # (n_kinds, 3): the step from a bead's global id to each companion's, and its type; 0 and -1 if it is missing.
    companions: Indices | None = None
    companion_types: Indices | None = None
    # How many terms each kind has. Their types follow one another.
    repeats: Indices | None = None


@dataclass(frozen=True)
class PairRules:
    """Which beads interact. A bead's class is its chain's group times `n_roles`, plus its kind's role."""

    codes: NDArray[np.uint8]  # (n_classes, n_classes), as in `_ext/cg/interface.h`
    gaps: Indices
    roles: Indices | None = None  # of each kind
    groups: Indices | None = None  # of each chain
    n_roles: int = 1

    @classmethod
    def of_classes(cls, roles: Indices, groups: Indices, across: Any, least_gap: Any, most_gap: Any = ANY_GAP) -> Self:
        """Beads of two chains interact where `across` is true, and those of one if their ids differ by `least_gap` to
        `most_gap`, unless `least_gap` is zero. These three broadcast to (n_groups, n_roles, n_groups, n_roles).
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
    """One energy term, truncated at its cutoff. Lengths are in Å."""

    name: str
    shape: PairShape
    cutoff: float
    list_radius: float
    members: Flags | None = None  # the kinds that take part; by default all
    rules: PairRules = EVERY_PAIR
    obeys_exclusions: bool = True
    virial_factor: float = 1.0


def pair_shape(name: str, types: Indices | None = None, **given: Any) -> PairShape:
    """A form with its parameters by name: constants, values (n_kinds,), and (n_types, n_types) tables for `types`."""
    form = FORMS[name]
    if given.keys() != {*form.constants, *form.values, *form.columns}:
        raise ValueError(f"{name} takes {', '.join(form.constants + form.values + form.columns)}")
    types = indices(np.zeros(len(given[form.values[0]])) if types is None else types)
    values = np.zeros((len(types), 2))
    for column, key in enumerate(form.values):
        values[:, column] = given[key]
    tables = [given[key] for key in form.columns] or [[[0.0]]]
    table = np.stack(np.broadcast_arrays(*tables, *[0.0] * (len(tables) % 2)), axis=2)
    if table.shape[0] != table.shape[1]:
        raise ValueError("a table of types must be square")
    return PairShape(form, values, types, len(table), {key: given[key] for key in form.constants}, table)


def repulsion(half_sigmas: Floats, epsilons: Floats, sigma_cutoff: float = 0.0) -> PairShape:
    """epsilon (sigma/r)^12, by Lorentz and Berthelot's rules. If it ends at a multiple of sigma, it is zero there."""
    shift = sigma_cutoff**-12 if sigma_cutoff else 0.0
    shape = pair_shape("REPULSION", shift=shift, half_sigma=half_sigmas, root_epsilon=np.sqrt(epsilons))
    return replace(shape, sigma_cutoff=sigma_cutoff)


def hydropathy(sigmas: Floats, lambdas: Floats, epsilon: float) -> PairShape:
    """The HPS potential (Dignon et al. 2018). A pair takes the means of sigma and of lambda."""
    return pair_shape("ASHBAUGH_HATCH", epsilon=epsilon, half_sigma=sigmas / 2, half_lambda=lambdas / 2)


def soft_core(diameters: Floats, epsilon: float) -> PairShape:
    """epsilon ((d/r)^6 - 1)^2 within the mean diameter d: Lennard-Jones's core, with no tail."""
    bottom = 2 ** (1 / 6)
    return replace(hydropathy(diameters / bottom, 0 * diameters, epsilon), sigma_cutoff=bottom)


def powers(types: Indices, c12: Floats, c6: Floats) -> PairShape:
    """c12/r^12 - c6/r^6, from (n_types, n_types) tables."""
    return pair_shape("LJ_TYPED", types, c12=c12, c6=c6)


def morse(types: Indices, depth: Floats, alpha: Floats, rest: Floats) -> PairShape:
    """depth ((1 - exp(-alpha (r - rest)))^2 - 1), from (n_types, n_types) tables."""
    rate = alpha / np.log(2)
    return pair_shape("TYPED_MORSE", types, rate=rate, rate_rest=rate * rest, depth=depth, slope=2 * alpha * depth)


def screened(
    charges: Floats, strength: float, kappa: float, types: Indices | None = None, factors: ArrayLike = ((1.0,),)
) -> PairShape:
    """strength q q' exp(-kappa r)/r, times the factor for the beads' types, of which there may be three."""
    factors = floats(factors)
    if len(factors) > 3:
        raise ValueError("too many types of charge")
    return pair_shape("DEBYE_HUCKEL", types, strength=strength, kappa=kappa, charge=charges, factor=factors)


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
    grid = {"start": start, "density": 1 / spacing, "n_intervals": n_nodes - 1, "outer_slope": 0}
    shape = pair_shape("TABULATED", types, weight=weights, first_interval=floats(table_of) * n_nodes, **grid)
    return replace(shape, curves=curves)
