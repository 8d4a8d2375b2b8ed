"""Replica exchange on a grid of parameters (Sugita and Okamoto 1999; Sugita, Kitao and Okamoto 2000).

Replicas keep their atoms and swap parameter sets. Everything here counts from zero, and knows nothing of how a
replica is run: `genpy.methods.exchange` gives it the cost of a replica under its neighbour's parameters.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from genpy.core.arrays import Floats
from genpy.formats.genesis.rst import Exchanges

NO_PARTNER = -1
# Park and Miller's generator, with GENESIS's divisor and its stand-in for a seed that is too small.
_MULTIPLIER, _MODULUS, _DIVISOR, _SPARE_SEED = 16807, 2147483647, 2147483711.0, 314159
# A replica's way along a dimension.
_NOT_STARTED, _RISING, _FALLING = range(3)


@dataclass(frozen=True)
class Tuning:
    """Tunes a dimension: a gap changes by `grid` for each percent that its acceptance is off the `target` band."""

    target: float
    margin: float
    trials: int
    skipped: int
    grid: float
    largest_shift: float
    keeps_top: bool

    def moved(self, values: Floats, acceptance: Floats) -> Floats:
        """The tuned `values` (n, any), given the acceptance of each gap."""
        miss = acceptance - self.target
        miss = np.copysign(np.maximum(np.abs(miss) - self.margin, 0), miss)
        shifts = np.clip(np.floor(100 * miss) * self.grid, -self.largest_shift, self.largest_shift)
        gaps = np.diff(values, axis=0)
        gaps = np.copysign(np.maximum(np.abs(gaps) + shifts[:, None], self.grid), gaps)
        moved = np.cumsum(np.vstack([values[:1], gaps]), axis=0)
        return np.asarray(moved + (values[-1] - moved[-1]) * self.keeps_top)


@dataclass
class Dimension:
    """One axis of the grid. `values` is (n, any), and sets the parameters `names` after scaling by `units`.

    Tuning moves only `values`. `untuned` has further parameters, such as force constants, with n values each.
    """

    names: Sequence[str]
    values: Floats
    is_cyclic: bool = False
    tuning: Tuning | None = None
    units: Floats | float = 1.0
    untuned: Mapping[str, Sequence[float]] = field(default_factory=dict)

    def parameters(self, place: int) -> dict[str, float]:
        tuned = dict(zip(self.names, (self.values[place] * self.units).tolist(), strict=True))
        return tuned | {name: values[place] for name, values in self.untuned.items()}


@dataclass(frozen=True)
class Trial:
    """Which pairs try to swap. `sets` and `partners` have each replica's parameter set, and the one that it may get."""

    dimension: int
    pattern: int
    sets: tuple[int, ...]
    partners: tuple[int, ...]


class Ladder:
    """The grid of parameter sets, numbered along the last dimension first. `sets` has that of each replica.

    `attempts` and `acceptances` are (n_sets, n_dimensions, 2 patterns), and `round_trips` (n_replicas, n_dimensions).
    """

    def __init__(self, dimensions: Sequence[Dimension], seed: int) -> None:
        self.dimensions, self.seed = list(dimensions), seed
        shape = [len(dimension.values) for dimension in dimensions]
        self.size = math.prod(shape)
        self.sets = list(range(self.size))
        self.places: list[tuple[int, ...]] = list(np.ndindex(*shape))
        self.attempts, self.acceptances = np.zeros((2, self.size, len(shape), 2), np.int32)
        self.round_trips, self._ways = np.zeros((2, self.size, len(shape)), np.int32)
        self._trials_since_tuning = np.zeros(len(shape), np.int32)
        self.neighbours = [[self._neighbours(axis, pattern) for pattern in (0, 1)] for axis in range(len(shape))]

    def parameters(self, parameter_set: int) -> dict[str, float]:
        parts = map(Dimension.parameters, self.dimensions, self.places[parameter_set])
        return {name: value for part in parts for name, value in part.items()}

    def take_exchanges(self, stored: Exchanges, seed: int, keeps_counts: bool = True) -> None:
        """Go on from the sets, and perhaps the counts, of a restart file."""
        self.sets, self.seed = (stored.parameter_sets - 1).tolist(), seed
        if keeps_counts:
            self.attempts[:], self.acceptances[:] = stored.attempts, stored.acceptances

    def holders(self) -> list[int]:
        """The replica that has each parameter set."""
        return sorted(range(self.size), key=self.sets.__getitem__)

    def propose(self, cycle: int) -> Trial | None:
        """The trial that ends a cycle, of which the first is 1. None while a tuned dimension settles."""
        pattern, axis = divmod(cycle % (2 * len(self.dimensions)), len(self.dimensions))
        if tuning := self.dimensions[axis].tuning:
            self._trials_since_tuning[axis] += 1
            if self._trials_since_tuning[axis] <= 2 * tuning.skipped:
                return None
        return Trial(axis, pattern, tuple(self.sets), tuple(self.neighbours[axis][pattern][s] for s in self.sets))

    def decide(self, trial: Trial, costs: Sequence[float]) -> None:
        """Accept or reject each swap. `costs` has each replica's rise of energy, in kT, under its partner's set."""
        self.seed = self.seed if self.seed > 1 else _SPARE_SEED
        holders = self.holders()
        for replica, (own, partner) in enumerate(zip(trial.sets, trial.partners, strict=True)):
            self._note_place(replica, trial.dimension)
            if partner == NO_PARTNER:
                continue
            other = holders[partner]
            self.attempts[own, trial.dimension, trial.pattern] += 1
            if accepts(costs[replica] + costs[other], self._uniform(min(replica, other), max(replica, other))):
                self.acceptances[own, trial.dimension, trial.pattern] += 1
                self.sets[replica] = partner
                self._note_place(replica, trial.dimension)
        self.seed = self._seed_after(self.size * (self.size - 1) // 2)

    def tune(self, axis: int) -> bool:
        """Move a dimension's parameters if that is due. As in GENESIS, only its first row of sets is looked at."""
        dimension = self.dimensions[axis]
        tuning = dimension.tuning
        if not tuning or self._trials_since_tuning[axis] < 2 * (tuning.skipped + tuning.trials):
            return False
        gaps = np.arange(len(dimension.values) - 1)
        counted = gaps * self._stride(axis), axis, gaps % 2
        dimension.values = tuning.moved(dimension.values, self.acceptances[counted] / self.attempts[counted])
        self.attempts[:, axis] = self.acceptances[:, axis] = self._trials_since_tuning[axis] = 0
        return True

    def snapshot(self) -> dict[str, NDArray[Any]]:
        """What an exact continuation needs besides the sets, the counts and the seed."""
        return {name: array.flatten() for name, array in self._carried().items()}

    def resume(self, snapshot: Mapping[str, NDArray[Any]]) -> None:
        for name, array in self._carried().items():
            array[...] = snapshot[name].reshape(array.shape)

    def _carried(self) -> dict[str, NDArray[Any]]:
        values = {f"remd_values{axis}": dimension.values for axis, dimension in enumerate(self.dimensions)}
        return values | {
            "remd_trips": self.round_trips,
            "remd_ways": self._ways,
            "remd_turns": self._trials_since_tuning,
        }

    def _stride(self, axis: int) -> int:
        return math.prod(len(dimension.values) for dimension in self.dimensions[axis + 1 :])

    def _neighbours(self, axis: int, pattern: int) -> list[int]:
        """Each set's partner. Pattern 0 pairs the first parameter with the second, and 1 the second with the third."""
        dimension, stride, partners = self.dimensions[axis], self._stride(axis), []
        for own, place in enumerate(self.places):
            other = place[axis] + (1 if place[axis] % 2 == pattern else -1)
            other = other % len(dimension.values) if dimension.is_cyclic else other
            partners.append(own + (other - place[axis]) * stride if 0 <= other < len(dimension.values) else NO_PARTNER)
        return partners

    def _note_place(self, replica: int, axis: int) -> None:
        place = self.places[self.sets[replica]][axis]
        if place == 0:
            self.round_trips[replica, axis] += self._ways[replica, axis] == _FALLING
            self._ways[replica, axis] = _RISING
        elif place == len(self.dimensions[axis].values) - 1 and self._ways[replica, axis] == _RISING:
            self._ways[replica, axis] = _FALLING

    def _uniform(self, first: int, second: int) -> float:
        """The random number of a pair of replicas. GENESIS draws one for every pair, row by row; this jumps ahead."""
        return self._seed_after(first * self.size - first * (first + 1) // 2 + second - first) / _DIVISOR

    def _seed_after(self, draws: int) -> int:
        return self.seed * pow(_MULTIPLIER, draws, _MODULUS) % _MODULUS


def accepts(cost: float, uniform: float) -> bool:
    """The Metropolis criterion."""
    return cost <= 0 or uniform <= math.exp(-cost)
