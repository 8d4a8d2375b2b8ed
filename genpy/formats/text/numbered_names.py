"""File names in which {} stands for the number of a replica or a frame."""

import re

_SLOT = re.compile(r"\{[^{}]*\}(?=[^{}]*$)")


def is_numbered(pattern: str) -> bool:
    return _SLOT.search(pattern) is not None


def numbered_name(pattern: str, number: int) -> str:
    """As in GENESIS, the last pair of braces counts, whatever it holds."""
    return _SLOT.sub(str(number), pattern)
