"""File names in which {} stands for the number of a replica or a frame."""

import re

_SLOT = re.compile(r"\{[^{}]*\}(?=[^{}]*$)")


def is_numbered(pattern: str) -> bool:
    return _SLOT.search(pattern) is not None


def numbered_name(pattern: str, number: int) -> str:
    """Put the number in place of the last pair of braces, whatever it holds, as GENESIS does."""
    return _SLOT.sub(str(number), pattern)
