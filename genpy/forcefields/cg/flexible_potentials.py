"""AICG2+'s flexible local potentials (Terakawa and Takada 2011), which go by the types of the middle beads.

Each is moved so that its least value is zero. GENESIS finds that value, and the places where an angle's spline gives
way to a straight wall, on a grid of 1e-4 rad. Its energies depend on that grid, so the same one is used here.
"""

import numpy as np
from numpy.polynomial import polynomial

from genpy.core.arrays import Floats, floats
from genpy.core.cg_system import AngleCurves
from genpy.core.errors import InputError, Place
from genpy.forcefields.cg.tables import Tables
from genpy.forcefields.gromacs_parameters import KCAL_PER_KJ

_GRID_STEP = 1e-4
_ANGLE_RANGE = (1.31, 2.87)
_WALL_SLOPE = 30.0  # kcal/mol/rad
# The least value of a series is first looked for at every so many points.
_STRIDE = 32


def _grid(start: float, stop: float) -> Floats:
    """GENESIS's grid, up to the first point beyond `stop`."""
    return start + _GRID_STEP * np.arange(int((stop - start) / _GRID_STEP + 1e-6) + 2)


class FlexiblePotentials:
    def __init__(self, tables: Tables) -> None:
        self._tables = tables
        self._curves: dict[str, tuple[Floats, Floats]] = {}
        self._series: dict[tuple[str, ...], Floats] = {}
        self._phi = _grid(-np.pi, np.pi)
        self._waves: Floats | None = None

    def curve_of(self, name: str, place: Place) -> int:
        """The row of `angle_curves` for a middle bead of this type."""
        if name not in self._curves:
            nodes = self._numbers("flexible_local_angle", (name,), 3, place)
            self._curves[name] = _walled_spline(nodes[:, 0], nodes[:, 1] * KCAL_PER_KJ, nodes[:, 2] * KCAL_PER_KJ)
        return 1 + list(self._curves).index(name)

    def angle_curves(self) -> AngleCurves:
        n_joints = max((len(joints) for joints, _ in self._curves.values()), default=0)
        curves = AngleCurves(
            np.full((1 + len(self._curves), n_joints), np.inf), np.zeros((1 + len(self._curves), n_joints + 1, 4))
        )
        for row, (joints, cubics) in enumerate(self._curves.values(), start=1):
            curves.joints[row, : len(joints)], curves.cubics[row, : len(cubics)] = joints, cubics
        return curves

    def series_of(self, names: tuple[str, ...], place: Place) -> Floats:
        """(4, 2): the coefficients of cos(m phi) and sin(m phi)."""
        if names not in self._series:
            series = np.insert(self._numbers("flexible_local_dihedral_angle", names, 1, place), 1, 0) * KCAL_PER_KJ
            series[0] -= self._least(series)
            self._series[names] = series.reshape(4, 2)
        return self._series[names]

    def _numbers(self, table: str, names: tuple[str, ...], width: int, needed_at: Place) -> Floats:
        values, place = self._tables.row(table, names, needed_at)
        if len(values) < 2 or values[0] != 1 or len(values) != 2 + width * values[1]:
            raise InputError(f"expected the function 1, a count, and {width} times as many numbers.", place)
        numbers = floats(values[2:]).reshape(-1, width)
        if width == 1 and len(numbers) != 7:
            raise InputError("a flexible dihedral has 7 coefficients.", place)
        if width == 3 and (len(numbers) < 2 or (np.diff(numbers[:, 0]) <= 0).any()):
            raise InputError("a flexible angle needs at least two nodes, with rising angles.", place)
        return numbers

    def _least(self, series: Floats) -> float:
        if self._waves is None:
            self._waves = _waves(self._phi[::_STRIDE])
        coarse = self._waves @ series
        # No point between two coarse ones can lie further below them than this.
        slack = 9 * np.abs(series[2:]).sum() * (_STRIDE * _GRID_STEP) ** 2
        near = _STRIDE * np.flatnonzero(coarse <= coarse.min() + slack)[:, None] + np.arange(-_STRIDE, _STRIDE + 1)
        return float((_waves(self._phi.take(near.ravel(), mode="clip")) @ series).min())


def _waves(phi: Floats) -> Floats:
    multiples = phi[:, None] * np.arange(4)
    return np.stack([np.cos(multiples), np.sin(multiples)], axis=2).reshape(len(phi), 8)


def _walled_spline(knots: Floats, energies: Floats, curvatures: Floats) -> tuple[Floats, Floats]:
    """The joints and the cubics of a spline with these second derivatives, between its two walls."""
    start, width = knots[:-1], np.diff(knots)
    c1 = np.diff(energies) / width - width * (2 * curvatures[:-1] + curvatures[1:]) / 6
    c2, c3 = curvatures[:-1] / 2, np.diff(curvatures) / (6 * width)
    constant = energies[:-1] - start * (c1 - start * (c2 - start * c3))
    cubics = np.column_stack([constant, c1 - start * (2 * c2 - 3 * start * c3), c2 - 3 * start * c3, c3])

    grid = _grid(*_ANGLE_RANGE)
    on_grid = cubics[np.searchsorted(knots[1:-1], grid, side="right")].T
    values = polynomial.polyval(grid, on_grid, tensor=False)
    slopes = polynomial.polyval(grid, polynomial.polyder(on_grid), tensor=False)
    low = np.flatnonzero(slopes < -_WALL_SLOPE).max(initial=0)
    high = 1 + np.flatnonzero(slopes[1:] > _WALL_SLOPE).min(initial=len(grid) - 2)
    walls = [(values[at] - slope * grid[at], slope, 0, 0) for at, slope in ((low, -_WALL_SLOPE), (high, _WALL_SLOPE))]
    cubics = np.vstack([walls[0], cubics, walls[1]])
    cubics[:, 0] -= values.min()
    return np.clip(np.r_[0, knots[1:-1], np.inf], grid[low], grid[max(low, high)]), cubics
