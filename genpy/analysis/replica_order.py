"""Which replica held each parameter set at each step, and the trajectory that follows one set."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack
from dataclasses import dataclass

import numpy as np

from genpy.analysis.trajectories import Source
from genpy.core.arrays import Indices, indices
from genpy.core.errors import InputError, Place, warn
from genpy.formats.genesis.replica_records import read_rem
from genpy.formats.text.numbered_names import numbered_name
from genpy.formats.trajectory.base import Frames
from genpy.formats.trajectory.dcd import DcdReader


@dataclass(frozen=True)
class History:
    sets: Indices  # (n_periods, n_replicas): each replica's parameter set, from 1
    period: int  # steps between exchanges
    n_steps: int
    paths: list[str]
    scale: float = 1  # steps of the run for each that the deck counts

    def replicas_at(self, steps: range, ids: list[int]) -> Indices:
        """The replicas (len(steps), len(ids)), from 1, that held these sets before any exchange at these steps."""
        holders = np.argsort(self.sets, axis=1)[:, np.array(ids) - 1] + 1
        return indices(holders)[indices((np.asarray(steps) - 1) // self.period)]


def read_history(pattern: str, n_replicas: int, n_steps: int, period: int, place: Callable[[str], Place]) -> History:
    """Reads the rem files. Without a `pattern`, each replica keeps its own number. `place` locates a keyword."""
    if not pattern:
        return History(indices([range(1, n_replicas + 1)]), n_steps, n_steps, [])
    paths = [numbered_name(pattern, replica + 1) for replica in range(n_replicas)]
    tables = list(map(read_rem, paths))
    shortest = min(range(n_replicas), key=lambda replica: len(tables[replica][0]))
    steps = tables[shortest][0]
    for path, (own_steps, _) in zip(paths, tables, strict=True):
        if not np.array_equal(own_steps[: len(steps)], steps):
            raise InputError(f"its steps are not those of {paths[shortest]}. Use the files of one run.", path)
    sets = np.column_stack([own_sets[: len(steps)] for _, own_sets in tables])
    _check_permutations(sets, paths, place("num_replicas"))
    spacing = int(steps[1] - steps[0]) if len(steps) > 1 else period
    if len(uneven := np.flatnonzero(np.diff(steps) != spacing)) or spacing < 0:
        line = int(uneven[0]) + 2 if len(uneven) else 2
        raise InputError("the steps do not rise evenly. Sort each run by itself.", Place(paths[shortest], line))
    if period == 0:
        if np.any(sets != sets[0]):
            message = f"exchange_period is missing or 0, but {paths[0]} has exchanges every {spacing} steps. Give that."
            raise InputError(message, place("exchange_period"))
        return History(sets[:1], n_steps, n_steps, paths)
    if spacing != period:
        message = f"exchange_period is {period}, but {paths[0]} has a line every {spacing} steps."
        warn(f"{message} The order is right only if nsteps and all periods are scaled alike.", place("exchange_period"))
    if len(sets) * period < n_steps:
        n_steps = len(sets) * period
        warn(f"{paths[shortest]} covers only {n_steps} steps, which are sorted.", place("nsteps"))
    return History(sets[: -(-n_steps // period)], period, n_steps, paths, spacing / period)


def _check_permutations(sets: Indices, paths: list[str], count_place: Place) -> None:
    count = len(paths)
    if sets.max() > count:
        path = paths[int(sets.max(axis=0).argmax())]
        message = f"num_replicas is {count}, but {path} has the parameter set {sets.max()}. Give the run's number."
        raise InputError(message, count_place)
    for row in np.flatnonzero(np.any(np.sort(sets, axis=1) != np.arange(1, count + 1), axis=1))[:1].tolist():
        shared = int(np.bincount(sets[row]).argmax())
        first, second = np.flatnonzero(sets[row] == shared)[:2]
        message = f"the parameter set {shared} is also in {paths[first]} at this step. Use the files of one run."
        raise InputError(message, Place(paths[second], row + 1))


@dataclass
class SortedTrajectory:
    """The trajectory of one parameter set. Its frame n is frame `entries[n]` of the dcd of replica `owners[n]`."""

    source: Source
    files: Mapping[int, str]  # by replica
    owners: Indices
    entries: Indices
    n_atoms: int
    has_box: bool
    is_triclinic: bool = False

    def __post_init__(self) -> None:
        self.paths = list(self.files.values())

    def __len__(self) -> int:
        return len(self.entries)

    def blocks(self, size: int, n_first: int) -> Iterator[Frames]:
        with ExitStack() as closing:
            readers = {
                replica: closing.enter_context(DcdReader(self.files[replica], expect_whole=False))
                for replica in np.unique(self.owners).tolist()
            }
            for start in range(0, len(self), size):
                owners, entries = self.owners[start : start + size], self.entries[start : start + size]
                positions = np.empty((len(owners), 3, n_first), np.float32).transpose(0, 2, 1)
                boxes = np.empty((len(owners), 3))
                for replica in np.unique(owners).tolist():
                    slots = np.flatnonzero(owners == replica)
                    part = readers[replica].read_many(entries[slots].tolist(), n_first)
                    positions.transpose(0, 2, 1)[slots] = part.positions.transpose(0, 2, 1)
                    boxes[slots] = 0 if part.boxes is None else part.boxes
                yield Frames(positions, boxes if self.has_box else None)
