"""How a program ends: its exit status, and one message for a fault, however many ranks run it."""

from __future__ import annotations

import os
import sys
import traceback
from collections.abc import Callable
from typing import TYPE_CHECKING

from genpy.core.errors import GenpyError
from genpy.parallel.launch import find_launch, start_mpi

if TYPE_CHECKING:
    from genpy.engine.communicator import Communicator


class Stopped(GenpyError):
    """A run has ended early because it was asked to, and can be resumed. Every rank raises it."""

    def __init__(self, message: str, status: int) -> None:
        super().__init__(message)
        self.status = status


def reporting_errors(program: str, action: Callable[[], None]) -> int:
    """Run an action, and return the exit status. A fault that the user can mend is printed without a traceback."""
    status, message = _outcome(action)
    _report(program, message)
    return status


def run_on_ranks(program: str, action: Callable[[Communicator], None]) -> int:
    """As `reporting_errors`, on all the processes that a launcher has started, or on this one alone."""
    # NumPy's own threads would spin beside ours, and make its sums depend on their number.
    os.environ["OPENBLAS_NUM_THREADS"] = "1"
    from genpy.engine.communicator import ALONE

    launch = find_launch()
    if launch.size == 1:
        return reporting_errors(program, lambda: action(ALONE))
    try:
        world = start_mpi(launch)
    except GenpyError as error:
        launch.let_first_rank_speak()
        _report(program, "" if launch.rank else str(error))
        return 1
    from genpy.parallel.mpi import FailedElsewhere

    threads = os.environ.get("OMP_NUM_THREADS", "")
    if world.cores < (int(threads) if threads.isdecimal() else 1):
        # Threads that spin while they wait would take the cores from the ranks that they wait for.
        os.environ.setdefault("OMP_WAIT_POLICY", "passive")
    try:
        status, message = _outcome(lambda: action(world))
    except FailedElsewhere:
        status, message = 1, ""
    except Exception:
        status, message = 1, f"rank {world.rank} has met a fault in genpy itself.\n{traceback.format_exc()}"
    status, message = world.conclude(status, message)
    _report(program, message if world.is_root else "")
    world.close(status)
    return status


def _outcome(action: Callable[[], None]) -> tuple[int, str]:
    try:
        action()
    except Stopped as stop:
        return stop.status, str(stop)
    except GenpyError as error:
        return 1, str(error)
    except MemoryError:
        return 1, "out of memory. Check the box, pairlistdist and the mesh, or use a larger machine."
    except KeyboardInterrupt:
        return 130, "interrupted."
    return 0, ""


def _report(program: str, message: str) -> None:
    if message:
        print(f"{program}: {message}", file=sys.stderr, flush=True)
