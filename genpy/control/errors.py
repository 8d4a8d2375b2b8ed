"""Faults of a deck, gathered so that the user sees them all at once."""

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


def either(words: Iterable[str]) -> str:
    """Words joined as in "A, B or C"."""
    *others, last = words
    return f"{', '.join(others)} or {last}" if others else last
