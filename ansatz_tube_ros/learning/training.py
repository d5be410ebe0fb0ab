"""From tracks to a calibrated field."""

import dataclasses
import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from ansatz_tube_ros.arrays import Array, spread_rows
from ansatz_tube_ros.errors import LearningError
from ansatz_tube_ros.field.field import Field
from ansatz_tube_ros.field.floor import Floor
from ansatz_tube_ros.field.posterior import Posterior
from ansatz_tube_ros.learning import baselines, slope
from ansatz_tube_ros.learning.calibration import calibrate, folds_of, vertical_scale
from ansatz_tube_ros.learning.conditioning import Conditioned, Rows, with_points
from ansatz_tube_ros.learning.floor import measure_floor
from ansatz_tube_ros.learning.pilot import POINTS, Pilot, pilot
from ansatz_tube_ros.learning.planned import as_planned, departures
from ansatz_tube_ros.learning.samples import (
    Samples,
    inputs_of,
    samples_of,
    seconds_of,
    supported_features,
    thinned_samples,
)
from ansatz_tube_ros.learning.track import Track
from ansatz_tube_ros.settings import STEP, Settings
from ansatz_tube_ros.vehicle.features import world_up
from ansatz_tube_ros.vehicle.model import Vehicle

Progress = Callable[[str, float], None]
"""Told the name of each stage, and the share of the work that is done."""

LEAST_SECONDS = 4.0
LATEST_SECONDS = 20.0
"""Of live flight: a field must hold on these, whatever came before."""
_SEARCH_ROWS = 800
_GAUGED = 3000
_MOST_VISITED = 3000
_MOST_REPLAYED = 10_000


def train_field(
    tracks: Sequence[Track],
    settings: Settings,
    *,
    epoch: int = 1,
    previous: Field | None = None,
    progress: Progress | None = None,
    independent: bool = False,
) -> Field:
    """A calibrated field of all the tracks, without a verdict.

    Under `learner.strict` it keeps the hyperparameters, scales and floor of `previous`, and adds
    to its points.
    `independent` gives three separate GPs, with no cross terms.
    """
    report = progress or (lambda stage, done: None)
    seconds = seconds_of(tracks)
    if seconds < LEAST_SECONDS:
        raise LearningError(
            f"{seconds:.1f} s of flight is too little; fly for at least {LEAST_SECONDS:g} s"
        )
    report("residuals", 0.0)
    frozen = previous if settings.learner.strict and previous and previous.size else None
    measured, interval = thinned_samples(tracks, settings)
    vehicle = Vehicle.of(settings)
    features = frozen.features if frozen else supported_features(measured, vehicle.body_fixed)
    samples, rough = _planned(measured, interval, features, tracks, settings)
    rows, fold = rough.rows, folds_of([track.flight for track in tracks], samples.track)

    report("hyperparameters", 0.1)
    model = frozen.posterior if frozen else search(rough, independent)
    report("posterior", 0.6)
    model = with_points(model, rows.z, _point_count(settings, len(model.points)))
    if frozen:
        conditioned = Conditioned(model, rows, fold)
        posterior = conditioned.posterior(within=frozen.posterior)
    else:
        conditioned, posterior = slope.bounded(model, rows, fold, slope.LIMIT)

    report("calibration", 0.7)
    mean, variance = conditioned.held_out()
    errors = rows.residual @ np.linalg.inv(posterior.mixing).T - mean
    deviation = np.sqrt(variance + posterior.noise(rows.z))
    live = tracks[-1].commanded is not None
    latest = math.ceil(LATEST_SECONDS / interval) if live else 0
    whitened, vertical = errors / deviation, 1.0
    if vehicle.body_fixed:
        upward = _upward(errors, posterior.mixing, rows.z) / deviation
        vertical = frozen.vertical if frozen else vertical_scale(whitened, upward, interval)
        whitened += (1 / vertical - 1) * upward
    calibration = calibrate(whitened, fold, interval, settings.tube.confidence, latest)
    radius, coverage = calibration.radius, calibration.coverage
    gauges = np.linalg.norm(whitened, axis=1)
    if frozen:
        inside = gauges <= frozen.radius
        radius, coverage = frozen.radius, float(min(inside.mean(), inside[-latest:].mean()))
    volumes = 4 / 3 * np.pi * deviation.prod(axis=1) * abs(np.linalg.det(posterior.mixing))
    score = baselines.Score(errors @ posterior.mixing.T, gauges, vertical * volumes)

    report("floor", 0.9)
    field = Field(
        features=features,
        epoch=epoch,
        posterior=posterior,
        radius=radius,
        vertical=vertical,
        floor=frozen.floor if frozen else Floor.assumed(vehicle.states),
        visited=_visited(tracks, settings, features),
        settings=settings,
        verdict=None,
        notes={
            "seconds": round(seconds, 2),
            "flights": len({track.flight for track in tracks}),
            "independent_samples": round(calibration.independent, 1),
            "held_out_coverage": coverage,
            "calibrated_on_latest": calibration.worsened and not frozen,
            "command_slope": slope.command_slope(posterior, rows.z),
            "drag": slope.drag(posterior, rows.z),
            **_comparison(score, rows, fold, settings.tube.confidence),
        },
    )
    if not frozen:
        if live:
            field = covering(field, measured)
        field = dataclasses.replace(field, floor=_floor(field, samples, tracks, score.errors))
    field.notes["spectral_radius"] = slope.spectral_radius(field, samples)
    report("done", 1.0)
    return field


def covering(field: Field, measured: Samples) -> Field:
    """The field, widened if it does not cover even its own flights as the monitor gauges them.

    The radius is set at planned features, and under the larger variance of a held-out flight.
    """
    gauges = baselines.Score.of_field(field, measured[spread_rows(len(measured), _GAUGED)]).gauges
    needed = float(np.quantile(gauges, field.settings.tube.confidence))
    return dataclasses.replace(field, radius=needed * field.radius) if needed > 1 else field


def search(rough: Pilot, independent: bool = False) -> Posterior:
    """The hyperparameters, from rows that are thinned to a number that bounds the time."""
    from ansatz_tube_ros.learning import lmc

    rows = _thinned(rough.rows, _SEARCH_ROWS)
    model = lmc.fit(rough.typical, rows, independent=independent)
    # A few points find the stretch cheaply, and a margin leaves little for all of them to do.
    model = with_points(model, rows.z, POINTS)
    rows = _thinned(rough.rows, 3 * _SEARCH_ROWS)
    scales = slope.bounded(model, rows, None, 0.85 * slope.LIMIT)[1].lengthscales
    return dataclasses.replace(model, lengthscales=scales, points=model.points[:0])


def _upward(errors: Array, mixing: Array, z: Array) -> Array:
    """The part of latent errors (k, 3) that is vertical in the world, in the same basis."""
    up = world_up(z)
    return (((errors @ mixing.T) * up).sum(axis=1, keepdims=True) * up) @ np.linalg.inv(mixing).T


def _floor(field: Field, samples: Samples, tracks: Sequence[Track], errors: Array) -> Floor:
    """The floor that goes with the field's ellipsoid, given its held-out errors."""
    some = samples[spread_rows(len(samples), 200)]
    shapes = some.rotation @ field.moments(field.select(some.features))[1]
    typical = (shapes @ some.rotation.transpose(0, 2, 1)).mean(axis=0)
    ends = [track[-_MOST_REPLAYED:] for track in tracks]
    stride = 1 + int(seconds_of(ends) / STEP) // _MOST_REPLAYED

    def replayed(mean: Array) -> Array:
        replays = departures(samples, samples.to_world(mean), ends, Vehicle.of(field.settings))
        return np.vstack([replay[::stride].copy() for _, _, replay in replays])

    whole = replayed(samples.residual - errors)
    return measure_floor(tracks, field.settings, typical, whole, whole - replayed(samples.residual))


def _thinned(rows: Rows, most: int) -> Rows:
    """Fewer rows, each worth more, but never more than one independent sample."""
    some = rows[spread_rows(len(rows), most)]
    gain = min(len(rows) / len(some), 1 / some.weight.max())
    return Rows(some.z, some.residual, gain * some.weight)


def _point_count(settings: Settings, kept: int) -> int:
    """Strict mode can never move a point, so it saves half of them for later epochs."""
    most = settings.learner.points
    if not settings.learner.strict:
        return most
    return min(most, max(most // 2, kept + math.ceil(most / 10)))


def _planned(
    measured: Samples,
    interval: float,
    features: Sequence[str],
    tracks: Sequence[Track],
    settings: Settings,
) -> tuple[Samples, Pilot]:
    """The samples at their planned features, and a rough fit there.

    The first guess of the mean does not see the command, so it cannot hold a false slope.
    """
    body_fixed = Vehicle.of(settings).body_fixed

    def fit(samples: Samples, thrust: bool) -> Pilot:
        z = inputs_of(samples, features, body_fixed)
        return pilot(features, z, samples.residual, interval, thrust=thrust)

    samples = measured
    if any(track.commanded is not None for track in tracks):
        for thrust in (False, True):
            mean = samples.to_world(fit(samples, thrust).mean)
            samples = as_planned(measured, mean, tracks, settings)
    return samples, fit(samples, True)


def _comparison(
    score: baselines.Score, rows: Rows, fold: Array, confidence: float
) -> dict[str, Any]:
    """Held-out volumes at equal coverage, and the linear models for `evaluate` to score."""
    scores, fitted = {"field": score}, {}
    for name in baselines.NAMES:
        scores[name] = baselines.held_out(name, rows.z, rows.residual, fold, confidence)
        fitted[name] = baselines.Linear.fit(name, rows.z, rows.residual).to_json()
    return {
        "held_out_rms": np.sqrt((score.errors**2).mean(axis=0)).tolist(),
        "held_out_volume": {name: each.volume_at(confidence) for name, each in scores.items()},
        "baselines": fitted,
    }


def _visited(tracks: Sequence[Track], settings: Settings, features: Sequence[str]) -> Array:
    """Flown features, each with those of one step later."""
    stride = 1 + int(seconds_of(tracks) / STEP) // _MOST_VISITED
    body_fixed = Vehicle.of(settings).body_fixed
    pairs = [
        inputs_of(samples_of(tracks, settings, keep), features, body_fixed)
        for keep in (slice(0, -1, stride), slice(1, None, stride))
    ]
    return np.stack(pairs, axis=1)[spread_rows(len(pairs[0]), _MOST_VISITED)]
