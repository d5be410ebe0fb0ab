"""The step's one query: what the field expects along the plan, and at the vehicle itself."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ansatz_tube_ros.arrays import Array
from ansatz_tube_ros.control.monitor import Monitor
from ansatz_tube_ros.field.field import Field
from ansatz_tube_ros.settings import STEP, Settings
from ansatz_tube_ros.tube import shapes
from ansatz_tube_ros.tube.horizon import with_offset
from ansatz_tube_ros.tube.recursion import floor_shape
from ansatz_tube_ros.vehicle.features import features_of
from ansatz_tube_ros.vehicle.model import VELOCITY, Feedback, Vehicle

_FADE = 1.0
"""How long the mean takes to pass from one field to the next, s."""
_SIMPLER = {"diagonal": shapes.diagonal, "isotropic": shapes.isotropic}


@dataclass(frozen=True, eq=False)
class ReadyField:
    """A field with everything that is slow to compute, so that taking it up costs no time."""

    field: Field
    floor: Array
    fixed: Array | None

    @classmethod
    def of(cls, field: Field, settings: Settings, feedback: Feedback) -> ReadyField:
        """Prepare a field; any thread may do so."""
        _ = field.checksum, field.moments(field.select(np.zeros((1, 9))))
        fixed = shapes.fixed(field) if settings.tube.shape == "fixed" else None
        return cls(field, floor_shape(feedback.closed_loop, field.floor), fixed)


class Forecast(NamedTuple):
    """The disturbance along the horizon, in the world.

    Attributes:
        mean: (N + 1, 3), what the nominal model is given.
        shapes: (N, 3, 3), the W that hold the disturbance about that mean.
        widening: how many times wider the monitor has made W, by trace.
        certified: whether the plan is inside the certified region, or none is claimed.
        gauge, coverage, lost: the monitor's.
    """

    mean: Array
    shapes: Array
    widening: float
    certified: bool
    gauge: float
    coverage: float
    lost: bool


class Forecaster:
    """The mean is taken along the last plan, which keeps it out of the fast feedback path.

    The vehicle is not on that plan, so the first W is the one at the measured state, and every W
    is grown by the difference between the mean there and the mean that is fed forward.
    """

    def __init__(self, settings: Settings, vehicle: Vehicle, ready: ReadyField) -> None:
        self.ready = ready
        self._monitor = Monitor(settings)
        self._vehicle = vehicle
        self._simplify = _SIMPLER.get(settings.tube.shape)
        self._ahead = STEP * np.arange(settings.mpc.horizon + 1)[:, None]
        self._last: Array | None = None
        self._swapped = False
        self._jump = np.zeros((2, 3))
        self._since_swap = _FADE

    def swap(self, ready: ReadyField) -> None:
        """Use this field from the next step."""
        self.ready, self._swapped = ready, True

    def trust(self) -> None:
        """Let the monitor forget what it has seen."""
        self._monitor.forget()

    def forecast(
        self, plan: Array, measured: Array, heading: float, voltage: float, joined: bool
    ) -> Forecast:
        """Query along `plan` (N + 1, n + m) and at the `measured` y, and let the monitor look.

        `joined` says that the last step was measured too, one period ago.
        """
        field, vehicle, monitor = self.ready.field, self._vehicle, self._monitor
        points = np.vstack([plan, measured])
        velocity, acceleration = points[:, VELOCITY], points @ vehicle.acceleration.T
        window = monitor.record(velocity[-1], acceleration[-1], joined)
        features, rotation = features_of(
            vehicle.body_fixed,
            np.vstack([velocity, window[:3]]),
            np.vstack([acceleration, window[3:]]),
            heading,
            voltage,
        )
        z = field.select(features)
        mean, shape = field.moments(z)
        if self.ready.fixed is not None:
            shape[:] = self.ready.fixed
        mean, shape = (
            (rotation @ mean[:, :, None])[:, :, 0],
            rotation @ shape @ rotation.transpose(0, 2, 1),
        )
        monitor.check(mean[-1], shape[-1])

        fed = self._faded(mean[:-2])
        shape[0] = shape[-2]
        widened = with_offset(shape[:-3] + monitor.widening, mean[-2] - fed[0])
        return Forecast(
            mean=fed,
            shapes=self._simplify(widened) if self._simplify else widened,
            widening=float(np.sqrt(1 + monitor.widening.trace() / shape[0].trace())),
            certified=not (field.size and field.verdict) or field.verdict.covers(z[-1]),
            gauge=monitor.gauge,
            coverage=monitor.coverage,
            lost=monitor.lost,
        )

    def _faded(self, mean: Array) -> Array:
        """The mean, which keeps its value and slope through a swap, so the command does too."""
        if self._swapped and self._last is not None:
            gap = self._last[1:3] - mean[:2]
            self._jump, self._since_swap = np.array([gap[0], (gap[1] - gap[0]) / STEP]), 0.0
        if self._since_swap < _FADE:
            t = self._since_swap + self._ahead
            s = np.minimum(t / _FADE, 1.0)
            mean = mean + (self._jump[0] + t * self._jump[1]) * (1 - s * s * (3 - 2 * s))
            self._since_swap += STEP
        self._last, self._swapped = mean, False
        return mean
