"""The partition of a system that some files of a per-rank set hold, whether genpy or GENESIS wrote them."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from genpy.control.deck import Deck
from genpy.control.errors import either
from genpy.core.arrays import Floats, Indices, text_array
from genpy.core.box import Box
from genpy.core.errors import InputError
from genpy.core.partition import Partition, cut_partition, join_partitions, join_rows
from genpy.forcefields.per_rank_genesis import build_genesis_partition, forcefield_of
from genpy.formats.genesis.per_rank_rst import (
    FORCEFIELDS,
    STAMP,
    PerRankRestart,
    digest,
    read_per_rank_rst,
    set_stamp,
    stored_forcefields,
)
from genpy.formats.genesis.per_rank_rst_genesis import GenesisPerRankRestart, is_genesis_per_rank
from genpy.formats.genesis.rst import Restart, RestartKind

_SAME_PLACE = 1e-4  # Å; one step moves a typical atom fifty times as far


def read_per_rank_set(paths: list[str], chosen: Sequence[int]) -> tuple[Partition, Restart]:
    """The chosen files of a set, joined. With none chosen, an empty partition that has the set's tables and box.

    The restart has a row for each atom of the partition. What belongs to no atom, such as the random stream, is the
    first chosen file's. Ranks that read different files should compare their `set_stamp(restart)`.
    """
    wanted = list(chosen) or [0]
    if is_genesis_per_rank(paths[wanted[0]]):
        files = [_read_genesis(paths, wanted)]
    else:
        files = [read_per_rank_rst(paths[index]) for index in wanted]
        for index, file in zip(wanted, files, strict=True):
            _check_place(paths, index, file.index, file.count)
            if set_stamp(file.restart) != set_stamp(files[0].restart):
                raise mixed_set(paths[index], paths[wanted[0]])
    partitions = [file.partition for file in files]
    if not len(chosen):
        empty = cut_partition(partitions[0], np.zeros_like(partitions[0].owned))
        return empty, _merged(files, empty, lambda arrays: arrays[0][:0].copy())
    try:
        partition = join_partitions(partitions)
    except ValueError:
        raise mixed_set(paths[wanted[-1]], paths[wanted[0]]) from None
    return partition, _merged(files, partition, lambda arrays: join_rows(partitions, arrays))


def mixed_set(path: str, other: str) -> InputError:
    message = f"the file was not written together with {other}. Use the files of one step of one run."
    return InputError(message, path)


def check_forcefield(deck: Deck, restart: Restart) -> None:
    """Refuse a deck whose force field is not that of the per-rank files which `restart` was read from."""
    energy, stored = deck["ENERGY"], stored_forcefields(restart)
    if stored and energy.text("forcefield") not in stored:
        message = (
            f"forcefield is {energy.text('forcefield')}, but {deck['INPUT'].text('rstfile')} holds another kind of "
            f"system. Set it to {either(stored)}."
        )
        raise energy.error("forcefield", message)


def _check_place(paths: list[str], index: int, stored_index: int, stored_count: int) -> None:
    if stored_count != len(paths):
        raise mixed_set(paths[index], paths[0])
    if stored_index != index:
        message = f"the file was written as number {stored_index} of its set. Give it its own name again."
        raise InputError(message, paths[index])


def _read_genesis(paths: list[str], wanted: list[int]) -> PerRankRestart:
    """Read GENESIS's files as one. Those of the neighbouring domains are read too, for they hold some terms."""

    def read(index: int) -> GenesisPerRankRestart:
        if not is_genesis_per_rank(paths[index]):
            raise mixed_set(paths[index], paths[wanted[0]])
        file = GenesisPerRankRestart(paths[index])
        _check_place(paths, index, file.index, math.prod(file.shared.grid))
        return file

    def neighbours() -> Iterator[GenesisPerRankRestart]:
        for index in sorted({index for file in own for index in file.neighbours()} - set(wanted)):
            yield checked(read(index))

    def checked(file: GenesisPerRankRestart) -> GenesisPerRankRestart:
        if _genesis_stamp(file) != stamp or not _sees(file, numbers, positions):
            raise mixed_set(paths[file.index], paths[wanted[0] if file.index != wanted[0] else wanted[-1]])
        return file

    own = [read(index) for index in wanted]
    stamp, numbers = _genesis_stamp(own[0]), np.concatenate([file.numbers for file in own])
    order = np.argsort(numbers)
    numbers, positions = numbers[order], np.concatenate([file.restart.positions for file in own])[order]
    if (np.diff(numbers) == 0).any():
        raise mixed_set(paths[wanted[-1]], paths[wanted[0]])
    partition = build_genesis_partition([checked(file) for file in own], neighbours)
    velocities = None
    if own[0].restart.velocities is not None:
        velocities = np.zeros_like(partition.positions)
        for file in own:
            velocities[np.searchsorted(partition.numbers, file.numbers)] = file.restart.velocities
    extra = {STAMP: np.array(stamp), FORCEFIELDS: text_array(forcefield_of(own[0]))}
    restart = replace(own[0].restart, positions=partition.positions, velocities=velocities, extra=extra)
    return PerRankRestart(partition, restart, wanted[0], len(paths))


def _genesis_stamp(file: GenesisPerRankRestart) -> int:
    shared, restart = file.shared, file.restart
    sizes = (shared.total_atoms, shared.grid, file.waters.shape[1], len(shared.cmap_grids))
    return digest(*sizes, shared.coulomb_constant, shared.c12, shared.c6, int(restart.kind), restart.box)


def _sees(file: GenesisPerRankRestart, numbers: Indices, positions: Floats) -> bool:
    """Whether a file's halo atoms lie at these positions. GENESIS stores no step, so this tells steps apart."""
    seen = np.isin(file.halo_numbers, numbers)
    if file.restart.kind is not RestartKind.MD or not seen.any():
        return True
    gaps = file.halo_positions[seen] - positions[np.searchsorted(numbers, file.halo_numbers[seen])]
    return bool(np.median(np.abs(Box(file.restart.box).minimum_image(gaps))) < _SAME_PLACE)


def _merged(files: list[PerRankRestart], partition: Partition, merge: Callable[[list[Any]], NDArray[Any]]) -> Restart:
    restarts = [file.restart for file in files]
    extra = {
        name: merge([restart.extra[name] for restart in restarts]) if is_per_atom(name, restarts) else array
        for name, array in restarts[0].extra.items()
        if all(name in restart.extra for restart in restarts)
    }
    velocities = [restart.velocities for restart in restarts]
    moving = all(array is not None for array in velocities)
    return replace(
        restarts[0], positions=partition.positions, velocities=merge(velocities) if moving else None, extra=extra
    )


def is_per_atom(name: str, restarts: list[Restart]) -> bool:
    """Whether an array of `Restart.extra` has a vector for each atom."""
    # A thermostat's chain can be (2, 3), and a partition can have two atoms.
    return name != "chain" and all(restart.extra[name].shape == restart.positions.shape for restart in restarts)
