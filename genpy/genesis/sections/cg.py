"""The Go models and the residue-level models: their keywords, rules and settings, and cgdyn's own keywords."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

from genpy.control import features
from genpy.control.deck import Deck
from genpy.control.schema import Key, When
from genpy.genesis.conventions import conventions_of
from genpy.genesis.sections import has_barostat, has_box, having

if TYPE_CHECKING:
    from genpy.core.arrays import Floats
    from genpy.core.cg_system import CgSystem
    from genpy.forces.cg.residue_pairs import ResidueSettings
    from genpy.forces.cg.terms import BeadSettings

# The terms whose virial has the wrong sign in atdyn. In a box, so has that of excluded volume.
_REVERSED = ("BASE_STACK", "BASE_PAIR", "DNA_exv", "IDR_HPS", "IDR_KH", "pro_pro_KH", "PWMcos", "PWMcosns", "ELECT")
_CUTOFF_KEYS = {"ELECT": "ele", "IDR_HPS": "126", "IDR_KH": "126", "pro_pro_KH": "126", "BASE_PAIR": "dnabp"}
BEAD_FORCEFIELDS = ("KBGO", "CAGO", "AAGO", "RESIDCG")

_RESIDUES = (
    Key("cg_cutoffdist_ele", float, 52.0, "cutoff of Debye-Hückel terms", "Å", above=0),
    Key("cg_cutoffdist_126", float, 39.0, "cutoff of HPS and KH terms", "Å", above=0),
    Key("cg_cutoffdist_dnabp", float, 18.0, "cutoff of base pairing", "Å", above=0),
    Key("cg_pairlistdist_ele", float, 57.0, "pair-list reach of Debye-Hückel terms", "Å", above=0),
    Key("cg_pairlistdist_126", float, 44.0, "pair-list reach of HPS and KH terms", "Å", above=0),
    Key("cg_pairlistdist_pwmcos", float, 23.0, "pair-list reach of PWMcos terms", "Å", above=0),
    Key("cg_pairlistdist_dnabp", float, 23.0, "pair-list reach of base pairing", "Å", above=0),
    Key("cg_pairlistdist_exv", float, 15.0, "pair-list reach of excluded volume", "Å", above=0),
    Key("cg_sol_temperature", float, 300.0, "temperature of the solvent, unless the run has one above 0", "K", above=0),
    Key("cg_sol_ionic_strength", float, 0.15, "ionic strength", "mol/L", at_least=0, at_most=5),
    Key("cg_pro_dna_ele_scale_q", float, -1.0, "phosphate charge as proteins feel it", "e"),
    Key("cg_pwmcos_sigma", float, 1.0, "radial width of PWMcos wells", "Å", above=0),
    Key("cg_pwmcos_phi", float, 10.0, "angular width of PWMcos wells", "degree", above=0),
    Key("cg_pwmcosns_sigma", float, 1.0, "radial width of PWMcos-ns wells", "Å", above=0),
    Key("cg_pwmcosns_phi", float, 10.0, "angular width of PWMcos-ns wells", "degree", above=0),
    Key("cg_idr_hps_epsilon", float, 0.2, "depth of HPS wells", "kcal/mol", at_least=0),
    Key("cg_exv_sigma_scaling", float, 1.0, "factor on excluded-volume radii", above=0),
    Key("cg_infinite_dna", bool, False, "join DNA to its periodic image"),
)
_GO = When("forcefield", BEAD_FORCEFIELDS[:3])

ENERGY_KEYS = (
    *having(*_RESIDUES, when=When("forcefield", ("RESIDCG",))),
    Key(
        "go_electrostatic",
        str,
        "NONE",
        "pairs whose charges act, under CAGO",
        choices=("NONE", "ALL", "INTER"),
        when=_GO,
    ),
    Key("debye", float, 10.0, "screening length", "Å", above=0, when=When("go_electrostatic", ("ALL", "INTER"))),
)

CGDYN_KEYS = {
    "ENERGY": (
        Key("assign_force_max", bool, False, "cap each component of the forces"),
        Key("upper_force_value", float, 100.0, "that cap", "kcal/mol/Å", above=0, when=When("assign_force_max")),
        Key("cg_cellsize_min", float, 12.0, "smallest cell of the pair search", "Å", above=0, inert=True),
        *(
            Key(name, float, default, "a setting of Martini's pairs", needs=features.CGDYN_MARTINI)
            for name, default in (
                ("cg_cutoffdist_vdw", 12.0),
                ("cg_switchdist_vdw", 10.0),
                ("cg_pairlistdist_vdw", 13.5),
                ("epsilon_rf", 0.0),
            )
        ),
    ),
    "DYNAMICS": (
        Key("lbupdate_period", int, 0, "steps between forced moves of the domains' borders", at_least=0),
        Key("gen_velocity", bool, True, "draw the first velocities, or else start at rest"),
    ),
    "BOUNDARY": (
        Key("min_domain_cell", int, 2, "fewest cells across a domain", at_least=1, inert=True),
        Key("load_balance", bool, True, "start from balanced domains", inert=True),
        *(Key(f"origin_{axis}", float, 0.0, f"centre of the domains along {axis}", "Å", inert=True) for axis in "xyz"),
        *(
            Key(f"box_size_{axis}_{end}", float, 0.0, "bound on the domains in open space", "Å", inert=True)
            for axis in "xyz"
            for end in ("min", "max")
        ),
    ),
}

_NO_TABLE = "these models have no pair table"
_ALL_ATOM_OPTIONS = (
    ("electrostatic", "CUTOFF", "these models have no mesh"),
    ("dispersion_corr", "NONE", "these models have no tail to correct"),
    ("vacuum", False, _NO_TABLE),
    ("nonb_limiter", False, _NO_TABLE),
)


def has_beads(deck: Deck) -> bool:
    return deck["ENERGY"].text("forcefield") in BEAD_FORCEFIELDS


def beads_have_their_own_pairs(deck: Deck) -> None:
    energy = deck["ENERGY"]
    if not has_beads(deck):
        return
    for name, value, reason in _ALL_ATOM_OPTIONS:
        energy.impose(name, value, reason)
    forcefield = energy.text("forcefield")
    if forcefield in ("KBGO", "AAGO") and energy.text("go_electrostatic") != "NONE":
        energy.refuse("go_electrostatic", f"{forcefield} has no charges. Set go_electrostatic = NONE.")
    if forcefield == "RESIDCG":
        for name in filter(energy.given, ("switchdist", "cutoffdist", "pairlistdist", "dielec_const")):
            energy.drop(name, "RESIDCG follows the cg_ keywords")
    for title in ("INPUT", "OUTPUT"):
        if "()" in deck[title].text("rstfile"):
            deck[title].refuse("rstfile", f"per-rank restart files cannot hold a {forcefield} system. Remove the ().")


def residue_lists_reach_beyond_cutoffs(deck: Deck) -> None:
    energy = deck["ENERGY"]
    if energy.text("forcefield") != "RESIDCG":
        return
    for term in ("ele", "126", "dnabp"):
        cutoff, reach = f"cg_cutoffdist_{term}", f"cg_pairlistdist_{term}"
        if energy.real(reach) < energy.real(cutoff):
            message = f"{reach} ({energy.real(reach):g}) is below {cutoff}. As in GENESIS, pairs beyond it are missed."
            energy.note(reach if energy.given(reach) else cutoff, message)
    if energy.flag("cg_infinite_dna") and not has_box(deck):
        energy.refuse("cg_infinite_dna", "DNA can be joined to its image only in a box. Set type = PBC in [BOUNDARY].")


def bead_verlet_is_langevin(deck: Deck) -> None:
    dynamics = deck["DYNAMICS"]
    if not deck.has("DYNAMICS") or dynamics.text("integrator") != "VVER_CG":
        return
    if deck["ENSEMBLE"].text("tpcontrol") != "LANGEVIN" or deck["ENSEMBLE"].text("ensemble") != "NVT":
        dynamics.refuse("integrator", "VVER_CG is for NVT with tpcontrol = LANGEVIN. Set those, or integrator = VVER.")
    elif deck["CONSTRAINTS"].flag("rigid_bond"):
        dynamics.note("integrator", "the bonds are held rigid. Under VVER_CG atdyn drops them and holds nothing.")


def box_can_shrink(deck: Deck) -> None:
    dynamics = deck["DYNAMICS"]
    if not deck.has("DYNAMICS") or not dynamics.flag("shrink_box"):
        return
    period, list_period = dynamics.integer("shrink_period"), dynamics.integer("nbupdate_period")
    if not has_box(deck) or has_barostat(deck):
        dynamics.refuse("shrink_box", "shrink_box needs a box and no barostat. Set type = PBC, and NVE or NVT.")
    elif not period or not list_period or period % list_period:
        message = f"shrink_period ({period}) must be a positive multiple of nbupdate_period ({list_period})."
        dynamics.refuse("shrink_period" if dynamics.given("shrink_period") else "shrink_box", message)


def bead_settings(deck: Deck, system: CgSystem, box: Floats | None) -> tuple[BeadSettings, float]:
    """The settings of the pair terms, and the longest list radius of any."""
    from genpy.core.cg_system import ResiduePairs
    from genpy.forces.cg.terms import BeadSettings, BeadTerms, GoSettings

    energy = deck["ENERGY"]
    if not isinstance(system.pairs, ResiduePairs):
        go = GoSettings(
            energy.real("cutoffdist"),
            energy.real("pairlistdist"),
            energy.real("debye") if energy.text("go_electrostatic") != "NONE" else None,
            energy.real("dielec_const"),
            charges_within_chains=energy.text("go_electrostatic") == "ALL",
        )
        return BeadSettings(go=go), go.list_radius
    settings = BeadSettings(residues=_residue_settings(deck), reversed_virials=_reversed_virials(deck, box is not None))
    sums = list(BeadTerms(system, settings).pair_sums(system.pairs.n_chains))
    longest = max(sums, key=lambda one: one.cutoff)
    if box is not None and 2 * longest.cutoff > box.min():
        name = f"cg_cutoffdist_{_CUTOFF_KEYS[longest.name]}" if longest.name in _CUTOFF_KEYS else ""
        message = f"{longest.name} reaches {longest.cutoff:g} Å, over half of the box edge of {box.min():g} Å."
        remedy = f"Enlarge the box, or lower {name}." if name else "Enlarge the box."
        raise energy.error(name or "forcefield", f"{message} {remedy}")
    return settings, max(one.list_radius for one in sums)


def _residue_settings(deck: Deck) -> ResidueSettings:
    from genpy.forces.cg.residue_pairs import PwmcosWidths, Reach, ResidueSettings

    energy = deck["ENERGY"]
    if deck.has("DYNAMICS") and (temperature := deck["ENSEMBLE"].real("temperature")) > 0:
        energy.impose("cg_sol_temperature", temperature, "as in GENESIS, the solvent has the run's temperature")

    def reach(term: str) -> Reach:
        return Reach(energy.real(f"cg_cutoffdist_{term}"), energy.real(f"cg_pairlistdist_{term}"))

    return ResidueSettings(
        charges=reach("ele"),
        hydropathy=reach("126"),
        base_pairs=reach("dnabp"),
        reading_list_radius=energy.real("cg_pairlistdist_pwmcos"),
        volume_list_radius=energy.real("cg_pairlistdist_exv"),
        temperature=energy.real("cg_sol_temperature"),
        ionic_strength=energy.real("cg_sol_ionic_strength"),
        phosphate_charge=energy.real("cg_pro_dna_ele_scale_q"),
        specific=PwmcosWidths(energy.real("cg_pwmcos_sigma"), math.radians(energy.real("cg_pwmcos_phi"))),
        unspecific=PwmcosWidths(energy.real("cg_pwmcosns_sigma"), math.radians(energy.real("cg_pwmcosns_phi"))),
        hps_epsilon=energy.real("cg_idr_hps_epsilon"),
        sigma_scale=energy.real("cg_exv_sigma_scaling"),
    )


def _reversed_virials(deck: Deck, periodic: bool) -> tuple[str, ...]:
    """The terms whose virial gets the wrong sign. A log may show atdyn's virial, but no barostat is given it."""
    if not deck.has("DYNAMICS") or not conventions_of(deck).reverses_bead_virials:
        return ()
    if has_barostat(deck):
        message = "the barostat has the true pressure. In atdyn's, most pair terms of RESIDCG have the wrong sign."
        deck["ENSEMBLE"].note("ensemble", message)
        return ()
    if deck["DYNAMICS"].flag("verbose") or deck["ENERGY"].text("output_style") != "GENESIS":
        message = "as in atdyn, most pair terms of RESIDCG enter the logged virial and pressures with the wrong sign."
        deck["DYNAMICS"].note("verbose", f"{message} cgdyn logs the true ones.")
    return (*_REVERSED, "CG_EXV") if periodic else _REVERSED


def force_cap(deck: Deck) -> float:
    """cgdyn's limit on each component of a force, or zero."""
    energy = deck["ENERGY"]
    is_capped = energy.schema.find("assign_force_max") and energy.flag("assign_force_max")
    return energy.real("upper_force_value") if is_capped else 0.0
