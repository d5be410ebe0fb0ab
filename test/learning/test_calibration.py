import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from scipy.spatial.transform import Rotation
from support.linear_flight import gusts

from ansatz_tube_ros.learning.calibration import (
    calibrate,
    chi_radius,
    correlation_rows,
    folds_of,
    vertical_scale,
)
from ansatz_tube_ros.learning.change import shift_row


@given(st.lists(st.integers(20, 2000), min_size=1, max_size=40))
def test_folds_are_whole_flights_or_long_blocks(lengths):
    track = np.repeat(np.arange(len(lengths)), lengths)
    fold = folds_of([str(i) for i in range(len(lengths))], track)
    assert len(set(fold)) >= 2
    for i, length in enumerate(lengths):
        cuts = np.count_nonzero(np.diff(fold[track == i]))
        assert cuts == 0 or length / (cuts + 1) > len(track) / 6


def test_stretches_of_one_flight_are_held_out_together():
    fold = folds_of(list("abcdefa"), np.repeat(np.arange(7), 10))
    assert fold[0] == fold[-1] != fold[10]


def test_the_correlation_time_of_a_markov_process():
    errors = gusts(200_000, 1.0, np.random.default_rng(0))[::5]
    assert correlation_rows(errors, 1000) == pytest.approx(2 * 2.0 / 0.1, rel=0.15)


@pytest.mark.parametrize("confidence", [0.8, 0.95, 0.99])
def test_many_independent_normal_errors_give_the_chi_radius(confidence):
    errors = np.random.default_rng(0).normal(size=(20_000, 3))
    result = calibrate(errors, np.arange(20_000) // 5000, 0.1, confidence)
    assert chi_radius(confidence) == pytest.approx(stats.chi(3).ppf(confidence))
    assert result.radius == pytest.approx(chi_radius(confidence), rel=0.02)
    assert result.coverage == pytest.approx(confidence, abs=0.01)


def test_one_gusty_flight_gives_a_radius_that_holds_on_average():
    random, fold = np.random.default_rng(1), np.arange(300) // 75
    flights = [gusts(1500, 1.0, random)[::5] / (1.0, 1.0, 0.4) for _ in range(100)]
    radii = [calibrate(errors, fold, 0.1, 0.95).radius for errors in flights]
    own_quantiles = [np.quantile(np.linalg.norm(errors, axis=1), 0.95) for errors in flights]
    assert stats.chi(3).cdf(own_quantiles).mean() < 0.94 < stats.chi(3).cdf(radii).mean() < 0.99


def test_a_few_seconds_are_not_trusted_however_white_they_look():
    errors = np.random.default_rng(2).normal(size=(300, 3))
    assert calibrate(errors, np.arange(300) // 75, 0.02, 0.95).radius > 1.5 * chi_radius(0.95)


def test_a_worse_latest_flight_sets_the_radius():
    errors = np.random.default_rng(2).normal(size=(10_000, 3))
    errors[-300:] *= 3
    result = calibrate(errors, np.arange(10_000) // 1000, 0.1, 0.95, latest=300)
    assert result.worsened
    assert result.radius == pytest.approx(3 * chi_radius(0.95), rel=0.1)


@pytest.mark.parametrize("growth", [(2, 2, 2), (2, 1, 1)])
def test_rougher_air_gets_a_radius_that_holds_there_and_little_more(growth):
    random, covered = np.random.default_rng(0), []
    later = np.linalg.norm(random.normal(size=(5000, 3)) * growth, axis=1)
    for _ in range(60):
        errors = gusts(6000, 1.0, random)[::5] / (1.0, 1.0, 0.4)
        errors[-200:] *= growth
        result = calibrate(errors, np.arange(1200) // 300, 0.1, 0.95, latest=200)
        if result.worsened:
            covered.append((later <= result.radius).mean())
    assert len(covered) > 30
    assert 0.95 < np.mean(covered) < 0.985


def test_the_vertical_scale_is_the_likeliest_one_when_the_data_are_many():
    random = np.random.default_rng(0)
    up = Rotation.from_rotvec(random.normal(size=(50_000, 3)) * 0.4).apply([0, 0, 1])
    deviation, draws = np.array([1.0, 2.0, 3.0]), random.normal(size=(50_000, 3))
    errors = deviation * draws
    errors -= 0.4 * (errors * up).sum(axis=1, keepdims=True) * up
    upward = (errors * up).sum(axis=1, keepdims=True) * up
    found = vertical_scale(errors / deviation, upward / deviation, 0.1)
    assert found == pytest.approx(0.6, abs=0.02)


@pytest.mark.parametrize("height", [1.0, 0.5])
def test_a_minute_of_gusts_seldom_flattens_the_ellipsoid_too_far(height):
    random = np.random.default_rng(0)
    flights = [gusts(3000, 1.0, random)[::5] * (1, 1, height / 0.4) for _ in range(100)]
    scales = np.array([vertical_scale(errors, errors * (0, 0, 1), 0.1) for errors in flights])
    assert (scales < height).sum() <= 5
    assert np.median(scales) <= min(1.0, 1.6 * height)


def test_gusts_are_seldom_taken_for_a_shift():
    random = np.random.default_rng(3)
    found = [shift_row(gusts(3000, 0.5, random)[::5], 0.1) for _ in range(100)]
    assert sum(row is not None for row in found) <= 1


@pytest.mark.parametrize(
    ("shifted", "expected"),
    [(slice(700, None), 700), (slice(400, 700), 700), (slice(0, 50), 50), (slice(400, 420), None)],
)
def test_the_latest_lasting_shift_is_found(shifted, expected):
    errors = gusts(5000, 0.1, np.random.default_rng(4))[::5]
    errors[shifted, 0] += 1.0
    assert shift_row(errors, 0.1) == pytest.approx(expected, abs=5)
