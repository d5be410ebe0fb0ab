"""Measuring the floor: the part of each step that the averaged residual does not explain."""

import itertools
from collections.abc import Sequence

import numpy as np

from ansatz_tube_ros.arrays import Array
from ansatz_tube_ros.field.floor import LAGS, Floor
from ansatz_tube_ros.learning.samples import spread_rows
from ansatz_tube_ros.learning.track import Track
from ansatz_tube_ros.settings import STEP, Settings
from ansatz_tube_ros.tube.recursion import floor_covariance, floor_shape
from ansatz_tube_ros.vehicle.model import Feedback, Vehicle
from ansatz_tube_ros.vehicle.residual import residual, window_steps

_QUANTILE = 0.99
_LEAST_RADIUS = 3.5
_JITTERS = (0.0, 0.3, 1.0, 3.0, 10.0, 30.0)
"""Variances to try, as multiples of what the other states leave unexplained of each."""
_IMPORTANCE = np.repeat([4.0, 1.0, 1.0], 3)
"""Of the width in position, in velocity and in commanded acceleration."""
_MOST_ERRORS = 5000
_MOST_ROWS = 30_000
_LEAST_LIVE_ROWS = 200


def measure_floor(tracks: Sequence[Track], settings: Settings) -> Floor:
    """The floor of the latest tracks, with the radius that holds its replayed response.

    A log does not say what was commanded, so for logs the inner loop's error stays assumed.
    """
    vehicle = Vehicle.of(settings)
    live = [track for track in tracks if track.commanded is not None]
    measured_inner = sum(len(track.time) for track in live) >= _LEAST_LIVE_ROWS
    series: list[Array] = []
    for track in reversed(live if measured_inner else tracks):
        if (room := _MOST_ROWS - sum(map(len, series))) > 0:
            series.append(remainder(track, vehicle, settings.tube.window)[-room:])
    autocovariance = _autocovariance(series)
    if not measured_inner:
        assumed = Floor.assumed(vehicle.states)
        autocovariance[:, 6:], autocovariance[:, :, 6:] = 0.0, 0.0
        autocovariance[:, 6:, 6:] = assumed.autocovariance[:, 6:, 6:]
    feedback = Feedback.of(vehicle)
    errors = np.vstack([respond(feedback.closed_loop, steps) for steps in series])
    return _tightest(autocovariance, errors, vehicle, feedback)


def _tightest(autocovariance: Array, errors: Array, vehicle: Vehicle, feedback: Feedback) -> Floor:
    """The narrowest floor, above all in position, that holds the replayed errors.

    A sharp manoeuvre throws the inner states far out for a moment and hardly moves the position.
    One radius for all states would make walls pay for that, so white jitter is added to velocity
    and inner states, which widens the ellipsoid there alone.
    """
    errors, closed_loop = errors[spread_rows(len(errors), _MOST_ERRORS)], feedback.closed_loop
    least = floor_shape(closed_loop, Floor(np.zeros_like(autocovariance), 1.0)) / _LEAST_RADIUS**2
    variances = 1 / np.linalg.inv(floor_covariance(closed_loop, autocovariance) + least).diagonal()
    states = np.arange(vehicle.states)
    parts = [autocovariance] + [
        _jitter(np.diag(variances * group), vehicle.A)
        for group in ((states >= 3) & (states < 6), states >= 6)
    ]
    shapes = np.array([floor_covariance(closed_loop, part) for part in parts])
    identity = np.eye(vehicle.states)
    limited = np.vstack([identity[:6], vehicle.demand @ np.vstack([identity, feedback.gain])])

    def sized(shares: tuple[float, ...]) -> tuple[float, float, tuple[float, ...]]:
        shape = np.tensordot(shares, shapes, 1) + least
        squares = ((errors @ np.linalg.inv(shape)) * errors).sum(axis=1)
        radius = float(np.clip(np.sqrt(np.quantile(squares, _QUANTILE)), _LEAST_RADIUS, 500.0))
        reaches = radius**2 * ((limited @ shape) * limited).sum(axis=1)
        return float(_IMPORTANCE @ np.log(reaches)), radius, shares

    _, radius, shares = min(map(sized, itertools.product([1.0], _JITTERS, _JITTERS)))
    return Floor(np.tensordot(shares, parts, 1), radius)


def _jitter(covariance: Array, A: Array) -> Array:
    """The autocovariance of r = n⁺ - A n, for white n."""
    autocovariance = np.zeros((LAGS, *A.shape))
    autocovariance[0], autocovariance[1] = covariance + A @ covariance @ A.T, -A @ covariance
    return autocovariance


def unexplained(track: Track, vehicle: Vehicle) -> Array:
    """x⁺ - A x - B u for each step. A log has it for position and velocity only."""
    if track.commanded is not None:
        model = np.hstack([vehicle.A, vehicle.B])
        return track.commanded[1:, : vehicle.states] - track.commanded[:-1] @ model.T
    steps = np.zeros((len(track.time) - 1, vehicle.states))
    steps[:, 3:6] = STEP * residual(track.velocity, track.acceleration, 1)
    steps[:, :3] = STEP * residual(track.position, track.velocity, 1) + STEP / 2 * steps[:, 3:6]
    return steps


def remainder(track: Track, vehicle: Vehicle, window: float) -> Array:
    """r = x⁺ - A x - B u - E w̄, a row for each window of the track, at the window's middle."""
    steps = window_steps(window)
    averaged = residual(track.velocity, track.acceleration, steps)
    return unexplained(track, vehicle)[steps // 2 :][: len(averaged)] - averaged @ vehicle.E.T


def respond(closed_loop: Array, forcing: Array) -> Array:
    """The errors e⁺ = A e + forcing, from e = 0; row k is the error after forcing k."""
    errors, power, shift = forcing.copy(), closed_loop, 1
    # Each pass doubles the number of past steps that every row has summed.
    while shift < len(errors) and np.abs(power).max() > 1e-14:
        errors[shift:] += errors[:-shift] @ power.T
        power, shift = power @ power, 2 * shift
    return errors


def _autocovariance(series: Sequence[Array]) -> Array:
    """About zero, so that a bias counts. The Parzen taper keeps the spectrum positive."""
    sums = [sum(r[lag:].T @ r[: max(len(r) - lag, 0)] for r in series) for lag in range(LAGS)]
    x = np.arange(LAGS) / LAGS
    taper = np.where(x < 0.5, 1 - 6 * x**2 + 6 * x**3, 2 * (1 - x) ** 3)
    return np.array(sums) * taper[:, None, None] / sum(map(len, series))
