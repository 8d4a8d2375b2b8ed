"""Parallel I/O: `()` in a file name, and what a run from per-rank files cannot do."""

from genpy.control.deck import Deck, Section
from genpy.control.errors import either

_PATTERNS = {"INPUT": ("rstfile",), "OUTPUT": ("dcdfile", "dcdvelfile", "rstfile")}
TOPOLOGY_FILES = ("topfile", "parfile", "strfile", "psffile", "prmtopfile", "grotopfile")
COORDINATE_FILES = ("pdbfile", "crdfile", "ambcrdfile", "grocrdfile")
REFERENCE_FILES = ("reffile", "ambreffile", "groreffile")
# What per-rank restart files hold themselves.
SYSTEM_FILES = (*TOPOLOGY_FILES, *COORDINATE_FILES, *REFERENCE_FILES)
_PER_RANK_RESTRAINTS = ("POSI",)
# Keywords that need the whole system, with the remedy. Each is refused if the deck turns it on.
_WHOLE_SYSTEM = (
    ("OUTPUT", "pdbfile", "Remove it, and give the restart files to prst_setup for a PDB file."),
    ("INPUT", "localresfile", "Remove it, or start from the topology files."),
    ("BOUNDARY", "wrapall", "Set it to NO."),
    ("BOUNDARY", "spherical_pot", "Set it to NO."),
    ("ENERGY", "contact_check", "Set it to NO."),
    ("ENERGY", "structure_check", "Set it to NONE."),
    ("DYNAMICS", "hmr_ratio_ring", "Remove it: spdyn ignores it too."),  # a ring may reach beyond a partition's terms
    ("MINIMIZE", "check_structure", "Set it to NO."),
    ("MINIMIZE", "fixatm_select_index", "Hold the atoms with a POSI restraint."),
    ("CONSTRAINTS", "fixatm_select_index", "Hold the atoms with a POSI restraint."),
)
_NEVER_WHOLE = "a run from per-rank files never holds the whole system"


def is_per_rank(section: Section, name: str) -> bool:
    return "()" in section.text(name)


def patterns_are_allowed(deck: Deck) -> None:
    for title, allowed in _PATTERNS.items():
        section = deck[title]
        for name in filter(section.is_sound, section.given_names()):
            if name not in allowed and is_per_rank(section, name):
                section.refuse(name, f"{name} is not a file for each rank. Remove the () from its name.")


def restart_fits_per_rank_files(deck: Deck) -> None:
    output = deck["OUTPUT"]
    if is_per_rank(output, "rstfile") and deck["BOUNDARY"].flag("spherical_pot"):
        output.refuse("rstfile", "per-rank restart files hold no spherical potential. Remove the () from the name.")


def system_comes_from_the_set(deck: Deck) -> None:
    """Refuse what needs the whole system, in a deck that starts from per-rank files."""
    files, output, restraints = deck["INPUT"], deck["OUTPUT"], deck["RESTRAINTS"]
    if named := [name for name in SYSTEM_FILES if files.text(name) and not files.idle_reason(name)]:
        files.note(named[0], f"the system comes from {files.text('rstfile')}. Not read: {', '.join(named)}.")
    for title, name, remedy in _WHOLE_SYSTEM:
        if deck[title].given(name) and deck[title].text(name) not in ("", "NO", "NONE", "0.0"):
            _refuse(deck[title], name, name, remedy)
    if output.text("rstfile") and not is_per_rank(output, "rstfile"):
        _refuse(output, "rstfile", "rstfile", "Put () in its name.")
    for number in range(1, restraints.integer("nfunctions") + 1):
        if (kind := restraints.text(f"function{number}")) not in _PER_RANK_RESTRAINTS:
            remedy = f"Use {either(_PER_RANK_RESTRAINTS)}, or start from the topology files."
            _refuse(restraints, f"function{number}", f"a {kind} restraint", remedy)
        elif not any(map(files.text, REFERENCE_FILES)):
            files.set("reffile", files.text("rstfile"))
    deck["MINIMIZE"].set("check_structure", False)
    # nonb_limiter turns these on.
    deck["ENERGY"].override("contact_check", False, _NEVER_WHOLE)
    deck["ENERGY"].override("structure_check", "NONE", _NEVER_WHOLE)


def _refuse(section: Section, name: str, subject: str, remedy: str) -> None:
    section.refuse(name, f"{subject} needs all atoms, and {_NEVER_WHOLE}. {remedy}")
