"""GENESIS's control syntax: `[SECTION]`, `keyword = value`, `#` comments and `\\` continuation."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Self

from genpy.core.errors import FilePath, InputError, Place
from genpy.formats.text.lines import quoted

_HEADER = re.compile(r"\[([^\[\]]*)\]")
_SEPARATORS = frozenset(" ,=()&|!:")


@dataclass(frozen=True)
class Assignment:
    """A keyword in lower case, and its value as typed."""

    name: str
    value: str
    place: Place


@dataclass(frozen=True)
class SectionText:
    """A section header in upper case, and the entries up to the next one."""

    name: str
    place: Place
    entries: list[Assignment] = field(default_factory=list)


@dataclass(frozen=True)
class ControlFile:
    """A deck as it is written, before its keywords are checked."""

    blocks: list[SectionText] = field(default_factory=list)
    faults: list[InputError] = field(default_factory=list)
    # Lines of plain text above the first section.
    titles: list[Place] = field(default_factory=list)


class SuppliedLine(str):
    """A line that comes from a script and from no file. It is taken as it stands, with any # or \\ in it."""

    place: Place

    def __new__(cls, text: str, place: Place) -> Self:
        line = super().__new__(cls, text)
        line.place = place
        return line


def lex(lines: list[str], path: FilePath) -> ControlFile:
    """Split a deck into blocks. A line that cannot be read becomes a fault, and reading goes on."""
    control = ControlFile()
    for text, place in _statements(lines, path, control.faults):
        name, equals, value = (part.strip() for part in text.partition("="))
        if header := _HEADER.fullmatch(text):
            control.blocks.append(SectionText(header[1].strip().upper(), place))
        elif text.startswith("["):
            message = f"cannot read {quoted(text)}. A section header stands alone on its line, as in [ENERGY]."
            control.faults.append(InputError(message, place))
            control.blocks.append(SectionText("".join(re.findall(r"\w+", text)[:1]).upper(), place))
        elif not control.blocks and not equals:
            control.titles.append(place)
        elif not control.blocks:
            message = f"{quoted(text)} stands before any section. Put it under a header such as [INPUT]."
            control.faults.append(InputError(message, place))
        elif equals and name:
            control.blocks[-1].entries.append(Assignment(name.lower(), value, place))
        else:
            message = (
                f'expected "keyword = value", found {quoted(text)}. '
                "Start a comment with #, and end a line with \\ to continue it."
            )
            control.faults.append(InputError(message, place))
    return control


def replace_statement(lines: list[str], place: Place, text: str = "") -> None:
    """Puts `text` in place of the statement that starts there. Every other line keeps its number."""
    for row in range((place.line or 1) - 1, len(lines)):
        continued = lines[row].partition("#")[0].rstrip().endswith("\\")
        lines[row], text = text, ""
        if not continued:
            return


def _statements(lines: list[str], path: FilePath, faults: list[InputError]) -> Iterator[tuple[str, Place]]:
    """Each logical line, without comments, and the place where it starts."""
    pieces: list[str] = []
    for number, line in enumerate(lines, 1):
        if isinstance(line, SuppliedLine):
            yield line, line.place
            continue
        text = line.partition("#")[0].replace("\t", " ").rstrip()
        if not pieces and text.lstrip()[:1] in ("", "!", ";"):
            continue
        continued = text.endswith("\\")
        text = text.removesuffix("\\")
        if "\\" in text:
            # GENESIS drops the rest of the line and takes the next one in its place.
            faults.append(InputError("a \\ may only end a line. In a path, write / instead.", Place(path, number)))
        if pieces and _is_ambiguous_joint(pieces[-1], text):
            message = (
                "GENESIS joins an unindented continuation line to the word before it. Indent this line "
                "if it starts a new word; otherwise remove the blank before the \\ above."
            )
            faults.append(InputError(message, Place(path, number)))
        pieces.append(text)
        if continued and number < len(lines) and not isinstance(lines[number], SuppliedLine):
            continue
        if continued:
            faults.append(InputError("the file ends in the middle of a line. Remove the last \\.", Place(path, number)))
        if statement := "".join(piece.rstrip() for piece in pieces).strip():
            yield statement, Place(path, number - len(pieces) + 1)
        pieces = []


def _is_ambiguous_joint(before: str, after: str) -> bool:
    ends = {before.rstrip()[-1:] or " ", after[:1] or " "}
    return before.endswith(" ") and not ends & _SEPARATORS
