"""trj_analysis: distances, angles and torsions between atoms or centres of mass.

As in GENESIS, coordinates count as they stand, without the minimum image.
"""

from __future__ import annotations

import re
from collections.abc import Callable
from typing import TYPE_CHECKING, NamedTuple

from genpy.analysis_tools.shared.job import Job, Series
from genpy.analysis_tools.shared.plots import Curves
from genpy.analysis_tools.shared.sections import option_section, output_section, require_file, require_topology
from genpy.analysis_tools.shared.tool import Tool
from genpy.control.deck import Deck
from genpy.control.schema import Key
from genpy.core.errors import InputError, Place
from genpy.formats.text.lines import quoted

if TYPE_CHECKING:
    from genpy.analysis.frames import FrameBlock
    from genpy.core.arrays import Floats, Indices
    from genpy.core.system import Atoms

_NAMES_SHOWN = 24


class _Measure(NamedTuple):
    stem: str  # of its keywords
    file: str
    n_points: int
    label: str

    @property
    def joins_groups(self) -> bool:
        return self.stem.startswith("com_")


class _AtomName(NamedTuple):
    text: str
    segment: str | None
    residue_number: int
    residue_name: str
    name: str


_MEASURES = (
    _Measure("distance", "disfile", 2, "Distance (Å)"),
    _Measure("angle", "angfile", 3, "Angle (°)"),
    _Measure("torsion", "torfile", 4, "Torsion (°)"),
    _Measure("com_distance", "comdisfile", 2, "Distance of centres (Å)"),
    _Measure("com_angle", "comangfile", 3, "Angle of centres (°)"),
    _Measure("com_torsion", "comtorfile", 4, "Torsion of centres (°)"),
)
_ATOM = re.compile(r"(?:([^:]+)?:)?(-?[0-9]{1,9}):([^:]+):([^:]+)")


def _atom_names(text: str, place: Place) -> list[_AtomName]:
    found = []
    for word in text.replace(",", " ").split():
        if not (match := _ATOM.fullmatch(word)):
            raise InputError(f"expected an atom such as PROA:1:ALA:CA or 1:ALA:CA, found {quoted(word)}.", place)
        found.append(_AtomName(word, match[1], int(match[2]), match[3], match[4]))
    return found


def _keywords_of(deck: Deck, measure: _Measure) -> list[str]:
    option = deck["OPTION"]
    return list(filter(option.text, (f"{measure.stem}{number}" for number in option.numbers(measure.stem))))


def _key(measure: _Measure) -> Key:
    if measure.joins_groups:
        return Key(
            measure.stem, int, (), f"{measure.n_points} groups", at_least=1, numbered=True, many=True, groups=True
        )
    return Key(measure.stem, str, help=f"{measure.n_points} atoms", numbered=True, syntax=_atom_names)


def _measures_are_whole(deck: Deck) -> None:
    option, output = deck["OPTION"], deck["OUTPUT"]
    for measure in _MEASURES:
        with deck.skipping_faulty():
            keywords = _keywords_of(deck, measure)
            for number, keyword in enumerate(keywords, 1):
                if keyword != f"{measure.stem}{number}":
                    option.refuse(keyword, f"there is no {measure.stem}{number}. Number them from 1 without gaps.")
                    break
                _check_points(deck, measure, keyword)
            if keywords:
                require_file(deck, "OUTPUT", measure.file, f"for {keywords[0]}")
            elif output.text(measure.file):
                output.drop(measure.file, f"there is no {measure.stem}1")
    if not any(_keywords_of(deck, measure) for measure in _MEASURES):
        option.refuse("distance1", "nothing is measured. Give distance1, angle1, torsion1 or a com_ form in [OPTION].")


def _weights_match_their_pairs(deck: Deck) -> None:
    option = deck["OPTION"]
    for number in option.numbers("dist_weight"):
        name, distance = f"dist_weight{number}", f"distance{number}"
        n_pairs = len(_atom_names(option.text(distance), option.place(distance))) // 2
        if len(option.reals(name)) > n_pairs:
            option.refuse(name, f"{name} has more factors than {distance} has pairs, which is {n_pairs}. Remove some.")


def _check_points(deck: Deck, measure: _Measure, keyword: str) -> None:
    option = deck["OPTION"]
    count = len(option.integers(keyword) if measure.joins_groups else _atom_names(option.text(keyword), Place("")))
    if measure.stem == "distance" and count % 2:
        option.refuse(keyword, f"{keyword} takes pairs of atoms, but has {count}. Add or remove one.")
    elif measure.stem != "distance" and count != measure.n_points:
        kind = "groups" if measure.joins_groups else "atoms"
        option.refuse(keyword, f"{keyword} takes {measure.n_points} {kind}, but has {count}.")
    elif measure.joins_groups:
        require_topology(deck, "OPTION", keyword, "masses")


def _tables(job: Job) -> list[Series]:
    import numpy as np

    kinds = {kind: _columns(job, kind) for kind in _MEASURES if _keywords_of(job.deck, kind)}
    loop = job.frames.loop(np.unique(np.concatenate([atoms for atoms, _ in kinds.values()])))
    tables = []
    for kind, (_, values) in kinds.items():
        curves = Curves(kind.label, _keywords_of(job.deck, kind), dots=kind.n_points == 4)
        tables.append(Series(loop, kind.file, values, curves, width=8, decimals=3))
    return tables


def _columns(job: Job, kind: _Measure) -> tuple[Indices, Callable[[FrameBlock], Floats]]:
    """The atoms that the table of one kind needs, and the function that gives its rows."""
    import numpy as np

    from genpy.analysis.motions import Centres
    from genpy.core.arrays import floats
    from genpy.core.geometry import internal_coordinates

    deck, option, plan = job.deck, job.deck["OPTION"], job.frames
    points: list[Indices] = []
    factors: list[float] = []
    starts = []  # each column's first term
    for keyword in _keywords_of(deck, kind):
        place = option.place(keyword)
        if kind.joins_groups:
            own = [plan.group_with_mass(number, place) for number in option.integers(keyword)]
        else:
            own = [
                _find(name, plan.structure.atoms, deck, keyword) for name in _atom_names(option.text(keyword), place)
            ]
        given = option.reals(keyword.replace("distance", "dist_weight")) if kind.stem == "distance" else []
        starts.append(len(factors))
        factors += given + [1.0] * (len(own) // kind.n_points - len(given))
        points += own
    centres, weights = Centres.of(points, plan.structure.atoms.masses), floats(factors)

    def values(block: FrameBlock) -> Floats:
        chains = centres(block.unfitted).reshape(len(block), -1, kind.n_points, 3)
        return floats(np.add.reduceat(internal_coordinates(chains) * weights, starts, axis=1))

    return centres.atoms, values


def _find(wanted: _AtomName, atoms: Atoms, deck: Deck, keyword: str) -> Indices:
    """The one atom of that name, or as in GENESIS the first of several."""
    from genpy.core.arrays import indices

    residue = indices((atoms.residue_numbers == wanted.residue_number).nonzero()[0])
    if wanted.segment:
        residue = residue[atoms.segments[residue] == wanted.segment]
    named = residue[atoms.residue_names[residue] == wanted.residue_name]
    found = named[atoms.names[named] == wanted.name]
    if not len(found):
        raise _missing(wanted, atoms, residue, named, deck["OPTION"].place(keyword))
    if len(found) > 1:
        message = f"{len(found)} atoms are named {wanted.text}. The first is used: {atoms.describe(found[0])}."
        deck["OPTION"].note(keyword, message)
    return indices(found[:1])


def _missing(wanted: _AtomName, atoms: Atoms, numbered: Indices, named: Indices, place: Place) -> InputError:
    if len(named):
        reason, names = f"residue {wanted.residue_name} {wanted.residue_number} lacks it, and has", atoms.names[named]
    elif len(numbered):
        reason = f"residue {wanted.residue_number} is not {wanted.residue_name} but"
        names = atoms.residue_names[numbered]
    elif wanted.segment and wanted.segment not in atoms.segments:
        reason, names = f"there is no segment {wanted.segment}. The structure has", atoms.segments
    else:
        numbers = atoms.residue_numbers[atoms.segments == wanted.segment] if wanted.segment else atoms.residue_numbers
        reason = f"there is no residue {wanted.residue_number}. The numbers run from {numbers.min()} to {numbers.max()}"
        return InputError(f"there is no atom {wanted.text}: {reason}.", place)
    *shown, last = [name or "a blank name" for name in dict.fromkeys(names.tolist())][: _NAMES_SHOWN + 1]
    listed = ", ".join([*shown, "..." if len(shown) == _NAMES_SHOWN else last])
    return InputError(f"there is no atom {wanted.text}: {reason} {listed}.", place)


TOOL = Tool(
    "trj_analysis",
    "Measures distances, angles and torsions in each frame.",
    _tables,
    sections=(
        output_section(**{measure.file: f"a column for each {measure.stem}" for measure in _MEASURES}),
        option_section(
            "What is measured. An atom is written as SEGMENT:NUMBER:RESIDUE:NAME. "
            "A distance with several pairs is their sum.",
            *map(_key, _MEASURES),
            Key("dist_weight", float, (), "a factor for each pair of that distance", numbered=True, many=True),
        ),
    ),
    rules=(_measures_are_whole, _weights_match_their_pairs),
    template={"OUTPUT": {"disfile": "md.dis"}, "SELECTION": {}, "OPTION": {"distance": "PROA:1:ALA:CA PROA:3:ALA:CA"}},
    plot="the measures",
)
