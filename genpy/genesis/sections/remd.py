"""[REMD]: its keywords and rules."""

import math
import os

from genpy.control import features
from genpy.control.deck import Deck
from genpy.control.schema import Key, SectionSchema
from genpy.formats.text.numbered_names import is_numbered
from genpy.genesis.sections import has_barostat, having

_MOST_REPLICAS = 100_000
_TEMPERING = features.SOLUTE_TEMPERING
_TUNING = having(
    Key("tgt_exc_prob", float, 0.25, "the acceptance that tuning aims at", above=0, at_most=1),
    Key("mgn_exc_prob", float, 0.05, "how far from it an acceptance is left alone", at_least=0),
    Key("trial_freq", int, 48, "trials of each pair between two tunings", at_least=1),
    Key("eq_cycle", int, 2, "trials of each pair that are skipped before those", at_least=0),
    Key("param_grid", float, 0.1, "change of a gap for each percent of acceptance", above=0),
    Key("max_param_shift", float, 20.0, "largest change of a gap in one tuning", at_least=0),
    Key("fix_terminal", str, "BOTTOM", "the end that tuning keeps", choices=("BOTTOM", "TOP")),
    numbered=True,
)

REMD = SectionSchema(
    "REMD",
    "Replicas that exchange their parameters. Numbered keywords go by dimension, and there is a replica for each "
    "combination of parameters. In a file name, {} stands for the replica's number.",
    (
        Key("dimension", int, 1, "number of dimensions", at_least=1, at_most=999),
        Key("exchange_period", int, 100, "steps between exchanges; 0 for none", at_least=0),
        Key("iseed", int, 3141592, "seed for the exchanges, unless the restart files have one", at_most=2**31 - 2),
        Key(
            "type",
            str,
            "TEMPERATURE",
            "what is exchanged",
            choices=("TEMPERATURE", "PRESSURE", "GAMMA", "RESTRAINT"),
            choices_needing={"REST": _TEMPERING, "ALCHEMY": features.ALCHEMY, "ALCHEMYREST": features.ALCHEMY},
            numbered=True,
        ),
        Key("nreplica", int, 0, "number of parameters", at_least=0, numbered=True),
        Key("parameters", float, (), "their values, in K, atm or dyn/cm", numbered=True, many=True),
        Key("rest_function", int, (), "the restraints that RESTRAINT exchanges", at_least=1, numbered=True, many=True),
        Key("cyclic_params", bool, False, "the last parameter is a neighbour of the first", numbered=True),
        Key("param_tuning", bool, False, "move the parameters toward an even acceptance", numbered=True),
        *_TUNING,
        Key("select_index", int, (), "the solute", numbered=True, many=True, needs=_TEMPERING),
        Key("param_type", str, ("ALL",), "the terms that are tempered", numbered=True, many=True, needs=_TEMPERING),
        Key("analysis_grest", bool, False, "write energies at every solute temperature", needs=_TEMPERING),
    ),
)


def dimension_numbers(deck: Deck) -> range:
    return range(1, deck["REMD"].integer("dimension") + 1)


def count_replicas(deck: Deck) -> int:
    """The number of replicas, which is one without [REMD]."""
    if not deck.has("REMD"):
        return 1
    return math.prod(deck["REMD"].integer(f"nreplica{number}") for number in dimension_numbers(deck))


def replicas_are_defined(deck: Deck) -> None:
    if not deck.has("REMD"):
        if deck["OUTPUT"].text("remfile"):
            deck["OUTPUT"].note("remfile", "remfile has no effect: there is no [REMD] section.")
        return
    if deck.has("MINIMIZE"):
        deck["REMD"].refuse("dimension", "replica exchange needs [DYNAMICS], not [MINIMIZE]. Remove one section.")
    for number in dimension_numbers(deck):
        for check in (_check_size, _check_parameters, _check_ensemble, _note_idle_tuning):
            with deck.skipping_faulty():
                check(deck, number)
    for rule in (_drop_further_dimensions, _check_grid, _check_periods, _check_files, _keep_first_values):
        with deck.skipping_faulty():
            rule(deck)


def _check_size(deck: Deck, number: int) -> None:
    section, name = deck["REMD"], f"nreplica{number}"
    if not section.integer(name):
        section.refuse(name, f"dimension {number} needs {name}, its number of parameters. Add it.")
    elif section.flag(f"cyclic_params{number}") and section.integer(name) % 2:
        section.refuse(f"cyclic_params{number}", f"a cycle pairs all its parameters. Make {name} even.")
    section.set(f"type{number}", section.text(f"type{number}"))


def _check_parameters(deck: Deck, number: int) -> None:
    section, name, functions = deck["REMD"], f"parameters{number}", f"rest_function{number}"
    kind, count = section.text(f"type{number}"), section.integer(f"nreplica{number}")
    if section.given(idle := name if kind == "RESTRAINT" else functions):
        section.drop(idle, f"type{number} is {kind}")
    if kind == "RESTRAINT":
        _check_restraints(deck, number, count)
    elif len(values := section.reals(name)) != count:
        section.refuse(name, f"{name} has {len(values)} values, but nreplica{number} is {count}. Give one for each.")
    elif kind == "TEMPERATURE" and min(values) <= 0:
        section.refuse(name, f"{name} holds {min(values):g} K. Give temperatures above zero.")


def _check_restraints(deck: Deck, number: int, count: int) -> None:
    section, restraints, name = deck["REMD"], deck["RESTRAINTS"], f"rest_function{number}"
    if not section.integers(name):
        section.refuse(name, f"type{number} = RESTRAINT needs {name}, the restraints to exchange. Add it.")
    for function in section.integers(name):
        if function > restraints.integer("nfunctions"):
            section.refuse(name, f"{name} names function{function}, which [RESTRAINTS] lacks. Define it there.")
            return
        if function == restraints.integer("target_function"):
            section.refuse(name, f"function{function} has a moving target, so it cannot be exchanged. Choose another.")
        for stem in ("constant",) if restraints.text(f"function{function}") == "POSI" else ("constant", "reference"):
            if (found := len(restraints.reals(keyword := f"{stem}{function}"))) not in (0, count):
                message = f"{keyword} has {found} values, but nreplica{number} is {count}. Give one for each."
                restraints.refuse(keyword, message)


def _check_ensemble(deck: Deck, number: int) -> None:
    section, name = deck["REMD"], f"type{number}"
    kind, ensemble = section.text(name), deck["ENSEMBLE"].text("ensemble")
    if kind == "GAMMA" and ensemble != "NPGT":
        section.refuse(name, f"{ensemble} has no surface tension to exchange. Set ensemble = NPgT.")
    elif kind == "PRESSURE" and not has_barostat(deck):
        section.refuse(name, f"{ensemble} has no pressure to exchange. Set ensemble = NPT.")
    elif section.integer("exchange_period") and deck["DYNAMICS"].flag("annealing"):
        deck["DYNAMICS"].refuse("annealing", "exchanges need steady temperatures. Set annealing = NO.")
    elif section.integer("exchange_period") and ensemble == "NVE":
        section.note(name, "without a thermostat, the replicas sample no known ensemble.")
    if kind == "TEMPERATURE" and deck["DYNAMICS"].flag("annealing"):
        deck["DYNAMICS"].refuse("annealing", f"{name} = TEMPERATURE sets the temperatures. Set annealing = NO.")


def _note_idle_tuning(deck: Deck, number: int) -> None:
    section = deck["REMD"]
    if not section.integer("exchange_period"):
        section.override(f"param_tuning{number}", False, "exchange_period is 0")
    if not section.flag(f"param_tuning{number}"):
        for name in filter(section.given, (f"{key.name}{number}" for key in _TUNING)):
            section.drop(name, f"param_tuning{number} is NO")


def _drop_further_dimensions(deck: Deck) -> None:
    section, count = deck["REMD"], deck["REMD"].integer("dimension")
    for key in section.schema.keys:
        for number in section.numbers(key.name) if key.numbered else ():
            if number > count:
                section.drop(f"{key.name}{number}", f"dimension is {count}")


def _check_grid(deck: Deck) -> None:
    section, seen = deck["REMD"], set[str]()
    for number in dimension_numbers(deck):
        name = f"rest_function{number}" if section.text(f"type{number}") == "RESTRAINT" else f"type{number}"
        for subject in section.words(name):
            if subject in seen:
                section.refuse(name, f"{name} lists {subject}, which is exchanged already. Exchange it once.")
            seen.add(subject)
    if section.integer("exchange_period") and "TEMPERATURE" not in seen and not deck["ENSEMBLE"].real("temperature"):
        deck["ENSEMBLE"].refuse("temperature", "exchanges cannot be decided at 0 K. Raise the temperature.")
    if count_replicas(deck) > _MOST_REPLICAS:
        section.refuse("dimension", f"this makes {count_replicas(deck)} replicas. The limit is {_MOST_REPLICAS}.")


def _check_periods(deck: Deck) -> None:
    section, dynamics = deck["REMD"], deck["DYNAMICS"]
    if not (period := section.integer("exchange_period")):
        return
    nsteps, energy_period = dynamics.integer("nsteps"), dynamics.integer("eneout_period")
    if not energy_period or period % energy_period:
        message = f"exchange_period ({period}) is not a multiple of eneout_period ({energy_period}). Change one."
        section.refuse("exchange_period", message)
    elif nsteps % period:
        message = f"nsteps ({nsteps}) is not a multiple of exchange_period ({period}). Change one."
        section.refuse("exchange_period", message)
    elif nsteps % (whole := 2 * period * section.integer("dimension")):
        message = (
            f"nsteps is not a multiple of {whole}, so a run that follows this one takes the pairs in another order."
        )
        dynamics.note("nsteps", message)


def _check_files(deck: Deck) -> None:
    output = deck["OUTPUT"]
    if not output.text("logfile"):
        output.refuse("logfile", "each replica needs a log. Give logfile in [OUTPUT], such as run{}.log.")
    for name in ("logfile", "remfile", "dcdfile", "dcdvelfile", "rstfile", "pdbfile"):
        path = output.text(name) if output.is_sound(name) else ""
        if path not in ("", os.devnull) and not is_numbered(path) and count_replicas(deck) > 1:
            output.refuse(name, f"all replicas would write {path}. Put {{}} in the name of {name}.")
    needs_sorting = deck["DYNAMICS"].integer("crdout_period") and deck["REMD"].integer("exchange_period")
    if needs_sorting and not output.text("remfile"):
        message = "trajectories cannot be sorted without remfile. Give it in [OUTPUT], such as run{}.rem."
        output.refuse("remfile", message)


def _keep_first_values(deck: Deck) -> None:
    section, restraints = deck["REMD"], deck["RESTRAINTS"]
    exchanged = {f for number in dimension_numbers(deck) for f in section.integers(f"rest_function{number}")}
    for function in sorted(set(range(1, restraints.integer("nfunctions") + 1)) - exchanged):
        for name in (f"constant{function}", f"reference{function}"):
            if values := restraints.reals(name):
                restraints.override(name, (values[0],), "no rest_function in [REMD] names this restraint")
