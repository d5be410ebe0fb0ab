"""Measuring the floor: the part of each step that the averaged residual does not explain."""

from collections.abc import Sequence

import numpy as np
from scipy.signal import get_window

from ansatz_tube_ros.arrays import Array
from ansatz_tube_ros.field.floor import LAGS, Floor
from ansatz_tube_ros.learning.track import Track
from ansatz_tube_ros.settings import STEP, Settings
from ansatz_tube_ros.tube.recursion import floor_shape
from ansatz_tube_ros.vehicle.model import Feedback, Vehicle
from ansatz_tube_ros.vehicle.residual import residual, window_steps

_QUANTILE = 0.995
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
    assumed = Floor.assumed(vehicle.states)
    if not measured_inner:
        autocovariance[:, 6:], autocovariance[:, :, 6:] = 0.0, 0.0
        autocovariance[:, 6:, 6:] = assumed.autocovariance[:, 6:, 6:]
    closed_loop = Feedback.of(vehicle).closed_loop
    inverse = np.linalg.inv(floor_shape(closed_loop, Floor(autocovariance, 1.0)))
    errors = np.vstack([respond(closed_loop, steps) for steps in series])
    gauges = np.sqrt(((errors @ inverse) * errors).sum(axis=1))
    return Floor(autocovariance, max(float(np.quantile(gauges, _QUANTILE)), assumed.radius))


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
    return unexplained(track, vehicle)[(steps - 1) // 2 :][: len(averaged)] - averaged @ vehicle.E.T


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
    taper = get_window("parzen", 2 * LAGS - 1, fftbins=False)[LAGS - 1 :]
    return np.array(sums) * taper[:, None, None] / sum(map(len, series))
