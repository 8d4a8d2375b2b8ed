"""A deck from a file, from keywords, or from both."""

import os
from collections.abc import Iterable, Mapping
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from genpy.control.deck import Deck, parse_deck
from genpy.control.errors import either
from genpy.control.lexer import SuppliedLine, lex, replace_statement
from genpy.control.schema import Dialect
from genpy.core.errors import FilePath, InputError, Place
from genpy.formats.text.lines import read_lines
from genpy.genesis import dialects as genesis
from genpy.genesis.sections import files

Scalar = bool | int | float | str | os.PathLike[str] | np.generic
Keywords = Mapping[str, Scalar | Iterable[Scalar] | NDArray[np.generic] | None]
Sections = Mapping[str, Keywords | None]

_DIALECTS = {dialect.name: dialect for dialect in (genesis.ATDYN, genesis.SPDYN, genesis.CGDYN)}
_OUTPUT_PERIODS = ("crdout_period", "velout_period", "rstout_period")
_WITHOUT_FILE = "the keywords"


def build_deck(path: FilePath | None, program: str, sections: Sections, defaults: Sections | None = None) -> Deck:
    """Build a deck. `sections` win over the file, and both over `defaults`, with which it needs no topology files."""
    if program not in _DIALECTS:
        raise ValueError(f"program must be {either(map(repr, _DIALECTS))}, not {program!r}")
    dialect, sections = _DIALECTS[program], _in_standard_case(sections)
    lines = [] if path is None else _lines_that_stay(path, dialect, sections)
    lines += _supplied(sections)
    if defaults is not None:
        given = {(block.name, entry.name) for block in lex(lines, "").blocks for entry in block.entries}
        for title, keywords in defaults.items():
            lines += _supplied({title: {k: v for k, v in (keywords or {}).items() if (title, k) not in given}})
        dialect = replace(dialect, rules=tuple(r for r in dialect.rules if r is not files.forcefield_has_its_files))
    if not lines and path is None:
        raise InputError("there is nothing to run. Give a deck, or sections such as input={...} and dynamics={...}.")
    deck = parse_deck(lines, _WITHOUT_FILE if path is None else path, dialect)
    if deck.has("REMD"):
        message = f"a Simulation is one system. Run replica exchange with {program}, or give remd=None."
        raise InputError(message, deck["REMD"].header)
    # The files are opened later, when the script may have gone to another folder.
    for name in filter(deck["OUTPUT"].text, deck["OUTPUT"].given_names()):
        deck["OUTPUT"].set(name, os.path.abspath(deck["OUTPUT"].text(name)))
    return deck


def _in_standard_case(sections: Sections) -> Sections:
    for title, keywords in sections.items():
        if keywords is not None and not isinstance(keywords, Mapping):
            raise TypeError(f"{title} is no option of Simulation. A section takes a dict of keywords, or None")
    standard = {
        title.upper(): None if keywords is None else {name.lower(): value for name, value in keywords.items()}
        for title, keywords in sections.items()
    }
    if [len(keywords or ()) for keywords in standard.values()] != [len(k or ()) for k in sections.values()]:
        raise InputError("a section or a keyword is given twice, in different letter case. Give it once.")
    return standard


def _lines_that_stay(path: FilePath, dialect: Dialect, sections: Sections) -> list[str]:
    """The file, with blank lines in place of what `sections` replace or remove."""
    lines, schemas = read_lines(path), {schema.name: schema for schema in dialect.sections}

    def standard(title: str, name: str) -> str:
        found = schemas[title].find(name) if title in schemas else None
        return found[1] if found else name

    for block in lex(lines, path).blocks:
        keywords = sections.get(block.name, {})
        replaced = {standard(block.name, name) for name in keywords or ()}
        if sections.get("OUTPUT", {}) is None:
            replaced.update(_OUTPUT_PERIODS)
        for entry in block.entries:
            if keywords is None or standard(block.name, entry.name) in replaced:
                replace_statement(lines, entry.place)
        if keywords is None:
            replace_statement(lines, block.place)
    for title, keywords in sections.items():
        if keywords is None and title not in schemas:
            raise InputError(f"there is no section [{title}] to remove.")
        for name, value in (keywords or {}).items():
            if value is None and title in schemas and not schemas[title].find(name):
                raise InputError(f'[{title}] has no keyword "{name}" to remove.')
    return lines


def _supplied(sections: Sections) -> list[str]:
    lines: list[str] = []
    for title, keywords in sections.items():
        if keywords is not None:
            lines.append(SuppliedLine(f"[{title}]", Place(f"{title.lower()}={{...}}")))
            for name, value in keywords.items():
                if value is not None:
                    text = _spelled(value, ", " if name.endswith("file") else " ")
                    lines.append(SuppliedLine(f"{name} = {text}", Place(f'{title.lower()}["{name}"]')))
    return lines


def _spelled(value: object, separator: str) -> str:
    if isinstance(value, bool | np.bool_):
        return "YES" if value else "NO"
    if isinstance(value, str | os.PathLike):
        return str(os.fspath(value))
    if isinstance(value, np.ndarray):
        return _spelled(value.tolist(), separator)
    return separator.join(_spelled(item, separator) for item in value) if isinstance(value, Iterable) else str(value)
