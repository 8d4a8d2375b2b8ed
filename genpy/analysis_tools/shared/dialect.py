"""What the dialects of the converters and the analysis programs have in common."""

from dataclasses import replace

from genpy.analysis_tools.shared import fitting as tool_fitting
from genpy.control.deck import Deck
from genpy.control.schema import Dialect, FileName, Key, Rule, SectionSchema
from genpy.genesis.sections import files, selection

CHECK_ONLY = Key("check_only", bool, False, "check the input, and write nothing")
ALLOW_BACKUP = Key("allow_backup", bool, False, "rename an output file that exists to NAME.backup.N")

# GENESIS's tools share one [INPUT] and one [OUTPUT], so a deck may name files that are meant for another of them.
_FILE_STEMS = {
    "INPUT": """ambcrd ambref atp coor cv dcd dcdvel dist ene exc fit gpr grocrd groref grotop index log msd mt path
        pathcv pca pdb pdb_aft pdb_ave pdb_sph pdb_tgt pdb_wbx prmtop psf rad ref refene rem rst rtp target top val vec
        vel weight xsc""",
    "OUTPUT": """ambcrd ang cnt comang comdis comtor coor crd crs dis ene exc fene gpr grocrd grocrd_tgt grotop hb_list
        index log map morph msd out par pathcv pca pdb pdb_aft pdb_ave pmf pml prj prob qmmm_crd qmmm_pdb qmmm_psf qnt
        rdf rg rms rst tbl top tor trj trr txt val vcv vec vel vmd voronoi weight xsc""",
}
_SPARE_SECTIONS = (selection.SELECTION, tool_fitting.FITTING)


def tool_dialect(name: str, sections: tuple[SectionSchema, ...], *rules: Rule) -> Dialect:
    """Files, [SELECTION] and [FITTING] that the program has no use for are accepted, with a note."""
    spare = [schema for schema in _SPARE_SECTIONS if all(schema.name != own.name for own in sections)]

    def idle_input_is_noted(deck: Deck) -> None:
        for schema in spare:
            deck.discard(schema.name, f"{name} does not use it")
        for title, verb in (("INPUT", "read"), ("OUTPUT", "write")):
            for keyword in deck[title].given_names():
                if deck[title].key(keyword).inert:
                    deck[title].drop(keyword, f"{name} does not {verb} such a file")

    checks = (idle_input_is_noted, files.outputs_are_distinct, _something_is_written, *rules, _groups_in_use_exist)
    return Dialect(name, (*map(_with_idle_files, sections), *spare), checks)


def output_section(**helps: str) -> SectionSchema:
    keys = tuple(Key(name, FileName, help=text) for name, text in helps.items())
    return SectionSchema("OUTPUT", "The files that are written. The log goes to standard output.", keys)


def option_section(help: str, *keys: Key) -> SectionSchema:
    return SectionSchema("OPTION", help, (CHECK_ONLY, ALLOW_BACKUP, *keys))


def require_file(deck: Deck, section: str, keyword: str, purpose: str) -> None:
    """For a rule."""
    if not deck[section].text(keyword):
        deck[section].refuse(keyword, f"there is no {keyword} in [{section}]. It is needed {purpose}.")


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
    """The tools use some groups by default, and their templates name groups for options that are off."""
    for section in deck.sections.values():
        for name in (key.name for key in section.schema.keys if key.groups and not key.numbered):
            with deck.skipping_faulty():
                if not section.idle_reason(name):
                    _check_groups(deck, section.schema.name, name)
        for name in section.given_names():
            if section.key(name).groups and section.key(name).numbered:
                with deck.skipping_faulty():
                    _check_groups(deck, section.schema.name, name)


def _check_groups(deck: Deck, title: str, name: str) -> None:
    for number in deck[title].integers(name):
        if number and not deck["SELECTION"].text(f"group{number}"):
            deck[title].refuse(name, f"{name} refers to group{number}. Define that group in [SELECTION].")
            return
