"""The children of NONBONDED, as sums for the coarse-grained pair loop."""

import itertools
import math
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from genpy.core.arrays import Flags, Floats, floats, indices
from genpy.core.errors import InputError, Place, warn
from genpy.forces.cg import forms
from genpy.forces.cg.forms import PairShape, PairSum
from genpy.redmd.curves import CURVES
from genpy.redmd.files.numbers import PotentialTable
from genpy.redmd.files.tags import MORSE_VALUES, TABLE_FILE, TABULATION, USER_VALUES
from genpy.redmd.model import Beads, NonbondedTag
from genpy.redmd.user_potentials import UserPotentials, check_table

COULOMB = 332.0637  # kcal Å/mol/e^2
# Lengths are in Å. A list reaches this much beyond its cutoff.
_MARGIN = 4.0
_EVERYWHERE = 1e6
# Cubics on this grid are within 1e-7 kcal/mol of the manual's potentials.
_FIRST_NODE, _SPACING, _LAST_NODE = 0.1, 0.01, 1000.0
_NEGLIGIBLE = 1e-12  # kcal/mol
_MOST_NODES = 1_000_000
_MOST_TYPES = 2000


def pair_sum(term: NonbondedTag, beads: Beads, user: UserPotentials) -> PairSum:
    """The pair sum of one tag. Without a cutoff, every pair counts."""
    place, values, members = term.place or Place(beads.path), term.values, None
    cutoff = min(values.get("cutoff", values.get("pairlistDist", _EVERYWHERE)), _EVERYWHERE)
    if values.get("pairlistDist", cutoff) < cutoff:
        raise InputError("pairlistDist is less than the cutoff. Raise it, or leave it out.", place)
    if "pairlistDist" in values and "cutoff" not in values:
        warn(f"{term.tag} has no cutoff, so its pairs end at pairlistDist.", place)
    if term.tag == "NLMORSE":
        shape = _morse(term, beads, place)
    elif term.tag == "NB_LJ":
        shape = _lennard_jones(beads, place)
    elif term.tag in ("COULOMB", "NB_COULOMB_CONST"):
        shape, members = _charges(term, beads, place)
    else:
        table = _table(term, cutoff, user, place)
        if table.energies[-1] == table.slopes[-1] == 0:
            cutoff = min(cutoff, float(table.nodes[-1]))
        elif cutoff > table.nodes[-1] + table.spacing and max(abs(table.slopes[-1]), abs(table.energies[-1])) > 1e-6:
            problem = f"the table ends at {table.nodes[-1]:g} A, and pairs beyond get its last energy and derivative."
            warn(f"{problem} If they should get none, set the cutoff there.", place)
        shape = _tabulated(table, len(beads))
    return PairSum(term.tag, shape, cutoff, cutoff + (_MARGIN if cutoff < _EVERYWHERE else cutoff), members)


def lennard_jones_coefficients(depths: Floats, sizes: Floats) -> tuple[Floats, Floats]:
    """The coefficients of r^-12 and -r^-6, from the values (2, ...) of a pair's beads (eq. 39)."""
    depth, size = 4 * np.sqrt(depths[0] * depths[1]), (sizes[0] + sizes[1]) / 2
    return depth * size**12, depth * size**6


def _morse(term: NonbondedTag, beads: Beads, place: Place) -> PairShape:
    """NLMORSE by bead name. The tag's own values serve the pairs of names that have no PAIR."""
    named = sorted({name for pair in term.pairs for name in pair})
    kinds, types = np.unique(np.where(np.isin(beads.names, named), beads.names, ""), return_inverse=True)
    tables, idle = np.zeros((3, len(kinds), len(kinds))), []
    for (i, first), (j, second) in itertools.combinations_with_replacement(enumerate(kinds.tolist()), 2):
        values = {**term.values, **term.pairs.get((first, second), {})}
        if all(name in values for name in MORSE_VALUES):
            tables[:, i, j] = tables[:, j, i] = [values[name] for name in ("E0", "alpha", "l0")]
        else:
            idle.append(" and ".join(str(beads.names[np.argmax(types == k)]) for k in (i, j)))
    if idle:
        warn(f"no PAIR is for {idle[0]}, so such beads feel no NLMORSE. Add one if they should.", place)
    return forms.morse(indices(types), *tables)


def _lennard_jones(beads: Beads, place: Place) -> PairShape:
    columns = np.column_stack([beads.required(name, "NB_LJ needs eps and size on each.") for name in ("eps", "size")])
    if (columns < 0).any():
        raise beads.error(columns.min(1).argmin(), "eps and size must not be negative. Correct this ATOM.")
    kinds, types = np.unique(columns, axis=0, return_inverse=True)
    if len(kinds) > _MOST_TYPES:
        raise InputError(f"the beads have over {_MOST_TYPES} different eps and size. Round them.", place)
    depths, sizes = (floats(np.meshgrid(column, column)) for column in kinds.T)
    return forms.powers(indices(types).ravel(), *lennard_jones_coefficients(depths, sizes))


def _charges(term: NonbondedTag, beads: Beads, place: Place) -> tuple[PairShape, Flags]:
    if "q" not in beads.values:
        raise InputError(f"{term.tag} needs charges, and no ATOM has q. GenForceField --type=COULOMB adds them.", place)
    if term.values["epsilon"] <= 0:
        raise InputError(f"epsilon is {term.values['epsilon']:g}. It must be above zero.", place)
    charges, strength = beads.optional("q", 0.0), COULOMB / term.values["epsilon"]
    # COULOMB's dielectric constant grows as r.
    over_r, over_r2 = (0, strength) if term.tag == "COULOMB" else (strength, 0)
    return forms.pair_shape("BARE_CHARGES", charge=charges, over_r=over_r, over_r2=over_r2), charges != 0


def _table(term: NonbondedTag, cutoff: float, user: UserPotentials, place: Place) -> PotentialTable:
    values = term.values
    if term.table:
        if unused := [name for name in (*USER_VALUES, *TABULATION) if values.get(name)]:
            warn(f"{unused[0]} has no effect beside {TABLE_FILE}.", place)
        return user.table(term.table)
    if term.tag == "NB_TABULATED":
        raise InputError(f"{TABLE_FILE} is empty. Name the table.", place)
    if term.tag == "NB_PIECEWISE":
        _check_piecewise(values, place)
    start, spacing, count = _grid(values, cutoff, place)
    function = CURVES.get(term.tag) or user.function(term.tag, place)
    with np.errstate(all="ignore"):
        energies, slopes = function(floats(start + spacing * np.arange(count)), values)
    if len(unsound := np.flatnonzero(~np.isfinite(energies + slopes))):
        problem = f"{term.tag} is not a finite number at {start + spacing * unsound[-1]:g} A."
        raise InputError(f'{problem} Correct it, or start beyond there with tabularized="true" and tab_start.', place)
    if cutoff > _LAST_NODE and not values.get("tabularized"):
        last = np.flatnonzero(np.abs(energies) + np.abs(slopes) > _NEGLIGIBLE).max(initial=0)
        if last == count - 1:
            raise InputError(f"{term.tag} has not died away at {_LAST_NODE:g} A. Give it a shorter cutoff.", place)
        energies, slopes = (np.append(column[: last + 1], 0.0) for column in (energies, slopes))
    table = PotentialTable(start, spacing, energies, slopes)
    if term.tag not in CURVES:
        check_table(table, f"the second result of {term.tag}", Place(user.path))
    return table


def _grid(values: Mapping[str, float], cutoff: float, place: Place) -> tuple[float, float, int]:
    if not values.get("tabularized"):
        if unused := [name for name in TABULATION[1:] if name in values]:
            warn(f'{unused[0]} has no effect without tabularized="true".', place)
        return _FIRST_NODE, _SPACING, max(math.ceil((min(cutoff, _LAST_NODE) - _FIRST_NODE) / _SPACING), 0) + 2
    if lacking := [name for name in TABULATION if name not in values]:
        raise InputError(f'tabularized="true" needs {lacking[0]}. Add it.', place)
    if not 2 <= values["tab_count"] <= _MOST_NODES:
        raise InputError(f"tab_count must be from 2 to {_MOST_NODES}. Correct it.", place)
    return values["tab_start"], values["tab_step"], int(values["tab_count"])


def _check_piecewise(values: Mapping[str, float], place: Place) -> None:
    if ("Alpha" in values) == ("K" in values):
        raise InputError("the wall is a Morse one, with Alpha, or a harmonic one, with K. Give one of the two.", place)
    if not values["R0"] < values["R1"] <= values["R2"] or min(values["Sigma1"], values["Sigma2"]) <= 0:
        raise InputError("R0, R1 and R2 must rise, and Sigma1 and Sigma2 be above zero. Correct them.", place)
    if values["R1"] - values["R0"] <= 3 / math.sqrt(2 * values["Sigma1"]):
        warn("the energy jumps at R0. Make R1 - R0 larger than 3/sqrt(2 Sigma1).", place)


def _tabulated(table: PotentialTable, n_beads: int) -> PairShape:
    one_type, curve = np.zeros(n_beads, np.int32), (table.energies[None], table.slopes[None])
    shape = forms.tabulated(one_type, indices([[0]]), *curve, table.start, table.spacing, np.ones(n_beads))
    # As in RedMD, an end's derivative goes on acting beyond it.
    return replace(shape, constants={**shape.constants, "outer_slope": 1})
