"""The settings of a Go model or a residue-level model that a deck asks for."""

import math

from genpy.control.deck import Deck, Section
from genpy.core.arrays import Floats
from genpy.core.cg_system import CgSystem, ResiduePairs
from genpy.core.errors import InputError
from genpy.forces.cg.residue_pairs import PwmcosWidths, Reach, ResidueSettings
from genpy.forces.cg.terms import BeadSettings, BeadTerms, GoSettings
from genpy.genesis.conventions import CONVENTIONS

# Fewer beads than this do not pay for another thread.
_BEADS_PER_THREAD = 400
# The terms whose virial has the wrong sign in atdyn. In a box, so has that of excluded volume.
_REVERSED = ("BASE_STACK", "BASE_PAIR", "DNA_exv", "IDR_HPS", "IDR_KH", "pro_pro_KH", "PWMcos", "PWMcosns", "ELECT")
_CUTOFF_KEYS = {"ELECT": "ele", "IDR_HPS": "126", "IDR_KH": "126", "pro_pro_KH": "126", "BASE_PAIR": "dnabp"}


def useful_threads(threads: int, beads_per_rank: int) -> int:
    return max(1, min(threads, beads_per_rank // _BEADS_PER_THREAD))


def bead_settings(deck: Deck, system: CgSystem, box: Floats | None) -> tuple[BeadSettings, float]:
    """The settings of the pair terms, and the longest list radius of any."""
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
        raise InputError(f"{message} {remedy}", energy.place(name or "forcefield"))
    return settings, max(one.list_radius for one in sums)


def _residue_settings(deck: Deck) -> ResidueSettings:
    energy = deck["ENERGY"]
    if deck.has("DYNAMICS") and (temperature := deck["ENSEMBLE"].real("temperature")) > 0:
        if energy.given("cg_sol_temperature"):
            energy.override("cg_sol_temperature", temperature, "as in GENESIS, the solvent has the run's temperature")
        energy.set("cg_sol_temperature", temperature)
    return ResidueSettings(
        charges=_reach(energy, "ele"),
        hydropathy=_reach(energy, "126"),
        base_pairs=_reach(energy, "dnabp"),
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


def _reach(energy: Section, term: str) -> Reach:
    return Reach(energy.real(f"cg_cutoffdist_{term}"), energy.real(f"cg_pairlistdist_{term}"))


def _reversed_virials(deck: Deck, periodic: bool) -> tuple[str, ...]:
    """A log may show atdyn's virial, but no barostat is given it."""
    if not deck.has("DYNAMICS") or not CONVENTIONS[deck.dialect.name].reverses_bead_virials:
        return ()
    if deck["ENSEMBLE"].text("ensemble") not in ("NVE", "NVT"):
        message = "the barostat has the true pressure. In atdyn's, most pair terms of RESIDCG have the wrong sign."
        deck["ENSEMBLE"].note("ensemble", message)
        return ()
    if deck["DYNAMICS"].flag("verbose") or deck["ENERGY"].text("output_style") != "GENESIS":
        message = "as in atdyn, most pair terms of RESIDCG enter the logged virial and pressures with the wrong sign."
        deck["DYNAMICS"].note("verbose", f"{message} cgdyn logs the true ones.")
    return (*_REVERSED, "CG_EXV") if periodic else _REVERSED
