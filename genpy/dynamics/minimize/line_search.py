"""The line search of Moré and Thuente (1994, ACM Trans. Math. Softw. 20, 286).

The constants are those that L-BFGS-B 3.0 gives it, since GENESIS's iterates depend on them.
"""

import math
from typing import NamedTuple

_DECREASE = 1e-3  # the paper's mu
_CURVATURE = 0.9  # its eta
_NARROWEST = 0.1  # relative width of a bracket that ends the search
_SHRINKAGE = 0.66  # its delta
_LEAST_GROWTH, _MOST_GROWTH = 1.1, 4.0


class LinePoint(NamedTuple):
    """A point on the line, with the function and its derivative there."""

    step: float
    value: float
    slope: float

    def tilted(self, slope: float) -> "LinePoint":
        """The same point of the function less a straight line."""
        return LinePoint(self.step, self.value - self.step * slope, self.slope - slope)


class LineSearch:
    """Seeks a step in (0, longest] that meets the strong Wolfe conditions. The first slope is negative.

    Evaluate the function at `step` and pass the result to `accepts`, until that returns True.
    """

    def __init__(self, value: float, slope: float, step: float, longest: float) -> None:
        self.step = step
        self.trials = 0
        self._start = self._best = self._other = LinePoint(0.0, value, slope)
        self._longest = longest
        self._bracketed = False
        self._tilting = True
        self._low, self._high = 0.0, step + _MOST_GROWTH * step
        self._widths = (2 * longest, longest)  # of the last two brackets

    def accepts(self, value: float, slope: float) -> bool:
        """Whether the search ends at `step`. If not, `step` becomes the next one to try."""
        self.trials += 1
        trial = LinePoint(self.step, value, slope)
        required_slope = _DECREASE * self._start.slope
        decreased = value <= self._start.value + self.step * required_slope
        if decreased and abs(slope) <= -_CURVATURE * self._start.slope:
            return True
        if self.step == self._longest and decreased and slope <= required_slope:
            return True
        if self._is_stuck() or (self.step == 0 and not (decreased and slope < required_slope)):
            return True
        if decreased and slope >= 0:
            self._tilting = False
        # The paper's auxiliary function psi, for a value that is lower but not low enough.
        tilt = required_slope if self._tilting and not decreased and value <= self._best.value else 0.0
        self._advance(trial, tilt)
        return False

    def _is_stuck(self) -> bool:
        inside = self._low < self.step < self._high
        return self._bracketed and (not inside or self._high - self._low <= _NARROWEST * self._high)

    def _advance(self, trial: LinePoint, tilt: float) -> None:
        best, other, seen = (point.tilted(tilt) for point in (self._best, self._other, trial))
        step = self._interpolate(best, other, seen)
        if seen.value > best.value:
            self._other, self._bracketed = trial, True
        elif seen.slope * best.slope < 0:
            self._other, self._best, self._bracketed = self._best, trial, True
        else:
            self._best = trial

        if self._bracketed:
            self._low, self._high = sorted((self._best.step, self._other.step))
            width = self._high - self._low
            if width >= _SHRINKAGE * self._widths[0]:
                step = self._low + width / 2
            self._widths = (self._widths[1], width)
        else:
            self._low = step + _LEAST_GROWTH * (step - self._best.step)
            self._high = step + _MOST_GROWTH * (step - self._best.step)
        self.step = min(max(step, 0.0), self._longest)
        if self._is_stuck():
            self.step = self._best.step

    def _interpolate(self, best: LinePoint, other: LinePoint, trial: LinePoint) -> float:
        """The four cases of the paper's section 4."""
        span = trial.step - best.step
        if span == 0:
            # A step held at its limit is tried again, which tells nothing new of the shape.
            return trial.step
        limit = self._high if span > 0 else self._low
        if trial.value > best.value:
            cubic = _cubic_minimum(best, trial, best.step)
            quadratic = best.step + span * best.slope / (2 * (best.slope - (trial.value - best.value) / span))
            return cubic if abs(cubic - best.step) < abs(quadratic - best.step) else (cubic + quadratic) / 2
        if trial.slope * best.slope < 0:
            cubic, secant = _cubic_minimum(trial, best, limit), _secant(trial, best)
            return cubic if abs(cubic - trial.step) > abs(secant - trial.step) else secant
        if abs(trial.slope) >= abs(best.slope):
            return _cubic_minimum(trial, other, trial.step) if self._bracketed else limit

        cubic, secant = _cubic_minimum(trial, best, limit), _secant(trial, best)
        if (cubic - trial.step) * span <= 0:
            cubic = limit
        nearer, farther = sorted((secant, cubic), key=lambda step: abs(step - trial.step))
        if not self._bracketed:
            return max(self._low, min(self._high, farther))
        guard = trial.step + _SHRINKAGE * (other.step - trial.step)
        return min(guard, nearer) if span > 0 else max(guard, nearer)


def _secant(near: LinePoint, far: LinePoint) -> float:
    return near.step + (far.step - near.step) * near.slope / (near.slope - far.slope)


def _cubic_minimum(near: LinePoint, far: LinePoint, otherwise: float) -> float:
    """The local minimum of the cubic through two points, or `otherwise` if it has none."""
    span = far.step - near.step
    mean = 3 * (near.value - far.value) / span + near.slope + far.slope
    scale = max(abs(mean), abs(near.slope), abs(far.slope))  # clashes give slopes whose squares overflow
    discriminant = (mean / scale) ** 2 - (near.slope / scale) * (far.slope / scale)
    root = math.copysign(scale * math.sqrt(max(discriminant, 0.0)), span)
    denominator = 2 * root - near.slope + far.slope
    if root == 0 or denominator == 0:
        return otherwise
    return near.step + span * (root - near.slope + mean) / denominator
