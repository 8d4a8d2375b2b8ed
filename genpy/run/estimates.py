"""--check: what a run will cost, from a few of its steps. Nothing is written."""

import os
import resource
import shutil
import sys
import time

from genpy.run.driver import Driver, Sizes
from genpy.run.progress import duration, size_text

_TRIAL_SECONDS = 0.5


def estimate(driver: Driver, n_replicas: int = 1) -> tuple[dict[str, object], list[str]]:
    """Figures for the log, and a note for each disk that is too small. Only the first simulation takes steps."""
    driver.begin()
    run, world = driver.runs[0], driver.world
    method, first = run.simulation.method, run.simulation.state.step
    sizes = {file: size for a in run.actions for file, size in a.expected_bytes(first, method.last).items()}
    with run.simulation.explaining_faults():
        seconds = _step_seconds(driver) * -(-len(driver.runs) // driver.side_by_side)
    restart, seconds = method.checkpoint(), float(world.allreduce_max(seconds))
    own = 2 * restart.positions.nbytes + sum(array.nbytes for array in restart.extra.values())
    sizes |= driver.restart_files.expected_bytes(run.simulation.world.count(own) + len(restart.random))
    sizes = {file: size * n_replicas for file, size in sizes.items()}
    figures: dict[str, object] = {"time": "up to " * method.may_end_early + duration(seconds * (method.last - first))}
    if method.timestep_ps and seconds:
        pace = method.timestep_ps * 86.4 / seconds
        figures["ns/day"] = f"{pace:.3g}" if pace < 100 else f"{pace:.0f}"
    figures["memory"] = size_text(float(world.allreduce_sum(peak_memory())))
    figures["largest rank"] = size_text(float(world.allreduce_max(peak_memory())))
    figures |= {label: size_text(size) for (label, _), size in sizes.items()} | {"disk": size_text(sum(sizes.values()))}
    return figures, _room_notes(sizes) if world.is_root else []


def peak_memory() -> int:
    """The most bytes that this process has held."""
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)


def _step_seconds(driver: Driver) -> float:
    """The time of a step in the last of several stretches, each twice as long as the one before."""
    method, seconds, taken = driver.method, 0.0, 1
    count = method.cycle
    while seconds < _TRIAL_SECONDS and not method.has_ended:
        before, started = method.state.step, time.perf_counter()
        method.advance_to(min(before + count, method.last))
        seconds = float(method.state.layout.world.allreduce_max(time.perf_counter() - started))
        taken, count = max(method.state.step - before, 1), 2 * count
        if method.state.step + count > method.last:
            break
    return seconds / taken


def _room_notes(sizes: Sizes) -> list[str]:
    needs: dict[int, tuple[str, float]] = {}
    for (_, path), size in sizes.items():
        if path not in ("", os.devnull):
            folder = os.path.dirname(os.path.realpath(path))
            device = os.stat(folder).st_dev
            needs[device] = folder, needs.get(device, ("", 0))[1] + size
    return [
        f"the outputs need {size_text(need)}, but the disk of {folder} has only {size_text(free)} free."
        for folder, need in needs.values()
        if need > (free := shutil.disk_usage(folder).free)
    ]
