"""The system that a deck's [INPUT] describes, and where its atoms start."""

import os

import numpy as np

from genpy.control.deck import Deck
from genpy.core.arrays import Floats, floats
from genpy.core.errors import InputError
from genpy.core.system import System
from genpy.formats.genesis.rst import Restart, read_rst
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
    path, defines = _split_defines(files.text("grotopfile"))
    if has_beads(deck):
        from genpy.forcefields.cg.system import build_bead_system

        return build_bead_system(path, forcefield, defines=defines, infinite_dna=deck["ENERGY"].flag("cg_infinite_dna"))
    from genpy.forcefields.gromacs import build_gromacs_system

    omits = not deck["ENERGY"].flag("all_gromacs_terms")
    return build_gromacs_system(path, martini=forcefield == "GROMARTINI", defines=defines, omit_like_genesis=omits)


def _split_defines(value: str) -> tuple[str, dict[str, str]]:
    """GENESIS reads `a.top FLEXIBLE NAME:VALUE`. A name with blanks is taken whole if that file exists."""
    if os.path.exists(value):
        return value, {}
    path, *words = value.split()
    return path, dict(word.partition(":")[::2] for word in words)


def read_restart(deck: Deck, n_atoms: int) -> Restart | None:
    files = deck["INPUT"]
    if not (path := files.text("rstfile")):
        return None
    restart = read_rst(path)
    if len(restart.positions) != n_atoms:
        message = (
            f"{path} has {len(restart.positions)} atoms, but the system has {n_atoms}. Use this system's restart file."
        )
        raise InputError(message, files.place("rstfile"))
    return restart


def starting_box(deck: Deck, restart: Restart | None) -> Floats | None:
    boundary, energy = deck["BOUNDARY"], deck["ENERGY"]
    if boundary.text("type") != "PBC":
        return None
    box = restart.box if restart else floats([boundary.real(f"box_size_{axis}") for axis in "xyz"])
    if restart and not np.all(box > 0):
        message = f"{deck['INPUT'].text('rstfile')} comes from a run without a box. Set type = NOBC in [BOUNDARY]."
        raise InputError(message, deck["INPUT"].place("rstfile"))
    for name, largest in (("cutoffdist", box.min() / 2), ("pairlistdist", box.min() - 1)):
        if energy.real(name) > largest and energy.text("forcefield") != "RESIDCG":
            message = f"{name} is too long for a box edge of {box.min():g} Å. Lower it to {largest:.2f} or less."
            raise InputError(message, energy.place(name))
    return box
