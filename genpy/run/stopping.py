"""The flags of a run, and stopping it early at a step that all ranks agree on. It loads no engine."""

from __future__ import annotations

import argparse
import math
import signal
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Self

from genpy.run.arguments import bounded
from genpy.run.ending import Stopped
from genpy.run.progress import ProgressBar

if TYPE_CHECKING:
    from genpy.engine.communicator import Communicator

_POLL_SECONDS = 0.5
# The first steps say little about the speed of the later ones.
_LARGEST_GROWTH = 8
# Reasons to stop are signal numbers, and this.
_OUT_OF_TIME = 1000
_REASONS = {_OUT_OF_TIME: "--max-hours", signal.SIGINT: "Ctrl-C", signal.SIGTERM: "SIGTERM"}
_DEFERRED_SIGNALS = [signal.SIGINT, signal.SIGTERM]


_hours = bounded("a number of hours above zero, such as 23.5", math.ulp(0), math.inf)


@dataclass(frozen=True)
class RunOptions:
    precision: str | None = None
    overwrite: bool = False
    resume: bool = False
    only_check: bool = False
    max_hours: float = math.inf
    started: float = field(default_factory=time.monotonic)


def read_options(given: argparse.Namespace) -> RunOptions:
    return RunOptions(given.precision, given.overwrite, given.resume, given.check, given.max_hours)


def add_run_flags(parser: argparse.ArgumentParser) -> None:
    """The flags of every program that runs a simulation."""
    parser.add_argument("--check-syntax", action="store_true", help="check FILE without opening the files it names")
    parser.add_argument("--check", action="store_true", help="read all files, estimate the cost and write nothing")
    parser.add_argument("--precision", choices=("double", "mixed"), help="of the nonbonded terms; double by default")
    parser.add_argument("--overwrite", action="store_true", help="replace output files that exist")
    parser.add_argument("--resume", action="store_true", help="go on from this run's last restart file, if it has one")
    parser.add_argument(
        "--max-hours", type=_hours, default=math.inf, metavar="H", help="stop at a restart file after so much wall time"
    )


def obey_signals_at_once() -> None:
    """Let signals end the process without a restart file, for a run that nobody will resume."""
    _DEFERRED_SIGNALS.clear()


@contextmanager
def interrupt_deferred() -> Iterator[None]:
    """Let Ctrl-C take effect only at the end of the block."""
    if threading.current_thread() is not threading.main_thread() or signal.getsignal(signal.SIGINT) is None:
        yield
        return
    heard: list[int] = []
    handler = signal.signal(signal.SIGINT, lambda number, _: heard.append(number))
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, handler)
    if heard:
        signal.raise_signal(signal.SIGINT)


class Pacer:
    """Cuts a run into stretches of about half a second, and says when SIGTERM, Ctrl-C or --max-hours ends it.

    Never step past `horizon`, a multiple of `stride`, without asking `must_stop`. Within `with`, signals are noted and
    not obeyed. All ranks make the same calls.
    """

    def __init__(
        self, options: RunOptions, world: Communicator, steps: range, timestep_ps: float = 0.0, stride: int = 1
    ) -> None:
        self.horizon = steps.start + stride
        self._options, self._world, self._last, self._stride = options, world, steps.stop, stride
        self._polled_step, self._polled_time = steps.start, time.monotonic()
        self._signal = self._reason = 0
        self._handlers: dict[int, Any] = {}
        self.bar = ProgressBar(steps, timestep_ps, is_wanted=world.is_root)

    def __enter__(self) -> Self:
        if threading.current_thread() is threading.main_thread():
            for number in _DEFERRED_SIGNALS:
                if signal.getsignal(number) not in (signal.SIG_IGN, None):
                    self._handlers[number] = signal.signal(number, self._note_signal)
        return self

    def __exit__(self, *_: object) -> None:
        self.bar.erase()
        # A launcher may repeat its signal while the run is closing its files.
        for number, handler in self._handlers.items():
            signal.signal(number, signal.SIG_IGN if self._reason and number == signal.SIGTERM else handler)

    def must_stop(self, step: int) -> bool:
        """Whether to stop at this step, which is never the last. Ask before the step's lines go to the log."""
        self.bar.make_way()
        if step < self.horizon or step >= self._last:
            return False
        now = time.monotonic()
        is_late = now - self._options.started >= 3600 * self._options.max_hours
        reason, seconds = self._world.allreduce_max([self._signal or _OUT_OF_TIME * is_late, now - self._polled_time])
        count = (step - self._polled_step) * min(_POLL_SECONDS / max(seconds, 1e-9), _LARGEST_GROWTH)
        self.horizon = step + self._stride * max(1, int(count / self._stride))
        self._polled_step, self._polled_time, self._reason = step, now, int(reason)
        return bool(reason)

    def ending(self, restart_path: str) -> Stopped:
        """The exception that ends a run, once `must_stop` has said so and all is written."""
        message = (
            f"stopped by {_REASONS[self._reason]} at step {self._polled_step} of {self._last}, which is in "
            f"{restart_path}. Run again with --resume to go on."
        )
        return Stopped(message, 0 if self._reason == _OUT_OF_TIME else 128 + self._reason)

    def _note_signal(self, number: int, _: object) -> None:
        if number == self._signal == signal.SIGINT:
            raise KeyboardInterrupt
        self._signal = number
