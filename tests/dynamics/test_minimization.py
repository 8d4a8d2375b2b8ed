from dataclasses import replace

import numpy as np
import pytest

from genpy._ext.engine.state import State
from genpy.dynamics.minimize.minimization import DescentSettings, LbfgsSettings, MinimizerSettings, Outcome, minimize
from genpy.engine.faults import BlowUp

DESCENT = MinimizerSettings(DescentSettings(0.01, 0.1), n_steps=10, list_period=4, rms_limit=0.0, max_limit=0.0)
LBFGS = replace(DESCENT, method=LbfgsSettings(10, 0.1))
BOTH = pytest.mark.parametrize("settings", [DESCENT, LBFGS], ids=["descent", "lbfgs"])


class Bowl:
    """Stands in for a potential: each coordinate is on its own spring."""

    def __init__(self, scale=1.0):
        rng = np.random.default_rng(0)
        self.state = State(scale * rng.normal(size=(6, 3)), np.ones(6))
        self.stiffness = rng.uniform(1, 10, (6, 3))
        self.list_steps, self.visited = [], []

    def update_lists(self):
        self.list_steps.append(self.state.step)

    def compute(self):
        self.visited.append(self.state.positions.copy())
        self.state.forces[:] = -self.stiffness * self.state.positions
        return float((self.stiffness * self.state.positions**2).sum() / 2)


@BOTH
def test_a_run_ends_when_both_gradients_are_within_their_limits(settings):
    bowl = Bowl()
    *earlier, last = minimize(bowl, replace(settings, n_steps=1000, rms_limit=1.0, max_limit=1e-3))
    assert last.outcome is Outcome.CONVERGED
    assert np.abs(bowl.stiffness * bowl.state.positions).max() == last.max_gradient <= 1e-3
    assert all(progress.max_gradient > 1e-3 and progress.outcome is None for progress in earlier)


@BOTH
@pytest.mark.parametrize("n_steps", [0, 7])
def test_each_step_is_one_evaluation(settings, n_steps):
    bowl = Bowl()
    steps = list(minimize(bowl, replace(settings, n_steps=n_steps)))
    assert [progress.step for progress in steps] == list(range(n_steps + 1))
    assert steps[-1].outcome is Outcome.OUT_OF_STEPS
    assert len(bowl.visited) == n_steps + 1
    np.testing.assert_array_equal(bowl.state.positions, bowl.visited[-1])


@BOTH
def test_fixed_atoms_neither_move_nor_count(settings):
    bowl, fixed = Bowl(), np.array([True, False, True, False, False, True])
    start = bowl.state.positions.copy()
    first, *_ = minimize(bowl, replace(settings, fixed=fixed))
    gradient = np.abs(bowl.stiffness * start) * ~fixed[:, None]
    assert first.rms_gradient == pytest.approx(np.sqrt((gradient**2).sum() / 9))
    assert first.max_atom == gradient.max(axis=1).argmax()
    assert (bowl.state.positions == start).all(axis=1).tolist() == fixed.tolist()


@pytest.mark.parametrize(
    ("settings", "steps"), [(DESCENT, [0, 5, 9]), (LBFGS, [0, 4, 8]), (replace(LBFGS, list_period=0), [0])]
)
def test_pair_lists_are_renewed_when_genesis_renews_them(settings, steps):
    bowl = Bowl()
    list(minimize(bowl, settings))
    assert bowl.list_steps == steps


def test_descent_lengthens_its_step_up_to_the_limit_and_halves_it_after_a_rise():
    bowl = Bowl()
    steps = list(minimize(bowl, replace(DESCENT, n_steps=60)))
    moves = np.sqrt((np.diff(bowl.visited, axis=0) ** 2).mean(axis=(1, 2)))
    rose = np.diff([progress.energy for progress in steps])[:-1] > 0
    assert rose.any()
    assert (moves[0], moves.max()) == pytest.approx((0.01, 0.1))
    np.testing.assert_allclose(moves[1:], np.where(rose, moves[:-1] / 2, np.minimum(1.2 * moves[:-1], 0.1)))


def test_moving_before_the_report_leaves_the_positions_a_step_ahead():
    ahead, longer = Bowl(), Bowl()
    list(minimize(ahead, replace(DESCENT, method=DescentSettings(0.01, 0.1, moves_before_report=True))))
    list(minimize(longer, replace(DESCENT, n_steps=11)))
    np.testing.assert_array_equal(ahead.state.positions, longer.state.positions)


@BOTH
def test_a_structure_without_forces_has_converged(settings):
    (only,) = minimize(Bowl(scale=0.0), settings)
    assert only.outcome is Outcome.CONVERGED


def test_lbfgs_says_when_no_step_lowers_the_energy():
    bowl = Bowl()
    bowl.compute = lambda: -Bowl.compute(bowl)
    *_, last = minimize(bowl, replace(LBFGS, n_steps=100))
    assert last.outcome is Outcome.STALLED


@BOTH
def test_a_force_that_is_not_a_number_names_its_atom(settings):
    bowl = Bowl()
    bowl.stiffness[4, 1] = np.nan
    with pytest.raises(BlowUp) as caught:
        next(minimize(bowl, settings))
    assert caught.value.atoms == (4,)
