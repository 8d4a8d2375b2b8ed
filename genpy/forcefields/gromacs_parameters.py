"""The shared parameters of a GROMACS topology: defaults, atom types, and the tables of bonded types.

Values are in GROMACS's units (nm, kJ/mol, degrees) unless a docstring says otherwise.
"""

import itertools
import math
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass

from genpy.core.errors import FirstWarnings, InputError, Place, did_you_mean
from genpy.core.units import JOULE_PER_CALORIE
from genpy.formats.gromacs.grotop import Row, Topology
from genpy.formats.text.lines import quoted

KCAL_PER_KJ = 1 / JOULE_PER_CALORIE

Values = tuple[float, ...]
_Key = tuple[str, int, tuple[str, ...]]  # section, function, atom types

_TABLE_WIDTHS = {"bondtypes": 2, "angletypes": 3, "dihedraltypes": 4, "pairtypes": 2, "nonbond_params": 2}
# These act only through a section of a molecule that is refused, or through an implicit solvent.
_INERT_SECTIONS = ("system", "constrainttypes", "cmaptypes", "implicit_genborn_params", "implicit_surface_params")
_WILDCARD = "X"


@dataclass(frozen=True)
class AtomType:
    name: str
    bonded_name: str  # its name in the tables of bonds, angles and dihedrals
    mass: float
    charge: float
    v: float  # C6 under combination rule 1, else sigma
    w: float  # C12 under combination rule 1, else epsilon


class GromacsParameters:
    def __init__(self, topology: Topology, more_sections: Iterable[str] = ()) -> None:
        topology.sections.refuse_others(["defaults", "atomtypes", *_TABLE_WIDTHS, *_INERT_SECTIONS, *more_sections])
        self.departures = FirstWarnings()  # where GENESIS would give other numbers
        self._read_defaults(topology)
        self._atom_rows: dict[str, list[Row]] = defaultdict(list)
        self._first_of_bonded_name: dict[str, Row] = {}
        for row in topology.sections.rows("atomtypes"):
            self._first_of_bonded_name.setdefault(_bonded_name(row.words), row)
            self._atom_rows[row.words[0]].append(row)
        self._atom_types: dict[str, AtomType] = {}
        # For each key: the position in the file, the row, and the column where its values start.
        self._entries: dict[_Key, list[tuple[int, Row, int]]] = defaultdict(list)
        for section, width in _TABLE_WIDTHS.items():
            for position, row in enumerate(topology.sections.rows(section)):
                key, start = _table_key(section, width, row)
                self._entries[key].append((position, row, start))
        self._found: dict[_Key, list[tuple[Values, Place]]] = {}

    def _read_defaults(self, topology: Topology) -> None:
        rows = topology.sections.rows("defaults")
        if len(rows) != 1:
            place = rows[1].place if rows else Place(topology.path)
            raise InputError("a topology needs [ defaults ] with one line. Include one force field, once.", place)
        row = rows[0]
        row.require(2, "nbfunc and comb-rule")
        if row.integer(0) != 1:
            raise row.error("only nbfunc = 1, Lennard-Jones, is supported; Buckingham's potential is not.")
        self.rule = row.integer(1)
        gen_pairs = row.words[2].lower() if len(row.words) > 2 else "no"
        if self.rule not in (1, 2, 3) or gen_pairs not in ("yes", "no", "y", "n"):
            raise row.error("comb-rule must be 1, 2 or 3, and gen-pairs yes or no.")
        self.gen_pairs = gen_pairs.startswith("y")
        self.fudge_lj, self.fudge_qq = (*row.reals(3, 5), 1.0, 1.0)[:2]
        if row.reals(5) not in ((), (12.0,)):
            raise row.error("a repulsion power other than 12 is not supported.")
        if self.rule == 3:
            self.departures.warn(
                "comb-rule 3 gives sigma and epsilon. GENESIS takes them for C6 and C12, so its energies differ.",
                row.place,
            )

    def atom_type(self, name: str, place: Place) -> AtomType:
        if name not in self._atom_types:
            rows = self._atom_rows.get(name)
            if rows is None:
                remedy = did_you_mean(name, self._atom_rows, "Include the file that defines it.")
                raise InputError(f"the atom type {quoted(name)} is not in [ atomtypes ]. {remedy}", place)
            first = self._atom_types[name] = _atom_type(rows[0])
            for row in rows[1:]:
                if _atom_type(row) != first:
                    raise _redefined([name], rows[0], row)
            model = self._first_of_bonded_name[first.bonded_name]
            if model.reals(-2) != (first.v, first.w):
                self.departures.warn(
                    "atom types that share a bonded name keep their own Lennard-Jones parameters. "
                    "GENESIS gives them all those of the first, so its energies differ.",
                    rows[0].place,
                )
        return self._atom_types[name]

    def lookup(self, section: str, function: int, types: tuple[str, ...]) -> list[tuple[Values, Place]]:
        """The parameters for some atom types: none, one set, or several for a dihedral of function 9."""
        key = (section, function, types)
        if key not in self._found:
            self._found[key] = self._search(section, function, types)
        return self._found[key]

    def bonded(self, section: str, function: int, types: tuple[str, ...], place: Place) -> list[tuple[Values, Place]]:
        """As `lookup`, for the term at `place`, which cannot do without parameters."""
        if not (found := self.lookup(section, function, types)):
            message = f"[ {section} ] has no function {function} for {' '.join(types)}."
            raise InputError(f"{message} Add it there, or give the parameters on this line.", place)
        return found

    def _search(self, section: str, function: int, types: tuple[str, ...]) -> list[tuple[Values, Place]]:
        patterns = {types}
        if section == "dihedraltypes":
            patterns = set(itertools.product(*((name, _WILDCARD) for name in types)))
        keys = {_key(section, function, pattern) for pattern in patterns} & self._entries.keys()
        if not keys:
            return []
        # As in GROMACS, the fewest wildcards win, and among equals the first in the file.
        ranks = {key: (key[2].count(_WILDCARD), self._entries[key][0][0]) for key in keys}
        best = min(ranks, key=ranks.__getitem__)
        entries = self._entries[best]
        first_position, first_row, _ = entries[0]
        found: dict[Values, Place] = {}
        for offset, (position, row, start) in enumerate(entries):
            values = row.reals(start)
            continues = section == "dihedraltypes" and row.integer(start - 1) == 9
            if found and values not in found and not (continues and position == first_position + offset):
                raise _redefined(list(best[2]), first_row, row)
            found.setdefault(values, row.place)
        if section == "dihedraltypes":
            if function in (4, 9):  # GENESIS adds up every row of the best rank
                agrees = len(found) == sum(len(self._entries[key]) for key in keys if ranks[key][0] == ranks[best][0])
            else:  # GENESIS takes the first row that fits at all
                agrees = len(found) == 1 and first_position == min(position for _, position in ranks.values())
            if not agrees:
                self.departures.warn(
                    "several [ dihedraltypes ] fit one dihedral, and the choice is that of GROMACS. "
                    "GENESIS chooses otherwise, so its energies may differ.",
                    first_row.place,
                )
        return list(found.items())

    def lennard_jones(self, first: AtomType, second: AtomType) -> tuple[float, float]:
        """C12 and C6 of an ordinary pair, in kcal/mol and Å."""
        v = (first.v + second.v) / 2 if self.rule == 2 else math.sqrt(first.v * second.v)
        combined = self._coefficients(v, math.sqrt(first.w * second.w))
        for values, place in self.lookup("nonbond_params", 1, (first.name, second.name)):
            given = self.pair_coefficients(values, place)
            if not any(given) and any(combined):
                self.departures.warn(
                    "[ nonbond_params ] switches a pair off. GENESIS passes over zeros, so its energies differ.", place
                )
            return given
        return combined

    def pair_coefficients(self, values: Values, place: Place) -> tuple[float, float]:
        """C12 and C6 in kcal/mol and Å, from the two values of a row."""
        v, w = state_a(values, 2, place)
        _check_lennard_jones(v, w, place)
        return self._coefficients(v, w)

    def _coefficients(self, v: float, w: float) -> tuple[float, float]:
        if self.rule == 1:
            return w * 1e12 * KCAL_PER_KJ, v * 1e6 * KCAL_PER_KJ
        return 4 * w * KCAL_PER_KJ * (10 * v) ** 12, 4 * w * KCAL_PER_KJ * (10 * v) ** 6


def state_a(values: Values, count: int, place: Place) -> Values:
    """The first `count` values. Any more belong to a free-energy B state, which must be the same."""
    if len(values) < count:
        raise InputError(f"expected {count} parameters, found {len(values)}. Is the line cut off?", place)
    if values[count:] != values[: min(len(values) - count, count)]:
        raise InputError(f"expected {count} parameters. A B state that differs from state A is not supported.", place)
    return values[:count]


def _key(section: str, function: int, types: tuple[str, ...]) -> _Key:
    if section == "dihedraltypes" and function == 9:
        function = 1  # the two share a table
    return section, function, min(types, types[::-1])


def _table_key(section: str, width: int, row: Row) -> tuple[_Key, int]:
    """The key of a row, and the column where its values start."""
    short = width == 4 and len(row.words) > 2 and len(row.words[2]) == 1 and row.words[2].isdigit()
    n_types = 2 if short else width
    row.require(n_types + 1, f"{n_types} atom types and a function")
    function, types = row.integer(n_types), tuple(row.words[:n_types])
    if short:
        first, second = types
        types = (first, _WILDCARD, _WILDCARD, second) if function == 2 else (_WILDCARD, first, second, _WILDCARD)
    if section == "nonbond_params" and function != 1:
        raise row.error(f"[ nonbond_params ] function {function} is not supported; only 1 is.")
    return _key(section, function, types), n_types + 1


def _atom_type(row: Row) -> AtomType:
    # A bonded name and an atomic number are optional, so columns count from the particle type at the end.
    words = row.words
    if not 6 <= len(words) <= 8 or not words[-3].isalpha():
        raise row.error(
            "expected a name, mass, charge, particle type and two Lennard-Jones parameters, "
            f"found {quoted(' '.join(words))}."
        )
    if words[-3].upper() not in ("A", "D", "V"):
        raise row.error(f"the particle type {words[-3]} is not supported: shells and Drude particles.")
    mass, charge = row.reals(-5, -3)
    v, w = row.reals(-2)
    _check_lennard_jones(v, w, row.place)
    return AtomType(words[0], _bonded_name(words), mass, charge, v, w)


def _bonded_name(words: list[str]) -> str:
    return words[1] if len(words) == 8 or (len(words) == 7 and not words[1].isdigit()) else words[0]


def _check_lennard_jones(v: float, w: float, place: Place) -> None:
    if not (0 <= v < 1e9 and 0 <= w < 1e9):
        raise InputError("Lennard-Jones parameters must lie between 0 and 1e9.", place)


def _redefined(types: list[str], first: Row, again: Row) -> InputError:
    return InputError(
        f"{' '.join(types)} already has other parameters at {first.place}. "
        "GROMACS would take the last and GENESIS the first; keep one.",
        again.place,
    )
