import numpy as np
import pytest
from external_checks import assert_follows, evaluate, random_state

from genpy._ext.bias.bias import PositionRestraint
from genpy._ext.engine.state import Phase

ATOMS = [1, 4, 5, 11]
ANCHORS = np.random.default_rng(2).normal(size=(4, 3))


@pytest.mark.parametrize("exponent", [1, 2, 3, 4])
@pytest.mark.parametrize("axes", [(True, True, True), (True, False, False), (False, True, False), (False, False, True)])
@pytest.mark.parametrize("in_pressure", [False, True])
def test_matches_numpy(exponent, axes, in_pressure):
    term = PositionRestraint(random_state(), ATOMS, ANCHORS, 1.5, exponent, axes, in_pressure)
    assert_follows(
        term, lambda x: 1.5 * np.sum(np.linalg.norm((x[ATOMS] - ANCHORS) * axes, axis=1) ** exponent), in_pressure
    )


@pytest.mark.parametrize("threads", [1, 2, 3])
def test_threads_share_a_large_group(threads):
    state = random_state(n_atoms=3001, threads=threads)
    term = PositionRestraint(state, np.arange(3001), state.positions - [0.5, 0, 0], 2.0)
    assert evaluate(term) == pytest.approx(3001 * 0.5)
    np.testing.assert_allclose(state.forces, np.tile([-2.0, 0, 0], (3001, 1)))
    assert state.external_virial == pytest.approx((state.positions * state.forces).sum(axis=0))
    assert state.seconds[Phase.EXTERNAL] > 0


def test_an_atom_on_its_anchor_feels_no_force():
    state = random_state()
    assert evaluate(PositionRestraint(state, ATOMS, state.positions[ATOMS], 1.0, exponent=1)) == 0
    assert not state.forces.any()


def test_constant_and_anchors_can_change():
    state = random_state()
    term = PositionRestraint(state, ATOMS, ANCHORS, 1.0)
    term.constant = 3.0
    term.anchors[:] = state.positions[ATOMS] + 1
    assert evaluate(term) == pytest.approx(3.0 * 12)


@pytest.mark.parametrize("atoms", [[], [0, 1, 2, 16], [-1, 0, 1, 2], [0, 1, 1, 2], [0, 1, 2]])
def test_bad_groups_are_refused(atoms):
    with pytest.raises(ValueError, match=r"group|shape"):
        PositionRestraint(random_state(), atoms, ANCHORS, 1.0)
