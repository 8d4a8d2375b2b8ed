"""--check: what a run will cost, from a few of its steps. Nothing is written."""

import os
import resource
import shutil
import sys
import time

from genpy.control.deck import Deck
from genpy.dynamics.checkpoints import capture_dynamics
from genpy.dynamics.failures import require_finite
from genpy.engine.communicator import Communicator
from genpy.genesis.log.columns import single_point_reading
from genpy.genesis.log.summaries import paragraph
from genpy.genesis.log.table import Log
from genpy.genesis.outputs import output_periods
from genpy.genesis.plan_dynamics import has_velocities
from genpy.genesis.plan_replicas import Replicas
from genpy.genesis.replica import naming_faults
from genpy.genesis.run_md import make_dynamics
from genpy.genesis.sections.remd import count_replicas
from genpy.genesis.translate import Setup
from genpy.run.progress import duration, size_text

_TRIAL_SECONDS = 0.5
_TRIAL_EVALUATIONS = 3
# Bytes: of a frame or a structure apart from its atoms, of an atom in each, and of a row in the log.
_FRAME, _ATOM_IN_FRAME, _ATOM_IN_PDB, _COLUMN, _REM_ROW = 80, 12, 81, 16, 21
_COLUMNS_BESIDE_TERMS = 12
_REPLICA_IN_REPORT = 111


def report_estimates(
    deck: Deck, setups: dict[int, Setup], replicas: Replicas | None, log: Log, world: Communicator
) -> None:
    number, setup = next(iter(setups.items()))
    nsteps, turns = deck.run_section().integer("nsteps"), -(-len(setups) // (replicas.side_by_side if replicas else 1))
    with naming_faults(setup, number):
        seconds, restart_bytes = (_try_evaluations if deck.has("MINIMIZE") else _try_steps)(setup)
    seconds = float(world.allreduce_max(seconds * turns))
    values: dict[str, object] = {"time": ("up to " if deck.has("MINIMIZE") else "") + duration(seconds * nsteps)}
    if deck.has("DYNAMICS"):
        values["ns/day"] = f"{deck['DYNAMICS'].real('timestep') * 86.4 / seconds:.3g}"
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    values |= {
        "memory": size_text(float(world.allreduce_sum(peak))),
        "largest rank": size_text(float(world.allreduce_max(peak))),
    }
    files = {name: size * count_replicas(deck) for name, size in _file_sizes(setup, restart_bytes).items()}
    values |= {name: size_text(size) for name, size in files.items()} | {"disk": size_text(sum(files.values()))}
    log.write(*paragraph("Check> Estimates for the whole run, on these ranks and threads", values))
    log.notes(_room_notes(setup.deck, files) if world.is_root else [])
    log.write(f"{deck.path}: no faults found. Nothing was written.")


def _try_evaluations(setup: Setup) -> tuple[float, int]:
    started = time.perf_counter()
    setup.potential.update_lists()
    for _ in range(_TRIAL_EVALUATIONS):
        setup.potential.compute()
    return (time.perf_counter() - started) / _TRIAL_EVALUATIONS, 48 * setup.state.n_whole


def _try_steps(setup: Setup) -> tuple[float, int]:
    """The seconds that a step takes, and the size of a restart file."""
    dynamics, seed = make_dynamics(setup)
    if not has_velocities(setup.restart):
        dynamics.start_afresh(seed)
    settings, nsteps = dynamics.settings, max(setup.deck["DYNAMICS"].integer("nsteps"), 1)
    count = min(max(settings.list_period, settings.pme_period), 20 * settings.pme_period, nsteps)
    while True:
        started = time.perf_counter()
        dynamics.advance_to(setup.state.step + count)
        require_finite(setup.state)
        seconds = float(setup.world.allreduce_max(time.perf_counter() - started))
        if seconds > _TRIAL_SECONDS or setup.state.step + 2 * count > nsteps:
            break
        count *= 2
    restart = capture_dynamics(dynamics, seed)
    own = 2 * restart.positions.nbytes + sum(array.nbytes for array in restart.extra.values())
    return seconds / count, setup.world.count(own) + len(restart.random)


def _file_sizes(setup: Setup, restart_bytes: int) -> dict[str, float]:
    """Bytes, for one replica. A restart file counts twice, since the old one stays until the new is whole."""
    deck, atoms = setup.deck, setup.state.n_whole
    nsteps, energy_period = (deck.run_section().integer(name) for name in ("nsteps", "eneout_period"))
    whole = {"rstfile": 2 * restart_bytes, "pdbfile": _ATOM_IN_PDB * atoms}
    sizes: dict[str, float] = {}
    for name, period in output_periods(deck).items():
        numbered = 4 * ("()" in deck["OUTPUT"].text(name))
        sizes[name] = whole.get(name, nsteps // period * (_FRAME + (_ATOM_IN_FRAME + numbered) * atoms))
    row = _COLUMN * (len(single_point_reading(setup).columns) + _COLUMNS_BESIDE_TERMS)
    sizes["log"] = row * (nsteps // energy_period if energy_period else 0)
    if deck.has("REMD") and (period := deck["REMD"].integer("exchange_period")):
        sizes["log"] += (_REM_ROW + _REPLICA_IN_REPORT) * (nsteps // period)
    return sizes


def _room_notes(deck: Deck, sizes: dict[str, float]) -> list[str]:
    needs: dict[int, tuple[str, float]] = {}
    for name in output_periods(deck):
        folder = os.path.dirname(os.path.realpath(path := deck["OUTPUT"].text(name)))
        if path != os.devnull:
            device = os.stat(folder).st_dev
            needs[device] = folder, needs.get(device, ("", 0))[1] + sizes[name]
    return [
        f"the outputs need {size_text(need)}, but the disk of {folder} has only {size_text(free)} free."
        for folder, need in needs.values()
        if need > (free := shutil.disk_usage(folder).free)
    ]
