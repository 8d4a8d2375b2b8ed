"""A progress bar on standard error, where that is a terminal."""

import os
import stat
import sys
import time
from contextlib import suppress

_QUIET_SECONDS = 2.0
_REDRAW_SECONDS = 0.5
_CELLS = 20
_ERASE = "\r\x1b[K"


class ProgressBar:
    """Shows how far a run has got through `steps`, which are those still to be taken. Short runs never show it."""

    def __init__(self, steps: range, timestep_ps: float, is_wanted: bool = True) -> None:
        self._steps, self._timestep_ps = steps, timestep_ps
        self._is_on = is_wanted and sys.stderr.isatty() and os.environ.get("TERM") != "dumb"
        self._shares_screen = self._is_on and not _goes_to_a_file()
        self._started = time.monotonic()
        self._next_drawing, self._is_drawn = self._started + _QUIET_SECONDS, False

    def draw(self, step: int) -> None:
        if not self._is_on or step <= self._steps.start:
            return
        now = time.monotonic()
        if now >= self._next_drawing or (not self._is_drawn and now >= self._started + _QUIET_SECONDS):
            self._next_drawing, self._is_drawn = now + _REDRAW_SECONDS, True
            self._put(_ERASE + self.text(step, now - self._started)[: _columns() - 1])

    def make_way(self) -> None:
        """Erase the bar before the log is written, if that goes to the same screen."""
        if self._shares_screen:
            self.erase()

    def erase(self) -> None:
        if self._is_drawn:
            self._is_drawn = False
            self._put(_ERASE)

    def text(self, step: int, seconds: float) -> str:
        rate, done = (step - self._steps.start) / seconds, step / self._steps.stop
        parts = [f"[{'#' * int(done * _CELLS):<{_CELLS}}] {int(100 * done):3d}%", f"step {step}"]
        if self._timestep_ps:
            parts.append(f"{rate * self._timestep_ps * 86.4:.1f} ns/day")
        return "  ".join([*parts, f"{duration((self._steps.stop - step) / rate)} left"])

    def _put(self, text: str) -> None:
        # A terminal that has gone away must not end the run.
        with suppress(OSError):
            sys.stderr.write(text)
            sys.stderr.flush()


def duration(seconds: float) -> str:
    minutes, second = divmod(round(seconds), 60)
    hours, minute = divmod(minutes, 60)
    days, hour = divmod(hours, 24)
    return f"{f'{days} d ' if days else ''}{hour}:{minute:02d}:{second:02d}"


def size_text(count: float) -> str:
    unit, factor = next(((u, f) for u, f in (("TB", 1e12), ("GB", 1e9), ("MB", 1e6)) if count >= f), ("kB", 1e3))
    return f"{count / factor:.1f} {unit}"


def _goes_to_a_file() -> bool:
    with suppress(OSError, ValueError):
        return stat.S_ISREG(os.fstat(sys.stdout.fileno()).st_mode)
    return False


def _columns() -> int:
    with suppress(OSError, ValueError):
        return os.get_terminal_size(sys.stderr.fileno()).columns or 80
    return 80
