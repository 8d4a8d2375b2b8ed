"""The syntax of atom selections and of molecule names. It needs no NumPy, so decks are checked at once."""

import re
from dataclasses import dataclass

from genpy.core.errors import InputError, Place, did_you_mean


@dataclass(frozen=True)
class Category:
    """`all`, `hydrogen`, `heavy` or `backbone`."""

    name: str


@dataclass(frozen=True)
class Named:
    """Atoms whose `field` (atom, residue, molecule or segment) has exactly this name."""

    field: str
    name: str


@dataclass(frozen=True)
class Numbered:
    """Atoms whose `field` (atom or residue) has a number from `first` to `last`, or upward without a `last`."""

    field: str
    first: int
    last: int | None


@dataclass(frozen=True)
class Around:
    """Each `unit` (atom, residue or molecule) with an atom outside `centre` nearer to it than `distance` Å."""

    centre: "Selection"
    unit: str
    distance: float


@dataclass(frozen=True)
class Not:
    part: "Selection"


@dataclass(frozen=True)
class And:
    parts: tuple["Selection", ...]


@dataclass(frozen=True)
class Or:
    parts: tuple["Selection", ...]


Selection = Category | Named | Numbered | Around | Not | And | Or


@dataclass(frozen=True)
class Residue:
    """One end of a `ResidueRange`. An empty segment matches every segment."""

    segment: str
    number: int
    name: str


@dataclass(frozen=True)
class ResidueRange:
    """Every stretch of residues from `first` to `last` is a molecule called `name`."""

    name: str
    first: Residue
    last: Residue
    place: Place | None = None


@dataclass(frozen=True)
class ResidueSequence:
    """Every run of residues with these names is a molecule called `name`."""

    name: str
    residue_names: tuple[str, ...]
    place: Place | None = None


MoleculeName = ResidueRange | ResidueSequence


def _spellings(**meanings: str) -> dict[str, str]:
    return {word: meaning for meaning, words in meanings.items() for word in words.split()}


_CATEGORIES = _spellings(
    all="all *", hydrogen="hydrogen hydrogenatom", heavy="heavy heavyatom", backbone="backbone backboneatom"
)
_NAMES = _spellings(
    atom="an atomname atom_name",
    residue="rnam resname residuename",
    molecule="mname molname moleculename",
    segment="sid segid segmentid",
)
_NUMBERS = _spellings(atom="ai atomidx atomindex ano atno atomno", residue="rno resno residueno")
_AROUND = _spellings(
    atom="around around_atoms", residue="around_res around_residues", molecule="around_mol around_molecules"
)
_KEYWORDS = (*_CATEGORIES, *_NAMES, *_NUMBERS, *_AROUND, "and", "or", "not")

_TOKEN = re.compile(r"[()&|!:-]|[^\s()&|!:-]+")
_SYMBOLS = frozenset("()&|!:-")
_DIGITS = re.compile(r"[0-9]{1,9}")
_DISTANCE = re.compile(r"[0-9]{1,9}(\.[0-9]*)?|\.[0-9]+")
_RESIDUE = re.compile(r"(?:([^:]*):)?(-?[0-9]{1,9}):([^:]+)")
# Parsing and evaluation recurse, so nesting must stay well within Python's stack.
_MAX_DEPTH = 100


def parse_selection(text: str, place: Place | None = None) -> Selection:
    """The tree of an expression. From tightest to loosest, the operators are not, around, and, or."""
    return _Parser(text, place).whole()


def parse_molecule_name(text: str, place: Place | None = None) -> MoleculeName:
    """`NAME [SEGMENT:]NUMBER:RESIDUE [SEGMENT:]NUMBER:RESIDUE`, or `NAME RESIDUE[:RESIDUE...]`."""
    words = text.replace(",", " ").split()
    if len(words) == 2 and all(words[1].split(":")) and not any(map(str.isdigit, words[1].split(":"))):
        return ResidueSequence(words[0], tuple(words[1].split(":")), place)
    ends = [_RESIDUE.fullmatch(word) for word in words[1:]]
    residues = [Residue(end[1] or "", int(end[2]), end[3]) for end in ends if end]
    if len(words) == 3 and len(residues) == 2:
        return ResidueRange(words[0], residues[0], residues[1], place)
    raise InputError(
        'give a name with the first and last residue, as in "molA PROA:1:TYR PROA:5:MET", '
        'or a name with a run of residue names, as in "lipid PA:PC:OL".',
        place,
    )


class _Parser:
    def __init__(self, text: str, place: Place | None) -> None:
        self._tokens: list[str] = _TOKEN.findall(text)
        self._position = 0
        self._place = place

    def whole(self) -> Selection:
        selection = self._union(0)
        if self._peek() == ")":
            raise InputError('a ")" closes no bracket. Remove it, or add its "(".', self._place)
        if self._peek():
            raise self._expected('"and", "or", "around" or the end')
        return selection

    def _union(self, depth: int) -> Selection:
        parts = [self._intersection(depth)]
        while self._accept("or", "|"):
            parts.append(self._intersection(depth))
        return parts[0] if len(parts) == 1 else Or(tuple(parts))

    def _intersection(self, depth: int) -> Selection:
        parts = [self._surroundings(depth)]
        while self._accept("and", "&"):
            parts.append(self._surroundings(depth))
        return parts[0] if len(parts) == 1 else And(tuple(parts))

    def _surroundings(self, depth: int) -> Selection:
        selection = self._operand(depth)
        while self._peek().lower() in _AROUND:
            depth = self._deeper(depth)
            unit = _AROUND[self._keyword_and_colon()]
            if not _DISTANCE.fullmatch(self._peek()) or float(self._peek()) == 0:
                raise self._expected("a distance above 0, such as 3.5")
            selection = Around(selection, unit, float(self._take()))
        return selection

    def _operand(self, depth: int) -> Selection:
        if self._accept("not", "!"):
            return Not(self._operand(self._deeper(depth)))
        if self._accept("("):
            selection = self._union(self._deeper(depth))
            if not self._accept(")"):
                raise self._expected('"and", "or", "around" or ")"')
            return selection
        word = self._peek().lower()
        if word in _CATEGORIES:
            return Category(_CATEGORIES[self._take().lower()])
        if word in _NAMES:
            return Named(_NAMES[self._keyword_and_colon()], self._name())
        if word in _NUMBERS:
            return self._range(_NUMBERS[self._keyword_and_colon()])
        raise self._expected('a term such as "an:CA", "rno:1-5" or "heavy"')

    def _name(self) -> str:
        if not self._peek() or self._peek() in _SYMBOLS:
            raise self._expected("a name")
        name = self._take()
        return name + "-" if self._accept("-") else name  # AMBER's Cl-

    def _range(self, field: str) -> Numbered:
        first = self._number(field)
        if not self._accept("-"):
            return Numbered(field, first, first)
        if self._peek().lower() in ("", ")", "&", "|", "and", "or", *_AROUND):
            return Numbered(field, first, None)
        last = self._number(field)
        if last < first:
            raise InputError(f"the range {first}-{last} runs backward. Write the smaller number first.", self._place)
        return Numbered(field, first, last)

    def _number(self, field: str) -> int:
        sign = -1 if field == "residue" and self._accept("-") else 1
        if not _DIGITS.fullmatch(self._peek()):
            raise self._expected("a number or a range such as 1-5")
        return sign * int(self._take())

    def _keyword_and_colon(self) -> str:
        keyword = self._take().lower()
        if not self._accept(":"):
            raise self._expected('":"')
        return keyword

    def _deeper(self, depth: int) -> int:
        if depth >= _MAX_DEPTH:
            raise InputError(f"the selection is nested over {_MAX_DEPTH} levels deep. Simplify it.", self._place)
        return depth + 1

    def _peek(self) -> str:
        return self._tokens[self._position] if self._position < len(self._tokens) else ""

    def _take(self) -> str:
        self._position += 1
        return self._tokens[self._position - 1]

    def _accept(self, *words: str) -> bool:
        found = self._peek().lower() in words
        self._position += found
        return found

    def _expected(self, what: str) -> InputError:
        token = self._peek()[:60]
        where = f'after "{self._tokens[self._position - 1][:60]}"' if self._position else "at the start"
        found = f'"{token}"' if token else "nothing"
        hint = "" if token.lower() in _KEYWORDS else did_you_mean(token, _KEYWORDS, cutoff=0.7)
        return InputError(f"expected {what} {where}, found {found}. {hint}".rstrip(), self._place)
