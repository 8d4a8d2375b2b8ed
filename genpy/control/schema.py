"""What a dialect declares. One `Key` gives a keyword's parsing, checks, help and docs."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, Self

from genpy.control.features import Feature
from genpy.core.errors import Place

if TYPE_CHECKING:
    from genpy.control.deck import Deck

Scalar = bool | int | float | str
Value = Scalar | tuple[Scalar, ...]
# A cross-check, or a default that depends on other keywords. It reports through the deck.
Rule = Callable[["Deck"], None]

_NUMBERED = re.compile(r"(\D+)([1-9][0-9]{0,8})")


class FileName(str):
    """The kind of a keyword that names a file."""


@dataclass(frozen=True)
class When:
    """The values of another keyword under which a keyword has an effect."""

    name: str
    values: tuple[Scalar, ...] = (True,)
    section: str = ""


@dataclass(frozen=True)
class Key:
    """A keyword. `kind` is bool, int, float, str or FileName; an empty default means unset."""

    name: str
    kind: type
    default: Value = ""
    help: str = ""
    unit: str = ""
    above: float | None = None
    at_least: float | None = None
    at_most: float | None = None
    # Upper-case words. A str takes only these; a number takes them besides numbers.
    choices: tuple[str, ...] = ()
    # Further choices, each accepted once its feature is implemented.
    choices_needing: Mapping[str, Feature] = field(default_factory=dict)
    synonyms: Mapping[str, str] = field(default_factory=dict)
    aliases: tuple[str, ...] = ()
    # While the feature is missing, only the default is accepted.
    needs: Feature | None = None
    # It tunes GENESIS's internals only: checked, accepted and reported as having no effect.
    inert: bool = False
    # Written with a number from 1 upward, as in group1.
    numbered: bool = False
    # A list: file names are separated by commas, anything else by blanks or commas.
    many: bool = False
    # Its numbers refer to groups of [SELECTION].
    groups: bool = False
    when: When | None = None
    # Raises InputError for a text that is not well formed.
    syntax: Callable[[str, Place], object] | None = None

    @property
    def missing_feature(self) -> Feature | None:
        return self.needs if self.needs and not self.needs.implemented else None

    @property
    def accepted_choices(self) -> tuple[str, ...]:
        return (*self.choices, *(word for word, feature in self.choices_needing.items() if feature.implemented))


@dataclass(frozen=True)
class SectionSchema:
    name: str
    help: str
    keys: tuple[Key, ...] = ()
    needs: Feature | None = None
    # The flag that turns the feature on. Without it the whole section is idle, and so accepted.
    switch: str = ""

    @property
    def missing_feature(self) -> Feature | None:
        return self.needs if self.needs and not self.needs.implemented else None

    @cached_property
    def spellings(self) -> dict[tuple[str, bool], Key]:
        """Keys by name or alias, and by whether a number follows."""
        return {(name, key.numbered): key for key in self.keys for name in (key.name, *key.aliases)}

    def find(self, name: str) -> tuple[Key, str] | None:
        """The key that a lower-case keyword refers to, and the keyword's standard spelling."""
        if key := self.spellings.get((name, False)):
            return key, key.name
        match = _NUMBERED.fullmatch(name)
        if match and (key := self.spellings.get((match[1], True))):
            return key, key.name + match[2]
        return None

    def override(self, keyword: str, /, **changes: Any) -> Self:
        """A copy in which one key differs."""
        if all(key.name != keyword for key in self.keys):
            raise KeyError(keyword)
        return replace(self, keys=tuple(replace(key, **changes) if key.name == keyword else key for key in self.keys))


@dataclass(frozen=True)
class Dialect:
    """A program's sections, and the rules that run on each deck, in order."""

    name: str
    sections: tuple[SectionSchema, ...]
    rules: tuple[Rule, ...]

    def override(self, section: str, keyword: str, /, **changes: Any) -> Self:
        """A copy in which one key differs."""
        changed = {schema.name: schema for schema in self.sections}
        changed[section] = changed[section].override(keyword, **changes)
        return replace(self, sections=tuple(changed.values()))
