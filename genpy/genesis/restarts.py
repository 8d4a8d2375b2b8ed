"""The restart files of a deck's run: claiming its outputs, writing them, and finding them again for --resume."""

import os
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from functools import partial

import numpy as np

from genpy.control.deck import Deck
from genpy.core.arrays import array_text, text_array
from genpy.core.errors import InputError
from genpy.engine.communicator import ALONE, Communicator
from genpy.formats.genesis.per_rank_rst import digest, is_per_rank_name, read_per_rank_rst, write_per_rank_rst
from genpy.formats.genesis.rst import Restart, check_rst_name, read_rst, write_rst
from genpy.formats.text.file_sets import read_together, replace_together
from genpy.formats.trajectory.dcd import DcdReader
from genpy.genesis.actions import output_periods, output_schedule
from genpy.genesis.parallel_io.rules import is_per_rank
from genpy.genesis.translate import DeckSimulation
from genpy.run import resume
from genpy.run.driver import Sizes
from genpy.run.output_paths import check_outputs
from genpy.run.outputs import left_over_files, own_path
from genpy.run.resume import AFRESH
from genpy.run.stopping import RunOptions

# These may change from one part of a run to the next.
_FREE_KEYWORDS = ("rstout_period", "domain_x", "domain_y", "domain_z")
# In a restart file of dynamics, these fields follow those of the integrator, in this order.
_LAST_FIELDS = ("resume_", "remd_", "moving_target", "length_")


class DeckRestartFiles:
    """The rstfile of each of this rank's simulations, by replica number. `pattern` names those of all replicas."""

    def __init__(self, simulations: Mapping[int, DeckSimulation], world: Communicator, pattern: str = "") -> None:
        self._simulations, self._world, deck = simulations, world, next(iter(simulations.values())).deck
        self.schedule, self._path = output_schedule(deck, "rstfile"), deck["OUTPUT"].text("rstfile")
        self.description = (self.schedule.period and pattern) or self._path + " and its like" * deck.has("REMD")

    def write(self, restarts: Sequence[Restart]) -> None:
        writers: dict[str, Callable[[str], None]] = {}
        for simulation, restart in zip(self._simulations.values(), restarts, strict=True):
            deck, team = simulation.deck, simulation.world
            _record_run(simulation, restart)
            path = own_path(deck["OUTPUT"].text("rstfile"), team)
            if is_per_rank(deck["OUTPUT"], "rstfile"):
                token = digest(team.allreduce_sum(simulation.state.positions.sum(axis=0)))
                writers[path] = partial(_write_part, simulation, restart, token)
            elif path:
                writers[path] = partial(write_rst, restart=restart)
        replace_together(writers, self._world)
        for simulation in self._simulations.values():
            for path in left_over_files(simulation.deck["OUTPUT"].text("rstfile"), simulation.world):
                os.remove(path)

    def finish(self) -> None:
        for number, simulation in self._simulations.items():
            path = simulation.deck["OUTPUT"].text("rstfile")
            if path == _spare_name(simulation.deck, number) and not self.schedule.period:
                with suppress(OSError):
                    os.remove(own_path(path, simulation.world))

    def expected_bytes(self, restart_bytes: int) -> Sizes:
        """The room for the restart file, which counts twice, since the old one stays until the new is whole."""
        return {("rstfile", self._path): 2 * restart_bytes} if self.schedule.period else {}


def claim_outputs(
    decks: Mapping[int, Deck], team: Communicator, world: Communicator, options: RunOptions
) -> dict[int, Restart]:
    """Check every path that the run will write. Return each replica's checkpoint, or none for a fresh start."""
    for number, deck in decks.items():
        if "rstfile" not in output_periods(deck):
            deck["OUTPUT"].set("rstfile", _spare_name(deck, number))
        for name in ("rstfile", "pdbfile") if options.resume else ():
            read, written = deck["INPUT"].text(name), deck["OUTPUT"].text(name)
            if read and os.path.realpath(read) == os.path.realpath(written):
                message = "--resume needs the file that the run started from, which this would replace."
                raise deck["OUTPUT"].error(name, f"{message} Choose another name.")
    found = _read_checkpoints(decks, team, world) if options.resume and not options.only_check else {}
    for deck in decks.values():
        if "rstfile" not in output_periods(deck):
            resume.protect_stopped_run(own_path(deck["OUTPUT"].text("rstfile"), team), options)
        if options.resume and not (found or options.overwrite or options.only_check) and team.is_root:
            _protect_trajectories(deck)
        check_output_paths(deck, options.overwrite or options.resume, team)
    return found


def check_output_paths(deck: Deck, overwrite: bool, world: Communicator = ALONE) -> None:
    """Refuse outputs that cannot be written. One may replace the input of its own keyword, but no other."""
    files, inputs = deck["OUTPUT"], deck["INPUT"]
    for name in (*output_periods(deck), *filter(files.text, ("logfile", "remfile") if deck.has("REMD") else ())):
        path = files.text(name)
        read = (word for other in inputs.given_names() if other != name for word in inputs.words(other))
        paths = filter(None, [own_path(path, world), *left_over_files(path, world)])
        check_outputs([(own, name, files.place(name)) for own in paths], [os.fspath(deck.path), *read], overwrite)
        if name == "rstfile":
            check_rst_name(path)


def is_finished(restart: Restart) -> bool:
    """Whether the run that wrote a file had ended. A file that does not say counts as finished."""
    return bool(restart.extra.get("resume_finished", True))


def check_resumption(simulation: DeckSimulation, checkpoint: Restart | None) -> None:
    """Note where the run starts, and refuse a checkpoint whose run started from other coordinates."""
    deck, restart = simulation.deck, simulation.facts.restart
    if restart and not is_finished(restart):
        step = int(restart.extra["step"])
        deck["INPUT"].note("rstfile", f"the run that wrote this file had not ended. It was at step {step}.")
    if checkpoint is None:
        return
    if not np.isclose(checkpoint.extra["resume_origin"], _origin(simulation), rtol=1e-11, atol=0):
        message = f"its run started from other coordinates than [INPUT] now holds. {AFRESH}"
        raise InputError(message, deck["OUTPUT"].text("rstfile"))
    deck.notes += resume.machine_notes(array_text(checkpoint.extra["resume_machine"]), _machine(simulation))


def _spare_name(deck: Deck, number: int) -> str:
    replica, rank = f"{number + 1}" * deck.has("REMD"), "_()" * is_per_rank(deck["INPUT"], "rstfile")
    return resume.spare_restart_name(os.fspath(deck.path).replace("()", ""), replica + rank)


def _record_run(simulation: DeckSimulation, restart: Restart) -> None:
    """Add to restart data which run it belongs to, and the state of the external forces."""
    simulation.external.store(restart)
    restart.extra = {
        "resume_version": np.array(resume.VERSION),
        "resume_deck": text_array("\n".join(_settings(simulation.deck))),
        "resume_origin": np.array(_origin(simulation)),
        "resume_machine": text_array(_machine(simulation)),
        "resume_finished": np.array(simulation.method.has_ended),
        **restart.extra,
    }
    if simulation.deck.has("DYNAMICS"):
        for prefix in _LAST_FIELDS:
            for name in [name for name in restart.extra if name.startswith(prefix)]:
                restart.extra[name] = restart.extra.pop(name)


def _write_part(simulation: DeckSimulation, restart: Restart, token: int, path: str) -> None:
    forcefield, team = simulation.deck["ENERGY"].text("forcefield"), simulation.world
    write_per_rank_rst(
        path, simulation.facts.partition, restart, team.rank, team.size, forcefield=forcefield, token=token
    )


def _read_checkpoints(decks: Mapping[int, Deck], team: Communicator, world: Communicator) -> dict[int, Restart]:
    paths = {number: own_path(deck["OUTPUT"].text("rstfile"), team) for number, deck in decks.items()}
    per_rank = is_per_rank(next(iter(decks.values()))["OUTPUT"], "rstfile")

    def read(path: str) -> Restart:
        part = read_per_rank_rst(path) if per_rank else None
        if part and part.count != team.size:
            message = f"{part.count} ranks wrote this set. Resume on as many, or name it in [INPUT] of a new deck."
            raise InputError(message, path)
        restart = part.restart if part else read_rst(path)
        version = restart.extra.get("resume_version")
        resume.require_resumable(None if version is None else int(version), "this run", path)
        return restart

    found = read_together([path for path in paths.values() if path], read, lambda r: int(r.extra["step"]), world)
    if found is None:
        return {}
    checkpoints = {}
    for number, deck in decks.items():
        checkpoint = found.get(paths[number])
        checkpoint = checkpoint if per_rank else resume.broadcast_restart(checkpoint, team)
        assert checkpoint is not None
        if change := resume.changed_setting(array_text(checkpoint.extra["resume_deck"]).splitlines(), _settings(deck)):
            message = f"the run that wrote this file {change}. Restore the deck. {AFRESH}"
            raise InputError(message, deck["OUTPUT"].text("rstfile"))
        run, checkpoints[number] = deck.run_section(), checkpoint
        resume.require_steps_left(int(checkpoint.extra["step"]), run.integer("nsteps"), "nsteps", run.place("nsteps"))
    return checkpoints


def _settings(deck: Deck) -> list[str]:
    """The deck's lines that must stay the same. A run may be made longer, unless its length paces a target."""
    is_paced = deck.has("MINIMIZE") or deck["RESTRAINTS"].integer("target_function")
    free = _FREE_KEYWORDS if is_paced else (*_FREE_KEYWORDS, "nsteps")
    return [
        f"{name} = {value} in [{title}]"
        for title, section in deck.sections.items()
        for name, value in section.as_read.items()
        if title != "OUTPUT" and name not in free
    ]


def _protect_trajectories(deck: Deck) -> None:
    """Refuse trajectories of another run. Without a restart file, this one cannot be beyond its first."""
    periods, files = output_periods(deck), deck["OUTPUT"]
    furthest = periods.get("rstfile", deck.run_section().integer("nsteps") - 1)
    for name in periods.keys() & {"dcdfile", "dcdvelfile"}:
        if not is_per_rank_name(path := files.text(name)) and _count_frames(path) * periods[name] > furthest:
            message = f"{path} holds a longer run, and there is no restart file to resume it from. {AFRESH}"
            raise files.error(name, message)


def _count_frames(path: str) -> int:
    with suppress(InputError), DcdReader(path, expect_whole=False) as reader:
        return len(reader)
    return 0


def _origin(simulation: DeckSimulation) -> float:
    partition = simulation.facts.partition
    return float(simulation.world.allreduce_sum(np.square(partition.positions[partition.owned]).sum()))


def _machine(simulation: DeckSimulation) -> str:
    size, used = simulation.world.size, simulation.hardware
    return f"{size} ranks of {used.threads} threads, with {used.kernels.path} in {used.precision} precision"
