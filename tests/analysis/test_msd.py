import numpy as np
import pytest

from genpy.analysis.msd import Displacements, Unwrapping

RANDOM = np.random.default_rng(2)
WALKS = 50 + np.cumsum(RANDOM.normal(size=(300, 5, 3)), axis=0)


@pytest.mark.parametrize("overlapping", [True, False])
@pytest.mark.parametrize(("n_lags", "n_blocks"), [(1, 1), (9, 41), (70, 300), (299, 2)])
def test_the_means_are_those_of_the_definition_however_the_frames_arrive(n_lags, n_blocks, overlapping):
    sums = Displacements(n_lags, overlapping=overlapping)
    for block in np.array_split(WALKS, n_blocks):
        sums.add(block)
    steps = [(WALKS[lag:] - WALKS[:-lag])[:: 1 if overlapping else lag] for lag in range(1, n_lags + 1)]
    np.testing.assert_allclose(sums.means(), [np.mean(step**2, axis=(0, 1)) for step in steps], rtol=1e-10)


def test_unwrapping_mends_a_chain_that_spans_several_boxes():
    chain = np.arange(20)[:, None] * [2.0, 0, 1] + WALKS[:, :1] - WALKS[0, 0]
    boxes = 12 + RANDOM.uniform(size=(300, 3))
    wrapped = chain - boxes[:, None] * np.round(chain / boxes[:, None])
    unwrapping = Unwrapping(np.int32([range(19), range(1, 20)]).T)
    result = np.concatenate([unwrapping(wrapped[part], boxes[part]) for part in (slice(7), slice(7, None))])
    np.testing.assert_allclose(result, chain, atol=1e-10)
