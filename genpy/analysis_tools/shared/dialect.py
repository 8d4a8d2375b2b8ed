"""Completes a program's own sections and rules with those that all converters and analysis programs have."""

from dataclasses import replace

from genpy.analysis_tools.shared.sections import FITTING, INPUT, structure_is_named
from genpy.analysis_tools.shared.trajectory import TRAJECTORY, files_are_listed, sets_describe_the_files
from genpy.control.deck import Deck
from genpy.control.help import Template
from genpy.control.schema import Dialect, Key, SectionSchema
from genpy.genesis.sections.files import outputs_are_distinct
from genpy.genesis.sections.selection import SELECTION

FRAME_TEMPLATE: Template = {
    "INPUT": {"psffile": "system.psf", "reffile": "system.pdb"},
    "TRAJECTORY": {"trjfile": "md.dcd"},
    "SELECTION": {"group": "all"},
    "OPTION": {},
}
# GENESIS's tools share one [INPUT] and one [OUTPUT], so a deck may name files that are meant for another of them.
_FILE_STEMS = {
    "INPUT": """ambcrd ambref atp coor cv dcd dcdvel dist ene exc fit gpr grocrd groref grotop index log msd mt path
        pathcv pca pdb pdb_aft pdb_ave pdb_sph pdb_tgt pdb_wbx prmtop psf rad ref refene rem rst rtp target top val vec
        vel weight xsc""",
    "OUTPUT": """ambcrd ang cnt comang comdis comtor coor crd crs dis ene exc fene gpr grocrd grocrd_tgt grotop hb_list
        index log map morph msd out par pathcv pca pdb pdb_aft pdb_ave pmf pml prj prob qmmm_crd qmmm_pdb qmmm_psf qnt
        rdf rg rms rst tbl top tor trj trr txt val vcv vec vel vmd voronoi weight xsc""",
}


def tool_dialect(own: Dialect, reads_frames: bool) -> Dialect:
    """The whole dialect. Files, [SELECTION] and [FITTING] that the program has no use for are accepted with a note."""
    name, sections, rules = own.name, {schema.name: schema for schema in own.sections}, own.rules
    if reads_frames:
        sections = {schema.name: schema for schema in (INPUT, sections["OUTPUT"], TRAJECTORY, SELECTION)} | sections
        rules = (structure_is_named, files_are_listed, sets_describe_the_files, *rules)
    spare = [schema for schema in (SELECTION, FITTING) if schema.name not in sections]

    def idle_input_is_noted(deck: Deck) -> None:
        for schema in spare:
            deck.discard(schema.name, f"{name} does not use it")
        for title, verb in (("INPUT", "read"), ("OUTPUT", "write")):
            for keyword in deck[title].given_names():
                if deck[title].key(keyword).inert:
                    deck[title].drop(keyword, f"{name} does not {verb} such a file")

    checks = (idle_input_is_noted, outputs_are_distinct, _something_is_written, *rules, _groups_in_use_exist)
    return Dialect(name, (*map(_with_idle_files, sections.values()), *spare), checks)


def _with_idle_files(schema: SectionSchema) -> SectionSchema:
    names = (f"{stem}file" for stem in _FILE_STEMS.get(schema.name, "").split())
    return replace(
        schema, keys=(*schema.keys, *(Key(name, str, inert=True) for name in names if not schema.find(name)))
    )


def _something_is_written(deck: Deck) -> None:
    output = deck["OUTPUT"]
    if not any(map(output.text, output.given_names())) and not deck["OPTION"].flag("check_only"):
        first = output.schema.keys[0].name
        output.refuse(first, f"no file would be written. Give {first} in [OUTPUT], or set check_only = YES.")
    for name in output.given_names():
        if "()" in output.text(name):
            output.refuse(name, f"{name} is one file, not one for each rank. Take () out of its name.")


def _groups_in_use_exist(deck: Deck) -> None:
    """Checks the groups that take effect, whether by default or not. An option that is off may name any group."""
    for title, section in deck.sections.items():
        plain = [key.name for key in section.schema.keys if key.groups and not key.numbered]
        for name in plain + [name for name in section.given_names() if section.key(name).numbered]:
            with deck.skipping_faulty():
                if section.key(name).groups and not section.idle_reason(name):
                    _check_groups(deck, title, name)


def _check_groups(deck: Deck, title: str, name: str) -> None:
    for number in deck[title].integers(name):
        if number and not deck["SELECTION"].text(f"group{number}"):
            deck[title].refuse(name, f"{name} refers to group{number}. Define that group in [SELECTION].")
            return
