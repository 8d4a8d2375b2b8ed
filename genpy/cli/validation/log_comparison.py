"""Whether two logs agree, by the rule of GENESIS's regression tests."""

from dataclasses import dataclass

import numpy as np

from genpy.core.arrays import Floats, Indices, indices
from genpy.formats.genesis.log_table import LogTable

_LEAST_SCALE = 1e4
_PRESSURE_SLACK = 200
_LAST_DIGIT = 1.5e-4  # two roundings to four decimals may differ by one unit


@dataclass(frozen=True)
class ColumnDifference:
    """The row in which a column comes nearest to its limit, or goes farthest beyond it."""

    name: str
    step: int
    expected: float
    found: float
    allowed: float
    first_bad_step: int | None

    def __str__(self) -> str:
        return f"step {self.step}: {self.name} = {self.found:.4f}, expected {self.expected:.4f}"


@dataclass(frozen=True)
class Comparison:
    """The differences of two logs in the columns that both have, and in words what only one has."""

    n_rows: int
    columns: list[ColumnDifference]
    unshared_columns: list[str]
    unshared_steps: list[str]

    def faults(self, *, any_columns: bool = False, any_steps: bool = False) -> list[str]:
        """The reasons why the logs disagree, if any. Logs that share no values never agree."""
        faults = [*([] if any_columns else self.unshared_columns), *([] if any_steps else self.unshared_steps)]
        if not self.columns:
            return [*faults, "the logs have no values in common"]
        bad = [column for column in self.columns if column.first_bad_step is not None]
        return faults + [str(column) for column in sorted(bad, key=lambda column: column.first_bad_step or 0)]


def compare_logs(
    expected: LogTable, found: LogTable, tolerance: float, labels: tuple[str, str] = ("the reference", "the run")
) -> Comparison:
    """Compares logs. Values may differ by tolerance * max(|expected|, 1e4); virial and pressures by 200 times that."""
    rows = _matching_rows(expected["STEP"], found["STEP"])
    steps = expected["STEP"][rows[0]]
    shared = [name for name in expected if name in found and name != "STEP"] if len(steps) else []
    columns = [_difference(name, steps, expected[name][rows[0]], found[name][rows[1]], tolerance) for name in shared]
    unshared_columns, unshared_steps = [], []
    for table, other, matched, label in zip((expected, found), (found, expected), rows, labels, strict=True):
        if names := [name for name in table if name not in other]:
            unshared_columns.append(f"only {label} has {', '.join(names)}")
        if len(alone := np.delete(table["STEP"], matched)):
            more = f" and {len(alone) - 1} more" if len(alone) > 1 else ""
            unshared_steps.append(f"only {label} has step {alone[0]:.0f}{more}")
    if not unshared_columns and list(expected) != list(found):
        unshared_columns.append("the columns are in another order")
    return Comparison(len(steps), columns, unshared_columns, unshared_steps)


def _matching_rows(first: Floats, second: Floats) -> tuple[Indices, Indices]:
    """Pairs the rows of two logs by step. If a step recurs, as in joined logs, its rows are paired in order."""

    def keys(steps: Floats) -> np.ndarray:
        order = np.argsort(steps, kind="stable")
        repeats = np.empty(len(steps))
        repeats[order] = np.arange(len(steps)) - np.searchsorted(steps[order], steps[order])
        return steps + 1j * repeats

    _, here, there = np.intersect1d(keys(first), keys(second), assume_unique=True, return_indices=True)
    order = np.argsort(here)
    return indices(here[order]), indices(there[order])


def _difference(name: str, steps: Floats, expected: Floats, found: Floats, tolerance: float) -> ColumnDifference:
    slack = _PRESSURE_SLACK if name == "VIRIAL" or "PRESS" in name else 1
    with np.errstate(invalid="ignore"):
        allowed = np.fmax(slack * tolerance * np.fmax(np.abs(expected), _LEAST_SCALE), _LAST_DIGIT)
        excess = np.nan_to_num(np.abs(found - expected) / allowed, nan=np.inf, posinf=np.inf)
    row, bad = int(excess.argmax()), np.flatnonzero(excess > 1)
    first_bad_step = int(steps[bad[0]]) if len(bad) else None
    return ColumnDifference(
        name, int(steps[row]), float(expected[row]), float(found[row]), float(allowed[row]), first_bad_step
    )
