"""[INPUT] of the converters and the analysis programs."""

from dataclasses import replace

from genpy.control.deck import Deck
from genpy.control.errors import either
from genpy.control.schema import FileName, Key, SectionSchema

INPUT = SectionSchema(
    "INPUT",
    "The reference structure, and a topology that gives its names, masses and molecules.",
    (
        Key("psffile", FileName, help="CHARMM or X-PLOR structure"),
        Key("prmtopfile", FileName, help="AMBER topology"),
        Key("grotopfile", FileName, help="GROMACS topology"),
        Key("reffile", FileName, help="reference structure as PDB"),
        Key("ambcrdfile", FileName, help="reference structure as AMBER inpcrd"),
        Key("ambreffile", FileName, help="stands in for ambcrdfile"),
        Key("grocrdfile", FileName, help="reference structure as GROMACS gro"),
        Key("groreffile", FileName, help="stands in for grocrdfile"),
        Key("pdbfile", FileName, help="stands in for reffile"),
    ),
)

# Of each kind the first that a deck names is used, as in GENESIS.
TOPOLOGIES = ("prmtopfile", "grotopfile", "psffile")
COORDINATES = ("reffile", "ambcrdfile", "ambreffile", "grocrdfile", "groreffile", "pdbfile")


def with_files(*keys: Key) -> SectionSchema:
    """The section, for a program that reads more than a structure."""
    return replace(INPUT, keys=(*INPUT.keys, *keys))


def first_given(deck: Deck, keywords: tuple[str, ...]) -> str:
    """Empty if the deck has none of them."""
    return next(filter(deck["INPUT"].text, keywords), "")


def one_file_of_each_kind(deck: Deck) -> None:
    files = deck["INPUT"]
    for keywords in (TOPOLOGIES, COORDINATES):
        for idle in list(filter(files.text, keywords))[1:]:
            files.drop(idle, f"{first_given(deck, keywords)} is used")


def structure_is_named(deck: Deck) -> None:
    one_file_of_each_kind(deck)
    files, coordinates = deck["INPUT"], first_given(deck, COORDINATES)
    if not coordinates:
        files.refuse("reffile", "a reference structure is needed. Give reffile, ambcrdfile or grocrdfile in [INPUT].")
    elif coordinates.startswith("amb") and not first_given(deck, TOPOLOGIES):
        files.refuse(coordinates, f"{coordinates} does not name its atoms. Give prmtopfile too.")


def require_topology(deck: Deck, section: str, keyword: str, need: str) -> None:
    """For a rule: refuses a keyword if the deck has no topology."""
    if not first_given(deck, TOPOLOGIES):
        setting = f"{keyword} = {deck[section].text(keyword)}"
        deck[section].refuse(keyword, f"{setting} needs {need}. Give {either(sorted(TOPOLOGIES))} in [INPUT].")
