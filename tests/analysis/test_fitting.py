import numpy as np
import pytest
from scipy.optimize import minimize_scalar
from scipy.spatial.transform import Rotation

from genpy.analysis.fitting import METHODS, Fitter
from genpy.core.errors import InputError

RANDOM = np.random.default_rng(5)
REFERENCE = RANDOM.normal(size=(30, 3)) * 5 + 2
FRAME = Rotation.from_rotvec([0.1, -0.2, 0.3]).apply(REFERENCE) + RANDOM.normal(size=(30, 3)) + [7, -4, 3]
MASSES = RANDOM.uniform(1, 16, 30)
ATOMS = np.arange(3, 25, dtype=np.int32)
weighings = pytest.mark.parametrize("masses", [None, MASSES], ids=["plain", "weighted"])


def fit_one(fitter, frame):
    """The rotation, the fitted frame and its RMSD. A second frame in the block must make no difference."""
    block = np.stack([REFERENCE, frame])
    fit = fitter.fit(block)
    np.testing.assert_allclose(fitter.fit(frame[None]).apply(frame[None])[0], fit.apply(block)[1], atol=1e-12)
    return fit.motions[1, :, :3], fit.apply(block)[1], fitter.rmsd(block, fit)[1]


def centred(positions, masses):
    centre = np.average(positions[ATOMS], axis=0, weights=None if masses is None else masses[ATOMS])
    return positions - centre, centre


def squared_distance(angle, masses, weights):
    misses = Rotation.from_euler("z", angle).apply(centred(FRAME, masses)[0]) - centred(REFERENCE, masses)[0]
    return np.sum(np.sum(misses**2, axis=1)[ATOMS] * (1 if weights is None else weights[ATOMS]))


@weighings
@pytest.mark.parametrize("mirror", [1, -1])
def test_a_free_fit_agrees_with_scipy(masses, mirror):
    frame = FRAME * [1, 1, mirror]
    (fixed, target), (moving, _) = centred(REFERENCE, masses), centred(frame, masses)
    rotation, _ = Rotation.align_vectors(fixed[ATOMS], moving[ATOMS], None if masses is None else masses[ATOMS] ** 2)
    _, fitted, _ = fit_one(Fitter("TR+ROT", ATOMS, REFERENCE, masses), frame)
    np.testing.assert_allclose(fitted, rotation.apply(moving) + target, atol=1e-10)  # rounding only


@weighings
@pytest.mark.parametrize("method", METHODS)
def test_the_centre_lands_on_the_reference_and_the_rmsd_is_that_of_the_result(method, masses):
    rotation, fitted, rmsd = fit_one(Fitter(method, ATOMS, REFERENCE, masses, n_grid=30), FRAME)
    target = centred(REFERENCE, masses)[1]
    if method.startswith("XYTR"):
        target[2] = centred(FRAME, masses)[1][2]
    np.testing.assert_allclose(centred(fitted, masses)[1], target)
    assert rmsd == pytest.approx(np.sqrt(np.mean(np.sum((fitted - REFERENCE)[ATOMS] ** 2, axis=1))))
    assert np.array_equal(rotation, np.eye(3)) == ("ROT" not in method)


@weighings
def test_a_turn_about_z_agrees_with_a_numerical_search(masses):
    best = minimize_scalar(squared_distance, bounds=(-1, 1), args=(masses, masses), options={"xatol": 1e-9}).x
    rotation, _, _ = fit_one(Fitter("XYTR+ZROT", ATOMS, REFERENCE, masses), FRAME)
    # A minimum is located to the square root of the rounding error.
    np.testing.assert_allclose(rotation, Rotation.from_euler("z", best).as_matrix(), atol=1e-6)


@weighings
def test_a_turn_on_the_grid_is_the_best_of_all_its_points(masses):
    best = min(np.radians(np.arange(-12, 13) * 2.5), key=lambda angle: squared_distance(angle, masses, None))
    rotation, _, _ = fit_one(Fitter("TR+ZROT", ATOMS, REFERENCE, masses, n_grid=12, grid_step_deg=2.5), FRAME)
    np.testing.assert_allclose(rotation, Rotation.from_euler("z", best).as_matrix(), atol=1e-14)


def test_a_grid_that_is_too_narrow_is_reported():
    with pytest.raises(InputError, match="Raise zrot_ngrid"):
        Fitter("TR+ZROT", ATOMS, REFERENCE).fit(FRAME[None])
