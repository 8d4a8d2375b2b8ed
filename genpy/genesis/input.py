"""What a rank reads of the system that a deck names: its input partition, with the groups and the restart data."""

from dataclasses import dataclass, replace

from genpy.control.deck import Deck
from genpy.core.partition import Partition, cut_partition, whole_partition
from genpy.engine.communicator import Communicator
from genpy.formats.genesis.per_rank_rst import set_stamp
from genpy.formats.genesis.rst import Restart
from genpy.genesis.groups import PartitionGroups
from genpy.genesis.parallel_io.rules import is_per_rank
from genpy.genesis.system import file_positions, read_restart, read_system, with_selections
from genpy.run.resume import broadcast_restart


@dataclass(frozen=True)
class DeckInput:
    """A rank's input: its partition at the starting positions, and restart data with a row for each of its atoms.

    Without per-rank files the root's partition is the whole system, and the others are empty.
    """

    partition: Partition
    groups: PartitionGroups
    restart: Restart | None

    @property
    def world(self) -> Communicator:
        return self.groups.world

    @staticmethod
    def of(partition: Partition, restart: Restart | None, world: Communicator) -> "DeckInput":
        """The input of a partition that has the deck's groups."""
        partition = replace(partition, positions=restart.positions) if restart else partition
        members = {number: atoms for number, (_, atoms) in partition.groups.items()}
        return DeckInput(partition, PartitionGroups(partition, members, world), restart)


def read_input(deck: Deck, world: Communicator) -> DeckInput:
    if is_per_rank(deck["INPUT"], "rstfile"):
        return _from_rank_files(deck, world)
    partition = empty = restart = None
    if world.is_root:
        system = read_system(deck)
        partition = with_selections(deck, whole_partition(system, file_positions(deck, len(system.atoms))))
        restart = read_restart(deck, len(system.atoms))
        empty = cut_partition(partition, ~partition.owned) if world.size > 1 else None
    empty = world.broadcast(empty)
    partition = partition or empty
    assert partition is not None
    return DeckInput.of(partition, broadcast_restart(restart, world), world)


def _from_rank_files(deck: Deck, world: Communicator) -> DeckInput:
    from genpy.genesis.parallel_io.rank_files import check_set, load_partition, stored_groups

    partition, restart = load_partition(deck, world.rank, world.size)
    check_set(deck, world.allgather(set_stamp(restart)), world.count(partition.owned.sum()), partition.total_atoms)
    # GENESIS's ranks each have a stream of their own. Here all follow the first.
    restart.random, restart.iseed = world.broadcast((restart.random, restart.iseed))
    return DeckInput(partition, PartitionGroups(partition, stored_groups(deck, partition), world), restart)
