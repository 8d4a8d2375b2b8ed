"""The replicas of a deck: which ranks run them, their set-ups, and the parameters that they start with."""

import math
import os
from dataclasses import dataclass, replace

import numpy as np

from genpy.control.deck import Deck
from genpy.control.schema import FileName
from genpy.core.arrays import floats
from genpy.core.errors import InputError
from genpy.core.partition import whole_partition
from genpy.engine.communicator import Communicator
from genpy.engine.hardware import Hardware
from genpy.formats.genesis.rst import Restart, RestartKind
from genpy.formats.text.numbered_names import is_numbered, numbered_name
from genpy.genesis.conventions import CONVENTIONS
from genpy.genesis.external_structures import file_positions
from genpy.genesis.parallel_io.rules import is_per_rank
from genpy.genesis.parallel_io.whole_system import with_selections
from genpy.genesis.partition_groups import PartitionGroups
from genpy.genesis.plan_input import Home, read_home
from genpy.genesis.plan_system import read_restart
from genpy.genesis.sections.remd import count_replicas, dimension_numbers
from genpy.genesis.translate import Setup, assemble
from genpy.methods.remd import Dimension, Ladder, Tuning

_SEED_STRIDE = 1000
# Threads share the work of a replica only if it has more atoms than this.
_SMALL_SYSTEM = 5000
_STRUCTURE_FILES = {"pdbfile", "crdfile", "ambcrdfile", "grocrdfile", "reffile", "ambreffile", "groreffile"}


@dataclass(frozen=True)
class Share:
    """The replicas that this rank works on, by number from zero, and the ranks that it does so with.

    A deck without [REMD] is its own one replica.
    """

    decks: dict[int, Deck]
    team: Communicator


@dataclass(frozen=True)
class Replicas:
    setups: dict[int, Setup]
    ladder: Ladder
    side_by_side: int  # how many of them run at a time, each on threads of its own


def share_replicas(deck: Deck, world: Communicator) -> Share:
    if not deck.has("REMD"):
        return Share({0: deck}, world)
    count = count_replicas(deck)
    first = world.rank * count // world.size
    end = max(first + 1, (world.rank + 1) * count // world.size)
    return Share({number: _replica_deck(deck, number) for number in range(first, end)}, world.split(first))


def prepare_replicas(deck: Deck, share: Share, hardware: Hardware, world: Communicator) -> Replicas:
    homes = _read_homes(deck, share)
    ladder = Ladder([_dimension(deck, number) for number in dimension_numbers(deck)], deck["REMD"].integer("iseed"))
    _continue_exchanges(deck, ladder, {number: home.restart for number, home in homes.items()}, world)
    is_small = next(iter(homes.values())).partition.total_atoms <= _SMALL_SYSTEM
    side_by_side = (min if is_small else math.gcd)(hardware.threads, len(homes))
    hardware, setups = replace(hardware, threads=hardware.threads // side_by_side), {}
    for number, own in share.decks.items():
        for dimension, place in zip(ladder.dimensions, ladder.places[ladder.sets[number]], strict=True):
            if dimension.kind == "TEMPERATURE":
                own["ENSEMBLE"].set("temperature", float(dimension.values[place, 0]))
        setups[number] = assemble(own, hardware, homes[number])
    return Replicas(setups, ladder, side_by_side)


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


def _read_homes(deck: Deck, share: Share) -> dict[int, Home]:
    """The topology is read once, unless each replica has its own."""
    files = deck["INPUT"]
    numbered = {name for name in files.names_in_force() if is_numbered(files.text(name))}
    for number, own in share.decks.items():
        for name in numbered & {*_STRUCTURE_FILES, "rstfile"}:
            if not is_per_rank(files, name) and not os.path.exists(path := own["INPUT"].text(name)):
                message = (
                    f"replica {number + 1} has no {path}. {name} needs a file for each of the {count_replicas(deck)}."
                )
                raise InputError(message, files.place(name))
    homes: dict[int, Home] = {}
    for number, own in share.decks.items():
        if not homes or numbered - _STRUCTURE_FILES - {"rstfile"} or is_per_rank(files, "rstfile"):
            homes[number] = first = read_home(own, share.team)
        else:
            homes[number] = _with_own_atoms(own, first, numbered)
    return homes


def _with_own_atoms(deck: Deck, shared: Home, numbered: set[str]) -> Home:
    """A rank that has several replicas holds each of them whole."""
    partition, groups, restart = shared.partition, shared.groups, shared.restart
    if numbered & _STRUCTURE_FILES:
        partition = with_selections(
            deck, whole_partition(partition.system, file_positions(deck, partition.total_atoms))
        )
        groups = PartitionGroups(partition, {n: members for n, (_, members) in partition.groups.items()}, groups.world)
    if "rstfile" in numbered:
        restart = read_restart(deck, partition.total_atoms)
    return Home(replace(partition, positions=restart.positions) if restart else partition, groups, restart)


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
        return Dimension(kind, floats(section.reals(f"parameters{number}"))[:, None], is_cyclic, tuning)
    functions = tuple(section.integers(f"rest_function{number}"))
    references, constants = (
        np.column_stack([restraints.reals(f"{stem}{function}") or [0.0] * count for function in functions])
        for stem in ("reference", "constant")
    )
    return Dimension(kind, references, is_cyclic, tuning, functions, constants)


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
        files.note(
            "rstfile", "all replicas go on with this file's random numbers. Give iseed in [DYNAMICS] to part them."
        )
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
    ladder.sets, ladder.seed = (stored.parameter_sets - 1).tolist(), restart.iseed_remd
    if CONVENTIONS[deck.dialect.name].tuning_keeps_counts or not any(
        dimension.tuning for dimension in ladder.dimensions
    ):
        ladder.attempts[:], ladder.acceptances[:] = stored.attempts, stored.acceptances


def _history(restart: Restart) -> tuple[object, ...]:
    """What all files of one step share. Those of separate plain runs have nothing."""
    step = int(restart.extra["step"]) if "remd_turns" in restart.extra else None
    if restart.kind is not RestartKind.REMD or not (stored := restart.exchanges):
        return (step,)
    return (
        step,
        restart.iseed_remd,
        *(a.tobytes() for a in (stored.parameter_sets, stored.attempts, stored.acceptances)),
    )


def _take_string_images(deck: Deck, ladder: Ladder, restart: Restart) -> None:
    """As in GENESIS, umbrellas along one dimension go to the images of a string-method run."""
    dimension, *others = ladder.dimensions
    if restart.rest_reference is None or others or dimension.kind != "RESTRAINT":
        return
    if (images := restart.rest_reference[0].T).shape != dimension.values.shape:
        message = f"rstfile holds a path of {len(images)} images in {images.shape[1]} variables. Give [REMD] the same."
        raise InputError(message, deck["INPUT"].place("rstfile"))
    dimension.values = images.copy()
    deck["INPUT"].note("rstfile", "the references of the exchanged restraints are the path's images in rstfile.")
