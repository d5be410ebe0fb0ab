"""Tracks as rows to learn from: the features and the residual of each window."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ansatz_tube_ros.arrays import Array
from ansatz_tube_ros.errors import LearningError
from ansatz_tube_ros.learning.track import Track
from ansatz_tube_ros.settings import STEP, Settings
from ansatz_tube_ros.vehicle.features import ALWAYS, feature_names, features_of
from ansatz_tube_ros.vehicle.model import Vehicle
from ansatz_tube_ros.vehicle.residual import residual, window_mean, window_steps

_VOLTAGE, _HEADING = 6, [7, 8]
_MOST_ROWS = 20_000
_LEAST_VOLTAGE_SPREAD = 0.005
"""As a share of the voltage."""
_LEAST_HEADING_SPREAD = 0.3
"""Circular variance, which is that of an even sweep over about 160°."""


@dataclass(frozen=True, eq=False)
class Samples:
    """k windows, in the order of their tracks.

    Attributes:
        track: (k,), the index of each window's track.
        time: (k,), the window's centre on its flight's clock.
        velocity: (k, 3), the mean over the window, in the world.
        acceleration: (k, 3), the model's, likewise.
        heading: (k,).
        features: (k, ·), all that the vehicle has; an unknown voltage is NaN.
        rotation: (k, 3, 3), from the field's frame to the world.
        residual: (k, 3), in the field's frame.
    """

    track: Array
    time: Array
    velocity: Array
    acceleration: Array
    heading: Array
    features: Array
    rotation: Array
    residual: Array

    def __len__(self) -> int:
        return len(self.time)

    def __getitem__(self, rows: Array | slice) -> Samples:
        return Samples(*(getattr(self, part.name)[rows] for part in dataclasses.fields(self)))

    def to_world(self, vectors: Array) -> Array:
        """Vectors (k, 3) of the field's frame, in the world."""
        return (self.rotation @ vectors[:, :, None])[:, :, 0]

    def moved(self, velocity: Array, acceleration: Array, body_fixed: bool) -> Samples:
        """The same residuals in the world, as seen from other operating points."""
        voltage = self.features[:, _VOLTAGE] if body_fixed else np.nan
        features, rotation = features_of(body_fixed, velocity, acceleration, self.heading, voltage)
        local = (self.to_world(self.residual)[:, None, :] @ rotation)[:, 0]
        return Samples(
            self.track, self.time, velocity, acceleration, self.heading, features, rotation, local
        )


def samples_of(tracks: Sequence[Track], settings: Settings, keep: slice = slice(None)) -> Samples:
    """The windows of the tracks, one for each control step; `keep` thins those of each track."""
    steps, body_fixed = window_steps(settings.tube.window), Vehicle.of(settings).body_fixed
    parts = []
    for index, track in enumerate(tracks):
        if len(track.time) <= steps:
            continue
        velocity = window_mean(track.velocity, steps)[keep]
        acceleration = window_mean(track.acceleration, steps)[keep]
        heading = np.angle(window_mean(np.exp(1j * track.heading), steps)[keep])
        voltage = _window_voltage(track.voltage, steps)[keep]
        features, rotation = features_of(body_fixed, velocity, acceleration, heading, voltage)
        world = residual(track.velocity, track.acceleration, steps)[keep]
        time = (track.time[steps:] + track.time[:-steps])[keep] / 2
        local = (world[:, None, :] @ rotation)[:, 0]
        owner = np.full(len(time), index)
        parts.append((owner, time, velocity, acceleration, heading, features, rotation, local))
    if not parts:
        raise LearningError("there is no unbroken stretch of flight; fly for longer")
    return Samples(*(np.concatenate(columns) for columns in zip(*parts, strict=True)))


def thinned_samples(tracks: Sequence[Track], settings: Settings) -> tuple[Samples, float]:
    """Windows that overlap by half, or fewer of a very long log, and the time between them."""
    overlapping = max(1, window_steps(settings.tube.window) // 2)
    stride = max(overlapping, math.ceil(seconds_of(tracks) / STEP / _MOST_ROWS))
    return samples_of(tracks, settings, slice(None, None, stride)), stride * STEP


def seconds_of(tracks: Sequence[Track]) -> float:
    """The length of flight."""
    return STEP * sum(len(track.time) for track in tracks)


def supported_features(samples: Samples, body_fixed: bool) -> tuple[str, ...]:
    """The first six features, and the voltage and the heading if they are known and vary."""
    columns = list(range(ALWAYS))
    if body_fixed:
        voltage = samples.features[:, _VOLTAGE]
        known = voltage[np.isfinite(voltage)]
        if len(known) > 0.8 * len(voltage) and known.std() > _LEAST_VOLTAGE_SPREAD * known.mean():
            columns.append(_VOLTAGE)
        if 1 - np.hypot(*samples.features[:, _HEADING].mean(axis=0)) > _LEAST_HEADING_SPREAD:
            columns += _HEADING
    return tuple(feature_names(body_fixed)[column] for column in columns)


def inputs_of(samples: Samples, features: Sequence[str], body_fixed: bool) -> Array:
    """z, (k, d). An unknown value takes the mean of the known ones."""
    names = feature_names(body_fixed)
    z = samples.features[:, [names.index(name) for name in features]]
    known = ~np.isnan(z)
    return np.where(known, z, np.nansum(z, axis=0) / np.maximum(known.sum(axis=0), 1))


def _window_voltage(voltage: Array, steps: int) -> Array:
    """The mean of the readings that a battery could give; a running sum would spread one NaN."""
    known = (voltage > 0) & (voltage < 1e3)
    share = window_mean(known.astype(float), steps)
    total = window_mean(np.where(known, voltage, 0.0), steps)
    return total / np.where(share > 0, share, np.nan)
