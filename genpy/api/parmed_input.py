"""A ParmEd Structure in place of the files of [INPUT]. ParmEd itself is never imported: the caller has done so."""

import secrets
from typing import Any

import numpy as np

from genpy.api.keywords import Keywords, Sections
from genpy.control.deck import Deck
from genpy.control.errors import either
from genpy.core.arrays import floats
from genpy.core.errors import InputError
from genpy.core.partition import whole_partition
from genpy.core.units import COULOMB_AMBER, COULOMB_CHARMM, COULOMB_GROMACS, PS_PER_AKMA
from genpy.engine.communicator import ALONE
from genpy.forcefields.parmed import build_system, is_a
from genpy.formats.genesis.rst import Restart, RestartKind
from genpy.genesis.input import DeckInput
from genpy.genesis.parallel_io.rules import COORDINATE_FILES, TOPOLOGY_FILES, is_per_rank
from genpy.genesis.sections.boundary import starting_box
from genpy.genesis.system import read_restart, with_selections

_COULOMB_CONSTANTS = {"CHARMM": COULOMB_CHARMM, "AMBER": COULOMB_AMBER, "GROAMBER": COULOMB_GROMACS}


def default_keywords(structure: Any) -> Sections:
    """The force field's conventions, by the kind of file that the structure came from, and its box."""
    if not is_a(structure, "Structure"):
        raise TypeError(f"structure must be a parmed.Structure, not {type(structure).__name__}")
    forcefield = "CHARMM" if is_a(structure, "CharmmPsfFile", "ChamberParm") else "AMBER"
    energy = {"forcefield": "GROAMBER" if is_a(structure, "GromacsTopologyFile") else forcefield}
    if structure.box is None:
        return {"ENERGY": energy | {"electrostatic": "CUTOFF"}, "BOUNDARY": {"type": "NOBC"}}
    if not np.allclose(structure.box[3:], 90, rtol=0, atol=1e-4):
        raise InputError("the structure's box is triclinic, which is not supported. Build it in a rectangular one.")
    edges: Keywords = {f"box_size_{axis}": float(edge) for axis, edge in zip("xyz", structure.box, strict=False)}
    return {"ENERGY": energy, "BOUNDARY": {"type": "PBC", **edges}}


def structure_input(deck: Deck, structure: Any) -> DeckInput:
    files, energy = deck["INPUT"], deck["ENERGY"]
    for name in (*filter(files.given, TOPOLOGY_FILES + COORDINATE_FILES), *["rstfile"] * is_per_rank(files, "rstfile")):
        raise files.error(name, f"the structure takes the place of {name}. Remove it, or give input=None.")
    if (forcefield := energy.text("forcefield")) not in _COULOMB_CONSTANTS:
        raise energy.error("forcefield", f"with a structure, forcefield must be {either(_COULOMB_CONSTANTS)}.")
    system = build_system(structure, _COULOMB_CONSTANTS[forcefield])
    if structure.coordinates is None or not np.isfinite(structure.coordinates).all():
        raise InputError("the structure lacks coordinates. Set structure.coordinates, in Å.")
    partition = with_selections(deck, whole_partition(system, floats(structure.coordinates).copy()))
    restart = read_restart(deck, len(system.atoms))
    if not restart and structure.velocities is not None and np.any(structure.velocities):
        box, velocities = starting_box(deck, None), floats(structure.velocities) * PS_PER_AKMA
        edges, seed = np.zeros(3) if box is None else box, 2 + secrets.randbelow(10**9)
        restart = Restart(RestartKind.MD, partition.positions, velocities, edges, seed)
    return DeckInput.of(partition, restart, ALONE)
