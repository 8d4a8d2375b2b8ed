"""The potentials that a user supplies, as tables or as Python functions. In RedMD they are C source."""

import runpy
import traceback
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import numpy as np

from genpy._ext.engine.state import State
from genpy._ext.engine.term import ScriptedTerm
from genpy.core.arrays import Floats, floats
from genpy.core.errors import InputError, Place, warn
from genpy.engine.layout import TermTable
from genpy.formats.text.lines import read_bytes
from genpy.redmd.curves import Curve
from genpy.redmd.files.numbers import PotentialTable, read_potential_table
from genpy.redmd.files.tags import TABLE_FILE, USER_SWITCHES, USER_VALUES

# From distances and parameters by name, to energies and their derivatives.
Function = Callable[[Floats, Mapping[str, Any]], Curve]


class UserPotentials:
    """The user's tables and functions. Only a control file names the Python `path`, so a structure runs no code."""

    def __init__(self, path: str = "") -> None:
        self.path = path
        self.files_read: list[str] = [path] if path else []
        self._defined: dict[str, Any] = {}
        if path:
            read_bytes(path)
            with self._blaming_the_file():
                self._defined = runpy.run_path(path)

    def table(self, path: str) -> PotentialTable:
        self.files_read.append(path)
        table = read_potential_table(path)
        check_table(table, "the third column", Place(path))
        return table

    def function(self, tag: str, place: Place | None) -> Function:
        if not callable(defined := self._defined.get(tag)):
            where = self.path or "a Python file that user_potentials names in the control file"
            raise InputError(
                f"{tag} has no potential. Give it a {TABLE_FILE}, or define {tag}(r, p) in {where}.", place
            )

        def checked(r: Floats, values: Mapping[str, Any]) -> Curve:
            given = {name: values.get(name, 0.0) for name in USER_VALUES}
            with self._blaming_the_file(), np.errstate(all="ignore"):
                result = defined(r.copy(), given | {name: given[name] != 0 for name in USER_SWITCHES})
            if not isinstance(result, tuple | list) or [np.shape(part) in ((), r.shape) for part in result] != [1, 1]:
                raise InputError(f"{tag} must return the energy and its derivative for each r.", self.path)
            return floats(np.broadcast_to(result[0], r.shape)), floats(np.broadcast_to(result[1], r.shape))

        return checked

    @contextmanager
    def _blaming_the_file(self) -> Iterator[None]:
        try:
            yield
        except Exception as error:
            lines = [frame.lineno for frame in traceback.extract_tb(error.__traceback__) if frame.filename == self.path]
            line = lines[-1] if lines else getattr(error, "lineno", None)
            raise InputError(f"{type(error).__name__}: {error}. Mend this file.", Place(self.path, line)) from None


def check_table(table: PotentialTable, what: str, place: Place) -> None:
    measured, ends = np.diff(table.energies) / table.spacing, np.sort([table.slopes[1:], table.slopes[:-1]], axis=0)
    check_slopes(measured, np.clip(measured, *ends), what, place)


def check_slopes(measured: Floats, claimed: Floats, what: str, place: Place) -> None:
    """Warn if the claimed derivatives have the wrong sign or lack a factor. Coarse or rounded tables pass."""
    sizes = np.maximum(np.abs(measured), np.abs(claimed))
    steep = sizes > 0.01
    if 4 * (steep & (np.abs(measured - claimed) > 0.2 * sizes)).sum() > steep.sum():
        warn(f"{what} is not the derivative of the energy, so the forces will be wrong. Check its sign.", place)


def interpolated(table: PotentialTable) -> Function:
    """A table as the pair loop reads it: Hermite's cubic, and beyond an end that end's energy and derivative."""
    from scipy.interpolate import CubicHermiteSpline

    nodes = table.nodes
    spline = CubicHermiteSpline(nodes, table.energies, table.slopes)

    def function(r: Floats, _: Mapping[str, Any]) -> Curve:
        inside = np.clip(r, nodes[0], nodes[-1])
        return spline(inside), spline(inside, 1)

    return function


class UserBonds(ScriptedTerm):
    """Listed pairs under one function. The columns of `rows`, which are the input partition's, have these `names`."""

    def __init__(self, state: State, tag: str, function: Function, names: list[str], rows: TermTable) -> None:
        super().__init__(state, (tag,))
        self._function, self._names = function, names
        state.layout.bind(self._assign, rows)

    def apply(self, wants: int) -> None:
        positions, forces = self.state.local_positions, self.state.local_forces
        spans = positions[self._first] - positions[self._second]
        lengths = np.sqrt(np.vecdot(spans, spans))
        energies, slopes = self._function(lengths, self._values) if len(lengths) else (lengths, lengths)
        pulls = spans * (slopes / lengths)[:, None]
        np.subtract.at(forces, self._first, pulls)
        np.add.at(forces, self._second, pulls)
        self.energies[0] = energies.sum()

    def _assign(self, rows: TermTable) -> None:
        self._first, self._second = rows.atoms.T
        self._values = dict(zip(self._names, floats(rows.columns.T), strict=True))
