"""Puts a system's terms together."""

from collections.abc import Iterable

import numpy as np

from genpy._ext.engine.corrections import ClearForces
from genpy._ext.engine.dispatch import KernelSet
from genpy._ext.engine.state import State
from genpy._ext.engine.term import Potential, Term
from genpy._ext.engine.virtual_sites import HandOnSiteForces, PlaceSites, SiteTerm
from genpy.core.arrays import Indices, indices
from genpy.core.cg_system import CgSystem
from genpy.core.system import System, WaterSites
from genpy.engine.layout import TermTable
from genpy.forces.bonded.table import BondedTable, bonded_forces
from genpy.forces.bonded.terms import bonded_tables
from genpy.forces.cg.terms import BeadSettings, BeadTerms
from genpy.forces.nonbonded.terms import PairSettings, PairTerms


def build_potential(
    system: System,
    settings: PairSettings,
    state: State,
    kernels: KernelSet,
    others: Iterable[Term] = (),
    reverses_rb_virial: bool = False,
    more_listings: Iterable[BondedTable] = (),
) -> Potential:
    """`system` is that of the input partition."""
    layout = state.layout
    pairs = (
        BeadTerms(system, settings.beads or BeadSettings())
        if isinstance(system, CgSystem)
        else PairTerms(system, settings)
    )
    nonbonded, closing = pairs.nonbonded(state, kernels)
    listings = [*bonded_tables(system, layout.world, reverses_rb_virial), *pairs.listings(), *more_listings]
    terms = [*nonbonded, bonded_forces(state, kernels, listings), *others, *closing]
    if layout.count_rows(system.water_sites.atoms):
        place, hand_on = (_bind_sites(kind(state), system.water_sites) for kind in (PlaceSites, HandOnSiteForces))
        terms = [place, *terms, hand_on]
    return Potential(state, [*terms, *holding_fixed_atoms(state)])


def holding_fixed_atoms(state: State) -> list[Term]:
    """The term that must come last, if any atom is fixed."""

    def fixed() -> Indices:
        return indices(np.flatnonzero((state.inverse_masses == 0) & (state.masses > 0)))

    if not state.layout.world.count(len(fixed())):
        return []
    term = ClearForces(state)
    state.layout.bind(lambda: term.assign(fixed()))
    return [term]


def _bind_sites(term: SiteTerm, sites: WaterSites) -> SiteTerm:
    term.state.layout.bind(
        lambda table: term.assign(table.atoms, table.columns), TermTable(sites.atoms, sites.distance)
    )
    return term
