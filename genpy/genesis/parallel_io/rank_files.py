"""What one rank of a run does with per-rank restart files. Nothing here talks to other ranks."""

from collections.abc import Iterable

import numpy as np

from genpy.control.deck import Deck
from genpy.core.arrays import Indices
from genpy.core.partition import Partition
from genpy.formats.genesis.per_rank_rst import per_rank_paths
from genpy.formats.genesis.rst import Restart
from genpy.genesis.parallel_io.read import check_forcefield, read_per_rank_set


def load_partition(deck: Deck, rank: int, n_ranks: int) -> tuple[Partition, Restart]:
    """Files rank, rank + n_ranks and so on of the deck's rstfile, joined, and checked against the deck."""
    files, constraints = deck["INPUT"], deck["CONSTRAINTS"]
    pattern = files.text("rstfile")
    paths = per_rank_paths(pattern)
    partition, restart = read_per_rank_set(paths, range(rank, len(paths), n_ranks))
    check_forcefield(deck, restart)
    unknown = partition.system.bonds.atoms[np.isnan(partition.system.bonds.k)]
    held = (partition.system.atoms.masses[unknown] <= constraints.real("hydrogen_mass_upper_bound")).any(axis=1)
    if not (held & constraints.flag("rigid_bond")).all():
        message = (
            f"{pattern} comes from GENESIS under rigid_bond, and lacks the force constants of those bonds. Run "
            "dynamics with that rigid_bond and hydrogen_mass_upper_bound, or give the set and topology to prst_setup."
        )
        raise constraints.error("rigid_bond", message)
    stored_groups(deck, partition)
    if deck["RESTRAINTS"].integer("nfunctions") and partition.reference is None:
        message = f"{pattern} holds no reference structure. Give reffile to prst_setup, and write the files again."
        raise deck["RESTRAINTS"].error("nfunctions", message)
    if restart.velocities is not None and restart.random:
        deck["DYNAMICS"].override("iseed", -1, "as in spdyn, the random stream of per-rank files goes on")
    return partition, restart


def check_set(deck: Deck, stamps: Iterable[int], n_owned: int, total_atoms: int) -> None:
    """Refuse files of different steps or runs, by the ranks' `set_stamp` and the sum of their own atoms."""
    if len(set(stamps)) > 1 or n_owned != total_atoms:
        files = deck["INPUT"]
        message = f"the files {files.text('rstfile')} were not written together. Use those of one step of one run."
        raise files.error("rstfile", message)


def stored_groups(deck: Deck, partition: Partition) -> dict[int, Indices]:
    """The owned atoms of each group that the deck uses, by the deck's number. A group is known by its expression."""
    selection, pattern = deck["SELECTION"], deck["INPUT"].text("rstfile")
    stored = {tuple(expression.split()): members for expression, members in partition.groups.values()}
    restraints = deck["RESTRAINTS"]
    # GENESIS's files hold the atoms of one position restraint, without the expression that chose them.
    unnamed = restraints.integers("select_index1") if restraints.integer("nfunctions") == 1 and () in stored else []
    groups = {}
    for number in _used_groups(deck):
        name = f"group{number}"
        words = () if number in unnamed else tuple(selection.text(name).split())
        if words not in stored:
            known = ", ".join(f'"{" ".join(expression)}"' for expression in stored if expression)
            message = (
                f"{pattern} does not hold {name}{f', only {known}' if known else ''}. Give the files and the topology "
                "to prst_setup, with this group in [SELECTION]."
            )
            raise selection.error(name, message)
        groups[number] = stored[words]
    return groups


def _used_groups(deck: Deck) -> list[int]:
    return [
        number
        for section in deck.sections.values()
        for name in section.given_names()
        if section.key(name).groups and not section.idle_reason(name)
        for number in section.integers(name)
    ]
