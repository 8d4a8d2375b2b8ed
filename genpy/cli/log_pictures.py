"""The picture of `genpy plot`."""

import math
import os
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import to_hex
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from genpy.analysis_tools.shared.plots import Walks
from genpy.core.arrays import Floats, Indices
from genpy.core.errors import GenpyError, InputError, closest
from genpy.formats.genesis.log_table import LogTable, has_exchanges, parse_exchanges, parse_log_table
from genpy.formats.text.lines import read_bytes

_MAIN_COLUMNS = ("TOTAL_ENE", "POTENTIAL_ENE", "KINETIC_ENE", "TEMPERATURE", "PRESSURE", "VOLUME", "RESTRAINT_TOTAL")
_GRADIENTS = ("RMSG", "MAXG")
# By the start of a column's name. All other columns are energies.
_UNITS = {
    "TEMPERATURE": "K",
    "PRESS": "atm",
    "VOLUME": "Å³",
    "BOX": "Å",
    "RMSG": "kcal/mol/Å",
    "MAXG": "kcal/mol/Å",
    "RMSD": "Å",
    "EFIELD_": "V/Å",
    "TIME": "ps",
    **dict.fromkeys(("STEP", "RESTR_CVS", "TMD_CV", "SMD_CV"), ""),
}
_FEW_ROWS = 40
_MOST_POINTS = 1000  # about as many as a panel is wide
_MOST_COLOURS = 10
_MOST_WALKS = 4


class _Log(NamedTuple):
    path: str
    table: LogTable


def draw_logs(paths: Sequence[str], names: Sequence[str]) -> Figure:
    """A panel for each of `names`, and three for each main log of a replica exchange."""
    logs, exchanges = [], []
    for path in paths:
        data = read_bytes(path)
        if has_exchanges(data):
            exchanges.append(parse_exchanges(data, path))
        else:
            logs.append(_Log(path, parse_log_table(data, path)))
            if not len(logs[-1].table["STEP"]):
                raise InputError("the table has no rows yet.", path)
    names = _chosen_columns(logs, names)
    count = len(names) + 3 * len(exchanges)
    across = min(count, 2 if count == 4 else 3)
    down = math.ceil(count / across)
    figure = Figure(figsize=(4.8 * across + 0.4, 3.2 * down + 0.6), layout="constrained")
    panels = (figure.add_subplot(down, across, number + 1) for number in range(count))
    for steps, sets in exchanges:
        for draw in (_draw_walks, _draw_sets, _draw_rates):
            draw(next(panels), steps, sets)
    for name, axes in zip(names, panels, strict=True):
        _draw_column(axes, logs, name)
    figure.suptitle(_plain(paths[0] if len(paths) == 1 else f"{paths[0]} … {paths[-1]}"))
    if 1 < len(logs) <= _MOST_COLOURS:
        labels = _short_names([log.path for log in logs])
        keys = [Line2D([], [], color=_colour(n, len(logs)), label=_plain(label)) for n, label in enumerate(labels)]
        fitting = max(1, 48 * across // (max(map(len, labels)) + 10))
        figure.legend(handles=keys, loc="outside lower center", ncols=min(len(logs), fitting), frameon=False)
    return figure


def _chosen_columns(logs: list[_Log], asked: Sequence[str]) -> list[str]:
    present = {name.upper(): name for log in logs for name in log.table}
    if [name.upper() for name in asked] == ["ALL"]:
        return [name for name in present.values() if name not in ("STEP", "TIME")]
    for name in asked:
        if name.upper() not in present:
            guess = closest(name.upper(), present)
            hint = f"Did you mean {present[guess]}?" if guess else f"They have {', '.join(present) or 'none'}."
            raise GenpyError(f"the logs have no column {name}. {hint}")
    if asked:
        return [present[name.upper()] for name in asked]
    main = [name for name in (*_MAIN_COLUMNS, *(() if "TIME" in present else _GRADIENTS)) if name in present]
    if "VOLUME" in main and not any(np.ptp(log.table["VOLUME"]) for log in logs if "VOLUME" in log.table):
        main.remove("VOLUME")
    return main or list(present.values())


def _draw_column(axes: Axes, logs: list[_Log], name: str) -> None:
    along = "TIME" if all("TIME" in log.table for log in logs) else "STEP"
    is_long = along == "TIME" and max(_running_on(log.table["TIME"])[-1] for log in logs) >= 1e4
    for number, log in enumerate(logs):
        if name in log.table:
            x = _running_on(log.table[along]) / (1000 if is_long else 1)
            _draw_series(axes, x, log.table[name], _colour(number, len(logs)))
    unit = next((unit for start, unit in _UNITS.items() if name.startswith(start)), "kcal/mol")
    axes.set_xlabel("Step" if along == "STEP" else f"Time ({'ns' if is_long else 'ps'})")
    axes.set_ylabel(_plain(f"{name} ({unit})" if unit else name))
    axes.ticklabel_format(useOffset=False, scilimits=(-4, 8))
    axes.locator_params(axis="x", nbins=5, integer=along == "STEP")
    axes.grid(alpha=0.3)
    if name in _GRADIENTS and axes.dataLim.y1 > 50 * axes.dataLim.y0 > 0:
        axes.set_yscale("log")
    if len(logs) == 1 and along == "TIME" and len(finite := (values := logs[0].table[name])[np.isfinite(values)]):
        axes.set_title(f"mean {finite.mean():.2f}, standard deviation {finite.std():.2f}", fontsize="small")


def _draw_series(axes: Axes, x: Floats, y: Floats, colour: str) -> None:
    """Draws a column. A long one shows as the means of its blocks, within a band of their extremes."""
    if len(x) <= _MOST_POINTS:
        axes.plot(x, y, color=colour, linewidth=1, marker="o" if len(x) <= _FEW_ROWS else "none", markersize=3)
        return
    starts = np.arange(0, len(x), math.ceil(4 * len(x) / _MOST_POINTS))
    x_means, y_means = (np.add.reduceat(values, starts) / np.diff(starts, append=len(x)) for values in (x, y))
    lows, highs = np.fmin.reduceat(y, starts), np.fmax.reduceat(y, starts)
    axes.fill_between(x_means, lows, highs, color=colour, alpha=0.25, linewidth=0)
    axes.plot(x_means, y_means, color=colour, linewidth=1)


def _running_on(times: Floats) -> Floats:
    """Makes the times of joined logs continuous. Each run counts from zero, so it is moved to the end of the last."""
    before = np.concatenate([[0.0], times[:-1]])
    restarts = np.concatenate([[False], times[1:] <= times[:-1]])
    return np.asarray(times + np.cumsum(before * restarts))


def _draw_walks(axes: Axes, steps: Indices, sets: Indices) -> None:
    n_replicas = sets.shape[1]
    for replica in np.unique(np.linspace(0, n_replicas - 1, _MOST_WALKS).round().astype(int)):
        axes.step(steps, sets[:, replica], where="post", linewidth=1, alpha=0.85, label=f"{replica + 1}")
    axes.set(xlabel="Step", ylabel="Parameter set", ylim=(0.5, n_replicas + 0.5))
    axes.locator_params(integer=True, nbins=5)
    style = {"fontsize": "small", "title_fontsize": "small", "frameon": False}
    axes.legend(title="Walk of replica", ncols=_MOST_WALKS, loc="lower center", bbox_to_anchor=(0.5, 1), **style)


def _draw_sets(axes: Axes, steps: Indices, sets: Indices) -> None:
    period = int(steps[1] - steps[0] if len(steps) > 1 else steps[0])
    Walks(sets, (steps[0], steps[0] + max(period, 1) * len(steps))).draw(axes)
    axes.locator_params(integer=True, nbins=5)


def _draw_rates(axes: Axes, steps: Indices, sets: Indices) -> None:
    """Draws how often replicas move up from each parameter set. A low bar shows a gap in the ladder."""
    n_sets = sets.shape[1]
    left = np.clip(sets[:-1][sets[1:] > sets[:-1]], 0, n_sets)
    rates = np.bincount(left, minlength=n_sets + 1)[1:n_sets] / max(len(steps) - 1, 1)
    axes.bar(np.arange(1, n_sets), rates)
    axes.set(xlabel="Parameter set", ylabel="Moves to a higher set, per period")
    axes.set_ylim(bottom=0)
    axes.locator_params(axis="x", integer=True)


def _colour(number: int, count: int) -> str:
    colour = colormaps["tab10"](number) if count <= _MOST_COLOURS else colormaps["viridis"](number / (count - 1))
    return to_hex(colour)


def _short_names(paths: list[str]) -> list[str]:
    """The paths without the folders that all of them share."""
    common = os.path.commonpath([os.path.dirname(os.path.abspath(path)) for path in paths])
    return [os.path.relpath(path, common) for path in paths]


def _plain(text: str) -> str:
    """Escapes dollar signs, between which Matplotlib would see a formula."""
    return text.replace("$", r"\$")
