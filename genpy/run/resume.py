"""--resume: the rules that tie a checkpoint to its run, for every program.

GENESIS's programs and RedMD store their record of the run in different fields, which released files fix.
"""

import os
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from genpy.core.errors import InputError, Place
from genpy.engine.communicator import Communicator
from genpy.formats.genesis.rst import Restart
from genpy.run.stopping import RunOptions

VERSION = 1
AFRESH = "To start afresh, use --overwrite in place of --resume."


def spare_restart_name(control_path: str, suffix: str = "") -> str:
    """The file at which a run stops if it writes no restart files of its own."""
    return f"{os.path.basename(control_path)}.stopped{suffix}.rst"


def protect_stopped_run(spare_path: str, options: RunOptions) -> None:
    if os.path.isfile(spare_path) and not (options.resume or options.overwrite):
        message = "is from a run that was stopped. Go on with --resume, or start afresh with --overwrite."
        raise InputError(f"{spare_path} {message}")


def require_resumable(version: int | None, writer: str, path: str) -> None:
    """Refuse a file whose record of its run is missing (a `version` of None) or too new."""
    if version is None:
        raise InputError(f"{writer} did not write this file, so it cannot resume from it. {AFRESH}", path)
    if version > VERSION:
        raise InputError("a newer genpy wrote this file. Upgrade genpy to resume.", path)


def changed_setting(before: Sequence[str], now: Sequence[str], quote: str = "") -> str:
    """How the checkpoint's run differed, as in "had X" or "did not have X". Empty if it had the same settings."""
    for lines, others, verb in ((before, now, "had"), (now, before, "did not have")):
        if odd := [line for line in lines if line not in others]:
            return f"{verb} {quote}{odd[0]}{quote}"
    return ""


def require_steps_left(step: int, last: int, keyword: str, place: Place) -> None:
    if step > last:
        raise InputError(f"the run is at step {step} already. Raise {keyword}. {AFRESH}", place)


def machine_notes(before: str, now: str) -> list[str]:
    note = f"the run began on {before}. It goes on soundly here, but its last digits will drift apart."
    return [note] * (before != now)


def broadcast_restart(restart: Restart | None, world: Communicator) -> Restart | None:
    """Share the root's restart data. The other ranks, whose input partitions are empty, get it without atoms."""
    empty = None
    if restart and world.size > 1:
        shape, nothing = restart.positions.shape, np.zeros((0, 3))
        # A Nosé-Hoover chain can have the shape of two atoms' positions.
        extra = {name: a[:0] if a.shape == shape and name != "chain" else a for name, a in restart.extra.items()}
        velocities = None if restart.velocities is None else nothing
        empty = replace(restart, positions=nothing, velocities=velocities, spherical=None, extra=extra)
    empty = world.broadcast(empty)
    return restart if world.is_root else empty
