"""Per-rank restart files: their names, and genpy's format for them. `docs/parallel-io.md` has the layout.

`genpy.genesis.parallel_io.read.read_per_rank_set` reads a choice of files, whether genpy or GENESIS wrote them.
"""

import hashlib
import os
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from genpy.core.arrays import array_text, floats, text_array
from genpy.core.errors import FilePath, InputError
from genpy.core.partition import Partition
from genpy.formats.genesis.partition_arrays import partition_arrays, take_partition
from genpy.formats.genesis.per_rank_rst_genesis import genesis_file_count
from genpy.formats.genesis.rst import Restart, check_rst_name, read_rst, write_rst
from genpy.formats.text.binary import damaged

PER_RANK_VERSION = 1

# In the `Restart.extra` of what is read. Neither is written back as it stands.
STAMP, FORCEFIELDS = "set_stamp", "forcefields"

_OWN = "/"  # sets the file's own arrays apart from those of `Restart.extra`
_WIDTHS = (5, 6, 7)


@dataclass(frozen=True)
class PerRankRestart:
    """One file. `restart` has a row for each atom of `partition`."""

    partition: Partition
    restart: Restart
    index: int
    count: int


def is_per_rank_name(name: str) -> bool:
    return "()" in name


def per_rank_name(pattern: str, index: int, count: int) -> str:
    """One file's name. As in GENESIS, the last `()` becomes five digits, or as many as `count` has."""
    head, _, tail = pattern.rpartition("()")
    return f"{head}{index:0{max(_WIDTHS[0], len(str(count)))}d}{tail}"


def per_rank_paths(pattern: str) -> list[str]:
    """The files of the set that the first one describes. It reads that file, and looks for all the others."""
    check_rst_name(pattern)
    firsts = [per_rank_name(pattern, 0, 10 ** (width - 1)) for width in _WIDTHS]
    if not (found := [path for path in firsts if os.path.isfile(path)]):
        message = f"there is no {firsts[0]}, the first of these files. Check the name, or write them with prst_setup."
        raise InputError(message, pattern)
    first = max(found, key=os.path.getmtime)
    count = genesis_file_count(first) or read_per_rank_rst(first).count
    paths = [per_rank_name(pattern, index, count) for index in range(count)]
    if missing := [path for path in paths if not os.path.isfile(path)]:
        others = f", like {len(missing) - 1} more" if len(missing) > 1 else ""
        message = f"the file is missing{others}. {first} is one of {count}: copy them all, or use an earlier set."
        raise InputError(message, missing[0])
    return paths


def set_stamp(restart: Restart) -> int:
    """The stamp of a file that was read: a number below 2^63 that all files of its set share."""
    return int(restart.extra[STAMP])


def stored_forcefields(restart: Restart) -> list[str]:
    """The values of `forcefield` that the files that were read may be run with. Empty if they do not say."""
    return array_text(restart.extra[FORCEFIELDS]).split()


def digest(*values: Any) -> int:
    """A number below 2^63 that changes with any of some arrays, numbers or bytes."""
    hashed = hashlib.blake2b(digest_size=8)
    for value in values:
        hashed.update(np.asarray(value).tobytes())
    return int.from_bytes(hashed.digest(), "little") >> 1


def write_per_rank_rst(
    path: FilePath,
    partition: Partition,
    restart: Restart,
    index: int,
    count: int,
    *,
    forcefield: str = "",
    token: int = 0,
) -> None:
    """Write one file atomically. The positions are those of `restart`, with zeros for atoms that are not owned.

    `forcefield` is the deck's. `token` must be the same for the whole set. It goes into the stamp with the box and
    the step, to tell apart runs that agree in those: a `digest` of the potential energy will do.
    """
    n_atoms = len(partition.numbers)
    if restart.positions.shape != (n_atoms, 3) or not 0 <= index < count:
        raise ValueError(
            "a per-rank file needs a position for each atom of its partition, and an index below the count"
        )
    if restart.spherical or restart.qm_charges is not None:
        raise ValueError("a per-rank file holds no spherical potential and no QM charges")

    def stored(vectors: NDArray[Any]) -> NDArray[np.float64]:
        # A restart file has at least one atom.
        return np.where(partition.owned[:, None], vectors, 0.0) if n_atoms else np.zeros((1, 3))

    step = int(restart.extra.get("step", 0))
    own = {
        "version": np.array(PER_RANK_VERSION),
        "index": np.array(index),
        "count": np.array(count),
        "stamp": np.array(digest(count, partition.total_atoms, int(restart.kind), floats(restart.box), step, token)),
        "forcefield": text_array(forcefield) if forcefield else restart.extra.get(FORCEFIELDS, text_array("")),
        "has_velocities": np.array(restart.velocities is not None),
    } | partition_arrays(partition)
    extra = {name: array for name, array in restart.extra.items() if name not in (STAMP, FORCEFIELDS)}
    extra |= {_OWN + name: array for name, array in own.items()}
    velocities = None if restart.velocities is None else stored(restart.velocities)
    write_rst(path, replace(restart, positions=stored(restart.positions), velocities=velocities, extra=extra))


def read_per_rank_rst(path: FilePath) -> PerRankRestart:
    """Read one of genpy's files, and verify its checksum."""
    restart = read_rst(path)
    own = {name.removeprefix(_OWN): array for name, array in restart.extra.items() if name.startswith(_OWN)}
    if "version" not in own:
        message = "this restart file is a whole system's, not one rank's. Name it without (), or give it to prst_setup."
        raise InputError(message, path)
    if (version := int(own.pop("version"))) > PER_RANK_VERSION:
        raise InputError(f"a newer genpy wrote this file, in per-rank format {version}. Upgrade genpy.", path)
    extra = {name: array for name, array in restart.extra.items() if not name.startswith(_OWN)}
    try:
        n_atoms, index, count = len(own["numbers"]), int(own.pop("index")), int(own.pop("count"))
        extra |= {STAMP: own.pop("stamp"), FORCEFIELDS: own.pop("forcefield")}
        moving = own.pop("has_velocities")
        partition = take_partition(own, restart.positions[:n_atoms])
    except KeyError as error:
        raise damaged(path, f"it lacks the array {error.args[0]}") from None
    if own:
        raise InputError(f"the file holds {min(own)}, which a newer genpy added. Upgrade genpy.", path)
    velocities = restart.velocities[:n_atoms] if moving and restart.velocities is not None else None
    restart = replace(restart, positions=partition.positions, velocities=velocities, extra=extra)
    return PerRankRestart(partition, restart, index, count)
