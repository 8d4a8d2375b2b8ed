"""A keyword's value, from text and back to text."""

import re

from genpy.control.errors import either
from genpy.control.schema import FileName, Key, Scalar, Value
from genpy.core.errors import InputError, Place, closest
from genpy.formats.text.lines import parse_integer, parse_real, quoted

_FLAGS = {"YES": True, "TRUE": True, "NO": False, "FALSE": False}
_LARGEST_INTEGER = 2**31 - 1  # restart files and trajectories hold 32-bit numbers


def parse_value(key: Key, text: str, place: Place) -> Value:
    """Parse and check a value. The caller puts the keyword's name before the message of an InputError."""
    if key.kind in (int, float):
        # Fortran stops reading after a number, so decks with such remarks run in GENESIS.
        text = re.split(r"\s[!;]", text)[0].strip()
    if not text and not key.default and key.kind in (str, FileName):
        return key.default
    value = tuple(_parse_item(key, word, place) for word in _split(key, text, place))
    if key.missing_feature and (value if key.many else value[0]) != key.default:
        remedy = "Remove it." if key.default in ("", ()) else f"Remove it, or set it to {show(key, key.default)}."
        raise InputError(key.missing_feature.refusal(quoted(text), remedy), place)
    return value if key.many else value[0]


def show(key: Key, value: Value) -> str:
    """A value as a deck spells it."""
    if isinstance(value, tuple):
        return (", " if key.kind is FileName else " ").join(show(key, item) for item in value)
    if isinstance(value, bool):
        return "YES" if value else "NO"
    return str(value)


def bounds(key: Key) -> str:
    """The range of a number in words; empty if it has none."""
    limits = (("above", key.above), ("at least", key.at_least), ("at most", key.at_most))
    return " and ".join(f"{words} {limit:g}" for words, limit in limits if limit is not None)


def _split(key: Key, text: str, place: Place) -> list[str]:
    if not key.many:
        return [text]
    if key.kind is FileName:
        names = [name.strip() for name in text.removesuffix(",").split(",")]
        if not all(names):
            raise InputError("the list has a comma with no file name before it. Remove the comma.", place)
        return names
    if key.kind is float and re.search(r"(?<![0-9.])[0-9]+,[0-9]", text):
        message = f"{quoted(text)} is ambiguous. Write decimal points as full stops, and put blanks between numbers."
        raise InputError(message, place)
    return text.replace(",", " ").split() or [text]


def _parse_item(key: Key, word: str, place: Place) -> Scalar:
    if key.kind is bool:
        if word.upper() not in _FLAGS:
            raise InputError(f"expected YES or NO, found {quoted(word)}.", place)
        return _FLAGS[word.upper()]
    if word.upper() in key.choices:
        return word.upper()
    if key.kind in (int, float):
        return _parse_number(key, word, place)
    if key.choices:
        return _parse_choice(key, word, place)
    if key.syntax:
        key.syntax(word, place)
    return word


def _parse_number(key: Key, word: str, place: Place) -> int | float:
    number = parse_integer(word, place) if key.kind is int else parse_real(word, place)
    if (
        (key.above is not None and number <= key.above)
        or (key.at_least is not None and number < key.at_least)
        or (key.at_most is not None and number > key.at_most)
    ):
        raise InputError(f"{word} is out of range. It must be {bounds(key)}.", place)
    if key.kind is int and abs(number) > _LARGEST_INTEGER:
        raise InputError(f"{word} is too large. The limit is {_LARGEST_INTEGER}.", place)
    return number


def _parse_choice(key: Key, word: str, place: Place) -> str:
    choice = key.synonyms.get(word.upper(), word.upper())
    if choice in key.accepted_choices:
        return choice
    remedy = f"Choose {either(key.accepted_choices)}."
    if choice in key.choices_needing:
        raise InputError(key.choices_needing[choice].refusal(choice, remedy), place)
    guess = closest(choice, (*key.choices, *key.choices_needing))
    hint = f" Did you mean {guess}?" if guess else ""
    raise InputError(f"{quoted(word)} is not a known value.{hint} {remedy}", place)
