from contextlib import suppress

import numpy as np
import pytest
from scipy.optimize import minimize, rosen, rosen_der

from genpy.dynamics.minimize.lbfgsb import LbfgsB
from genpy.dynamics.minimize.lbfgsb_model import QuasiNewtonModel
from genpy.dynamics.minimize.line_search import LineSearch


def rosenbrock(x):
    return float(rosen(x)), rosen_der(x)


def ripples(x):
    return float(0.1 * x @ x + np.sin(7 * x).sum()), 0.2 * x + 7 * np.cos(7 * x)


def points_tried(function, start, bound, count, corrections=5):
    minimizer, points, point = LbfgsB(len(start), corrections, bound), [], start
    while point is not None and len(points) < count:
        points.append(point)
        point = minimizer.propose(point, *function(point))
    return np.array(points)


@pytest.mark.parametrize("function", [rosenbrock, ripples])
@pytest.mark.parametrize("seed", range(5))
def test_without_a_bound_the_points_are_scipys(function, seed):
    start, theirs = np.random.default_rng(seed).uniform(-2, 2, 30), []

    def recorded(x):
        theirs.append(x.copy())
        if len(theirs) == 20:
            raise StopIteration
        return function(x)

    with suppress(StopIteration):
        minimize(recorded, start, jac=True, method="L-BFGS-B", options={"maxcor": 5, "ftol": 0, "gtol": 0})
    # Rounding grows along the path, but a different decision would show in the first digits.
    np.testing.assert_allclose(points_tried(function, start, None, 20), theirs, atol=1e-8, rtol=0)


def dense_step(history, gradient, bound):
    """Byrd et al.'s step with the Hessian written out, and the number of variables held."""
    move, change = history[-1]
    hessian = np.eye(len(gradient)) * (change @ change) / (move @ change)
    for move, change in history:
        image = hessian @ move
        hessian += np.outer(change, change) / (move @ change) - np.outer(image, image) / (move @ image)
    step, free, time = np.zeros_like(gradient), np.ones(len(gradient), bool), 0.0
    for variable in np.argsort(-np.abs(gradient)):
        direction = -gradient * free
        span = bound / abs(gradient[variable]) - time
        if -(gradient + hessian @ step) @ direction < span * direction @ hessian @ direction:
            break
        step, time, free[variable] = step + span * direction, time + span, False
    step[free] -= np.linalg.solve(hessian[np.ix_(free, free)], (gradient + hessian @ step)[free])
    return np.clip(step, -bound, bound), np.count_nonzero(~free)


@pytest.mark.parametrize(
    ("bound", "held"), [(10.0, range(1)), (0.3, range(1, 256)), (0.03, range(257, 400)), (1e-9, range(400, 401))]
)
def test_the_step_in_a_cube_is_that_of_the_dense_model(bound, held):
    rng = np.random.default_rng(2)
    model, stiffness = QuasiNewtonModel(400, 4), rng.uniform(1, 9, 400)
    history = [(move, stiffness * move) for move in rng.normal(size=(7, 400))]
    for move, change in history:
        model.learn(move, change)
    gradient = rng.normal(size=400) + history[-1][1] / 10
    expected, count = dense_step(history[-4:], gradient, bound)
    assert count in held
    np.testing.assert_allclose(model.step(gradient, bound), expected, atol=1e-12 * bound, rtol=1e-10)


def test_the_cube_moves_with_the_iterate():
    points = points_tried(rosenbrock, np.array([-1.2, 1.0, -0.5, 0.7]), 0.1, 500)
    assert np.abs(np.diff(points, axis=0)).max() <= 0.1 + 1e-15
    np.testing.assert_allclose(points[-1] ** 2, 1, atol=0.4)
    assert np.abs(rosen_der(points[-1])).max() < 1e-6


def test_a_huge_gradient_does_not_disturb_the_other_variables():
    gradient = np.array([1e15, 0.03, -0.02])
    point = LbfgsB(3, 5, 0.1).propose(np.zeros(3), 1e14, gradient)
    np.testing.assert_array_equal(point, [-0.1, -0.03, 0.02])


def test_a_gradient_that_points_the_wrong_way_ends_the_search():
    points = points_tried(lambda x: (float(x @ x), -2 * x), np.ones(3), 0.1, 100)
    assert len(points) <= 21


@pytest.mark.parametrize("first", [1e-3, 1e-1, 1e1, 1e3])
def test_the_line_search_meets_the_wolfe_conditions(first):
    def function(step):  # Moré and Thuente's equation 5.1
        return -step / (step**2 + 2), (step**2 - 2) / (step**2 + 2) ** 2

    search = LineSearch(*function(0.0), first, 1e10)
    while not search.accepts(*function(search.step)):
        assert search.trials < 10
    value, slope = function(search.step)
    assert value <= -0.5e-3 * search.step
    assert abs(slope) <= 0.45
