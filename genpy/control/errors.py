"""Faults of a deck, gathered so that the user sees them all at once."""

import difflib
from collections.abc import Iterable

from genpy.core.errors import InputError

# Beyond this the file is hardly a deck, and more lines would hide the first.
_MAX_SHOWN = 40


class DeckError(InputError):
    """Every fault of a deck, one on each line of the message, in the order of the file."""

    def __init__(self, faults: Iterable[InputError]) -> None:
        self.faults = sorted(faults, key=lambda fault: (fault.place and fault.place.line) or 0)
        lines = [str(fault) for fault in self.faults[:_MAX_SHOWN]]
        if len(self.faults) > _MAX_SHOWN:
            lines.append(f"... and {len(self.faults) - _MAX_SHOWN} more. Is this a control file?")
        super().__init__("\n".join(lines))


def closest(word: str, candidates: Iterable[str]) -> str | None:
    """The candidate that `word` is most likely a misspelling of."""
    matches = difflib.get_close_matches(word[:60], list(candidates), 1, 0.7)
    return matches[0] if matches else None


def either(words: Iterable[str]) -> str:
    """Words joined as in "A, B or C"."""
    *others, last = words
    return f"{', '.join(others)} or {last}" if others else last
