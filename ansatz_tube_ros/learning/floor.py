"""Measuring the floor: the part of each step that the averaged residual does not explain."""

import itertools
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ansatz_tube_ros.arrays import Array, spread_rows
from ansatz_tube_ros.field.floor import LAGS, Floor
from ansatz_tube_ros.learning.track import Track
from ansatz_tube_ros.settings import STEP, Settings
from ansatz_tube_ros.tube.recursion import Recursion, floor_covariance, floor_shape, with_floor
from ansatz_tube_ros.vehicle.model import Feedback, Vehicle
from ansatz_tube_ros.vehicle.residual import residual, window_steps

_SURE = 0.995
_MORE_EXITS = 0.001
_LEAST_RADIUS = 3.0
_JITTERS = (0.0, 0.5, 2.0, 8.0, 30.0)
"""Variances to try, as multiples of what the other states leave unexplained of each."""
_IMPORTANCE = np.repeat([3.0, 1.0, 2.0], 3)
"""Of the width in position, in velocity and in commanded acceleration."""
_MOST_ERRORS = 5000
_MOST_ROWS = 30_000
_LEAST_LIVE_ROWS = 200


def measure_floor(
    tracks: Sequence[Track],
    settings: Settings,
    disturbance: Array,
    departures: Array,
    driven: Array,
) -> Floor:
    """The floor of the latest tracks, sized on its replayed response.

    A log does not say what was commanded, so for logs the inner loop's error stays assumed.

    Args:
        tracks: the flight.
        settings: the vehicle and its gains.
        disturbance: a typical W, (3, 3) in the world.
        departures: (k, n), replayed errors of the whole tube, floor and residual together.
        driven: (k, n), the residual's part of those.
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
    errors = errors[spread_rows(len(errors), _MOST_ERRORS)]
    shape = Recursion.tightest(feedback.closed_loop, vehicle.E).stationary(disturbance)
    candidates = _candidates(autocovariance, errors, vehicle, feedback, settings.tube.confidence)
    # Where the ellipsoid itself misses, the monitor widens it. The floor must not pay for that.
    squares = _squares(driven[:, :6], shape[:6, :6])
    held = squares <= max(1.0, np.median(squares))
    return _narrowest(list(candidates), shape, departures[held], vehicle, feedback)


class _Candidate(NamedTuple):
    floor: Floor
    shape: Array
    sure: bool


def _candidates(
    autocovariance: Array, errors: Array, vehicle: Vehicle, feedback: Feedback, confidence: float
) -> Iterator[_Candidate]:
    """Floors that hold their own response at the confidence, or else surely.

    A sharp manoeuvre throws the inner states far out for a moment and hardly moves the position.
    One radius for all states would make walls pay for that, so white jitter is added to velocity
    and inner states, which widens the ellipsoid there alone.
    """
    closed_loop, states = feedback.closed_loop, np.arange(vehicle.states)
    least = floor_shape(closed_loop, Floor(np.zeros_like(autocovariance), 1.0))
    own = floor_covariance(closed_loop, autocovariance)
    variances = 1 / np.linalg.inv(own + least).diagonal()
    jitters = [
        _jitter(np.diag(variances * group), vehicle.A)
        for group in ((states >= 3) & (states < 6), states >= 6)
    ]
    responses = np.array([floor_covariance(closed_loop, jitter) for jitter in jitters])
    for shares in itertools.product(_JITTERS, repeat=2):
        covariance = own + np.tensordot(shares, responses, 1)
        widened = autocovariance + np.tensordot(shares, jitters, 1)
        squares = _squares(errors, covariance + least / _LEAST_RADIUS**2)
        radii = np.sqrt(np.quantile(squares, [confidence, max(confidence, _SURE)]))
        for radius, sure in zip(radii.clip(_LEAST_RADIUS, 500.0), (False, True), strict=True):
            yield _Candidate(Floor(widened, float(radius)), radius**2 * covariance + least, sure)


def _narrowest(
    candidates: list[_Candidate],
    shape: Array,
    departures: Array,
    vehicle: Vehicle,
    feedback: Feedback,
) -> Floor:
    """The floor that gives the narrowest tube, of those that hold as often as a sure one does."""
    departures = departures[spread_rows(len(departures), _MOST_ERRORS)]
    identity = np.eye(vehicle.states)
    limited = np.vstack([identity[:6], vehicle.demand @ np.vstack([identity, feedback.gain])])

    def tube(candidate: _Candidate) -> Array:
        return with_floor(shape, candidate.shape)

    def width(candidate: _Candidate) -> float:
        return float(_IMPORTANCE @ np.log(((limited @ tube(candidate)) * limited).sum(axis=1)))

    def exits(candidate: _Candidate) -> float:
        return float((_squares(departures, tube(candidate)) > 1).mean())

    ranked = sorted(candidates, key=width)
    allowed = exits(next(candidate for candidate in ranked if candidate.sure)) + _MORE_EXITS
    return next(candidate.floor for candidate in ranked if exits(candidate) <= allowed)


def _squares(errors: Array, shape: Array) -> Array:
    return np.einsum("ki,ki->k", errors @ np.linalg.inv(shape), errors)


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
