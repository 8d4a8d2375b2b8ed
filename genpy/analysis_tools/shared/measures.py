"""[OUTPUT] and [OPTION] of trj_analysis: distances, angles and torsions, between atoms or centres of mass."""

import re
from typing import NamedTuple

from genpy.analysis_tools.shared.dialect import option_section, output_section, require_file
from genpy.analysis_tools.shared.input import require_topology
from genpy.control.deck import Deck
from genpy.control.schema import Key
from genpy.core.errors import InputError, Place
from genpy.formats.text.lines import quoted


class Measure(NamedTuple):
    stem: str  # of its keywords
    file: str
    n_points: int
    label: str

    @property
    def joins_groups(self) -> bool:
        return self.stem.startswith("com_")


class AtomName(NamedTuple):
    text: str
    segment: str | None
    residue_number: int
    residue_name: str
    name: str


MEASURES = (
    Measure("distance", "disfile", 2, "Distance (Å)"),
    Measure("angle", "angfile", 3, "Angle (°)"),
    Measure("torsion", "torfile", 4, "Torsion (°)"),
    Measure("com_distance", "comdisfile", 2, "Distance of centres (Å)"),
    Measure("com_angle", "comangfile", 3, "Angle of centres (°)"),
    Measure("com_torsion", "comtorfile", 4, "Torsion of centres (°)"),
)
_ATOM = re.compile(r"(?:([^:]+)?:)?(-?[0-9]{1,9}):([^:]+):([^:]+)")


def atom_names(text: str, place: Place) -> list[AtomName]:
    found = []
    for word in text.replace(",", " ").split():
        if not (match := _ATOM.fullmatch(word)):
            raise InputError(f"expected an atom such as PROA:1:ALA:CA or 1:ALA:CA, found {quoted(word)}.", place)
        found.append(AtomName(word, match[1], int(match[2]), match[3], match[4]))
    return found


def keywords_of(deck: Deck, measure: Measure) -> list[str]:
    option = deck["OPTION"]
    return list(filter(option.text, (f"{measure.stem}{number}" for number in option.numbers(measure.stem))))


def _key(measure: Measure) -> Key:
    if measure.joins_groups:
        return Key(
            measure.stem, int, (), f"{measure.n_points} groups", at_least=1, numbered=True, many=True, groups=True
        )
    return Key(measure.stem, str, help=f"{measure.n_points} atoms", numbered=True, syntax=atom_names)


OUTPUT = output_section(**{measure.file: f"a column for each {measure.stem}" for measure in MEASURES})
OPTION = option_section(
    "What is measured. An atom is written as SEGMENT:NUMBER:RESIDUE:NAME. A distance with several pairs is their sum.",
    *map(_key, MEASURES),
    Key("dist_weight", float, (), "a factor for each pair of that distance", numbered=True, many=True),
)


def measures_are_whole(deck: Deck) -> None:
    option, output = deck["OPTION"], deck["OUTPUT"]
    for measure in MEASURES:
        with deck.skipping_faulty():
            keywords = keywords_of(deck, measure)
            for number, keyword in enumerate(keywords, 1):
                if keyword != f"{measure.stem}{number}":
                    option.refuse(keyword, f"there is no {measure.stem}{number}. Number them from 1 without gaps.")
                    break
                _check_points(deck, measure, keyword)
            if keywords:
                require_file(deck, "OUTPUT", measure.file, f"for {keywords[0]}")
            elif output.text(measure.file):
                output.drop(measure.file, f"there is no {measure.stem}1")
    if not any(keywords_of(deck, measure) for measure in MEASURES):
        option.refuse("distance1", "nothing is measured. Give distance1, angle1, torsion1 or a com_ form in [OPTION].")


def weights_match_their_pairs(deck: Deck) -> None:
    option = deck["OPTION"]
    for number in option.numbers("dist_weight"):
        name, distance = f"dist_weight{number}", f"distance{number}"
        n_pairs = len(atom_names(option.text(distance), option.place(distance))) // 2
        if len(option.reals(name)) > n_pairs:
            option.refuse(name, f"{name} has more factors than {distance} has pairs, which is {n_pairs}. Remove some.")


def _check_points(deck: Deck, measure: Measure, keyword: str) -> None:
    option = deck["OPTION"]
    count = len(option.integers(keyword) if measure.joins_groups else atom_names(option.text(keyword), Place("")))
    if measure.stem == "distance" and count % 2:
        option.refuse(keyword, f"{keyword} takes pairs of atoms, but has {count}. Add or remove one.")
    elif measure.stem != "distance" and count != measure.n_points:
        kind = "groups" if measure.joins_groups else "atoms"
        option.refuse(keyword, f"{keyword} takes {measure.n_points} {kind}, but has {count}.")
    elif measure.joins_groups:
        require_topology(deck, "OPTION", keyword, "masses")
