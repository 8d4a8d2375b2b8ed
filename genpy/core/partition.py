"""Partitions of a system: the parts that ranks set up, or that per-rank restart files hold.

The work of cutting and joining grows with the partitions given, not with the whole.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from operator import attrgetter
from typing import Any

import numpy as np
from numpy.typing import NDArray

from genpy.core.arrays import Flags, Floats, Indices, changes, indices, stacked
from genpy.core.system import Atoms, System, Terms


@dataclass(frozen=True)
class Partition:
    """A part of a system. Each atom is owned by exactly one partition, and a partition may own none.

    `system` holds the owned atoms, every term and exclusion that touches one of them, and the other atoms that
    those name: the fringe. Its indices count its own atoms, which keep the order of the whole. Its tables of atom
    types and CMAP grids are the whole system's. A water, and a hydrogen with the atoms that it is bonded to, are
    never divided between owners. Arrays have a row for each atom of `system`; the fringe's positions mean nothing.
    """

    system: System
    numbers: Indices  # each atom's zero-based place in the whole system
    owned: Flags
    total_atoms: int
    positions: Floats
    reference: Floats | None = None  # those of the reference file, for restraints
    # The order in which spdyn draws the atoms' initial velocities; None for the order of `numbers`.
    draw_order: Indices | None = None
    # The owned atoms of each group of [SELECTION], and the expression that chose them: empty if that is not known.
    groups: dict[int, tuple[str, Indices]] = field(default_factory=dict)

    def describe(self, atom: int) -> str:
        """As `Atoms.describe`, with the atom's number in the whole system."""
        return f"atom {self.numbers[atom] + 1} ({self.system.atoms.label(atom)})"


def whole_partition(system: System, positions: Floats) -> Partition:
    """The partition that owns every atom."""
    n_atoms = len(system.atoms)
    return Partition(system, np.arange(n_atoms, dtype=np.int32), np.ones(n_atoms, np.bool_), n_atoms, positions)


def cut_partition(whole: Partition, owned: Flags) -> Partition:
    """The partition that owns the marked atoms. `whole` must own them, and may itself be a partition."""
    return next(split_partition(whole, indices(np.where(owned, 0, -1)), 1))


def split_partition(whole: Partition, owners: Indices, count: int) -> Iterator[Partition]:
    """Partitions 0 to count - 1, made one at a time. `owners` gives each atom's partition, or -1 for none."""
    if owners.shape != whole.owned.shape or (owners[~whole.owned] >= 0).any() or (owners >= count).any():
        raise ValueError(f"owners must give atoms that the partition owns to partitions below {count}")
    tables = _tables(whole.system)
    rows_of = {name: _Buckets(owners[table.atoms], count) for name, table in tables.items()}
    members_of = {number: _Buckets(owners[members, None], count) for number, (_, members) in whole.groups.items()}
    atoms_of = _Buckets(owners[:, None], count)
    # Only the entries of the partition in hand are valid, so nothing of the whole's size is cleared between partitions.
    local = np.empty(len(owners), np.int32)
    for index in range(count):
        chosen = {name: table.select(rows_of[name][index]) for name, table in tables.items()}
        kept = _distinct(np.concatenate([atoms_of[index], *(table.atoms.ravel() for table in chosen.values())]))
        local[kept] = np.arange(len(kept))
        chosen = {name: replace(table, atoms=local[table.atoms]) for name, table in chosen.items()}
        yield Partition(
            system=_rebuilt(
                whole.system, whole.system.atoms.select(kept), whole.system.lennard_jones.types[kept], chosen
            ),
            numbers=whole.numbers[kept],
            owned=owners[kept] == index,
            total_atoms=whole.total_atoms,
            positions=whole.positions[kept],
            reference=None if whole.reference is None else whole.reference[kept],
            draw_order=None if whole.draw_order is None else whole.draw_order[kept],
            groups={n: (text, local[members[members_of[n][index]]]) for n, (text, members) in whole.groups.items()},
        )


def join_partitions(partitions: Sequence[Partition]) -> Partition:
    """The partition that owns what any of them owns. Raises ValueError if two own the same atom.

    A term comes from the owner of its lowest owned atom. So terms on the same atoms keep their order and their
    repeats, and so do terms within one partition.
    """
    first = partitions[0]
    if len(partitions) == 1:
        return first
    sources = _sources(partitions)

    def joined(name: str) -> Any:
        arrays = list(map(attrgetter(name), partitions))
        return None if any(array is None for array in arrays) else np.concatenate(arrays)[sources]

    numbers, owned = joined("numbers"), joined("owned")
    if np.count_nonzero(owned) != sum(np.count_nonzero(partition.owned) for partition in partitions):
        raise ValueError("two partitions own the same atom")
    placed = [(partition, indices(np.searchsorted(numbers, partition.numbers))) for partition in partitions]
    shares = [_share(partition, places, owned) for partition, places in placed]
    tables = {name: stacked([share[name] for share in shares]) for name in shares[0]}
    tables["exclusions"] = tables["exclusions"].select(np.lexsort(tables["exclusions"].atoms.T[::-1]))
    atoms = stacked([partition.system.atoms for partition in partitions]).select(sources)
    groups = {key: group for partition in partitions for key, group in partition.groups.items()}
    for number, (expression, _) in groups.items():
        members = [places[part.groups[number][1]] for part, places in placed if number in part.groups]
        groups[number] = expression, np.sort(np.concatenate(members))
    system = _rebuilt(first.system, atoms, joined("system.lennard_jones.types"), tables)
    positions, reference, draw_order = joined("positions"), joined("reference"), joined("draw_order")
    return Partition(system, numbers, owned, first.total_atoms, positions, reference, draw_order, groups)


def join_rows(partitions: Sequence[Partition], arrays: Sequence[NDArray[Any]]) -> NDArray[Any]:
    """Join arrays that have a row for each atom of their partition, as `join_partitions` does. An owner's row wins."""
    return np.concatenate(arrays)[_sources(partitions)]


class _Buckets:
    """`buckets[owner]` gives the rows of an (n_rows, width) array that name the owner, in rising order."""

    def __init__(self, owners: Indices, count: int) -> None:
        counted = owners >= 0
        for column in range(1, owners.shape[1]):
            counted[:, column] &= (owners[:, :column] != owners[:, column, None]).all(axis=1)
        named = owners[counted]
        self._rows = indices(np.nonzero(counted)[0][np.argsort(named, kind="stable")])
        self._starts = np.concatenate([[0], np.cumsum(np.bincount(named, minlength=count))])

    def __getitem__(self, owner: int) -> Indices:
        return self._rows[self._starts[owner] : self._starts[owner + 1]]


def _distinct(values: Indices) -> Indices:
    """The sorted distinct values. np.unique is several times slower where it hashes."""
    values = np.sort(values)
    return values[changes(values)]


def _tables(system: System) -> dict[str, Terms]:
    """Every table whose rows name atoms. The exclusions count as terms without parameters."""
    tables = {name: value for name, value in vars(system).items() if isinstance(value, Terms)}
    return tables | {"exclusions": Terms(system.exclusions)}


def _rebuilt(model: System, atoms: Atoms, types: Indices, tables: dict[str, Terms]) -> System:
    changes: dict[str, Any] = tables | {"exclusions": tables["exclusions"].atoms}
    return replace(model, atoms=atoms, lennard_jones=replace(model.lennard_jones, types=types), **changes)


def _sources(partitions: Sequence[Partition]) -> Indices:
    """For each atom of the union, its row among those of all partitions end to end."""
    numbers = np.concatenate([partition.numbers for partition in partitions])
    order = np.lexsort((~np.concatenate([partition.owned for partition in partitions]), numbers))
    return indices(order[changes(numbers[order])])


def _share(partition: Partition, places: Indices, owned_by_any: Flags) -> dict[str, Terms]:
    """The terms that this partition gives to the union, in the union's indices."""
    n_atoms = len(places)
    candidates = np.where(owned_by_any[places], np.arange(n_atoms), n_atoms)
    gives = np.append(partition.owned, False)
    share = {}
    for name, table in _tables(partition.system).items():
        kept = table.select(gives[candidates[table.atoms].min(axis=1)])
        share[name] = replace(kept, atoms=places[kept.atoms])
    return share
