"""The sections, keywords and rules from which the converters and the analysis programs declare their decks."""

from dataclasses import replace

from genpy.control.deck import Deck
from genpy.control.errors import either
from genpy.control.schema import FileName, Key, Rule, SectionSchema, When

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

# Of the topologies and of the coordinate files that a deck names, the first in this order is used, as in GENESIS.
TOPOLOGIES = ("prmtopfile", "grotopfile", "psffile")
COORDINATES = ("reffile", "ambcrdfile", "ambreffile", "grocrdfile", "groreffile", "pdbfile")

_METHODS = ("TR+ROT", "TR", "TR+ZROT", "XYTR", "XYTR+ZROT")
_FITTED = When("fitting_method", _METHODS)
_ON_GRID = When("fitting_method", ("TR+ZROT",))

FITTING = SectionSchema(
    "FITTING",
    "How each frame is laid on the reference structure. TR shifts it and XYTR does so in the plane. "
    "ROT turns it freely and ZROT about z.",
    (
        Key("fitting_method", str, "NO", "the motions allowed", choices=("NO", *_METHODS)),
        Key("fitting_atom", int, 1, "the fitted group", at_least=1, groups=True, when=_FITTED),
        Key("zrot_ngrid", int, 10, "trial angles on either side, under TR+ZROT", at_least=1, when=_ON_GRID),
        Key("zrot_grid_size", float, 1.0, "step between them", "degree", above=0, when=_ON_GRID),
        Key("mass_weight", bool, False, "weigh the fit by mass", when=_FITTED),
    ),
)

ANALYSED = Key("analysis_atom", int, 1, "the group that is analysed", at_least=1, groups=True)


def input_section(*keys: Key) -> SectionSchema:
    """[INPUT] of a program that reads further files besides a structure."""
    return replace(INPUT, keys=(*INPUT.keys, *keys))


def output_section(**helps: str) -> SectionSchema:
    """[OUTPUT], from the keyword of each file and what it holds."""
    keys = tuple(Key(name, FileName, help=text) for name, text in helps.items())
    return SectionSchema("OUTPUT", "The files that are written. The log goes to standard output.", keys)


def option_section(help: str, *keys: Key) -> SectionSchema:
    """[OPTION], with the two keywords that every program has."""
    check_only = Key("check_only", bool, False, "check the input, and write nothing")
    allow_backup = Key("allow_backup", bool, False, "rename an output file that exists to NAME.backup.N")
    return SectionSchema("OPTION", help, (check_only, allow_backup, *keys))


def first_given(deck: Deck, keywords: tuple[str, ...]) -> str:
    """The first of these keywords that [INPUT] has, or an empty string."""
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
    """Refuses a keyword if the deck has no topology."""
    if not first_given(deck, TOPOLOGIES):
        setting = f"{keyword} = {deck[section].text(keyword)}"
        deck[section].refuse(keyword, f"{setting} needs {need}. Give {either(sorted(TOPOLOGIES))} in [INPUT].")


def require_file(deck: Deck, section: str, keyword: str, purpose: str) -> None:
    """Refuses a deck that does not name this file."""
    if not deck[section].text(keyword):
        deck[section].refuse(keyword, f"there is no {keyword} in [{section}]. It is needed {purpose}.")


def needs_masses(keyword: str) -> Rule:
    """The rule that a flag of [OPTION] may be YES only with a topology."""

    def rule(deck: Deck) -> None:
        if deck["OPTION"].flag(keyword):
            require_topology(deck, "OPTION", keyword, "masses")

    return rule


def fit_tables_need_a_fit(deck: Deck) -> None:
    output = deck["OUTPUT"]
    for name in ("rmsfile", "trrfile"):
        if output.schema.find(name) and output.text(name) and deck["FITTING"].text("fitting_method") == "NO":
            output.note(name, f"{name} stays empty: fitting_method is NO.")
