"""The control file of prst_setup. It takes spdyn's sections, so that a run's deck can be cut down to one."""

import math

from genpy.control.deck import Deck
from genpy.control.help import Template
from genpy.control.schema import Dialect, FileName, Key, SectionSchema
from genpy.genesis.dialects import SPDYN
from genpy.genesis.parallel_io import rules as per_rank
from genpy.genesis.sections import boundary, files, restraints, selection

_MOST_FILES = 10**7 - 1  # names have at most seven digits
_AXES = ("domain_x", "domain_y", "domain_z")

_OUTPUT = SectionSchema(
    "OUTPUT",
    "The files that prst_setup writes.",
    (
        Key("rstfile", FileName, help="per-rank restart files; () stands for the number"),
        Key("pdbfile", FileName, help="the coordinates as one PDB file"),
        Key("restart", bool, False, "keep the velocities of the input rstfile"),
        files.SELFILE,
        Key("cachepath", FileName, help="folder for GENESIS's scratch files", inert=True),
        Key("keep_cache", bool, False, "keep those files", inert=True),
        Key("old_convert", bool, False, "read files without a Coulomb constant", inert=True),
    ),
)

# The keywords that bear on the files. The others are the run's to set.
_USED = {
    "INPUT": (*per_rank.SYSTEM_FILES, "rstfile"),
    "OUTPUT": ("rstfile", "pdbfile", "restart"),
    "ENERGY": ("forcefield", "pairlistdist", "dmin_size_cg"),
    "CONSTRAINTS": ("hydrogen_mass_upper_bound",),
    "ENSEMBLE": ("ensemble",),
    "BOUNDARY": ("type", "box_size_x", "box_size_y", "box_size_z", "domain_xyz", *_AXES),
    "SELECTION": ("group", "mole_name"),
}

TEMPLATE: Template = {
    "INPUT": {"topfile": "top.rtf", "parfile": "par.prm", "psffile": "system.psf", "pdbfile": "system.pdb"},
    "OUTPUT": {"rstfile": "start().rst"},
    "ENERGY": {"forcefield": None, "pairlistdist": None},
    "BOUNDARY": {"type": None, "box_size_x": "64.0", "box_size_y": "64.0", "box_size_z": "64.0", "domain_xyz": "8"},
    "SELECTION": {},
}


def file_count(deck: Deck) -> int:
    section = deck["BOUNDARY"]
    return section.integer("domain_xyz") or math.prod(map(section.integer, _AXES))


def _files_are_counted(deck: Deck) -> None:
    section, count = deck["BOUNDARY"], file_count(deck)
    given = [number for number in map(section.integer, _AXES) if number]
    if not count:
        section.refuse("domain_xyz", "give the number of files in [BOUNDARY]: domain_xyz, or domain_x, y and z.")
    elif count % math.prod(given) or (len(given) == 3 and count != math.prod(given)):
        section.refuse("domain_xyz", f"domain_x, y and z do not make {count} domains. Correct them, or remove them.")
    elif count > _MOST_FILES:
        section.refuse("domain_xyz", f"{count} files are too many. The limit is {_MOST_FILES}.")


def _output_is_per_rank(deck: Deck) -> None:
    output = deck["OUTPUT"]
    if not per_rank.is_per_rank(output, "rstfile"):
        output.refuse("rstfile", "[OUTPUT] needs an rstfile with () for each file's number, as in start().rst.")
    if output.flag("restart") and not deck["INPUT"].text("rstfile"):
        output.refuse("restart", "restart = YES has no velocities to keep. Give rstfile in [INPUT].")


def _the_run_sets_the_rest(deck: Deck) -> None:
    for title, section in deck.sections.items():
        names = [name for name in section.given_names() if section.key(name).name not in _USED.get(title, ())]
        if idle := [name for name in names if section.is_sound(name) and not section.idle_reason(name)]:
            section.note(idle[0], f"not stored, since the deck of each run sets them: {', '.join(idle)}.")


def _sections() -> tuple[SectionSchema, ...]:
    sections = {schema.name: schema for schema in SPDYN.override("BOUNDARY", "domain_xyz", inert=False).sections}
    sections["OUTPUT"] = _OUTPUT
    return tuple(sections[title] for title in (*_USED, "DYNAMICS", "RESTRAINTS"))


PRST_SETUP = Dialect(
    "prst_setup",
    _sections(),
    (
        files.topology_is_named,
        per_rank.patterns_are_allowed,
        _output_is_per_rank,
        _files_are_counted,
        boundary.box_has_a_size,
        restraints.reference_files_are_used,
        selection.groups_exist,
        _the_run_sets_the_rest,
    ),
)
