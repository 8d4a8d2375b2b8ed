"""[SELECTION]: its keywords and rules."""

from genpy.control.deck import Deck
from genpy.control.schema import Key, SectionSchema
from genpy.core.selection_parser import parse_molecule_name, parse_selection

SELECTION = SectionSchema(
    "SELECTION",
    "Groups of atoms, which other sections refer to by number.",
    (
        Key("group", str, help="a selection, such as sid:PROA and heavy", numbered=True, syntax=parse_selection),
        Key("mole_name", str, help="a molecule's name and residues", numbered=True, syntax=parse_molecule_name),
    ),
)


def groups_exist(deck: Deck) -> None:
    for section in deck.sections.values():
        for name in section.given_names():
            numbers = section.integers(name) if section.key(name).groups and section.is_sound(name) else []
            if missing := [number for number in numbers if not _is_defined(deck, number)]:
                section.refuse(name, f"{name} refers to group{missing[0]}. Define that group in [SELECTION].")


def _is_defined(deck: Deck, number: int) -> bool:
    selection, name = deck["SELECTION"], f"group{number}"
    return selection.schema.find(name) is not None and (not selection.is_sound(name) or bool(selection.text(name)))
