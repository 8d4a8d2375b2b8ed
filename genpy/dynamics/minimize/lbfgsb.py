"""L-BFGS-B within a cube that is centred anew on each iterate, which gives GENESIS's iterates.

SciPy's takes its bounds only once. `_ext/minimize/lbfgs.pyx` exists beside this one to run without Python.
"""

import math
from dataclasses import dataclass
from functools import partial

import numpy as np

from genpy.core.arrays import Floats
from genpy.dynamics.minimize.lbfgsb_model import EPSILON, QuasiNewtonModel, dot
from genpy.dynamics.minimize.line_search import LineSearch
from genpy.engine.communicator import ALONE, Communicator

_MOST_TRIALS = 20
_LONGEST_STEP = 1e10


@dataclass(frozen=True)
class _Line:
    origin: Floats
    value: float
    gradient: Floats
    direction: Floats
    search: LineSearch

    def trial(self) -> Floats:
        return self.origin + self.search.step * self.direction


class LbfgsB:
    """Proposes the points at which to evaluate a function, of whose variables this rank has `size`.

    It remembers `corrections` steps. No variable changes by more than `bound` in one line search.
    """

    def __init__(self, size: int, corrections: int, bound: float | None, world: Communicator = ALONE) -> None:
        self._model = QuasiNewtonModel(size, corrections, world)
        self._world, self._dot = world, partial(dot, world=world)
        self._bound = bound
        self._line: _Line | None = None
        self._iterations = 0

    def propose(self, point: Floats, value: float, gradient: Floats) -> Floats | None:
        """The next point, given the function at the last; None if no step lowers it. The arrays are kept."""
        line = self._line
        if line is None:
            return self._start_line(point, value, gradient)
        if not line.search.accepts(value, self._dot(gradient, line.direction)):
            if line.search.trials < _MOST_TRIALS:
                return line.trial()
            return self._restart(line.origin, line.value, line.gradient)
        if value == line.value or not self._world.count(gradient.any()):
            return None
        self._iterations += 1
        move, change = line.search.step * line.direction, gradient - line.gradient
        if self._dot(move, change) > -EPSILON * self._dot(move, line.gradient):
            self._model.learn(move, change)
        return self._start_line(point, value, gradient)

    def _start_line(self, point: Floats, value: float, gradient: Floats) -> Floats | None:
        try:
            direction = self._model.step(gradient, self._bound)
        except np.linalg.LinAlgError:
            return self._restart(point, value, gradient)
        slope = self._dot(gradient, direction)
        if not -math.inf < slope < 0:
            return self._restart(point, value, gradient)
        first, longest = 1.0, _LONGEST_STEP
        if self._bound is not None:
            largest = float(self._world.allreduce_max(np.abs(direction).max(initial=0)))
            longest = min(longest, self._bound / largest) if self._iterations else 1.0
        elif not self._iterations:
            first = min(longest, 1 / math.sqrt(self._dot(direction, direction)))
        self._line = _Line(point, value, gradient, direction, LineSearch(value, slope, first, longest))
        return self._line.trial()

    def _restart(self, point: Floats, value: float, gradient: Floats) -> Floats | None:
        """Drop a model that misleads and go straight downhill, unless that is what has just failed."""
        if not len(self._model):
            return None
        self._model.forget()
        return self._start_line(point, value, gradient)
