"""A control file, read and checked against a dialect."""

import copy
from contextlib import AbstractContextManager, suppress
from typing import TypeVar

from genpy.control.errors import DeckError
from genpy.control.lexer import Assignment, SectionText, lex
from genpy.control.schema import Dialect, Key, Scalar, SectionSchema, Value
from genpy.control.values import parse_value, show
from genpy.core.errors import FilePath, InputError, Located, Place, closest
from genpy.formats.text.lines import quoted, read_lines

_T = TypeVar("_T")


class _Undecided(Exception):
    """Ends a rule that reads a faulty value, so that one mistake gives one message."""


class Section(Located):
    """The values in force in one section. Numbered keywords go by their full name, such as `group2`.

    Asking for an undeclared keyword raises KeyError, and asking for the wrong type TypeError.
    """

    def __init__(self, schema: SectionSchema, deck: "Deck") -> None:
        self.schema = schema
        self.header: Place | None = None
        # What the file says, whatever has been overridden or dropped since.
        self.as_read: dict[str, str] = {}
        self._deck = deck
        self._values: dict[str, Value] = {}
        self._places: dict[str, Place] = {}
        self._undecided: set[str] = set()

    def real(self, name: str) -> float:
        return self._one(name, float)

    def integer(self, name: str) -> int:
        return self._one(name, int)

    def flag(self, name: str) -> bool:
        return self._one(name, bool)

    def text(self, name: str) -> str:
        """Any value as a deck spells it: choices in upper case, and "" when unset."""
        return show(self.key(name), self.value(name))

    def words(self, name: str) -> list[str]:
        return [show(self.key(name), item) for item in self._items(name)]

    def integers(self, name: str) -> list[int]:
        return self._all(name, int)

    def reals(self, name: str) -> list[float]:
        return self._all(name, float)

    def value(self, name: str) -> Value:
        key, name = self._find(name)
        if name in self._undecided:
            raise _Undecided
        return self._values.get(name, key.default)

    def key(self, name: str) -> Key:
        return self._find(name)[0]

    def given(self, name: str) -> bool:
        """Whether the deck has a line for the keyword."""
        return self._find(name)[1] in self._places

    def place(self, name: str) -> Place:
        """The keyword's line; failing that the section's header, or just the file."""
        return self._places.get(self._find(name)[1]) or self.header or Place(self._deck.path)

    def numbers(self, stem: str) -> list[int]:
        """The numbers with which a numbered keyword is given, in rising order."""
        key = self.key(stem + "1")
        return sorted(int(name.removeprefix(key.name)) for name in self._places if self.key(name) is key)

    def given_names(self) -> list[str]:
        return list(self._places)

    def set(self, name: str, value: Value) -> None:
        """Put a value in force without remark, as for a default that follows from other keywords."""
        self._values[self._find(name)[1]] = value

    def override(self, name: str, value: Value, reason: str) -> None:
        """Put a value in force, with a note if that changes it."""
        if self.value(name) != value:
            self.note(name, f"{name} is set to {show(self.key(name), value)} in place of {self.text(name)}: {reason}.")
            self.set(name, value)

    def impose(self, name: str, value: Value, reason: str) -> None:
        """Put a value in force, with a note only if the deck gives another."""
        if self.given(name):
            self.override(name, value, reason)
        self.set(name, value)

    def drop(self, name: str, reason: str) -> None:
        """Go on as if the deck had no line for a keyword, and say so."""
        self.note(name, f"{name} has no effect: {reason}.")
        self.forget(name)

    def forget(self, name: str) -> None:
        """Go on as if the deck had no line for a keyword, without a note."""
        self._values.pop(self._find(name)[1], None)
        self._places.pop(self._find(name)[1], None)

    def note(self, name: str, message: str) -> None:
        self._deck.note(message, self.place(name))

    def refuse(self, name: str, message: str) -> None:
        """Record a fault at a keyword. Later rules that read the keyword are skipped."""
        self._deck.refuse(message, self.place(name))
        self._undecided.add(self._find(name)[1])

    def is_sound(self, name: str) -> bool:
        """Whether no fault has been found in a keyword so far."""
        return self._find(name)[1] not in self._undecided

    def distrust(self, name: str) -> None:
        """Skip the rules that read a keyword, since the user probably meant to give it."""
        self._undecided.add(self._find(name)[1])

    def enter(self, entry: Assignment) -> None:
        key, name = self._find(entry.name)
        first = self._places.setdefault(name, entry.place)
        try:
            value = parse_value(key, entry.value, entry.place)
        except InputError as fault:
            message = f"{entry.name}: {fault.message}"
        else:
            if self._values.setdefault(name, value) == value:
                self.as_read[name] = show(key, value)
                return
            message = f"{entry.name} already has another value, on line {first.line}. Remove one of the two."
        self._deck.refuse(message, entry.place)
        self._undecided.add(name)

    def idle_reason(self, name: str) -> str:
        """Why a keyword has no effect on this run; empty if it has one."""
        key = self.key(name)
        if key.inert:
            return "it only tunes the internals of GENESIS"
        if key.missing_feature:
            return f"it belongs to {key.missing_feature.name}"
        if key.when is None:
            return ""
        owner = self._deck[key.when.section or self.schema.name]
        if owner.value(key.when.name) not in key.when.values:
            return f"{key.when.name} is {owner.text(key.when.name)}"
        return owner.idle_reason(key.when.name)

    def names_in_force(self) -> list[str]:
        """The keywords that have a value and an effect: the plain ones, then the numbered ones by number."""
        keys = self.schema.keys
        numbered = [name for name in self._values if self.key(name).numbered]
        numbered.sort(key=lambda name: (int(name.removeprefix(self.key(name).name)), keys.index(self.key(name))))
        names = [key.name for key in keys if not key.numbered] + numbered
        return [name for name in names if self.text(name) and not self.idle_reason(name)]

    def _find(self, name: str) -> tuple[Key, str]:
        found = self.schema.find(name.lower())
        if found is None:
            raise KeyError(f"[{self.schema.name}] declares no keyword {name}")
        return found

    def _items(self, name: str) -> tuple[Scalar, ...]:
        value = self.value(name)
        if isinstance(value, tuple):
            return value
        return () if value == "" else (value,)

    def _all(self, name: str, kind: type[_T]) -> list[_T]:
        items = self._items(name)
        matching: list[_T] = [item for item in items if isinstance(item, kind)]
        if len(matching) < len(items):
            raise TypeError(f"{name} = {self.text(name)} is not of type {kind.__name__}")
        return matching

    def _one(self, name: str, kind: type[_T]) -> _T:
        items = self._all(name, kind)
        if len(items) != 1:
            raise TypeError(f"{name} holds {len(items)} values, not one")
        return items[0]


class Deck:
    """Every section of a dialect, with its defaults where the file is silent."""

    def __init__(self, path: FilePath, dialect: Dialect) -> None:
        self.path = path
        self.dialect = dialect
        # For the log: values that were overridden, and input that has no effect.
        self.notes: list[str] = []
        self.faults: list[InputError] = []
        self.sections = {schema.name: Section(schema, self) for schema in dialect.sections}

    def __getitem__(self, name: str) -> Section:
        return self.sections[name.upper()]

    def copy(self) -> "Deck":
        """A copy whose values may be changed. Its notes go to the same list."""
        shared = (self.dialect, self.notes, *self.dialect.sections)
        return copy.deepcopy(self, {id(part): part for part in shared})

    def has(self, name: str) -> bool:
        """Whether the file has the section, and the run uses it."""
        return self[name].header is not None

    def run_section(self) -> Section:
        """[MINIMIZE] or [DYNAMICS], whichever counts the steps of this run."""
        return self["MINIMIZE" if self.has("MINIMIZE") else "DYNAMICS"]

    def echo(self) -> list[str]:
        """The values in force, laid out as a deck."""
        lines = []
        for title, section in self.sections.items():
            if self.has(title):
                lines.append(f"[{title}]")
                lines += [f"  {name:<25} = {section.text(name)}" for name in section.names_in_force()]
                lines.append("")
        return lines

    def note(self, message: str, place: Place) -> None:
        self.notes.append(f"{place}: {message}")

    def refuse(self, message: str, place: Place) -> None:
        self.faults.append(InputError(message, place))

    def skipping_faulty(self) -> AbstractContextManager[None]:
        """A block that ends quietly where it reads a value whose fault is already recorded."""
        return suppress(_Undecided)

    def discard(self, name: str, reason: str) -> None:
        """Return a section that the run does not use to its defaults, and say so."""
        section = self[name]
        if section.header:
            self.note(f"[{section.schema.name}] has no effect: {reason}.", section.header)
        self.sections[section.schema.name] = Section(section.schema, self)

    def require(self, name: str) -> None:
        """Count a section as present, so that the log shows its defaults."""
        self[name].header = self[name].header or Place(self.path)


def read_deck(path: FilePath, dialect: Dialect) -> Deck:
    """Read and check a deck, opening no other file. One InputError holds all its faults."""
    return parse_deck(read_lines(path), path, dialect)


def parse_deck(lines: list[str], path: FilePath, dialect: Dialect) -> Deck:
    """As `read_deck`, from lines in memory. `path` only labels the messages."""
    control = lex(lines, path)
    if not control.blocks:
        message = f'the file has no section such as [INPUT]. "{dialect.name} -h ctrl md" prints a control file.'
        raise DeckError([InputError(message, path)])
    deck = Deck(path, dialect)
    deck.faults += control.faults
    if control.titles:
        deck.note("the text above the first section is taken as a comment.", control.titles[0])
    for block in control.blocks:
        _enter_block(deck, block, control.blocks)
    for rule in dialect.rules:
        with deck.skipping_faulty():
            rule(deck)
    if deck.faults:
        raise DeckError(deck.faults)
    for section in deck.sections.values():
        for name in section.given_names():
            if reason := section.idle_reason(name):
                section.note(name, f"{name} has no effect: {reason}.")
    return deck


def _enter_block(deck: Deck, block: SectionText, blocks: list[SectionText]) -> None:
    title = block.name if block.name in deck.sections else closest(block.name, deck.sections)
    if title != block.name:
        known = ", ".join(name for name, section in deck.sections.items() if not section.schema.missing_feature)
        hint = f"Did you mean [{title}]?" if title else f"The sections are {known}."
        deck.refuse(f"there is no section {quoted(block.name)}. {hint}", block.place)
    if title is None:
        return
    section = deck[title]
    section.header = section.header or block.place
    if feature := section.schema.missing_feature:
        if _is_switched_off(section.schema, blocks):
            deck.discard(title, f"{section.schema.switch} is NO")
        else:
            deck.refuse(feature.refusal(f"[{title}]", "Remove the section."), block.place)
        return
    for entry in block.entries:
        if section.schema.find(entry.name):
            section.enter(entry)
        else:
            hint = _suggest_keyword(deck, section, entry.name)
            deck.refuse(f"[{title}] has no keyword {quoted(entry.name)}.{hint}", entry.place)


def _is_switched_off(schema: SectionSchema, blocks: list[SectionText]) -> bool:
    entries = [entry for block in blocks if block.name == schema.name for entry in block.entries]
    settings = {entry.value.upper() for entry in entries if entry.name == schema.switch}
    return bool(settings) and settings <= {"NO", "FALSE"}


def _suggest_keyword(deck: Deck, section: Section, name: str) -> str:
    stem = name.rstrip("0123456789")
    if (stem, True) in section.schema.spellings:
        return f' It takes a number from 1 upward, as in "{stem}1".'
    for title, other in deck.sections.items():
        if other.schema.find(name):
            other.distrust(name)
            return f" It belongs in [{title}]."
    number = name.removeprefix(stem).lstrip("0")[:9] or "1"
    guess = closest(name, (word + number * numbered for word, numbered in section.schema.spellings))
    if guess is None:
        return f' "{deck.dialect.name} -h ctrl_all md" lists the keywords.'
    section.distrust(guess)
    return f' Did you mean "{guess}"?'
