"""The integrator, the baths and the random stream that a deck asks for."""

import secrets

from genpy._ext.dynamics.barostat import Isotropy
from genpy._ext.dynamics.thermostat import ThermostatKind
from genpy._ext.random.dsfmt import STATE_BYTES, RandomStream
from genpy.control.deck import Deck
from genpy.core.errors import InputError
from genpy.dynamics.dynamics import BarostatSettings, DynamicsSettings, Scheme, ThermostatSettings
from genpy.engine.communicator import ALONE, Communicator
from genpy.formats.genesis.rst import Restart, RestartKind
from genpy.genesis.conventions import CONVENTIONS

_CONTROLS = {
    "NO": ThermostatKind.NO_CONTROL,
    "BERENDSEN": ThermostatKind.BERENDSEN,
    "BUSSI": ThermostatKind.BUSSI,
    "LANGEVIN": ThermostatKind.LANGEVIN,
    "NHC": ThermostatKind.NOSE_HOOVER_CHAIN,
}
_ISOTROPIES = {
    "ISO": Isotropy.ISOTROPIC,
    "SEMI-ISO": Isotropy.SEMI_ISOTROPIC,
    "ANISO": Isotropy.ANISOTROPIC,
    "XY-FIXED": Isotropy.XY_FIXED,
}


def dynamics_settings(deck: Deck, pins_centre: bool, counter_noise: bool = False) -> DynamicsSettings:
    dynamics, ensemble = deck["DYNAMICS"], deck["ENSEMBLE"]
    annealing = dynamics.flag("annealing")
    thermostat = ThermostatSettings(
        _CONTROLS[ensemble.text("tpcontrol")],
        ensemble.real("temperature"),
        tau_ps=ensemble.real("tau_t"),
        friction_per_ps=ensemble.real("gamma_t"),
        period=dynamics.integer("thermostat_period"),
        chain_length=ensemble.integer("nhchain"),
        chain_steps=ensemble.integer("nhmultistep"),
        anneal_change=dynamics.real("dtemperature") if annealing else 0.0,
        anneal_period=dynamics.integer("anneal_period") if annealing else 0,
    )
    barostat = None
    if ensemble.text("ensemble") not in ("NVE", "NVT"):
        barostat = BarostatSettings(
            _ISOTROPIES[ensemble.text("isotropy")],
            pressure_atm=ensemble.real("pressure"),
            surface_tension_dyn_cm=ensemble.real("gamma") if ensemble.text("ensemble") == "NPGT" else 0.0,
            tau_ps=ensemble.real("tau_p"),
            friction_per_ps=ensemble.real("gamma_p"),
            compressibility_per_atm=ensemble.real("compressibility"),
            period=dynamics.integer("barostat_period"),
        )
    by_groups = ensemble.flag("group_tp")
    if dynamics.text("integrator") == "LEAP":
        scheme = Scheme.LEAPFROG
    elif dynamics.text("integrator") == "VRES":
        scheme = Scheme.RESPA
    elif (
        barostat
        or by_groups
        or thermostat.control is ThermostatKind.NOSE_HOOVER_CHAIN
        or (CONVENTIONS[deck.dialect.name].baths_open_the_step and thermostat.control is not ThermostatKind.LANGEVIN)
    ):
        scheme = Scheme.MTK_VERLET
    elif CONVENTIONS[deck.dialect.name].langevin_in_mid_drift and not deck["CONSTRAINTS"].flag("rigid_bond"):
        scheme = Scheme.LANGEVIN_MIDDLE
    else:
        scheme = Scheme.VERLET
    is_cgdyn = dynamics.schema.find("gen_velocity") is not None
    shrinks = dynamics.flag("shrink_box")
    return DynamicsSettings(
        scheme,
        dynamics.real("timestep"),
        thermostat,
        barostat,
        by_groups=by_groups,
        pme_period=dynamics.integer("elec_long_period"),
        energy_period=dynamics.integer("eneout_period"),
        list_period=dynamics.integer("nbupdate_period"),
        com_removal_period=dynamics.integer("stoptr_period"),
        removes_translation=not pins_centre,
        removes_rotation=not pins_centre and deck["BOUNDARY"].text("type") != "PBC",
        counter_noise=counter_noise,
        starts_at_rest=is_cgdyn and not dynamics.flag("gen_velocity"),
        reseeds=dynamics.text("integrator") == "VVER_CG",
        shrink_period=dynamics.integer("shrink_period") * shrinks,
        shrinkage=tuple(dynamics.real(f"dbox_{axis}") for axis in "xyz"),
    )


def has_velocities(restart: Restart | None) -> bool:
    return restart is not None and restart.kind is not RestartKind.MINIMIZATION and restart.velocities is not None


def random_start(deck: Deck, restart: Restart | None, world: Communicator = ALONE) -> tuple[int, RandomStream]:
    """The seed and the stream. Without iseed, a restart file's stream goes on; of several ranks', the first."""
    seed = deck["DYNAMICS"].integer("iseed")
    if seed != -1:
        return seed, RandomStream(seed)
    if restart and has_velocities(restart):
        if len(restart.random) >= STATE_BYTES:
            try:
                return restart.iseed, RandomStream.from_bytes(restart.random)
            except ValueError:
                message = "the restart file's random stream is damaged. Give iseed in [DYNAMICS] to start a new one."
                raise InputError(message, deck["INPUT"].place("rstfile")) from None
        if CONVENTIONS[deck.dialect.name].seed_from_restart:
            return restart.iseed, RandomStream(restart.iseed)
    seed = world.broadcast(2 + secrets.randbelow(10**9))
    return seed, RandomStream(seed)
