"""A Hamiltonian as plain data, and how it becomes the potential of a state."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Concatenate, Generic, ParamSpec, TypeVar

from genpy._ext.engine.dispatch import KernelSet
from genpy._ext.engine.potential import Combiner, Potential
from genpy._ext.engine.state import State
from genpy._ext.engine.term import Term
from genpy._ext.engine.virtual_sites import VirtualSites
from genpy.core.cg_system import CgSystem
from genpy.core.system import System, WaterSites
from genpy.forces.bonded.table import BondedTable, bonded_forces
from genpy.forces.bonded.terms import bonded_tables
from genpy.forces.cg.terms import BeadSettings, BeadTerms
from genpy.forces.nonbonded.terms import PairSettings, PairTerms

_P = ParamSpec("_P")
_T = TypeVar("_T", covariant=True)


@dataclass(frozen=True)
class Spec(Generic[_T]):
    """A term or a collective variable that is yet to be made: its constructor, and the arguments after the state.

    Arguments that are themselves specs are built first. Make one with `spec` or `kernel_spec`, which are type-checked.
    """

    make: Callable[..., _T]
    args: tuple[Any, ...]
    kwargs: Mapping[str, Any] = field(default_factory=dict)
    takes_kernels: bool = False

    def build(self, state: State, kernels: KernelSet) -> _T:
        args = [arg.build(state, kernels) if isinstance(arg, Spec) else arg for arg in self.args]
        return self.make(state, *[kernels] * self.takes_kernels, *args, **self.kwargs)


def spec(make: Callable[Concatenate[State, _P], _T], *args: _P.args, **kwargs: _P.kwargs) -> Spec[_T]:
    return Spec(make, args, kwargs)


def kernel_spec(make: Callable[Concatenate[State, KernelSet, _P], _T], *args: _P.args, **kwargs: _P.kwargs) -> Spec[_T]:
    return Spec(make, args, kwargs, takes_kernels=True)


@dataclass(frozen=True)
class Hamiltonian:
    """The terms by label, in the order of evaluation, and the options of `Potential`, for the input partition."""

    terms: Mapping[str, Spec[Term]]
    water_sites: WaterSites | None = None
    list_margin: float = 0.0
    force_cap: float = 0.0
    groups: Mapping[str, str] = field(default_factory=dict)  # the force group of some labels
    combiner: Callable[[], Combiner] | None = None

    def with_terms(self, terms: Mapping[str, Spec[Term]]) -> "Hamiltonian":
        return replace(self, terms={**self.terms, **terms})

    def build(self, state: State, kernels: KernelSet) -> Potential:
        terms = {label: term.build(state, kernels) for label, term in self.terms.items()}
        for label, group in self.groups.items():
            terms[label].group = group
        water, sites = self.water_sites, None
        if water is not None and state.layout.count_rows(water.atoms):
            sites = VirtualSites(state, water.atoms, water.distance)
        return Potential(
            state,
            terms.values(),
            virtual_sites=sites,
            combiner=self.combiner() if self.combiner else None,
            list_margin=self.list_margin,
            force_cap=self.force_cap,
        )


def force_field(
    system: System,
    settings: PairSettings | BeadSettings | None,
    reverses_rb_virial: bool = False,
    more_tables: Sequence[BondedTable] = (),
) -> Hamiltonian:
    """A system's "nonbonded" and "bonded" terms. Without settings it has no pair terms, as under EEF1."""
    pairs: PairTerms | BeadTerms | None
    if isinstance(settings, BeadSettings):
        assert isinstance(system, CgSystem)
        pairs = BeadTerms(system, settings)
    else:
        pairs = PairTerms(system, settings) if settings else None
    terms: dict[str, Spec[Term]] = {"nonbonded": kernel_spec(pairs.pair_term)} if pairs else {}
    terms["bonded"] = kernel_spec(_bonded_term, system, pairs, reverses_rb_virial, more_tables)
    return Hamiltonian(terms, system.water_sites)


def _bonded_term(
    state: State,
    kernels: KernelSet,
    system: System,
    pairs: PairTerms | BeadTerms | None,
    reverses_rb_virial: bool,
    more: Sequence[BondedTable],
) -> Term:
    own = bonded_tables(system, state.layout.world, reverses_rb_virial)
    return bonded_forces(state, kernels, [*own, *(pairs.bonded_tables() if pairs else ()), *more])
