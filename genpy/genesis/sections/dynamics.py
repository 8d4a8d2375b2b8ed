"""[DYNAMICS]: its keywords, their rules, and the integrator that they ask for. [MINIMIZE] shares its steps."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

from genpy.control import features
from genpy.control.deck import Deck
from genpy.control.schema import Key, SectionSchema, When
from genpy.genesis.conventions import conventions_of
from genpy.genesis.parallel_io.rules import is_per_rank
from genpy.genesis.sections import has_box, having
from genpy.genesis.sections.ensemble import barostat_settings, thermostat_settings

if TYPE_CHECKING:
    from genpy.dynamics.dynamics import DynamicsSettings
    from genpy.dynamics.method import Start
    from genpy.engine.communicator import Communicator
    from genpy.formats.genesis.rst import Restart

STEPS = (
    Key("nsteps", int, 100, "steps to take", at_least=0),
    Key("eneout_period", int, 10, "steps between rows of the log", at_least=0),
    Key("crdout_period", int, 0, "steps between frames of dcdfile", at_least=0),
    Key("rstout_period", int, 0, "steps between restart files", at_least=0),
    Key("nbupdate_period", int, 10, "steps between pair lists", at_least=0),
    Key("verbose", bool, False, "log more columns"),
)

_ANNEALING = When("annealing")
_HEAVY_HYDROGEN = (
    Key("hmr_target", str, "ALL", "molecules whose hydrogens gain mass", choices=("ALL", "SOLUTE", "SOLVENT")),
    Key("hmr_ratio", float, 3.0, "factor on the mass of hydrogen", above=0),
    *(Key(f"hmr_ratio_xh{n}", float, 0.0, f"factor in XH{n} groups; 0 takes hmr_ratio", at_least=0) for n in (1, 2, 3)),
    Key("hmr_ratio_ring", float, 0.0, "factor in rings; 0 takes hmr_ratio", at_least=0),
)
_SHRINKING = (
    Key("shrink_period", int, 0, "steps between changes of the box", at_least=0),
    *(Key(f"dbox_{axis}", float, 0.0, f"length that the box loses along {axis} each time", "Å") for axis in "xyz"),
)
_QUANTUM = (
    Key("qmsave_period", int, 0, "steps between saved QM files", at_least=0),
    Key("esp_mm", bool, False, "stand in for the QM region with fitted charges"),
    Key("calc_qm_period", int, 0, "steps between QM calculations", at_least=0),
    Key("avg_qm_charge", bool, False, "average the fitted charges"),
)

DYNAMICS = SectionSchema(
    "DYNAMICS",
    "Molecular dynamics. A deck has this section or [MINIMIZE]. A period of 0 means never; "
    "those of output, pair lists, annealing and stoptr_period must divide nsteps.",
    (
        Key(
            "integrator",
            str,
            "LEAP",
            "leapfrog, or velocity Verlet: plain, with multiple time steps, or for Langevin's only",
            choices=("LEAP", "VVER", "VRES", "VVER_CG"),
            choices_needing={
                "PTMS": features.PTMS,
                **dict.fromkeys(("BDEM", "BD2N", "SDMP"), features.BROWNIAN),
            },
        ),
        Key("timestep", float, 0.001, "length of a step", "ps", above=0),
        *STEPS,
        Key("velout_period", int, 0, "steps between frames of dcdvelfile", at_least=0),
        Key("stoptr_period", int, 10, "steps between removals of overall motion", at_least=0),
        Key("thermostat_period", int, 1, "steps between actions of the thermostat", at_least=1),
        Key("barostat_period", int, 1, "steps between actions of the barostat", at_least=1),
        Key("iseed", int, -1, "random seed; -1 takes the restart file's stream or the clock"),
        Key("initial_time", float, 0.0, "time at step 0", "ps"),
        Key("annealing", bool, False, "change the target temperature as the run goes"),
        Key("anneal_period", int, 0, "steps between temperature changes", at_least=0, when=_ANNEALING),
        Key("dtemperature", float, 0.0, "each temperature change", "K", when=_ANNEALING),
        Key("target_md", bool, False, "hold an RMSD exactly on a moving target"),
        Key("steered_md", bool, False, "move the reference value of a restraint"),
        Key("initial_value", float, 0.0, "target at the start; 0 takes the current value", aliases=("initial_rmsd",)),
        Key("final_value", float, 0.0, "target at the last step", aliases=("final_rmsd",)),
        Key(
            "elec_long_period", int, 1, "steps between mesh evaluations", at_least=1, when=When("integrator", ("VRES",))
        ),
        Key("hydrogen_mr", bool, False, "move mass from heavy atoms to their hydrogens"),
        *having(*_HEAVY_HYDROGEN, when=When("hydrogen_mr")),
        Key("shrink_box", bool, False, "change the box size at a steady rate"),
        *having(*_SHRINKING, when=When("shrink_box")),
        *having(*_QUANTUM, needs=features.QMMM),
    ),
)

_DIVIDING = ("eneout_period", "crdout_period", "velout_period", "rstout_period", "nbupdate_period", "stoptr_period")


def one_kind_of_run(deck: Deck) -> None:
    if deck.has("DYNAMICS"):
        deck.discard("MINIMIZE", "with [DYNAMICS] present, the run is molecular dynamics")
        deck.require("CONSTRAINTS")
        deck.require("ENSEMBLE")
    elif deck.has("MINIMIZE"):
        deck.discard("ENSEMBLE", "a minimisation has no temperature or pressure")
    elif not any(section.header and section.schema.missing_feature for section in deck.sections.values()):
        deck["DYNAMICS"].refuse("nsteps", "the deck has nothing to run. Add a [DYNAMICS] or a [MINIMIZE] section.")
    deck.require("ENERGY")
    deck.require("BOUNDARY")


def periods_divide_the_run(deck: Deck) -> None:
    """Each period must divide nsteps, so that the last step is written and a continuation keeps the schedule."""
    run = deck.run_section()
    nsteps = run.integer("nsteps")
    for name in (*_DIVIDING, "anneal_period"):
        if run.schema.find(name) and not run.idle_reason(name) and (period := run.integer(name)) and nsteps % period:
            message = f"nsteps ({nsteps}) is not a multiple of {name} ({period}). Change one of them."
            deck.refuse(message, run.place(name if run.given(name) else "nsteps"))
    if run.integer("nbupdate_period") == 0:
        run.note("nbupdate_period", "with nbupdate_period = 0 the pair list is never rebuilt, so pairs may be missed.")


def barostat_acts_with_thermostat(deck: Deck) -> None:
    dynamics = deck["DYNAMICS"]
    thermostat, barostat = dynamics.integer("thermostat_period"), dynamics.integer("barostat_period")
    rounded = barostat + -barostat % thermostat
    dynamics.impose("barostat_period", rounded, "it must be a multiple of thermostat_period")


def long_steps_are_whole(deck: Deck) -> None:
    """Periods must be whole long steps of r-RESPA, at whose end alone forces and velocities belong together."""
    dynamics = deck["DYNAMICS"]
    if not deck.has("DYNAMICS") or dynamics.text("integrator") != "VRES":
        return
    names = ["nsteps", "eneout_period", "rstout_period", "velout_period", "nbupdate_period"]
    names += ["thermostat_period"] if deck["ENSEMBLE"].text("ensemble") != "NVE" else []
    long_step = dynamics.integer("elec_long_period")
    for name in names:
        if (steps := dynamics.integer(name)) % long_step:
            message = f"{name} ({steps}) is not a multiple of elec_long_period ({long_step}). Change it."
            deck.refuse(message, dynamics.place(name if dynamics.given(name) else "elec_long_period"))


def annealing_is_possible(deck: Deck) -> None:
    dynamics = deck["DYNAMICS"]
    if not dynamics.flag("annealing"):
        return
    if dynamics.integer("anneal_period") == 0:
        dynamics.refuse("annealing", "annealing = YES needs the steps between changes. Set anneal_period above 0.")
        return
    changes = dynamics.integer("nsteps") // dynamics.integer("anneal_period")
    final = deck["ENSEMBLE"].real("temperature") + changes * dynamics.real("dtemperature")
    if final < -1e-6:  # cooling to exactly 0 K may round below it
        dynamics.refuse("dtemperature", f"annealing would end at {final:g} K. Cool in smaller or fewer steps.")
    elif deck["ENSEMBLE"].text("ensemble") == "NVE":
        dynamics.note("annealing", "annealing has no effect: NVE has no thermostat to follow it.")


def dynamics_settings(deck: Deck, pins_centre: bool, n_ranks: int, mixed: bool) -> DynamicsSettings:
    """The settings of dynamics. If a restraint `pins_centre`, the centre of mass keeps its motion."""
    from genpy.dynamics.dynamics import DynamicsSettings, Scheme

    dynamics, ensemble, conventions = deck["DYNAMICS"], deck["ENSEMBLE"], conventions_of(deck)
    integrator, control, by_groups = dynamics.text("integrator"), ensemble.text("tpcontrol"), ensemble.flag("group_tp")
    barostat = barostat_settings(deck)
    if integrator in ("LEAP", "VRES"):
        scheme = Scheme.LEAPFROG if integrator == "LEAP" else Scheme.RESPA
    elif barostat or by_groups or control == "NHC" or (conventions.thermostat_begins_step and control != "LANGEVIN"):
        scheme = Scheme.MTK_VERLET
    elif conventions.langevin_in_mid_drift and not deck["CONSTRAINTS"].flag("rigid_bond"):
        scheme = Scheme.LANGEVIN_MIDDLE
    else:
        scheme = Scheme.VERLET
    keeps_stream = conventions.keeps_stream_on_ranks and not mixed and not is_per_rank(deck["INPUT"], "rstfile")
    is_cgdyn = dynamics.schema.find("gen_velocity") is not None
    return DynamicsSettings(
        scheme,
        dynamics.real("timestep"),
        thermostat_settings(deck),
        barostat,
        n_steps=dynamics.integer("nsteps"),
        by_groups=by_groups,
        pme_period=dynamics.integer("elec_long_period"),
        energy_period=dynamics.integer("eneout_period"),
        list_period=dynamics.integer("nbupdate_period"),
        com_removal_period=dynamics.integer("stoptr_period"),
        removes_translation=not pins_centre,
        removes_rotation=not pins_centre and not has_box(deck),
        counter_noise=n_ranks > 1 and not keeps_stream,
        starts_at_rest=is_cgdyn and not dynamics.flag("gen_velocity"),
        reseeds=integrator == "VVER_CG",
        shrink_period=dynamics.integer("shrink_period") * dynamics.flag("shrink_box"),
        shrinkage=tuple(dynamics.real(f"dbox_{axis}") for axis in "xyz"),
    )


def dynamics_start(deck: Deck, restart: Restart | None, checkpoint: Restart | None, world: Communicator) -> Start:
    """The velocities and random numbers. Without iseed, a restart file's first stream goes on."""
    import secrets

    from genpy._ext.random.dsfmt import STATE_BYTES, RandomStream
    from genpy.dynamics.method import Start

    if checkpoint:
        return Start(checkpoint.iseed, checkpoint.random, checkpoint=checkpoint)
    start = Start(deck["DYNAMICS"].integer("iseed"))
    if restart and has_velocities(restart):
        momentum = restart.barostat_momentum
        start = Start(start.seed, velocities=restart.velocities, continues=True, barostat_velocities=momentum)
        if start.seed == -1 and len(restart.random) >= STATE_BYTES:
            try:
                RandomStream.from_bytes(restart.random)
            except ValueError:
                message = "the restart file's random stream is damaged. Give iseed in [DYNAMICS] to start a new one."
                raise deck["INPUT"].error("rstfile", message) from None
            return replace(start, seed=restart.iseed, random=restart.random)
        if start.seed == -1 and conventions_of(deck).seed_from_restart:
            return replace(start, seed=restart.iseed)
    return start if start.seed != -1 else replace(start, seed=world.broadcast(2 + secrets.randbelow(10**9)))


def has_velocities(restart: Restart) -> bool:
    return restart.kind.name != "MINIMIZATION" and restart.velocities is not None
