"""[ENSEMBLE]: its keywords, their rules, and the thermostat and barostat that they ask for."""

from __future__ import annotations

from typing import TYPE_CHECKING

from genpy.control import features
from genpy.control.deck import Deck
from genpy.control.errors import either
from genpy.control.schema import Key, SectionSchema, When
from genpy.genesis.sections import has_barostat, has_box

if TYPE_CHECKING:
    from genpy.dynamics.dynamics import BarostatSettings, ThermostatSettings

_BAROSTAT = When("ensemble", ("NPT", "NPAT", "NPGT"))
_RELAXING = When("tpcontrol", ("BERENDSEN", "BUSSI", "NHC"))
_LANGEVIN = When("tpcontrol", ("LANGEVIN",))
_CHAIN = When("tpcontrol", ("NHC",))
# The first of each is the default.
_ISOTROPIES = {"NPT": ("ISO", "SEMI-ISO", "ANISO"), "NPAT": ("XY-FIXED",), "NPGT": ("SEMI-ISO",)}

ENSEMBLE = SectionSchema(
    "ENSEMBLE",
    "Control of temperature and pressure.",
    (
        Key("ensemble", str, "NVE", "what is held constant", choices=("NVE", "NVT", "NPT", "NPAT", "NPGT")),
        Key(
            "tpcontrol",
            str,
            "NO",
            "thermostat, with its barostat",
            choices=("NO", "BERENDSEN", "LANGEVIN", "BUSSI", "NHC"),
            choices_needing=dict.fromkeys(
                ("ANDERSEN", "EVANS", "GAUSS", "NOSE-HOOVER", "MTK"), features.OTHER_THERMOSTATS
            ),
        ),
        Key("temperature", float, 298.15, "temperature of the thermostat and of new velocities", "K", at_least=0),
        Key("pressure", float, 1.0, "target pressure", "atm", when=_BAROSTAT),
        Key("gamma", float, 0.0, "target surface tension", "dyn/cm", when=When("ensemble", ("NPGT",))),
        Key(
            "isotropy",
            str,
            "ISO",
            "which box edges scale together; NPAT implies XY-FIXED and NPgT SEMI-ISO",
            choices=("ISO", "SEMI-ISO", "ANISO", "XY-FIXED"),
            when=_BAROSTAT,
        ),
        Key("tau_t", float, 5.0, "coupling time of the thermostat", "ps", above=0, when=_RELAXING),
        Key("tau_p", float, 5.0, "coupling time of the barostat", "ps", above=0, when=_BAROSTAT),
        Key("compressibility", float, 4.63e-5, "for the Berendsen barostat", "1/atm", above=0, when=_BAROSTAT),
        Key("gamma_t", float, 1.0, "Langevin friction on atoms", "1/ps", at_least=0, when=_LANGEVIN),
        Key("gamma_p", float, 0.1, "Langevin friction on the box", "1/ps", at_least=0, when=_BAROSTAT),
        Key("nhchain", int, 5, "length of the Nosé-Hoover chain", at_least=1, at_most=10, when=_CHAIN),
        Key("nhmultistep", int, 4, "substeps of the chain in a thermostat step", at_least=1, when=_CHAIN),
        Key("group_tp", bool, False, "measure temperature and pressure on rigid groups; needs rigid_bond"),
        Key("softness", float, 0.5, "strength of Andersen collisions", needs=features.OTHER_THERMOSTATS),
    ),
)


def ensemble_has_its_control(deck: Deck) -> None:
    section = deck["ENSEMBLE"]
    ensemble, control = section.text("ensemble"), section.text("tpcontrol")
    if ensemble == "NVE" and control != "NO":
        message = f"ensemble = NVE has no use for {control}. Set ensemble = NVT or NPT, or tpcontrol = NO."
        section.refuse("tpcontrol", message)
    elif ensemble != "NVE" and control == "NO":
        controls = either(section.key("tpcontrol").accepted_choices[1:])
        deck.refuse(f"ensemble = {ensemble} needs a thermostat. Set tpcontrol = {controls}.", section.place("ensemble"))


def barostat_suits_the_box(deck: Deck) -> None:
    section = deck["ENSEMBLE"]
    ensemble = section.text("ensemble")
    if ensemble not in _ISOTROPIES:
        return
    allowed = _ISOTROPIES[ensemble]
    if section.given("isotropy") and section.text("isotropy") not in allowed:
        message = f"{ensemble} cannot be {section.text('isotropy')}. Set isotropy = {either(allowed)}."
        section.refuse("isotropy", message)
    elif not section.given("isotropy"):
        section.set("isotropy", allowed[0])
    if not has_box(deck):
        section.refuse("ensemble", f"{ensemble} needs a box. Set ensemble = NVT, or type = PBC in [BOUNDARY].")


def group_temperature_needs_rigid_groups(deck: Deck) -> None:
    section = deck["ENSEMBLE"]
    if deck.has("MINIMIZE"):
        section.set("group_tp", False)
    elif deck["ENERGY"].flag("vacuum"):
        section.override("group_tp", False, "vacuum is YES")
    elif not deck["CONSTRAINTS"].flag("rigid_bond"):
        section.override("group_tp", False, "rigid_bond is NO")


def thermostat_suits_multiple_steps(deck: Deck) -> None:
    section = deck["ENSEMBLE"]
    if not deck.has("DYNAMICS") or deck["DYNAMICS"].text("integrator") != "VRES":
        return
    if section.text("tpcontrol") == "LANGEVIN":
        section.refuse("tpcontrol", "LANGEVIN is not implemented with VRES. Choose BUSSI, or set integrator = VVER.")
    constraints = deck["CONSTRAINTS"]
    if constraints.flag("rigid_bond") or constraints.flag("fast_water"):
        if section.given("group_tp") or not constraints.flag("rigid_bond"):
            section.override("group_tp", True, "VRES measures rigid molecules as groups")
        section.set("group_tp", True)
    if section.text("ensemble") == "NPGT" and section.real("gamma"):
        section.note("gamma", "the surface tension is applied. spdyn ignores it under VRES.")


def thermostat_suits_the_integrator(deck: Deck) -> None:
    section, dynamics = deck["ENSEMBLE"], deck["DYNAMICS"]
    if not deck.has("DYNAMICS"):
        return
    control, leapfrog = section.text("tpcontrol"), dynamics.text("integrator") == "LEAP"
    barostat = has_barostat(deck)
    if leapfrog or (control == "LANGEVIN" and not barostat):
        section.impose("group_tp", False, "LEAP, and LANGEVIN at constant volume, act on single atoms")
    if leapfrog and control == "NHC":
        section.refuse("tpcontrol", "NHC needs velocities and positions of the same time. Set integrator = VVER.")
    if control == "LANGEVIN" and (leapfrog or not barostat):
        for name in ("thermostat_period", "barostat_period"):
            dynamics.impose(name, 1, "Langevin forces act at every step")
    if leapfrog and control == "LANGEVIN" and dynamics.integer("velout_period"):
        message = "dcdvelfile holds true velocities. atdyn's are too large under Langevin friction."
        dynamics.note("velout_period", message)
    if leapfrog and barostat and deck["BOUNDARY"].flag("wrapall"):
        deck["BOUNDARY"].note("wrapall", "a frame is wrapped with its own box. atdyn takes that of the next step.")
    if leapfrog and control == "LANGEVIN" and barostat and section.real("gamma_p") == 0:
        section.refuse("gamma_p", "gamma_p also sets the mass of the Langevin piston. Make it positive.")
    has_inertia = control == "NHC" or (barostat and (control == "LANGEVIN" or not leapfrog))
    if has_inertia and section.real("temperature") == 0:
        message = "the thermostat's or barostat's mass goes with the temperature. Make it positive."
        section.refuse("temperature", message)
    period = "barostat_period" if barostat else "thermostat_period"
    if control != "NO" and dynamics.integer("eneout_period") % dynamics.integer(period):
        message = f"rows of the log between multiples of {period} are measured. spdyn prints stale values there."
        dynamics.note("eneout_period", message)
    if section.flag("group_tp") and not barostat and dynamics.flag("verbose") and dynamics.text("integrator") == "VVER":
        message = "as in spdyn, the virial and pressures logged with group_tp at constant volume are wrong."
        section.note("group_tp", message)


def thermostat_settings(deck: Deck) -> ThermostatSettings:
    from genpy._ext.dynamics.thermostat import ThermostatKind
    from genpy.dynamics.dynamics import ThermostatSettings

    dynamics, ensemble = deck["DYNAMICS"], deck["ENSEMBLE"]
    control, annealing = ensemble.text("tpcontrol"), dynamics.flag("annealing")
    return ThermostatSettings(
        ThermostatKind[{"NO": "NO_CONTROL", "NHC": "NOSE_HOOVER_CHAIN"}.get(control, control)],
        ensemble.real("temperature"),
        tau_ps=ensemble.real("tau_t"),
        friction_per_ps=ensemble.real("gamma_t"),
        period=dynamics.integer("thermostat_period"),
        chain_length=ensemble.integer("nhchain"),
        chain_steps=ensemble.integer("nhmultistep"),
        anneal_change=dynamics.real("dtemperature") if annealing else 0.0,
        anneal_period=dynamics.integer("anneal_period") if annealing else 0,
    )


def barostat_settings(deck: Deck) -> BarostatSettings | None:
    from genpy._ext.dynamics.barostat import Isotropy
    from genpy.dynamics.dynamics import BarostatSettings

    ensemble = deck["ENSEMBLE"]
    if not has_barostat(deck):
        return None
    return BarostatSettings(
        Isotropy[ensemble.text("isotropy").replace("-", "_").replace("ISO", "ISOTROPIC")],
        pressure_atm=ensemble.real("pressure"),
        surface_tension_dyn_cm=ensemble.real("gamma") if ensemble.text("ensemble") == "NPGT" else 0.0,
        tau_ps=ensemble.real("tau_p"),
        friction_per_ps=ensemble.real("gamma_p"),
        compressibility_per_atm=ensemble.real("compressibility"),
        period=deck["DYNAMICS"].integer("barostat_period"),
    )
