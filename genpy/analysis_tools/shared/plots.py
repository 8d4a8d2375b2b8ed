"""The panels of the pictures that --plot draws."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, NamedTuple, Protocol, Self

from genpy.formats.text.output import replacing
from genpy.run.console import log

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from numpy.typing import ArrayLike

    from genpy.core.arrays import Floats, Indices

_MOST_NAMES = 10  # as many as there are colours
_FEW_POINTS = 40


class Panel(Protocol):
    def draw(self, axes: Axes) -> None: ...


@dataclass
class Curves:
    """A line for each column of a table, against whole numbers. `dots` suit values that jump, such as torsions."""

    label: str
    names: Sequence[str] = ()
    along: str = "Frame"
    dots: bool = False
    _parts: list[tuple[ArrayLike, Floats]] = field(default_factory=list)

    def add(self, numbers: ArrayLike, values: Floats) -> Self:
        self._parts.append((numbers, values))
        return self

    def table(self) -> Floats:
        import numpy as np

        return np.concatenate([np.column_stack(part) for part in self._parts])

    def draw(self, axes: Axes) -> None:
        table = self.table()
        is_short = len(table) <= _FEW_POINTS
        lines = axes.plot(
            table[:, 0],
            table[:, 1:],
            linestyle="none" if self.dots else "-",
            linewidth=1,
            marker="o" if self.dots or is_short else "none",
            markersize=3.5 if is_short else 1.2,
        )
        axes.set(xlabel=self.along, ylabel=self.label)
        axes.locator_params(axis="x", integer=True)
        axes.ticklabel_format(useOffset=False)
        axes.grid(alpha=0.3)
        if 0 < len(self.names) <= _MOST_NAMES:
            axes.legend(lines, self.names, fontsize="small", frameon=False, loc="upper left", bbox_to_anchor=(1, 1))


class Cloud(NamedTuple):
    """The first two columns of some curves against each other, coloured by frame."""

    curves: Curves
    labels: tuple[str, str]

    def draw(self, axes: Axes) -> None:
        numbers, x, y = self.curves.table().T[:3]
        dots = axes.scatter(x, y, c=numbers, s=16 if len(x) <= 10 * _FEW_POINTS else 3, linewidths=0, rasterized=True)
        axes.set(xlabel=self.labels[0], ylabel=self.labels[1])
        axes.figure.colorbar(dots, label=self.curves.along)


class Correlation(NamedTuple):
    """A correlation matrix as a map."""

    matrix: Floats
    along: str

    def draw(self, axes: Axes) -> None:
        edges = (0.5, len(self.matrix) + 0.5)
        image = axes.imshow(self.matrix, cmap="RdBu_r", vmin=-1, vmax=1, origin="lower", extent=(*edges, *edges))
        axes.set(xlabel=self.along, ylabel=self.along)
        axes.figure.colorbar(image, label="Correlation")


class Walks(NamedTuple):
    """A row for each replica, coloured by its parameter set. `sets` is (n_periods, n_replicas)."""

    sets: Indices
    steps: tuple[int, int]  # the first and the last

    def draw(self, axes: Axes) -> None:
        from matplotlib import colormaps
        from matplotlib.ticker import MaxNLocator

        count = self.sets.shape[1]
        image = axes.imshow(
            self.sets.T,
            cmap=colormaps["viridis"].resampled(count),
            clim=(0.5, count + 0.5),
            origin="lower",
            aspect="auto",
            interpolation="nearest",
            extent=(*self.steps, 0.5, count + 0.5),
        )
        axes.set(xlabel="Step", ylabel="Replica")
        axes.locator_params(axis="y", integer=True)
        axes.figure.colorbar(image, label="Parameter set", ticks=MaxNLocator(integer=True))


def draw(path: str | None, *panels: Panel) -> None:
    """Saves the panels as one picture, if there is a path."""
    if not path:
        return
    from matplotlib.figure import Figure

    n_columns = 1 if len(panels) == 1 else 2
    n_rows = math.ceil(len(panels) / n_columns)
    figure = Figure(figsize=(6.4 * n_columns, 4.2 * n_rows), layout="constrained")
    for number, panel in enumerate(panels, 1):
        panel.draw(figure.add_subplot(n_rows, n_columns, number))
    with replacing(path) as file:
        figure.savefig(file, format=path.lower().rpartition(".")[2], dpi=150)
    log(f"  {path} is drawn")
