"""Each rank's input partition of the system that a deck names, and the domain that its atoms then go to."""

import math
from dataclasses import dataclass, replace

import numpy as np

from genpy.control.deck import Deck
from genpy.core.arrays import Floats, Indices
from genpy.core.errors import InputError
from genpy.core.partition import Partition, cut_partition, whole_partition
from genpy.dynamics.constraints.topology import group_leaders
from genpy.engine.communicator import Communicator
from genpy.engine.layout import WHOLE, InputAtoms, Layout
from genpy.formats.genesis.rst import Restart
from genpy.genesis.external_structures import file_positions
from genpy.genesis.parallel_io.rules import is_per_rank
from genpy.genesis.parallel_io.whole_system import with_selections
from genpy.genesis.partition_groups import PartitionGroups
from genpy.genesis.plan_system import read_restart, read_system
from genpy.parallel.domain import Domain
from genpy.parallel.load_balance import grid_shapes


@dataclass(frozen=True)
class Home:
    """Without per-rank files the first rank's partition is the whole system, and the others are empty.

    The partition has the starting positions, and the restart a row for each of its atoms.
    """

    partition: Partition
    groups: PartitionGroups
    restart: Restart | None


def read_home(deck: Deck, world: Communicator) -> Home:
    if is_per_rank(deck["INPUT"], "rstfile"):
        return _from_rank_files(deck, world)
    empty = None
    if world.is_root:
        system = read_system(deck)
        partition = with_selections(deck, whole_partition(system, file_positions(deck, len(system.atoms))))
        restart = read_restart(deck, len(system.atoms))
        partition = replace(partition, positions=restart.positions) if restart else partition
        if world.size > 1:
            empty = cut_partition(partition, ~partition.owned), _without_atoms(restart) if restart else None
    if (empty := world.broadcast(empty)) and not world.is_root:
        partition, restart = empty
    return Home(
        partition,
        PartitionGroups(partition, {n: members for n, (_, members) in partition.groups.items()}, world),
        restart,
    )


def plan_layout(
    deck: Deck, world: Communicator, partition: Partition, labels: Indices, box: Floats | None, reach: float
) -> Layout:
    """`labels` are equal for atoms of the partition that must stay on one rank. `reach` is that of the pair list, Å."""
    boundary = deck["BOUNDARY"]
    x, y, z = (boundary.integer(f"domain_{axis}") for axis in "xyz")
    if not (shapes := grid_shapes(world.size, (x, y, z))):
        name = next(f"domain_{axis}" for axis, count in zip("xyz", (x, y, z), strict=True) if count)
        need = f"{'' if x and y and z else 'a multiple of '}{math.prod(n or 1 for n in (x, y, z))}"
        boundary.note(name, f"this grid of domains needs {need} ranks, not {world.size}, so genpy chooses another.")
        shapes = grid_shapes(world.size)
    if world.size == 1:
        return WHOLE
    from genpy.parallel.mpi import MpiCommunicator

    assert isinstance(world, MpiCommunicator)
    leaders = group_leaders(labels)
    if (divided := partition.owned != partition.owned[leaders]).any():
        message = (
            f"{partition.describe(int(divided.argmax()))} is in a rigid group that these files "
            "divide. Give prst_setup the same [CONSTRAINTS], and write the files again."
        )
        raise InputError(message, deck["INPUT"].place("rstfile"))
    domain = Domain(
        world,
        InputAtoms(
            partition.system.atoms, partition.positions, partition.numbers, partition.owned, partition.total_atoms
        ),
        shapes,
        leaders,
        box,
        reach,
    )
    if deck["DYNAMICS"].schema.find("lbupdate_period"):
        domain.balancing_period = deck["DYNAMICS"].integer("lbupdate_period")
    return domain


def _from_rank_files(deck: Deck, world: Communicator) -> Home:
    from genpy.formats.genesis.per_rank_rst import set_stamp
    from genpy.genesis.parallel_io.rank_files import check_set, load_partition, stored_groups

    partition, restart = load_partition(deck, world.rank, world.size)
    check_set(deck, world.allgather(set_stamp(restart)), world.count(partition.owned.sum()), partition.total_atoms)
    # GENESIS's ranks each have a stream of their own. Here all follow the first.
    restart.random, restart.iseed = world.broadcast((restart.random, restart.iseed))
    return Home(partition, PartitionGroups(partition, stored_groups(deck, partition), world), restart)


def _without_atoms(restart: Restart) -> Restart:
    shape = restart.positions.shape
    return replace(
        restart,
        positions=np.zeros((0, 3)),
        velocities=None if restart.velocities is None else np.zeros((0, 3)),
        spherical=None,
        extra={name: a[:0] if a.shape == shape and name != "chain" else a for name, a in restart.extra.items()},
    )
