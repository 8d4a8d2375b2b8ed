"""The system that a deck's [INPUT] describes: its topology, its coordinates, its reference and its restart data."""

import os
from dataclasses import replace

from genpy.control.deck import Deck, Section
from genpy.core.arrays import Floats
from genpy.core.partition import Partition
from genpy.core.system import System
from genpy.formats.amber.inpcrd import read_inpcrd
from genpy.formats.charmm.crd import read_crd
from genpy.formats.genesis.rst import Restart, read_rst
from genpy.formats.gromacs.gro import read_gro
from genpy.formats.structure.pdb import read_pdb
from genpy.genesis.groups import Groups
from genpy.genesis.parallel_io.rules import COORDINATE_FILES, REFERENCE_FILES
from genpy.genesis.sections.cg import has_beads


def read_system(deck: Deck) -> System:
    files, forcefield = deck["INPUT"], deck["ENERGY"].text("forcefield")
    top, par, stream = (files.words(name) for name in ("topfile", "parfile", "strfile"))
    if forcefield == "KBGO" and not files.text("grotopfile"):
        from genpy.forcefields.cg.kbgo import build_kbgo_system

        return build_kbgo_system(top, par, stream, files.text("psffile"))
    if forcefield.startswith("CHARMM"):
        from genpy.forcefields.charmm import build_charmm_system

        return build_charmm_system(top, par, stream, files.text("psffile"), united_atom=forcefield == "CHARMM19")
    if forcefield == "AMBER":
        from genpy.forcefields.amber import build_amber_system

        return build_amber_system(files.text("prmtopfile"))
    path, defines = split_defines(files.text("grotopfile"))
    if has_beads(deck):
        from genpy.forcefields.cg.system import build_bead_system

        return build_bead_system(path, forcefield, defines=defines, infinite_dna=deck["ENERGY"].flag("cg_infinite_dna"))
    from genpy.forcefields.gromacs import build_gromacs_system

    omits = not deck["ENERGY"].flag("all_gromacs_terms")
    return build_gromacs_system(path, martini=forcefield == "GROMARTINI", defines=defines, omit_like_genesis=omits)


def split_defines(value: str) -> tuple[str, dict[str, str]]:
    """The path and the defines in `a.top FLEXIBLE NAME:VALUE`. A name with blanks is taken whole if it exists."""
    if os.path.exists(value):
        return value, {}
    path, *words = value.split()
    return path, dict(word.partition(":")[::2] for word in words)


def read_restart(deck: Deck, n_atoms: int) -> Restart | None:
    files = deck["INPUT"]
    if not (path := files.text("rstfile")):
        return None
    restart = read_rst(path)
    require_atoms(files, "rstfile", len(restart.positions), n_atoms, "Use this system's restart file.")
    return restart


def file_positions(deck: Deck, n_atoms: int, keywords: tuple[str, ...] = COORDINATE_FILES) -> Floats:
    """The positions (n_atoms, 3), Å, in the last file of these keywords, whatever a restart file holds."""
    files = deck["INPUT"]
    keyword = [name for name in keywords if files.text(name) and not files.idle_reason(name)][-1]
    path = files.text(keyword)
    if keyword.startswith("amb"):
        positions = read_inpcrd(path).positions
    elif keyword.startswith("gro"):
        positions = read_gro(path).positions
    else:
        positions = read_crd(path).positions if keyword == "crdfile" else read_pdb(path).positions
    require_atoms(files, keyword, len(positions), n_atoms, f"{keyword} needs all of them.")
    return positions


def require_atoms(files: Section, keyword: str, found: int, n_atoms: int, remedy: str) -> None:
    if found != n_atoms:
        raise files.error(keyword, f"{files.text(keyword)} has {found} atoms, but the system has {n_atoms}. {remedy}")


def with_selections(deck: Deck, whole: Partition) -> Partition:
    """Add the deck's reference structure and groups to a whole system at the coordinate file's positions."""
    atoms, selection = whole.system.atoms, deck["SELECTION"]
    has_reference = any(map(deck["INPUT"].text, REFERENCE_FILES))
    reference = file_positions(deck, len(atoms), REFERENCE_FILES) if has_reference else None
    groups = Groups(deck, atoms, whole.positions if reference is None else reference)
    members = {number: (selection.text(f"group{number}"), groups[number]) for number in selection.numbers("group")}
    return replace(whole, reference=reference, groups=members)
