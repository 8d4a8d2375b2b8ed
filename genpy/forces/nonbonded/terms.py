"""Lennard-Jones and Coulomb terms: the pair sum, PME, the 1-4 pairs and the exclusions."""

import math
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from genpy._ext.engine.dispatch import KernelSet
from genpy._ext.engine.state import State
from genpy._ext.engine.term import Term
from genpy._ext.nonbonded.clusters import AtomFlag, Clusters
from genpy._ext.nonbonded.nonbonded import Nonbonded
from genpy._ext.nonbonded.pair_model import PairFunction
from genpy._ext.nonbonded.pairlist import Pairs
from genpy._ext.pme.pme import Pme, PmeBlock
from genpy.core.arrays import Flags, Floats, Indices, indices
from genpy.core.bond_graph import pair_keys
from genpy.core.system import System
from genpy.engine.layout import LocalAtoms, TermTable
from genpy.forces.bonded.table import BondedTable
from genpy.forces.nonbonded import cutoff_forms as forms
from genpy.forces.nonbonded.cutoff_forms import Curve, Electrostatics, PairForm, VdwModifier
from genpy.forces.nonbonded.pair_tables import PairTables, cubic_tables, linear_tables, table_end
from genpy.forces.pme.ewald import PmeSettings, spline_moduli
from genpy.forces.pme.pme_parallel import ParallelPme

# In Å^2. GENESIS's tables end about here.
_NEAREST_R2 = 0.36
# In Å. How much farther the list reaches for pairs that are exempt from its strictness.
_LENIENT_MARGIN = 1.0


@dataclass(frozen=True)
class PairSettings:
    """How an all-atom system's pairs are summed, in Å. Ewald electrostatics need PME's settings in `pme`."""

    cutoff: float
    list_radius: float
    electrostatics: Electrostatics
    ending: VdwModifier = VdwModifier.TRUNCATED
    switch: float = 0.0
    pme: PmeSettings | None = None
    dielectric: float = 1.0
    table_density: float = 20.0
    # Under PME, pairs nearer than the root of this count as that far apart.
    limiter_r2: float | None = None
    # Under PME, truncated Lennard-Jones terms come from their formula, or else from a table that fades to zero.
    exact_truncated_lj: bool = False
    # Pairs that come wholly from the table are not cut off, but fade over one more row.
    table_overshoots: bool = False
    # Under PME, the Lennard-Jones terms of 1-4 pairs come from their plain formula.
    exact_lj_14: bool = False
    # (n_atoms,). Pairs of these atoms count even if they were beyond the list's radius when it was built.
    lenient: Flags | None = None


class PairTerms:
    """Builds the terms for one system and set of settings."""

    def __init__(self, system: System, settings: PairSettings) -> None:
        self.system, self.settings = system, settings
        self.coulomb = system.coulomb_constant / settings.dielectric
        self.form = forms.pair_form(settings)
        self._function = partial(PairFunction, cutoff=settings.cutoff, coulomb=self.coulomb)

    def pair_term(self, state: State, kernels: KernelSet) -> Term:
        system, settings, layout = self.system, self.settings, state.layout
        lj, charges = system.lennard_jones, system.atoms.charges
        has_lj = ((lj.c12 != 0) | (lj.c6 != 0)).any(axis=1)[lj.types]
        # Only double precision promises GENESIS's numbers, and so misses the pairs that its list misses.
        strict = not kernels.mixed
        lenient = settings.lenient if strict and settings.lenient is not None else np.zeros_like(has_lj)
        flags = indices(AtomFlag.HAS_LJ * has_lj + AtomFlag.LENIENT * lenient)
        clusters = Clusters(state, kernels, len(lj.c6), strict, state.periodic & ~layout.is_cut)
        reach = settings.list_radius + (_LENIENT_MARGIN if layout.world.count(lenient.sum()) else 0)
        pairs = Pairs(clusters, self._pair_function(kernels), settings.list_radius, reach)

        def assign(local: LocalAtoms, charges: Floats, types: Indices, flags: Indices, excluded: TermTable) -> None:
            clusters.describe(local, charges, types, flags)
            pairs.exclude(excluded.atoms)

        layout.bind_local(assign, charges, lj.types, flags, TermTable.of_pairs(system.exclusions))
        return Nonbonded(pairs, self._pme(clusters))

    def bonded_tables(self) -> list[BondedTable]:
        return [self._pairs_14(), *([self._pme_exclusions(self.settings.pme.alpha)] if self.settings.pme else [])]

    def _pair_function(self, kernels: KernelSet) -> PairFunction:
        settings, lj = self.settings, self.system.lennard_jones
        formula = forms.ewald_form(settings) if kernels.mixed else None
        cubic = self.form.name == "CUBIC_TABLE"
        overshoots = settings.table_overshoots and (cubic or self.form.name == "LINEAR_TABLE") and not formula
        reach = table_end(settings.cutoff, settings.table_density, cubic) if overshoots else settings.cutoff
        coefficients = np.stack([lj.c12, lj.c6], axis=2)
        return self._function(kernels.real, self.form, self.tables, lj=coefficients, reach=reach, force_form=formula)

    @cached_property
    def tables(self) -> PairTables | None:
        settings, cutoff, density = self.settings, self.settings.cutoff, self.settings.table_density
        curves = partial(forms.pair_curves, settings)
        if settings.pme is None:
            return cubic_tables(curves, cutoff, density) if self.form.name == "CUBIC_TABLE" else None
        nearest, clamps = settings.limiter_r2 or _NEAREST_R2, settings.limiter_r2 is not None
        fades = settings.ending is VdwModifier.TRUNCATED and not settings.exact_truncated_lj
        return linear_tables(curves, cutoff, density, nearest, clamps=clamps, fades=fades)

    def _pme(self, clusters: Clusters) -> Pme | ParallelPme | None:
        if (pme := self.settings.pme) is None:
            return None
        charges = clusters.state.layout.own(self.system.atoms.charges)
        self_energy = -self.coulomb * pme.alpha / math.sqrt(math.pi) * float(np.sum(charges**2))
        moduli = [spline_moduli(size, pme.order) for size in pme.size]
        parts = clusters, moduli, pme.order, pme.alpha, self.coulomb, self_energy
        return Pme(*parts) if clusters.state.layout.world.size == 1 else ParallelPme(PmeBlock(*parts))

    def _pairs_14(self) -> BondedTable:
        pairs, charges = self.system.pairs_14, self.system.atoms.charges
        exact = self.settings.pme is not None and self.settings.exact_lj_14
        form = PairForm("LINEAR_TABLE_EXACT_LJ") if exact else self.form
        qq = charges[pairs.atoms].prod(axis=1) * pairs.charge_scale
        table = BondedTable.of("LISTED_PAIR", pairs.atoms, "VDWAALS", "ELECT", c12=pairs.c12, c6=pairs.c6, qq=qq)
        return replace(table, function=self._function(np.float64, form, self.tables))

    def _pme_exclusions(self, alpha: float) -> BondedTable:
        """Takes the reciprocal sum, which acts on every pair, back from excluded pairs and in part from 1-4 pairs."""
        settings, scaled, charges = self.settings, self.system.pairs_14, self.system.atoms.charges
        # Listed twice, a pair also gets its wanted share of that sum twice.
        keys = np.concatenate([pair_keys(self.system.exclusions), pair_keys(scaled.atoms)])
        atoms = np.concatenate([self.system.exclusions, scaled.atoms])
        _, first, group = np.unique(keys, return_index=True, return_inverse=True)
        shares = np.bincount(group, np.concatenate([np.ones(len(self.system.exclusions)), -scaled.charge_scale]))
        products = -shares * charges[atoms[first]].prod(axis=1)
        atoms, products = atoms[first][products != 0], products[products != 0]

        def curves(r: Floats) -> tuple[Curve, ...]:
            return (0 * r, 0 * r), (0 * r, 0 * r), forms.reciprocal_part(r, alpha)

        # Beyond the table's two ends the kernel takes the formula, unless the limiter clamps near pairs.
        nearest = settings.limiter_r2 or _NEAREST_R2
        formula = np.array([alpha, 0.0 if settings.limiter_r2 else nearest])
        tables = linear_tables(curves, settings.cutoff, settings.table_density, nearest, clamps=True)
        function = self._function(np.float64, PairForm("LINEAR_TABLE"), tables)
        return replace(BondedTable.of("PME_EXCLUSION", atoms, "ELECT", qq=products), lookup=formula, function=function)
