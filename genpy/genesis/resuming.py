"""--resume: whether a deck's outputs are those of its own unfinished run, and the restart files to go on from."""

import os
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from genpy.control.deck import Deck
from genpy.core.arrays import array_text, text_array
from genpy.core.errors import InputError, Place
from genpy.engine.communicator import Communicator
from genpy.formats.genesis.per_rank_rst import is_per_rank_name, read_per_rank_rst
from genpy.formats.genesis.rst import Restart, read_rst
from genpy.formats.text.file_sets import read_together
from genpy.formats.trajectory.dcd import DcdReader
from genpy.genesis.outputs import check_output_paths, output_periods, own_path
from genpy.genesis.parallel_io.rules import is_per_rank
from genpy.genesis.plan_replicas import Share
from genpy.genesis.translate import Setup
from genpy.run.stopping import RunOptions

_VERSION = 1
# These may change from one part of a run to the next.
_FREE_KEYWORDS = ("rstout_period", "domain_x", "domain_y", "domain_z")
_AFRESH = "To start afresh, use --overwrite in place of --resume."


def claim_outputs(share: Share, world: Communicator, options: RunOptions) -> dict[int, Restart]:
    """Checks every path that the run will write. Gives each replica's restart data, or nothing for a fresh start."""
    for number, deck in share.decks.items():
        _name_spare_restart(deck, number)
        for name in ("rstfile", "pdbfile") if options.resume else ():
            if _is_same_file(deck["INPUT"].text(name), deck["OUTPUT"].text(name)):
                message = "--resume needs the file that the run started from, which this would replace."
                raise InputError(f"{message} Choose another name.", deck["OUTPUT"].place(name))
    found = _read_checkpoints(share, world) if options.resume and not options.only_check else {}
    for deck in share.decks.values():
        path = own_path(deck, "rstfile", share.team)
        if "rstfile" not in output_periods(deck) and os.path.isfile(path) and not (options.resume or options.overwrite):
            raise InputError(
                f"{path} is from a run that was stopped. Go on with --resume, or start afresh with --overwrite."
            )
        if options.resume and not (found or options.overwrite or options.only_check) and share.team.is_root:
            _protect_trajectories(deck)
        check_output_paths(deck, options.overwrite or options.resume, share.team)
    return found


def run_record(setup: Setup, is_finished: bool) -> dict[str, NDArray[Any]]:
    """For `Restart.extra`: which run the file belongs to."""
    return {
        "resume_version": np.array(_VERSION),
        "resume_deck": text_array("\n".join(_settings(setup.deck))),
        "resume_origin": np.array(_origin(setup)),
        "resume_machine": text_array(_machine(setup)),
        "resume_finished": np.array(is_finished),
    }


def is_finished(restart: Restart) -> bool:
    """True also for a file that does not say."""
    return bool(restart.extra.get("resume_finished", True))


def resumption_notes(setup: Setup, checkpoint: Restart | None) -> list[str]:
    """Refuses a checkpoint whose run started from other coordinates."""
    files, notes = setup.deck["INPUT"], []
    if setup.restart and not is_finished(setup.restart):
        step = int(setup.restart.extra["step"])
        notes.append(f"{files.place('rstfile')}: the run that wrote this file had not ended. It was at step {step}.")
    if checkpoint is None:
        return notes
    if not np.isclose(checkpoint.extra["resume_origin"], _origin(setup), rtol=1e-11, atol=0):
        message = f"its run started from other coordinates than [INPUT] now holds. {_AFRESH}"
        raise InputError(message, Place(setup.deck["OUTPUT"].text("rstfile")))
    if (before := array_text(checkpoint.extra["resume_machine"])) != _machine(setup):
        notes.append(f"the run began on {before}. It goes on soundly here, but its last digits will drift apart.")
    return notes


def discard_spare_restart(deck: Deck, team: Communicator) -> None:
    """Once the run has ended."""
    if "rstfile" not in output_periods(deck) and (path := own_path(deck, "rstfile", team)):
        with suppress(OSError):
            os.remove(path)


def _name_spare_restart(deck: Deck, number: int) -> None:
    """A run that writes no restart file still needs one to stop at."""
    if "rstfile" not in output_periods(deck):
        replica = f"{number + 1}" if deck.has("REMD") else ""
        rank = "_()" if is_per_rank(deck["INPUT"], "rstfile") else ""
        deck["OUTPUT"].set("rstfile", f"{os.path.basename(deck.path).replace('()', '')}.stopped{replica}{rank}.rst")


def _is_same_file(first: str, second: str) -> bool:
    return bool(first) and os.path.realpath(first) == os.path.realpath(second)


def _read_checkpoints(share: Share, world: Communicator) -> dict[int, Restart]:
    paths = {number: own_path(deck, "rstfile", share.team) for number, deck in share.decks.items()}
    first = next(iter(share.decks.values()))
    sharded = is_per_rank(first["OUTPUT"], "rstfile")

    def read(path: str) -> Restart:
        if not sharded:
            return _checked(read_rst(path), path)
        if (shard := read_per_rank_rst(path)).count != share.team.size:
            message = f"{shard.count} ranks wrote this set. Resume on as many, or name it in [INPUT] of a new deck."
            raise InputError(message, Place(path))
        return _checked(shard.restart, path)

    found = read_together([path for path in paths.values() if path], read, lambda r: int(r.extra["step"]), world)
    if found is None:
        return {}
    checkpoints = {
        number: found[path] if sharded else _spread(found.get(path), share.team) for number, path in paths.items()
    }
    for number, deck in share.decks.items():
        _require_same_deck(deck, checkpoints[number])
    return checkpoints


def _checked(restart: Restart, path: str) -> Restart:
    if "resume_version" not in restart.extra:
        raise InputError(f"this run did not write the file, so it cannot resume from it. {_AFRESH}", Place(path))
    if restart.extra["resume_version"] > _VERSION:
        raise InputError("a newer genpy wrote this file. Upgrade genpy to resume.", Place(path))
    return restart


def _spread(restart: Restart | None, team: Communicator) -> Restart:
    """The first rank's input partition has every atom, and the others' none."""
    empty = None
    if restart:
        shape, nothing = restart.positions.shape, np.zeros((0, 3))
        extra = {name: a[:0] if a.shape == shape and name != "chain" else a for name, a in restart.extra.items()}
        empty = replace(restart, positions=nothing, velocities=nothing, spherical=None, extra=extra)
    chosen = team.broadcast(empty)
    assert chosen is not None
    return restart or chosen


def _settings(deck: Deck) -> list[str]:
    """The deck's own lines. A run may be made longer, unless its length sets the pace of a target."""
    is_paced = deck.has("MINIMIZE") or deck["RESTRAINTS"].integer("target_function")
    free = _FREE_KEYWORDS if is_paced else (*_FREE_KEYWORDS, "nsteps")
    return [
        f"{name} = {value} in [{title}]"
        for title, section in deck.sections.items()
        for name, value in section.as_read.items()
        if title != "OUTPUT" and name not in free
    ]


def _require_same_deck(deck: Deck, checkpoint: Restart) -> None:
    before, now = array_text(checkpoint.extra["resume_deck"]).splitlines(), _settings(deck)
    place, run = Place(deck["OUTPUT"].text("rstfile")), deck.run_section()
    for lines, others, verb in ((before, now, "had"), (now, before, "did not have")):
        if odd := [line for line in lines if line not in others]:
            raise InputError(f"the run that wrote this file {verb} {odd[0]}. Restore the deck. {_AFRESH}", place)
    if (step := int(checkpoint.extra["step"])) > run.integer("nsteps"):
        raise InputError(f"the run is at step {step} already. Raise nsteps. {_AFRESH}", run.place("nsteps"))


def _protect_trajectories(deck: Deck) -> None:
    """A run that has no restart file yet cannot have got further than the first. So more frames are another's."""
    periods, files = output_periods(deck), deck["OUTPUT"]
    furthest = periods.get("rstfile", deck.run_section().integer("nsteps") - 1)
    for name in periods.keys() & {"dcdfile", "dcdvelfile"}:
        if not is_per_rank_name(path := files.text(name)) and _count_frames(path) * periods[name] > furthest:
            message = f"{path} holds a longer run, and there is no restart file to resume it from. {_AFRESH}"
            raise InputError(message, files.place(name))


def _count_frames(path: str) -> int:
    with suppress(InputError), DcdReader(path, expect_whole=False) as reader:
        return len(reader)
    return 0


def _origin(setup: Setup) -> float:
    return float(setup.world.allreduce_sum(np.square(setup.partition.positions[setup.partition.owned]).sum()))


def _machine(setup: Setup) -> str:
    kernels = setup.hardware.kernels
    precision = "mixed" if kernels.mixed else "double"
    return f"{setup.world.size} ranks of {setup.hardware.threads} threads, with {kernels.path} in {precision} precision"
