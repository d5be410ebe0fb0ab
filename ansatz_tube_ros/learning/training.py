"""From tracks to a calibrated field."""

import dataclasses
from collections.abc import Callable, Sequence

import numpy as np

from ansatz_tube_ros.arrays import Array
from ansatz_tube_ros.errors import LearningError
from ansatz_tube_ros.field.field import Field
from ansatz_tube_ros.field.posterior import Posterior
from ansatz_tube_ros.learning import calibration, priors
from ansatz_tube_ros.learning.conditioning import Rows, condition, held_out, with_points
from ansatz_tube_ros.learning.floor import measure_floor
from ansatz_tube_ros.learning.samples import (
    inputs_of,
    samples_of,
    seconds_of,
    spread_rows,
    supported_features,
)
from ansatz_tube_ros.learning.track import Track
from ansatz_tube_ros.settings import STEP, Settings
from ansatz_tube_ros.vehicle.model import Vehicle
from ansatz_tube_ros.vehicle.residual import window_steps

Progress = Callable[[str, float], None]
"""Told the name of each stage, and the share of the work that is done."""

LEAST_SECONDS = 4.0
_SEARCH_POINTS = 64
_SEARCH_ROWS = 1500
_MOST_VISITED = 3000


def train_field(
    tracks: Sequence[Track],
    settings: Settings,
    *,
    epoch: int = 1,
    previous: Field | None = None,
    progress: Progress | None = None,
    independent: bool = False,
) -> Field:
    """A calibrated field of all the tracks, without a verdict."""
    report = progress or (lambda stage, done: None)
    seconds = seconds_of(tracks)
    if seconds < LEAST_SECONDS:
        raise LearningError(f"{seconds:.1f} s of flight is too little; fly for {LEAST_SECONDS:g} s")
    report("residuals", 0.0)
    body_fixed = Vehicle.of(settings).body_fixed
    frozen = previous if settings.learner.strict and previous and previous.size else None
    stride = max(1, window_steps(settings.tube.window) // 2)
    samples = samples_of(tracks, settings, slice(None, None, stride))
    features = frozen.features if frozen else supported_features(samples, body_fixed)
    z = inputs_of(samples, features, body_fixed)
    fold = calibration.folds_of([track.flight for track in tracks], samples.track)
    rows, typical = pilot(features, z, samples.residual, stride * STEP)

    report("hyperparameters", 0.1)
    model = frozen.posterior if frozen else search(typical, rows, independent)
    report("posterior", 0.6)
    model = with_points(model, z, settings.learner.points)
    posterior = condition(model, rows, frozen.posterior if frozen else None)

    report("calibration", 0.7)
    mean, variance = held_out(model, rows, fold)
    errors = (rows.residual @ np.linalg.inv(model.mixing).T - mean) / np.sqrt(
        variance + model.noise(z)
    )
    distance = np.linalg.norm(errors, axis=1)
    count = len(rows) / calibration.correlation_rows(errors)
    confidence = settings.tube.confidence
    radius = frozen.radius if frozen else calibration.calibrated_radius(distance, confidence, count)
    inside = np.zeros(len(rows), bool)
    for name in np.unique(fold):
        own = fold == name
        blind = calibration.calibrated_radius(distance[~own], confidence, count * (~own).mean())
        inside[own] = distance[own] <= (radius if frozen else blind)

    report("floor", 0.9)
    field = Field(
        features=features,
        epoch=epoch,
        posterior=posterior,
        radius=radius,
        floor=frozen.floor if frozen else measure_floor(tracks, settings),
        visited=_visited(tracks, settings, features),
        settings=settings,
        verdict=None,
        notes={
            "seconds": round(seconds, 2),
            "flights": len({track.flight for track in tracks}),
            "independent_samples": round(count, 1),
            "held_out_coverage": float(inside.mean()),
        },
    )
    report("done", 1.0)
    return field


def pilot(
    features: Sequence[str], z: Array, residual: Array, interval: float
) -> tuple[Rows, Posterior]:
    """Rows weighted for their correlation, and the centre of the priors, from a first rough fit."""
    rows = Rows(z, residual, np.full(len(z), interval))
    errors = residual - residual.mean(axis=0)
    for _ in range(2):
        typical = priors.typical(features, z, errors.var(axis=0) + 1e-6)
        typical = with_points(typical, z, _SEARCH_POINTS)
        rough = condition(typical, rows)
        errors = residual - np.vstack([rough.latent(p)[0] for p in np.array_split(z, len(z) // 256 + 1)])
        rows = Rows(z, residual, np.full(len(z), 1 / calibration.correlation_rows(errors)))
    return rows, with_points(priors.typical(features, z, errors.var(axis=0) + 1e-6), z, _SEARCH_POINTS)


def search(typical: Posterior, rows: Rows, independent: bool = False) -> Posterior:
    """The hyperparameters, from rows that are thinned to a number that bounds the time."""
    from ansatz_tube_ros.learning import lmc

    some = rows[spread_rows(len(rows), _SEARCH_ROWS)]
    weight = np.minimum(some.weight * len(rows) / len(some), 1.0)
    return lmc.fit(typical, dataclasses.replace(some, weight=weight), independent=independent)


def _visited(tracks: Sequence[Track], settings: Settings, features: Sequence[str]) -> Array:
    """Flown features, each with those of one step later."""
    stride = 1 + int(seconds_of(tracks) / STEP) // _MOST_VISITED
    body_fixed = Vehicle.of(settings).body_fixed
    pairs = [
        inputs_of(samples_of(tracks, settings, keep), features, body_fixed)
        for keep in (slice(0, -1, stride), slice(1, None, stride))
    ]
    return np.stack(pairs, axis=1)[spread_rows(len(pairs[0]), _MOST_VISITED)]
