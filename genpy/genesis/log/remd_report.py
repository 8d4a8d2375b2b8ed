"""The main log of replica exchange. Scripts read the REMD> blocks by column, so they keep GENESIS's layout."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from genpy.genesis.log.output_styles import fields
from genpy.genesis.log.summaries import paragraph
from genpy.methods.remd import NO_PARTNER, Dimension, Ladder, Trial

_TRIAL_HEADER = "  Replica      ExchangeTrial             AcceptanceRatio      Before       After"


@dataclass
class Umbrellas(Dimension):
    """A dimension of restraints. Its values are their references, and `functions` their numbers in the deck."""

    functions: Sequence[int] = ()


def grid(ladder: Ladder, ranks: int, side_by_side: int) -> list[str]:
    lines = ["Setup_Remd> Replica information", "", "  ParmsetID"]
    lines += [f"{s + 1:11d} = {''.join(f'{place + 1:11d}' for place in ladder.places[s])}" for s in ladder.sets]
    lines += ["", "  Parameters"]
    for axis in range(len(ladder.dimensions)):
        lines.append(f"    Dim{axis + 1:4d} = {fields(_labels(ladder, axis), 11)}")
    lines += ["", "  Restraints"] if any(isinstance(dimension, Umbrellas) for dimension in ladder.dimensions) else [""]
    for axis, dimension in enumerate(ladder.dimensions):
        if not isinstance(dimension, Umbrellas):
            continue
        for place, label in enumerate(_labels(ladder, axis)):
            lines.append(f"    umbrella potential index = {label:>10}")
            for f, k, x in zip(dimension.functions, dimension.untuned.values(), dimension.values[place], strict=True):
                lines.append(f"      function = {f:7d}  constant = {k[place]:11.3f}  reference = {x:11.3f}")
            lines.append("")
    values = {
        "replicas": ladder.size,
        "ranks/replica": f"{max(ranks / ladder.size, 1):.3g}",
        "replicas/rank": f"{max(ladder.size / ranks, 1):.3g}",
        "side by side": side_by_side,
    }
    return lines + paragraph("Setup_Remd> Where the replicas run", values)


def exchange(ladder: Ladder, trial: Trial, step: int, is_tuned: bool) -> list[str]:
    axis, labels = trial.dimension, _labels(ladder, trial.dimension)
    values = "".join(f"  {value:10.5f}" for value in ladder.dimensions[axis].values.T.flat)
    lines = [f"REMD> New parameter set: {values}", ""] if is_tuned else []
    lines += [
        f"REMD> Step: {step:10d}   Dimension: {axis + 1:4d}   ExchangePattern: {trial.pattern + 1:4d}",
        _TRIAL_HEADER,
    ]
    accepted, tried = (counts[:, axis, trial.pattern].tolist() for counts in (ladder.acceptances, ladder.attempts))
    shown = [labels[place[axis]] for place in ladder.places]
    for replica, (old, partner, new) in enumerate(zip(trial.sets, trial.partners, ladder.sets, strict=True), 1):
        verdict = "N" if partner == NO_PARTNER else "R" if new == old else "A"
        lines.append(
            f"{replica:9d}{old + 1:11d} > {partner + 1:5d}   {verdict}{accepted[old]:12d} / {tried[old]:9d}"
            f"{shown[old]:>12}{shown[new]:>12}"
        )
    return [
        *lines,
        " ",
        f"  Parameter    : {''.join(f'{shown[s]:>10}' for s in ladder.sets)}",
        f"  RepIDtoParmID: {''.join(f'{s + 1:10d}' for s in ladder.sets)}",
        f"  ParmIDtoRepID: {''.join(f'{replica + 1:10d}' for replica in ladder.holders())}",
        " ",
    ]


def summary(ladder: Ladder) -> list[str]:
    lines = [
        "Output_Remd> Acceptance of neighbouring parameter sets",
        f"  {'dimension':>9}{'sets':>14}{'parameters':>24}{'accepted':>10}{'tried':>10}{'ratio':>8}",
    ]
    warnings = []
    for axis in range(len(ladder.dimensions)):
        labels, crossings, trials = _labels(ladder, axis), Counter[tuple[int, int]](), Counter[tuple[int, int]]()
        pairs = [(s, t, pattern) for pattern in (0, 1) for s, t in enumerate(ladder.neighbours[axis][pattern]) if s < t]
        for own, other, pattern in sorted(pairs):
            accepted, tried = int(ladder.acceptances[own, axis, pattern]), int(ladder.attempts[own, axis, pattern])
            low, high = gap = ladder.places[own][axis], ladder.places[other][axis]
            crossings[gap] += accepted
            trials[gap] += tried
            ratio = f"{accepted / tried:.3f}" if tried else "-"
            lines.append(
                f"  {axis + 1:9d}{own + 1:7d}{other + 1:7d}{labels[low]:>12}{labels[high]:>12}"
                f"{accepted:10d}{tried:10d}{ratio:>8}"
            )
        warnings += [
            f"WARNING: in {trials[gap]} trials no replica crossed the gap between {labels[gap[0]]} and "
            f"{labels[gap[1]]} in dimension {axis + 1}. Put parameters between them."
            for gap in trials
            if trials[gap] and not crossings[gap]
        ]
    lines += ["", "Output_Remd> Round trips in this run, from the first parameter to the last and back"]
    titles = [f"dimension {axis + 1}" for axis in range(len(ladder.dimensions))]
    lines.append(f"  {'replica':>9}{fields(titles, 14)}")
    rows = [*enumerate(ladder.round_trips, 1), ("all", ladder.round_trips.sum(axis=0))]
    lines += [f"  {name:>9}{fields(row, 14)}" for name, row in rows]
    return [*lines, "", *([*warnings, ""] if warnings else [])]


def _labels(ladder: Ladder, axis: int) -> list[str]:
    """A dimension's parameters as they are printed. Umbrellas are counted through all dimensions."""
    dimension = ladder.dimensions[axis]
    if not isinstance(dimension, Umbrellas):
        return [f"{value:.3f}" for value in dimension.values[:, 0].tolist()]
    before = sum(len(other.values) for other in ladder.dimensions[:axis] if isinstance(other, Umbrellas))
    return [str(before + place + 1) for place in range(len(dimension.values))]
