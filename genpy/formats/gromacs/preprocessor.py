"""The preprocessor of GROMACS topologies: comments, continued lines, includes, macros and conditions."""

import os
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from genpy.core.errors import FilePath, InputError, Place
from genpy.formats.text.lines import quoted, read_lines

MAX_INCLUDE_DEPTH = 50
MAX_INCLUDES = 20_000
MAX_EXPANDED_LENGTH = 100_000

_DIRECTIVE = re.compile(r"#\s*(\w*)\s*(.*)")
_NAME = re.compile(r"\w+")
_INCLUDED = re.compile(r'"([^"]+)"|<([^>]+)>|\'([^\']+)\'|([^\s"<\']+)')


def preprocess(path: FilePath, defines: Mapping[str, str] | None = None) -> Iterator[tuple[str, Place]]:
    """Each line that is left, stripped, with the place where it starts. `defines` act like grompp's -D."""
    return _Preprocessor(dict(defines or {})).lines(path)


@dataclass
class _Condition:
    place: Place
    holds: bool
    in_else: bool = False


class _Preprocessor:
    def __init__(self, macros: dict[str, str]) -> None:
        self.macros = macros
        # A file may be entered again from within itself once a guard has been defined.
        self.open_files: list[tuple[str, int]] = []
        self.n_includes = 0

    def lines(self, path: FilePath) -> Iterator[tuple[str, Place]]:
        self.open_files.append((os.path.realpath(path), len(self.macros)))
        conditions: list[_Condition] = []
        active = True
        for line, place in _logical_lines(path):
            directive = _DIRECTIVE.match(line)
            if directive is None:
                if active:
                    yield self._expand(line, place), place
                continue
            keyword, rest = directive[1].lower(), directive[2]
            if keyword in ("ifdef", "ifndef", "else", "endif"):
                self._branch(conditions, keyword, rest, place)
                active = all(condition.holds for condition in conditions)
            elif keyword in ("if", "elif"):
                raise InputError(f"#{keyword} is not supported. Use #ifdef or #ifndef.", place)
            elif active and keyword == "include":
                yield from self.lines(self._included(rest, place))
            elif active:
                self._obey(keyword, rest, place)
        if conditions:
            raise InputError("this condition has no #endif. Is the file cut off?", conditions[-1].place)
        self.open_files.pop()

    def _branch(self, conditions: list[_Condition], keyword: str, rest: str, place: Place) -> None:
        if keyword in ("ifdef", "ifndef"):
            defined = _macro_name(keyword, rest, place) in self.macros
            conditions.append(_Condition(place, holds=defined == (keyword == "ifdef")))
        elif not conditions or (keyword == "else" and conditions[-1].in_else):
            raise InputError(f"this #{keyword} has no #ifdef or #ifndef of its own in this file.", place)
        elif keyword == "endif":
            conditions.pop()
        elif rest.lower().startswith("if"):
            raise InputError("#else takes no condition. Put the #ifdef on a line of its own.", place)
        else:
            conditions[-1].holds = not conditions[-1].holds
            conditions[-1].in_else = True

    def _obey(self, keyword: str, rest: str, place: Place) -> None:
        if keyword == "define":
            name, *value = rest.split(maxsplit=1) or [""]
            self.macros[_macro_name(keyword, name, place)] = self._expand("".join(value), place)
        elif keyword == "undef":
            self.macros.pop(_macro_name(keyword, rest, place), None)
        elif keyword == "error":
            raise InputError(f"the topology stops with #error {rest}", place)
        else:
            raise InputError(f"#{keyword} is not a preprocessor command. A comment starts with a semicolon.", place)

    def _included(self, rest: str, place: Place) -> str:
        match = _INCLUDED.fullmatch(rest)
        if match is None:
            raise InputError(f'expected #include "FILE", found {quoted(rest)}.', place)
        name = next(filter(None, match.groups()))
        path = os.path.join(os.path.dirname(place.path), name)
        if not os.path.isfile(path):
            raise InputError(
                f'cannot find the included file "{name}" at {path}. The path starts in the folder of the file that '
                "includes it; copy a force field of the GROMACS installation there, or give its full path.",
                place,
            )
        if (os.path.realpath(path), len(self.macros)) in self.open_files:
            raise InputError(f'"{name}" includes itself, by way of this line. Remove the circular #include.', place)
        self.n_includes += 1
        if len(self.open_files) >= MAX_INCLUDE_DEPTH or self.n_includes > MAX_INCLUDES:
            raise InputError(
                f"includes may be {MAX_INCLUDE_DEPTH} deep and {MAX_INCLUDES} in all. Is there a circular #include?",
                place,
            )
        return path

    def _expand(self, line: str, place: Place) -> str:
        if not any(self.macros.values()):
            return line
        values = [self.macros.get(name) for name in _NAME.findall(line)]
        if not any(values):
            return line
        if sum(len(value) for value in values if value) > MAX_EXPANDED_LENGTH:
            raise InputError(f"the macros of this line expand to over {MAX_EXPANDED_LENGTH} characters.", place)
        # As in GROMACS, a macro without a value is only a switch, and leaves a word of its name alone.
        return _NAME.sub(lambda name: self.macros.get(name[0]) or name[0], line)


def _macro_name(keyword: str, word: str, place: Place) -> str:
    if len(word.split()) != 1 or "=" in word or "(" in word:
        raise InputError(f"expected one name after #{keyword}, found {quoted(word)}.", place)
    return word


def _logical_lines(path: FilePath) -> Iterator[tuple[str, Place]]:
    pieces: list[str] = []
    for number, line in enumerate(read_lines(path), start=1):
        line = line.partition(";")[0].strip()
        if line.endswith("\\"):
            pieces.append(line[:-1])
            continue
        start = number - len(pieces)
        if pieces:
            line = " ".join([*pieces, line]).strip()
            pieces.clear()
        if line:
            yield line, Place(path, start)
    if pieces:
        raise InputError("the last line ends with a backslash. Is the file cut off?", Place(path, number))
