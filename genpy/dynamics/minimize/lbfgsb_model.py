"""The limited-memory BFGS model of a function, and its minimum within a cube.

Byrd, Lu, Nocedal and Zhu (1995, SIAM J. Sci. Comput. 16, 1190) write the Hessian as
B = theta I - W M W^T, where W = [Y, theta S] holds past changes of gradient and of position.
Here theta is moved from W into M, so that the stored rows never change.

Long products go through einsum, not BLAS, whose threads would fight those of the force kernels.
"""

import numpy as np
from numpy.typing import NDArray

from genpy.core.arrays import Floats
from genpy.engine.communicator import ALONE, Communicator

_FIRST_BREAKPOINTS = 256
EPSILON = float(np.finfo(np.float64).eps)


def dot(first: Floats, second: Floats, world: Communicator) -> float:
    return float(world.allreduce_sum(np.einsum("i,i", first, second)))


class QuasiNewtonModel:
    """Remembers the last `capacity` steps of a function, of whose variables this rank has `size`."""

    def __init__(self, size: int, capacity: int, world: Communicator = ALONE) -> None:
        self._world = world
        self._storage = np.empty((2 * capacity, size))  # y and s of each step, in a ring
        self._products = np.empty((2 * capacity, 2 * capacity))
        self._serials = np.zeros(capacity, dtype=np.int64)
        self._learnt = 0
        self._theta = 1.0

    def __len__(self) -> int:
        return min(self._learnt, len(self._serials))

    def forget(self) -> None:
        self._learnt, self._theta = 0, 1.0

    def learn(self, move: Floats, gradient_change: Floats) -> None:
        """Store a step, in place of the oldest. The product of the two vectors must be positive."""
        slot = self._learnt % len(self._serials)
        self._serials[slot] = self._learnt
        self._learnt += 1
        y, s, used = 2 * slot, 2 * slot + 1, 2 * len(self)
        self._storage[y], self._storage[s] = gradient_change, move
        for row in (y, s):
            self._products[row, :used] = self._products[:used, row] = self._project(self._storage[row])
        self._theta = float(self._products[y, y] / self._products[y, s])

    def step(self, gradient: Floats, bound: float | None) -> Floats:
        """A step down the model, with no component beyond `bound`. Raises LinAlgError if it is singular."""
        if not len(self):
            return -gradient if bound is None else np.clip(-gradient, -bound, bound)
        if bound is None:
            return self._newton_step(gradient, np.empty(0, np.intp), np.empty(0))
        time, held = self._cauchy_point(gradient, bound)
        newton = self._newton_step(gradient, held, -np.copysign(bound, gradient[held]))
        projected: Floats = np.clip(newton, -bound, bound)
        if dot(projected, gradient, self._world) <= 0:
            return projected
        # Morales and Nocedal (2011, ACM Trans. Math. Softw. 38, 7): where the projection points
        # uphill, go from the Cauchy point toward the Newton point only as far as the first wall.
        cauchy = np.clip(-time * gradient, -bound, bound)
        beyond = projected != newton
        fraction = -self._world.allreduce_max(
            -np.min((projected - cauchy)[beyond] / (newton - cauchy)[beyond], initial=1.0)
        )
        shortened: Floats = np.clip(cauchy + fraction * (newton - cauchy), -bound, bound)
        return shortened

    @property
    def _rows(self) -> Floats:
        return self._storage[: 2 * len(self)]

    def _project(self, vector: Floats) -> Floats:
        return self._world.allreduce_sum(np.einsum("ki,i->k", self._rows, vector))

    def _steepest(self, gradient: Floats, count: int) -> tuple[Floats, Floats, NDArray[np.intp]]:
        """The largest components over all ranks, in falling order; their columns of W; and their places here, or -1."""
        own = np.argpartition(np.abs(gradient), -count)[-count:] if count < len(gradient) else np.arange(len(gradient))
        offers = self._world.allgather((gradient[own], self._rows[:, own]))
        places = [own if rank == self._world.rank else np.full(len(offer[0]), -1) for rank, offer in enumerate(offers)]
        values, rows = (np.concatenate(parts, axis=-1) for parts in zip(*offers, strict=True))
        order = np.argsort(-np.abs(values), kind="stable")[:count]
        return values[order], rows[:, order], np.concatenate(places)[order]

    def _inverse_middle(self) -> Floats:
        """M^-1 = [[-D, L^T], [L, theta S^T S]], with the rows and columns of S divided by theta."""
        used, serials = 2 * len(self), self._serials[: len(self)]
        products = self._products[:used, :used]
        sy = products[1::2, ::2]
        middle = np.empty((used, used))
        middle[::2, ::2] = -np.diag(np.diag(sy))
        middle[1::2, ::2] = np.where(serials[:, None] > serials, sy, 0.0) / self._theta
        middle[::2, 1::2] = middle[1::2, ::2].T
        middle[1::2, 1::2] = products[1::2, 1::2] / self._theta
        return middle

    def _cauchy_point(self, gradient: Floats, bound: float) -> tuple[float, NDArray[np.intp]]:
        """The first minimum along clip(-t gradient): its t, and the variables that have met a wall by then.

        The path bends at each wall (section 4). Many of its segments are examined at once.
        """
        moving = self._world.count(np.count_nonzero(gradient))
        middle = self._inverse_middle()
        count = min(_FIRST_BREAKPOINTS, moving)
        while True:
            steepest, rows, order = self._steepest(gradient, count)
            rest = gradient.copy()
            rest[order[order >= 0]] = 0.0
            # Segment k ends where variable order[k] meets its wall. Summing from the small end keeps
            # the huge forces of a clash from swamping what is left once they are held.
            squares = dot(rest, rest, self._world) + np.cumsum(steepest[::-1] ** 2)[::-1]
            velocities = -self._project(rest)[:, None] - np.cumsum((rows * steepest)[:, ::-1], axis=1)[:, ::-1]
            offsets = np.zeros_like(rows)
            np.cumsum((rows * -np.copysign(bound, steepest))[:, :-1], axis=1, out=offsets[:, 1:])
            weighted = np.einsum("kl,lj->kj", np.linalg.inv(middle), velocities)
            curvatures = self._theta * squares - (weighted * velocities).sum(axis=0)
            curvatures = np.maximum(curvatures, EPSILON * self._theta * squares)
            minima = (squares + (weighted * offsets).sum(axis=0)) / curvatures
            ends = bound / np.abs(steepest)
            if len(reached := np.flatnonzero(minima < ends)):
                segment = int(reached[0])
                held = order[:segment]
                return max(float(minima[segment]), float(ends[segment - 1]) if segment else 0.0), held[held >= 0]
            if count == moving:
                return float(ends[-1]), order[order >= 0]
            count = min(16 * count, moving)

    def _newton_step(self, gradient: Floats, held: NDArray[np.intp], walls: Floats) -> Floats:
        """The model's minimum with the variables `held` at `walls` and the others free (section 5.1).

        With u = M W^T z, the free part of z is (W u - g) / theta, which leaves 2m equations for u.
        """
        free_gradient = gradient.copy()
        free_gradient[held] = 0.0
        used, held_rows = 2 * len(self), self._rows[:, held]
        free_products = self._products[:used, :used] - self._world.allreduce_sum(
            np.einsum("ki,li->kl", held_rows, held_rows)
        )
        weights = np.linalg.solve(
            self._inverse_middle() - free_products / self._theta,
            self._world.allreduce_sum(np.einsum("ki,i->k", held_rows, walls))
            - self._project(free_gradient) / self._theta,
        )
        step: Floats = (np.einsum("k,ki->i", weights, self._rows) - gradient) / self._theta
        step[held] = walls
        return step
