"""The replicas of a deck: which ranks run them, their simulations, and the ladder of parameters that they exchange."""

import math
import os
from collections.abc import Mapping
from dataclasses import replace

from genpy._ext.engine.potential import TEMPERATURE
from genpy.control.deck import Deck
from genpy.control.schema import FileName
from genpy.core.arrays import floats
from genpy.core.errors import InputError
from genpy.core.partition import whole_partition
from genpy.dynamics.dynamics import PRESSURE, SURFACE_TENSION
from genpy.engine.communicator import Communicator
from genpy.engine.hardware import Hardware
from genpy.formats.genesis.rst import Restart, RestartKind
from genpy.formats.text.numbered_names import is_numbered, numbered_name
from genpy.genesis.actions import deck_actions
from genpy.genesis.conventions import conventions_of
from genpy.genesis.input import DeckInput, read_input
from genpy.genesis.log import remd_report
from genpy.genesis.log.remd_report import Umbrellas
from genpy.genesis.log.table import Log
from genpy.genesis.parallel_io.rules import COORDINATE_FILES, REFERENCE_FILES, is_per_rank
from genpy.genesis.restarts import DeckRestartFiles
from genpy.genesis.restraints import deck_unit, restraint_label
from genpy.genesis.sections.remd import count_replicas, dimension_numbers
from genpy.genesis.system import file_positions, read_restart, with_selections
from genpy.genesis.translate import prepare
from genpy.methods.exchange import ReplicaExchange
from genpy.methods.remd import Dimension, Ladder, Trial, Tuning
from genpy.run.driver import Driver, Run
from genpy.run.outputs import TextOutput

_PARAMETERS = {"TEMPERATURE": TEMPERATURE, "PRESSURE": PRESSURE, "GAMMA": SURFACE_TENSION}
_SEED_STRIDE = 1000
# Threads share the work of a replica only if it has more atoms than this.
_SMALL_SYSTEM = 5000
_STRUCTURE_FILES = {*COORDINATE_FILES, *REFERENCE_FILES}


def share_replicas(deck: Deck, world: Communicator) -> tuple[dict[int, Deck], Communicator]:
    """The decks of this rank's replicas, by number from zero, and the team of ranks that runs them with it.

    A deck without [REMD] is its own one replica.
    """
    if not deck.has("REMD"):
        return {0: deck}, world
    count = count_replicas(deck)
    first = world.rank * count // world.size
    end = max(first + 1, (world.rank + 1) * count // world.size)
    return {number: _replica_deck(deck, number) for number in range(first, end)}, world.split(first)


class Replicas:
    """This rank's replicas. It also writes their exchanges to the main log and the remfiles."""

    def __init__(
        self,
        deck: Deck,
        decks: Mapping[int, Deck],
        team: Communicator,
        world: Communicator,
        hardware: Hardware,
        checkpoints: Mapping[int, Restart],
    ) -> None:
        self._deck, self._world, inputs = deck, world, _read_inputs(deck, decks, team)
        self.ladder = Ladder([_dimension(deck, n) for n in dimension_numbers(deck)], deck["REMD"].integer("iseed"))
        _continue_exchanges(deck, self.ladder, {number: given.restart for number, given in inputs.items()}, world)
        is_small = next(iter(inputs.values())).partition.total_atoms <= _SMALL_SYSTEM
        # So many run at a time, each on threads of its own.
        self._side_by_side = (min if is_small else math.gcd)(hardware.threads, len(inputs))
        hardware, self.simulations = replace(hardware, threads=hardware.threads // self._side_by_side), {}
        for number, own in decks.items():
            parameters = self.ladder.parameters(self.ladder.sets[number])
            if TEMPERATURE in parameters:
                own["ENSEMBLE"].set("temperature", parameters[TEMPERATURE])
            simulation = self.simulations[number] = prepare(own, inputs[number], hardware, checkpoints.get(number))
            simulation.name = f"replica {number + 1}"
            simulation.set_parameters(parameters)
        self.first = next(iter(self.simulations.values()))
        # The description is that of the run's first step, wherever it resumes.
        self.grid = remd_report.grid(self.ladder, world.size, self._side_by_side)

    def driver(self, log: Log) -> Driver:
        deck, runs, self._log, self._remfiles = self._deck, [], log, {}
        for number, simulation in self.simulations.items():
            simulation.start()
            files, checkpoint = simulation.deck["OUTPUT"], simulation.method.start.checkpoint
            logfile, self._remfiles[number] = (TextOutput(simulation, n, files.text(n)) for n in ("logfile", "remfile"))
            own_log = Log(simulation.deck, logfile.write, simulation.world)
            own_log.has_header = bool(checkpoint and checkpoint.extra["remd_has_header"])
            runs.append(Run(simulation, [*deck_actions(simulation, own_log), logfile, self._remfiles[number]]))
        period = deck["REMD"].integer("exchange_period")
        exchange = ReplicaExchange(self.simulations, self.ladder, period, self._world, self)
        restart_files = DeckRestartFiles(self.simulations, self._world, deck["OUTPUT"].text("rstfile"))
        return Driver(runs, restart_files, self._world, exchange, self._side_by_side)

    def cycle(self, replica: int, step: int) -> None:
        self._remfiles[replica].write(f"{step:10d}{self.ladder.sets[replica] + 1:10d}")

    def trial(self, trial: Trial | None, step: int, is_tuned: bool) -> None:
        if trial is None:
            self._log.write(f"Info> skip exchange at step{step:12d}", "")
        elif self._world.is_root:
            self._log.write(*remd_report.exchange(self.ladder, trial, step, is_tuned))

    def solvent_notes(self) -> list[str]:
        section, energy = self._deck["REMD"], self._deck["ENERGY"]
        is_screened = energy.text("forcefield") == "RESIDCG" and bool(self.first.potential.energies().get("ELECT"))
        salt = energy.text("implicit_solvent") == "GBSA" and energy.real("gbsa_salt_cons")
        if not (is_screened or salt or energy.text("implicit_solvent") not in ("NONE", "GBSA")):
            return []
        return [
            f"{section.place(f'type{number}')}: as in GENESIS, an exchange is decided as if the solvent's energy did "
            "not change with the temperature. Frequent exchanges then bias the ensembles."
            for number in dimension_numbers(self._deck)
            if section.text(f"type{number}") == "TEMPERATURE" and section.integer("exchange_period")
        ]


def _replica_deck(deck: Deck, number: int) -> Deck:
    own = deck.copy()
    for section in (own["INPUT"], own["OUTPUT"]):
        for name in section.given_names():
            if section.key(name).kind is FileName and is_numbered(section.text(name)):
                paths = tuple(numbered_name(path, number + 1) for path in section.words(name))
                section.set(name, paths if section.key(name).many else paths[0])
    if any(deck["REMD"].text(f"type{n}") == "TEMPERATURE" for n in dimension_numbers(deck)):
        own["ENSEMBLE"].forget("temperature")
    if (seed := deck["DYNAMICS"].integer("iseed")) != -1:
        own["DYNAMICS"].set("iseed", (seed + _SEED_STRIDE * number + 2**31) % 2**32 - 2**31)
    return own


def _read_inputs(deck: Deck, decks: Mapping[int, Deck], team: Communicator) -> dict[int, DeckInput]:
    """Each replica's input. The topology is read once, unless each replica has its own."""
    files = deck["INPUT"]
    numbered = {name for name in files.names_in_force() if is_numbered(files.text(name))}
    for number, own in decks.items():
        for name in numbered & {*_STRUCTURE_FILES, "rstfile"}:
            if not is_per_rank(files, name) and not os.path.exists(path := own["INPUT"].text(name)):
                remedy = f"{name} needs a file for each of the {count_replicas(deck)}."
                raise files.error(name, f"replica {number + 1} has no {path}. {remedy}")
    inputs: dict[int, DeckInput] = {}
    for number, own in decks.items():
        if not inputs or numbered - _STRUCTURE_FILES - {"rstfile"} or is_per_rank(files, "rstfile"):
            inputs[number] = first = read_input(own, team)
            continue
        # A rank that has several replicas holds each of them whole.
        whole, n_atoms = first.partition, first.partition.total_atoms
        if numbered & _STRUCTURE_FILES:
            whole = with_selections(own, whole_partition(whole.system, file_positions(own, n_atoms)))
        restart = read_restart(own, n_atoms) if "rstfile" in numbered else first.restart
        inputs[number] = DeckInput.of(whole, restart, team)
    return inputs


def _dimension(deck: Deck, number: int) -> Dimension:
    section, restraints = deck["REMD"], deck["RESTRAINTS"]
    kind, count = section.text(f"type{number}"), section.integer(f"nreplica{number}")
    is_cyclic, tuning = section.flag(f"cyclic_params{number}"), None
    if section.flag(f"param_tuning{number}"):
        tuning = Tuning(
            target=section.real(f"tgt_exc_prob{number}"),
            margin=section.real(f"mgn_exc_prob{number}"),
            trials=section.integer(f"trial_freq{number}"),
            skipped=section.integer(f"eq_cycle{number}"),
            grid=section.real(f"param_grid{number}"),
            largest_shift=section.real(f"max_param_shift{number}"),
            keeps_top=section.text(f"fix_terminal{number}") == "TOP",
        )
    if kind != "RESTRAINT":
        return Dimension([_PARAMETERS[kind]], floats(section.reals(f"parameters{number}"))[:, None], is_cyclic, tuning)
    functions = section.integers(f"rest_function{number}")
    references = floats([restraints.reals(f"reference{f}") or [0.0] * count for f in functions]).T.copy()
    constants = {f"{restraint_label(f)}.constant": restraints.reals(f"constant{f}") for f in functions}
    units = floats([deck_unit(restraints.text(f"function{f}")) for f in functions])
    names = [f"{restraint_label(f)}.reference" for f in functions]
    return Umbrellas(names, references, is_cyclic, tuning, units, constants, functions)


def _continue_exchanges(deck: Deck, ladder: Ladder, restarts: dict[int, Restart | None], world: Communicator) -> None:
    files, place = deck["INPUT"], deck["INPUT"].place("rstfile")
    if (restart := next(iter(restarts.values()))) is None:
        return
    paths = [numbered_name(files.text("rstfile"), number + 1) for number in range(ladder.size)]
    own = {number: _history(restart) for number, restart in restarts.items() if restart}
    histories = {number: history for part in world.allgather(own) for number, history in part.items()}
    if odd := [number for number in range(ladder.size) if histories[number] != histories[0]]:
        message = f"{paths[odd[0]]} and {paths[0]} come from different steps or runs. Use one set of restart files."
        raise InputError(message, place)
    if paths[0] == paths[-1] and ladder.size > 1 and restart.random and deck["DYNAMICS"].integer("iseed") == -1:
        message = "all replicas go on with this file's random numbers. Give iseed in [DYNAMICS] to part them."
        files.note("rstfile", message)
    _take_string_images(deck, ladder, restart)
    if restart.kind is not RestartKind.REMD or not (stored := restart.exchanges):
        return
    if stored.attempts.shape != ladder.attempts.shape:
        message = (
            f"{paths[0]} is from {restart.n_replicas} replicas in {restart.n_dimensions} dimensions, but [REMD] has "
            f"{ladder.size} in {len(ladder.dimensions)}. Keep the grid of the run that wrote it."
        )
        raise InputError(message, place)
    if sorted(stored.parameter_sets - 1) != ladder.sets:
        raise InputError(f"the parameter sets in {paths[0]} are damaged. Use an earlier set of files.", place)
    is_tuned = any(dimension.tuning for dimension in ladder.dimensions)
    ladder.take_exchanges(stored, restart.iseed_remd, conventions_of(deck).tuning_keeps_counts or not is_tuned)


def _history(restart: Restart) -> tuple[object, ...]:
    """What the restart files of one step have in common. Those of separate plain runs have nothing."""
    step = int(restart.extra["step"]) if "remd_turns" in restart.extra else None
    if restart.kind is not RestartKind.REMD or not (stored := restart.exchanges):
        return (step,)
    tables = stored.parameter_sets, stored.attempts, stored.acceptances
    return step, restart.iseed_remd, *(table.tobytes() for table in tables)


def _take_string_images(deck: Deck, ladder: Ladder, restart: Restart) -> None:
    """Move the umbrellas of a single dimension to the images of a string-method run, as GENESIS does."""
    dimension, *others = ladder.dimensions
    if restart.rest_reference is None or others or not isinstance(dimension, Umbrellas):
        return
    if (images := restart.rest_reference[0].T).shape != dimension.values.shape:
        message = f"rstfile holds a path of {len(images)} images in {images.shape[1]} variables. Give [REMD] the same."
        raise deck["INPUT"].error("rstfile", message)
    dimension.values = images.copy()
    deck["INPUT"].note("rstfile", "the references of the exchanged restraints are the path's images in rstfile.")
