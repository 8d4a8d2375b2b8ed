"""Errors that end a run with a short message and no traceback, and warnings about input that is used all the same."""

import difflib
import os
import warnings
from abc import ABC, abstractmethod
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

FilePath = str | os.PathLike[str]


@dataclass(frozen=True)
class Place:
    """A file, and a one-based line in it where one is known."""

    path: FilePath
    line: int | None = None

    def __str__(self) -> str:
        path = os.fspath(self.path)
        return path if self.line is None else f"{path}:{self.line}"


class GenpyError(Exception):
    """A fault that the user can mend. The message says what is wrong and what to do."""


class InputError(GenpyError):
    """A fault in a deck or in a file that it names. A path stands for the whole file."""

    def __init__(self, message: str, place: Place | FilePath | None = None) -> None:
        self.message, self.place = message, place if place is None or isinstance(place, Place) else Place(place)
        super().__init__(message if place is None else f"{self.place}: {message}")


class Located(ABC):
    """Input that knows where each of its parts stands, such as a keyword, an atom or a row."""

    @abstractmethod
    def place(self, part: Any, /) -> Place: ...

    def error(self, part: Any, message: str) -> InputError:
        return InputError(message, self.place(part))


class SimulationError(GenpyError):
    """A run that cannot go on, such as one whose constraints fail."""


class InputWarning(UserWarning):
    """A warning about input. Its text has the file and line, so a program prints it as it stands."""


def warn(message: str, place: Place | FilePath) -> None:
    warnings.warn(f"{place}: {message}", InputWarning, stacklevel=2)


class FirstWarnings:
    """Gives each message once, with the first place where it applies."""

    def __init__(self) -> None:
        self._seen: set[str] = set()

    def warn(self, message: str, place: Place) -> None:
        if message not in self._seen:
            self._seen.add(message)
            warn(message, place)


def closest(word: str, known: Iterable[str], cutoff: float = 0.7) -> str | None:
    """The known word that `word` is most likely a misspelling of, in any case."""
    by_lower = {name.lower(): name for name in known}
    close = difflib.get_close_matches(word[:60].lower(), by_lower, 1, cutoff)
    return by_lower[close[0]] if close else None


def did_you_mean(word: str, known: Iterable[str], otherwise: str = "", cutoff: float = 0.6) -> str:
    """A question that offers the closest word, or the remedy `otherwise` if none is near."""
    return f'Did you mean "{guess}"?' if (guess := closest(word, known, cutoff)) else otherwise
