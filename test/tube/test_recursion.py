import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.signal import lfilter
from support.tubes import SEEDS, closed_loop, on_edge, random_shape

from ansatz_tube_ros import Settings
from ansatz_tube_ros.errors import SettingsError
from ansatz_tube_ros.field.floor import Floor
from ansatz_tube_ros.tube.recursion import (
    Recursion,
    floor_covariance,
    floor_shape,
    minimal_support,
    sum_weights,
    volume,
)

MODELS = pytest.mark.parametrize("model", ["px4", "paper"])


def summed_support(A, E, shape, rows, steps=4000):
    total, response = np.zeros(len(rows)), E @ np.linalg.cholesky(shape)
    for _ in range(steps):
        total, response = total + np.linalg.norm(rows @ response, axis=1), A @ response
    return total


@MODELS
def test_minimal_support_is_the_plain_sum(model):
    A, E = closed_loop(model)
    rng = np.random.default_rng(0)
    shape, rows = random_shape(rng), rng.normal(size=(5, len(A)))
    assert minimal_support(A, E, shape, rows) == pytest.approx(summed_support(A, E, shape, rows))


@MODELS
@pytest.mark.parametrize("seed", range(4))
def test_stationary_tube_is_within_1_3_of_the_minimal_set(model, seed):
    A, E = closed_loop(model)
    shape = random_shape(np.random.default_rng(seed)) if seed else np.eye(3)
    widths = np.sqrt(Recursion.tightest(A, E).stationary(shape).diagonal()[:6])
    ratios = widths / summed_support(A, E, shape, np.eye(6, len(A)))
    assert ratios.min() >= 1
    assert ratios.max() <= 1.3


@MODELS
def test_stationary_is_where_the_recursion_settles(model):
    recursion, disturbance = Recursion.tightest(*closed_loop(model)), np.diag([1.0, 2.0, 0.5])
    shape = np.eye(len(recursion.A))
    for _ in range(4000):
        shape = recursion.advance(shape, disturbance)
    assert shape == pytest.approx(recursion.stationary(disturbance), abs=1e-8)


@given(SEEDS, st.floats(0.05, 0.95))
def test_a_step_keeps_the_error_inside_whatever_the_multiplier(seed, multiplier):
    rng = np.random.default_rng(seed)
    A, E = rng.normal(size=(4, 4)), rng.normal(size=(4, 3))
    shape, disturbance = random_shape(rng, 4), random_shape(rng)
    errors = on_edge(shape, rng, 300) @ A.T + on_edge(disturbance, rng, 300) @ E.T
    inverse = np.linalg.inv(Recursion(A, E, multiplier).advance(shape, disturbance))
    assert ((errors @ inverse) * errors).sum(axis=1).max() <= 1 + 1e-9


@given(SEEDS)
def test_stationary_is_linear_and_keeps_the_order(seed):
    rng, recursion = np.random.default_rng(seed), Recursion(*closed_loop("px4"), 0.95)
    first, second = random_shape(rng), random_shape(rng)
    gap = recursion.stationary(first + second) - recursion.stationary(first)
    assert gap == pytest.approx(recursion.stationary(second), abs=1e-9)
    assert np.linalg.eigvalsh(gap)[0] > -1e-10


def test_an_unstable_loop_has_no_tube():
    A, E = closed_loop("px4")
    with pytest.raises(SettingsError, match="spectral radius"):
        Recursion.tightest(1.1 * A, E)


def test_floor_covariance_is_that_of_the_filtered_noise():
    """r is a moving average of white noise, so e is a sum over impulse responses."""
    rng = np.random.default_rng(1)
    A, taps = np.array([[0.8, 0.3], [-0.1, 0.6]]), rng.normal(size=(3, 2, 2))
    lags = [sum(taps[k + lag] @ taps[k].T for k in range(3 - lag)) for lag in range(3)]
    response, expected = np.zeros((2, 2)), np.zeros((2, 2))
    for k in range(300):
        response = A @ response + (taps[k] if k < 3 else 0)
        expected += response @ response.T
    assert floor_covariance(A, np.array(lags)) == pytest.approx(expected)


def test_floor_shape_is_the_radius_in_deviations_of_the_response():
    errors = lfilter([1.0], [1.0, -0.9], np.random.default_rng(0).normal(size=200_000))
    shape = floor_shape(np.array([[0.9]]), Floor(np.ones((1, 1, 1)), 3.0))
    assert np.sqrt(shape[0, 0]) == pytest.approx(3 * errors.std(), rel=0.02)


@given(SEEDS)
def test_the_weighted_sum_holds_the_minkowski_sum(seed):
    rng = np.random.default_rng(seed)
    first, second = random_shape(rng, 9), rng.uniform(1e-3, 10) * random_shape(rng, 9)
    a, b = sum_weights(first, second)
    rows = rng.normal(size=(100, 9))
    reach = [
        np.sqrt(((rows @ s) * rows).sum(axis=1)) for s in (a * first + b * second, first, second)
    ]
    assert (reach[0] >= reach[1] + reach[2] - 1e-9).all()


def test_volume_of_a_known_ellipsoid():
    assert volume(np.diag([1.0, 4.0, 9.0])) == pytest.approx(8 * np.pi)


def test_the_papers_vehicle_has_its_spectral_radius():
    assert Settings.of({"sim.plant": "paper"}).vehicle.model == "paper"
    assert np.abs(np.linalg.eigvals(closed_loop("paper")[0])).max() == pytest.approx(
        0.983, abs=5e-4
    )
