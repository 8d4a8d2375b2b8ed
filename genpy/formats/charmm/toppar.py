"""CHARMM's topology (rtf), parameter (prm) and stream (str) files.

Each topology or parameter block is returned as it stands, in upper case and in the file's units.
What a later block does to an earlier one is decided in `genpy.forcefields`.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from genpy.core.errors import FilePath, InputError, Place, warn
from genpy.formats.text.lines import is_real, parse_integer, parse_real, quoted, read_lines

WILDCARD = "X"


class Parameter(NamedTuple):
    """A parameter: the atom types that it is for, and its numbers in the file's order."""

    types: tuple[str, ...]
    values: tuple[float, ...]
    place: Place


@dataclass
class TopologyBlock:
    """What a run needs of a topology, which is little, since the psf holds the molecules."""

    type_numbers: list[tuple[int, str]] = field(default_factory=list)
    residues: list[str] = field(default_factory=list)


@dataclass
class ParameterBlock:
    # By section, the values are:
    #   bond       k, length
    #   angle      k, degrees, and perhaps the Urey-Bradley k and length
    #   dihedral   k, periodicity, degrees; improper likewise
    #   nonbonded  unused, -epsilon, Rmin/2, and perhaps the same three for 1-4 pairs
    #   NBFIX      -epsilon, Rmin, and perhaps the same two for 1-4 pairs
    #   CMAP       the grid, with psi running fastest
    entries: dict[str, list[Parameter]] = field(default_factory=lambda: {kind: [] for kind in (*_LAYOUTS, "CMAP")})
    e14fac: Parameter | None = None


class _Statement(NamedTuple):
    words: list[str]
    place: Place


class _Layout(NamedTuple):
    n_types: int
    n_values: tuple[int, ...]
    description: str


_LAYOUTS: dict[str, _Layout] = {
    "bond": _Layout(2, (2,), "two types, Kb and b0"),
    "angle": _Layout(3, (2, 4), "three types, Ktheta, theta0, and perhaps Kub and S0"),
    "dihedral": _Layout(4, (3,), "four types, Kchi, n and delta"),
    "improper": _Layout(4, (3,), "four types, Kpsi, 0 and psi0"),
    "nonbonded": _Layout(1, (3, 6), "a type, 0, epsilon, Rmin/2, and perhaps the same three for 1-4 pairs"),
    "NBFIX": _Layout(2, (2, 4), "two types, Emin, Rmin, and perhaps the same two for 1-4 pairs"),
}
# CHARMM knows a keyword by its first four letters.
_SECTIONS = {
    "BOND": "bond",
    "ANGL": "angle",
    "THET": "angle",
    "DIHE": "dihedral",
    "PHI": "dihedral",
    "IMPR": "improper",
    "IMPH": "improper",
    "NONB": "nonbonded",
    "NBON": "nonbonded",
    "NBFI": "NBFIX",
    "CMAP": "CMAP",
    "ATOM": "ATOMS",  # masses, which the psf has too
    "HBON": "HBOND",  # for CHARMM's hydrogen-bond analysis
}
_NOT_IMPLEMENTED = {
    "THOL": "Drude screening (THOLE)",
    "NBTH": "Drude screening (NBTHOLE)",
    "EQUI": "equivalence of types (EQUIVALENCE)",
    **dict.fromkeys(("ENMT", "ENMP", "ENMU", "ENMQ"), "SPICA's elastic network"),
}
_NONBONDED_OPTIONS = {"NBXMOD", "CUTNB", "CTOFNB", "CTONNB", "EPS", "E14FAC", "WMIN"}
_SCRIPT_COMMANDS = {"SET", "IF", "CALC", "MASS"}
_IMPROPER_PATTERNS = {"ABCD", "XBCD", "XXCD", "AXXD"}
_MAX_CMAP_SIZE = 360


def read_topology(path: FilePath) -> TopologyBlock:
    return _topology_block(_statements(path), Place(path))


def read_parameters(path: FilePath) -> ParameterBlock:
    """The parameters up to END. In a stream file, these are the first that it holds."""
    statements = _statements(path)
    parameters = _parameter_block(statements, Place(path))
    for words, place in statements:
        if _block_kind(words) == "PARA" or (len(words) == 1 and words[0][:4] in _SECTIONS):
            warn("as in GENESIS, a parfile is read only up to its END. Give a stream file as strfile.", place)
            break
    return parameters


def read_stream(path: FilePath) -> list[TopologyBlock | ParameterBlock]:
    """Every block that a `read` command opens. As in GENESIS, the script around them is not run."""
    blocks: list[TopologyBlock | ParameterBlock] = []
    statements = _statements(path)
    for words, place in statements:
        if _block_kind(words) == "RTF":
            blocks.append(_topology_block(statements, place))
        elif _block_kind(words) == "PARA":
            blocks.append(_parameter_block(statements, place))
        elif words[0] == "READ" or words[0][:4] == "STRE":
            warn(f"{quoted(' '.join(words))} is not carried out. List the files that you need in the deck.", place)
    if not blocks:
        warn('nothing is read from this strfile: it has no "read rtf" or "read para". Is it a parfile?', path)
    return blocks


def _statements(path: FilePath) -> Iterator[_Statement]:
    """The lines that say something, less comments, and joined where they end in a hyphen."""
    pending: list[str] = []
    first = 0
    for number, line in enumerate(read_lines(path), 1):
        words = line.partition("!")[0].upper().split()
        if not words:
            continue
        if not pending:
            first = number
        pending += words
        if words[-1] == "-" and not pending[0].startswith("*"):
            pending.pop()
        else:
            yield _Statement(pending, Place(path, first))
            pending = []


def _block_kind(words: list[str]) -> str | None:
    return words[1][:4] if words[0] == "READ" and len(words) > 1 else None


def _no_end(what: str, start: Place) -> InputError:
    return InputError(f"no END closes the {what}, so the file may be cut off. Copy it again, or add END.", start)


def _topology_block(statements: Iterator[_Statement], start: Place) -> TopologyBlock:
    topology = TopologyBlock()
    for words, place in statements:
        keyword = words[0][:4]
        if keyword == "END":
            return topology
        if keyword == "MASS":
            if len(words) < 4:
                raise InputError("MASS needs a number, a type and a mass.", place)
            topology.type_numbers.append((parse_integer(words[1], place), words[2]))
        elif keyword in ("RESI", "PRES"):
            topology.residues += words[1:2]
    raise _no_end("topology", start)


def _parameter_block(statements: Iterator[_Statement], start: Place) -> ParameterBlock:
    parameters = ParameterBlock()
    section = None
    for words, place in statements:
        keyword = words[0][:4]
        if keyword == "END":
            return parameters
        if keyword in ("RESI", "PRES") or _block_kind(words) == "RTF":
            _topology_block(statements, place)
            section = None
        elif keyword in _NOT_IMPLEMENTED:
            raise InputError(f"{_NOT_IMPLEMENTED[keyword]} is not implemented. Use a force field without it.", place)
        elif keyword in _SECTIONS:
            section = _SECTIONS[keyword]
            if section == "nonbonded":
                _read_options(parameters, words, place)
            elif section != "HBOND" and len(words) > 1:
                raise InputError(
                    f"{words[0]} must stand alone on its line. X-PLOR's parameter form is not read.", place
                )
        elif section == "nonbonded" and not _NONBONDED_OPTIONS.isdisjoint(words):
            _read_options(parameters, words, place)  # a second line of options, with no hyphen before it
        elif section == "CMAP":
            parameters.entries[section].append(_cmap_entry(words, place, statements))
        elif section in _LAYOUTS:
            parameters.entries[section].append(_entry(section, words, place))
        elif section != "HBOND" and _looks_like_entry(words):
            raise InputError("this parameter is in no section. Put BONDS, ANGLES or the like above it.", place)
    raise _no_end("parameters", start)


def _looks_like_entry(words: list[str]) -> bool:
    is_other = words[0].startswith("*") or words[0] in _SCRIPT_COMMANDS
    return len(words) >= 4 and not is_other and is_real(words[-1]) and is_real(words[-2])


def _read_options(parameters: ParameterBlock, words: list[str], place: Place) -> None:
    """Keep the 1-4 scale of NONBONDED, to be checked against the deck. Its other options come from the deck."""
    if "E14FAC" in words[:-1]:
        parameters.e14fac = Parameter((), (parse_real(words[words.index("E14FAC") + 1], place),), place)


def _entry(section: str, words: list[str], place: Place) -> Parameter:
    n_types, n_values, description = _LAYOUTS[section]
    types, numbers = tuple(words[:n_types]), words[n_types:]
    if len(numbers) not in n_values:
        raise InputError(
            f"{quoted(' '.join(words))} is neither a section nor a {section} parameter, which has {description}. "
            'Correct it, or start a comment with "!".',
            place,
        )
    values = tuple(parse_real(number, place) for number in numbers)
    if section in ("dihedral", "improper") and not (values[1].is_integer() and 0 <= values[1] < 1000):
        raise InputError(f"the periodicity {numbers[1]} must be a small whole number, and not negative.", place)
    if section == "improper" and improper_pattern(types) not in _IMPROPER_PATTERNS:
        raise InputError("an improper takes wildcards only as X B C D, X X C D or A X X D. Write its types out.", place)
    if section == "NBFIX" and len(numbers) == 4 and all(re.fullmatch("[1-9][0-9]*", word) for word in numbers[2:]):
        raise InputError("SPICA's exponents in NBFIX are not implemented. 1-4 values need a decimal point.", place)
    return Parameter(types, values, place)


def improper_pattern(types: tuple[str, ...]) -> str:
    """Where the wildcards stand, such as `AXXD`."""
    return "".join(WILDCARD if name == WILDCARD else letter for name, letter in zip(types, "ABCD", strict=True))


def _cmap_entry(words: list[str], place: Place, statements: Iterator[_Statement]) -> Parameter:
    if len(words) != 9 or is_real(words[0]):
        raise InputError("expected the eight types and the size of a CMAP. Has the one above too many values?", place)
    size = parse_integer(words[8], place)
    if not 4 <= size <= _MAX_CMAP_SIZE:
        raise InputError(f"a CMAP has 4 to {_MAX_CMAP_SIZE} points a side, not {size}.", place)
    values: list[float] = []
    for numbers, row_place in statements:
        if numbers[0][0].isalpha():
            break
        values += (parse_real(number, row_place) for number in numbers)
        if len(values) >= size * size:
            break
    if len(values) != size * size:
        raise InputError(f"this CMAP needs {size * size} values, but has {len(values)}. Copy it again.", place)
    return Parameter(tuple(words[:8]), tuple(values), place)
