"""The pair terms of the residue-level models: which beads interact under each, and by what formula."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from genpy.core.arrays import Indices, indices
from genpy.core.cg_system import ChainRule, Readers, ResiduePairs, Site
from genpy.core.units import AVOGADRO, BOLTZMANN, ELEMENTARY_CHARGE, JOULE_PER_CALORIE
from genpy.forces.cg import forms
from genpy.forces.cg.forms import ANY_GAP, FORMS, PairRules, PairShape, PairSum

_VACUUM_PERMITTIVITY = 8.854187813e-12  # F/m
_COULOMB = ELEMENTARY_CHARGE**2 * AVOGADRO * 1e7 / (4 * math.pi * _VACUUM_PERMITTIVITY * JOULE_PER_CALORIE)
# GENESIS has these constants in single precision, which shows in its energies.
_PHOSPHATE_CHARGE = float(np.float32(-0.6))
# The scale and the offset of the contact energies in models A to F of Kim and Hummer 2008.
_KH_MODELS = np.array(
    [(0.159, -2.27), (0.186, -1.95), (0.192, -1.85), (0.228, -1.67), (0.194, -2.00), (0.223, -1.96)], np.float32
).astype(np.float64)
_DISORDERED_KH_MODEL = 4  # D
_KH_KT = 0.593  # kcal/mol
_DNA_CORE_DEPTH = 1 / JOULE_PER_CALORIE
# Within a strand, beads repel from the first gap on. Complementary bases pair, and do not repel, from the second.
_DNA_CORE_GAP, _PAIRING_GAP = 5, 11
_SIGMAS_REACHED = 2.0
# Å. How far beyond its own distance a reading term reaches.
_READING_REACH = 5.0
_NO_CHARGE = 1e-10


@dataclass(frozen=True)
class Reach:
    cutoff: float
    list_radius: float


@dataclass(frozen=True)
class PwmcosWidths:
    distance: float = 1.0
    angle: float = math.radians(10)


@dataclass(frozen=True)
class ResidueSettings:
    """The options of the residue-level pair terms. Lengths are in Å."""

    charges: Reach = Reach(52.0, 57.0)
    hydropathy: Reach = Reach(39.0, 44.0)
    base_pairs: Reach = Reach(18.0, 23.0)
    reading_list_radius: float = 23.0
    volume_list_radius: float = 15.0
    temperature: float = 300.0  # of the solvent, K
    ionic_strength: float = 0.15  # mol/L
    phosphate_charge: float = -1.0  # as proteins feel it
    specific: PwmcosWidths = PwmcosWidths()
    unspecific: PwmcosWidths = PwmcosWidths()
    hps_epsilon: float = 0.2
    sigma_scale: float = 1.0


def solvent_permittivity(kelvin: float, molar: float) -> float:
    """Water's, times the factor for salt (Hinckley et al. 2013)."""
    water = 249.4 - 0.788 * kelvin + 7.2e-4 * kelvin**2
    return water * (1 - 0.2551 * molar + 5.151e-2 * molar**2 - 6.889e-3 * molar**3)


def debye_huckel(kelvin: float, molar: float) -> tuple[float, float]:
    """The factor on q q'/r in kcal Å/mol, and the inverse of Debye's length in 1/Å."""
    strength = _COULOMB / solvent_permittivity(kelvin, molar)
    return strength, math.sqrt(8 * math.pi * strength * molar * AVOGADRO * 1e-27 / (BOLTZMANN * max(kelvin, 1e-10)))


class _ChainChoices:
    """What the rules of a section choose for the pairs between and within chains. Like chains are a group."""

    def __init__(self, rules: list[ChainRule], n_chains: int) -> None:
        ranges = [chains for rule in rules for chains in (rule.first, rule.second) if chains]
        borders = np.unique([0, n_chains, *(end for chains in ranges for end in (chains.start, chains.stop))])
        n = len(borders) - 1
        across, within = np.zeros((n, n), np.uint8), np.zeros(n, np.uint8)
        for choice, *sides in rules:
            first, *second = (slice(*np.searchsorted(borders, (side.start, side.stop))) for side in sides if side)
            for other in second:
                across[first, other] = across[other, first] = choice
                first = slice(max(first.start, other.start), min(first.stop, other.stop))
            within[first] = choice
        _, kept, merged = np.unique(np.column_stack([across, within]), axis=0, return_index=True, return_inverse=True)
        self.groups = indices(merged.ravel()).repeat(np.diff(borders))
        # Shaped to broadcast with the roles.
        self.across, self.within = across[np.ix_(kept, kept)][:, None, :, None], within[kept, None, None, None]

    def rules(self, roles: Indices, interact: Any = True) -> PairRules:
        """Beads interact if their chains are switched on, and `interact` (n_roles, 1, n_roles) is true of them."""
        return PairRules.of_classes(roles, self.groups, (self.across > 0) & interact, (self.within > 0) & interact)


def _sides(of_roles: Any) -> tuple[Any, Any]:
    """A property of the two beads' roles, shaped to broadcast."""
    return np.asarray(of_roles)[:, None, None], np.asarray(of_roles)


def residue_sums(model: ResiduePairs, settings: ResidueSettings) -> Iterator[PairSum]:
    """The sums that the topology has, named as the log's columns."""
    if (model.residues.sites <= Site.SUGAR).any():
        yield from _dna_sums(model, settings)
    yield from _disordered_sums(model, settings)
    yield from _folded_sums(model, settings)
    for name, readers, widths in (
        ("PWMcos", model.specific, settings.specific),
        ("PWMcosns", model.unspecific, settings.unspecific),
    ):
        if len(readers.kinds):
            yield _reading_sum(name, model, readers, widths, settings.reading_list_radius)
    if model.charge_rules:
        yield _charge_sum(model, settings)


def _dna_sums(model: ResiduePairs, settings: ResidueSettings) -> Iterator[PairSum]:
    residues, one_group = model.residues, np.zeros(model.n_chains, np.int32)
    sites, is_base = residues.sites, residues.sites <= Site.T
    a, b = _sides(np.arange(sites.max() + 1))
    complementary, both_dna = a + b == Site.T, (a <= Site.SUGAR) & (b <= Site.SUGAR)

    companions = np.column_stack([np.full(len(sites), -1), residues.ring_neighbours]) * is_base[:, None]
    types = np.where(companions, sites[np.arange(len(sites))[:, None] + companions], -1)
    shape = PairShape(
        FORMS["BASE_PAIRS"], np.zeros((len(sites), 2)), sites, 4, {}, model.base_pairs, model.cross_stacks
    )
    shape = replace(shape, companions=indices(companions), companion_types=indices(types))
    rules = PairRules.of_classes(sites, one_group, complementary, _PAIRING_GAP * complementary)
    yield PairSum("BASE_PAIR", shape, settings.base_pairs.cutoff, settings.base_pairs.list_radius, rules=rules)

    most_gap = np.where(complementary, _PAIRING_GAP - 1, ANY_GAP)
    rules = PairRules.of_classes(sites, one_group, both_dna & ~complementary, _DNA_CORE_GAP * both_dna, most_gap)
    shape = forms.soft_core(residues.dna_diameters, _DNA_CORE_DEPTH)
    yield PairSum("DNA_exv", shape, residues.dna_diameters.max(), settings.volume_list_radius, rules=rules)


def _kh_shape(model: ResiduePairs, choice: int) -> PairShape:
    scale, offset = _KH_MODELS[choice - 1]
    sigmas = (model.kh_sigmas[:, None] + model.kh_sigmas) / 2
    depths = scale * (offset - model.contact_energies) * _KH_KT  # where one is negative, the tail repels
    return forms.pair_shape("ASHBAUGH_HATCH_TYPED", model.residues.kh_types, sigma2=sigmas**2, signed_epsilon=depths)


def _disordered_sums(model: ResiduePairs, settings: ResidueSettings) -> Iterator[PairSum]:
    """The HPS and KH terms of disordered regions. They ignore exclusions, and skip only neighbours in the chain."""
    residues, reach = model.residues, (settings.hydropathy.cutoff, settings.hydropathy.list_radius)
    rules = PairRules.of_classes(0 * residues.sites, np.zeros(model.n_chains, np.int32), across=True, least_gap=2)
    if residues.is_hps.any():
        shape = forms.hydropathy(residues.hps_sigmas, residues.hps_lambdas, settings.hps_epsilon)
        yield PairSum("IDR_HPS", shape, *reach, residues.is_hps, rules, obeys_exclusions=False)
    if residues.is_kh.any():
        yield PairSum(
            "IDR_KH", _kh_shape(model, _DISORDERED_KH_MODEL), *reach, residues.is_kh, rules, obeys_exclusions=False
        )


def _folded_sums(model: ResiduePairs, settings: ResidueSettings) -> Iterator[PairSum]:
    """The KH terms between chosen chains, and excluded volume for the pairs that no other term keeps apart."""
    residues, choices = model.residues, _ChainChoices(model.kh_rules, model.n_chains)
    traits = np.column_stack([residues.sites <= Site.SUGAR, residues.is_hps | residues.is_kh, residues.kh_types >= 0])
    of_roles, places = np.unique(traits, axis=0, return_inverse=True)
    roles = indices(places.ravel())
    (dna_a, dna_b), (loose_a, loose_b), (known_a, known_b) = map(_sides, of_roles.T)
    kh_across = choices.across * (known_a & known_b & ~(loose_a & loose_b))
    kh_within = choices.within * (known_a & known_b & (loose_a != loose_b))
    reach = settings.hydropathy
    for choice in sorted({rule.choice for rule in model.kh_rules} - {0}):
        rules = PairRules.of_classes(roles, choices.groups, kh_across == choice, kh_within == choice)
        yield PairSum("pro_pro_KH", _kh_shape(model, choice), reach.cutoff, reach.list_radius, rules=rules)

    repel = ~(dna_a & dna_b) & ~(loose_a & loose_b)
    rules = PairRules.of_classes(roles, choices.groups, repel & (kh_across == 0), repel & (kh_within == 0))
    sigmas = settings.sigma_scale * residues.sigmas
    shape = forms.repulsion(sigmas / 2, residues.epsilons, _SIGMAS_REACHED)
    yield PairSum("CG_EXV", shape, _SIGMAS_REACHED * sigmas.max(), settings.volume_list_radius, rules=rules)


def _reading_sum(name: str, model: ResiduePairs, readers: Readers, widths: PwmcosWidths, list_radius: float) -> PairSum:
    """PWMcos, between proteins and the bases that have both neighbours, or PWMcosns, with the phosphates."""
    sites, neighbours = model.residues.sites, model.residues.neighbours
    counts = indices(np.bincount(readers.kinds, minlength=len(sites)))
    reads = counts > 0
    if readers is model.specific:
        form, to_sugar, types = "BASE_READING", -1, sites
        is_read = (sites <= Site.T) & neighbours.all(axis=1)
    else:
        form, to_sugar, types = "PHOSPHATE_READING", 1, 0 * sites
        is_read = (sites == Site.PHOSPHATE) & (neighbours[:, 1] > 0)
    shape = PairShape(
        FORMS[form],
        values=np.column_stack([is_read, is_read]).astype(np.float64),
        types=indices(np.where(reads, np.cumsum(counts) - counts, types)),
        n_types=max(len(readers.kinds), 4),
        constants={"inverse_width": 1 / widths.distance, "cone": math.pi / (2 * widths.angle), "reach": _READING_REACH},
        table=readers.terms,
        companions=indices(np.column_stack([to_sugar * is_read, neighbours])),
        companion_types=np.zeros((len(sites), 3), np.int32),
        repeats=counts + is_read,
    )
    a, b = _sides([False, True])
    rules = _ChainChoices(readers.chain_rules, model.n_chains).rules(indices(reads), a != b)
    cutoff = readers.terms[:, 0].max() + _READING_REACH
    return PairSum(name, shape, cutoff, list_radius, rules=rules, obeys_exclusions=False)


def _charge_sum(model: ResiduePairs, settings: ResidueSettings) -> PairSum:
    residues, scale = model.residues, settings.phosphate_charge / _PHOSPHATE_CHARGE
    types = indices((residues.sites == Site.PHOSPHATE) + 2 * (residues.sites == Site.PROTEIN))
    factors = np.array([[1, 1, 1], [1, 1, scale], [1, scale, 1]])
    shape = forms.screened(
        residues.charges, *debye_huckel(settings.temperature, settings.ionic_strength), types, factors
    )

    def constants_at(kelvin: float) -> dict[str, float]:
        return dict(zip(("strength", "kappa"), debye_huckel(kelvin, settings.ionic_strength), strict=True))

    shape = replace(shape, temperature=settings.temperature, constants_at=constants_at)
    rules = _ChainChoices(model.charge_rules, model.n_chains).rules(0 * types)
    is_charged = np.abs(residues.charges) > _NO_CHARGE
    return PairSum("ELECT", shape, settings.charges.cutoff, settings.charges.list_radius, is_charged, rules)
