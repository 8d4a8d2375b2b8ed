"""The sections of a deck: the keywords of each, their rules, and the settings that they ask for."""

from dataclasses import replace
from typing import Any

from genpy.control.deck import Deck
from genpy.control.schema import Key


def having(*keys: Key, **shared: Any) -> tuple[Key, ...]:
    """Keywords with some fields in common, such as `when` or `needs`."""
    return tuple(replace(key, **shared) for key in keys)


def has_box(deck: Deck) -> bool:
    return deck["BOUNDARY"].text("type") == "PBC"


def has_barostat(deck: Deck) -> bool:
    return deck["ENSEMBLE"].text("ensemble") not in ("NVE", "NVT")
