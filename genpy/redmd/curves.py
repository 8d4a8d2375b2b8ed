"""The nonbonded potentials that go into the pair loop as tables. Equation numbers are those of RedMD's manual."""

from collections.abc import Callable, Mapping

import numpy as np

from genpy.core.arrays import Floats, floats

Values = Mapping[str, float]
Curve = tuple[Floats, Floats]


def morse_barrier(r: Floats, p: Values) -> Curve:
    """Eqs. 29 and 30."""
    well, well_slope = _morse(r, p["E0"], p["alpha"], p["l0"])
    well = well + p["E0"] * (1 - p["c"])
    (outer, outer_slope), (inner, inner_slope) = (
        _switch(r, p[f"epsilon{q}"], p[f"lambda{q}"], p[f"r{q}"]) for q in (1, 2)
    )
    gain = 1 + 2 * inner
    slope = (well_slope * outer + well * outer_slope) * gain + 2 * (well * outer + p["A"]) * inner_slope
    return well * gain * outer + 2 * p["A"] * inner, slope


def piecewise(r: Floats, p: Values) -> Curve:
    """Eq. 32, with a positive E0 as the depth in every branch."""
    depth, top, offset = p["E0"], p["Ebar"], r - p["R0"]
    wall = (p["K"] * offset**2 - depth, 2 * p["K"] * offset) if "K" in p else _morse(r, depth, p["Alpha"], p["R0"])
    rising, falling = np.minimum(r - p["R1"], 0), np.maximum(r - p["R2"], 0)
    ascent, descent = (top + depth) * np.exp(-p["Sigma1"] * rising**2), top * np.exp(-p["Sigma2"] * falling**2)
    branches = [offset < 0, rising < 0]
    return (
        np.select(branches, [wall[0], ascent - depth], descent),
        np.select(branches, [wall[1], -2 * p["Sigma1"] * rising * ascent], -2 * p["Sigma2"] * falling * descent),
    )


def double_well(r: Floats, p: Values) -> Curve:
    """Eq. 33."""
    (first, first_slope), (second, second_slope) = (_morse(r, p[f"E{q}"], p[f"Alpha{q}"], p[f"R{q}"]) for q in (1, 2))
    gap = first - second + p["Delta"]
    root = np.hypot(gap, p["Epsilon"])
    lean = np.divide(gap, root, out=np.zeros(len(r)), where=root > 0)
    energy = (first + second - root + np.hypot(p["Delta"], p["Epsilon"])) / 2
    return energy, (first_slope + second_slope - lean * (first_slope - second_slope)) / 2


CURVES: dict[str, Callable[[Floats, Values], Curve]] = {
    "NB_MORSE_BARRIER": morse_barrier,
    "NB_PIECEWISE": piecewise,
    "NB_DOUBLEWELL": double_well,
}


def _morse(r: Floats, depth: float, alpha: float, rest: float) -> Curve:
    decay = np.exp(alpha * (rest - r))
    return floats(depth * decay * (decay - 2)), floats(2 * depth * alpha * decay * (1 - decay))


def _switch(r: Floats, height: float, steepness: float, middle: float) -> Curve:
    step = np.tanh(steepness * (r - middle))
    return floats(height / 2 * (1 - step)), floats(height / 2 * steepness * (step**2 - 1))
