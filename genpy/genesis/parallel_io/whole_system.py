"""The whole system that a prst_setup deck describes, as one partition and its restart data."""

from dataclasses import replace

import numpy as np

from genpy.control.deck import Deck
from genpy.core.box import Box
from genpy.core.partition import Partition, whole_partition
from genpy.formats.genesis.per_rank_rst import is_per_rank_name, per_rank_paths
from genpy.formats.genesis.rst import Restart, RestartKind
from genpy.genesis.parallel_io.prst_dialect import file_count
from genpy.genesis.parallel_io.read import mixed_set, read_per_rank_set
from genpy.genesis.sections.boundary import given_box
from genpy.genesis.sections.dynamics import has_velocities
from genpy.genesis.system import file_positions, read_restart, read_system, require_atoms, with_selections
from genpy.genesis.velocity_order import velocity_order


def read_whole_system(deck: Deck) -> tuple[Partition, Restart]:
    """The partition that owns every atom, and its restart data, whose box is zero in open space."""
    system, files = read_system(deck), deck["INPUT"]
    atoms = system.atoms
    positions = file_positions(deck, len(atoms))
    whole = with_selections(deck, whole_partition(system, positions))
    stored = _read_set(deck, len(atoms)) if is_per_rank_name(files.text("rstfile")) else read_restart(deck, len(atoms))
    restart = _continued(deck, stored) if stored else Restart(RestartKind.MINIMIZATION, positions)
    restart.box, order = Box.of(given_box(deck, stored)).edges, None
    if restart.box.any():
        order = velocity_order(deck, atoms, system.bonds.atoms, restart.positions, restart.box, file_count(deck))
    return replace(whole, positions=restart.positions, draw_order=order), restart


def _read_set(deck: Deck, n_atoms: int) -> Restart:
    paths = per_rank_paths(deck["INPUT"].text("rstfile"))
    partition, restart = read_per_rank_set(paths, range(len(paths)))
    require_atoms(deck["INPUT"], "rstfile", partition.total_atoms, n_atoms, "Use this system's files.")
    if np.count_nonzero(partition.owned) != n_atoms:
        raise mixed_set(paths[-1], paths[0])
    return restart


def _continued(deck: Deck, stored: Restart) -> Restart:
    """The restart data to store. As in GENESIS, it keeps the velocities only if the deck asks."""
    files, output = deck["INPUT"], deck["OUTPUT"]
    moving = has_velocities(stored)
    if stored.spherical:
        files.note("rstfile", "its spherical potential is not stored: a run from per-rank files has none.")
    if not output.flag("restart"):
        if moving:
            files.note("rstfile", "its velocities are not stored. To keep them, set restart = YES in [OUTPUT].")
        return Restart(RestartKind.MINIMIZATION, stored.positions)
    if not moving:
        raise output.error("restart", f"{files.text('rstfile')} has no velocities to keep. Set restart = NO.")
    if stored.kind is not RestartKind.MD or stored.qm_charges is not None:
        message = f"{files.text('rstfile')} is not from plain dynamics, and only that can go on. Set restart = NO."
        raise output.error("restart", message)
    return replace(stored, spherical=None)
