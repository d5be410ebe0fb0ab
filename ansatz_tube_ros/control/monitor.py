"""Checking the field against the residuals that really occur, and widening it where it fails."""

import math

import numpy as np

from ansatz_tube_ros.arrays import Array
from ansatz_tube_ros.settings import STEP, Settings
from ansatz_tube_ros.tube.horizon import gauge
from ansatz_tube_ros.vehicle.frames import GRAVITY
from ansatz_tube_ros.vehicle.residual import residual, window_mean, window_steps

_COVERAGE_TIME = 3.0
_LOST, _REGAINED = 0.58, 0.85
"""Recent coverage, as a share of `tube.confidence`, at which the alarm begins and ends."""
_TOLERATED, _ALARMING = 1.15, 0.3
"""A gauge above the first is summed over time, and raises the alarm when it passes the second."""
_LASTING = 0.2
"""Only what lasts this long widens the tube; the closed loop hardly feels anything shorter."""
_TARGET, _FADING = 0.9, 1.0
"""The gauge to widen to, and how long widening takes to fade, s."""
_LOST_TARGET, _LOST_FADING = 0.88, 3.0
"""The same while coverage is lost. Stretches add up, so a longer memory leaves no room to fly."""


class Monitor:
    """Gauges each window's residual in the field's own ellipsoid, never in the widened one.

    Attributes:
        gauge: of the latest residual; 0 until a window has been flown.
        coverage: the share of recent residuals that were inside.
        lost: whether the field no longer describes the disturbance.
        widening: (3, 3), added to every W, so that it holds what was recently seen.
    """

    def __init__(self, settings: Settings) -> None:
        self._steps = window_steps(settings.tube.window)
        self._confidence = settings.tube.confidence
        self._history = np.zeros((self._steps + 1, 6))
        self._rows = 0
        self.forget()

    def forget(self) -> None:
        """Trust the field again."""
        self._excess = 0.0
        self._lasting = np.zeros(3)
        self.gauge = 0.0
        self.coverage = self._confidence
        self.lost = False
        self.widening = np.zeros((3, 3))

    def record(self, velocity: Array, acceleration: Array, joined: bool) -> Array:
        """Add a step. Returns the window's mean velocity and model acceleration, (6,)."""
        self._history[:-1] = self._history[1:]
        self._history[-1 if joined else slice(None)] = np.append(velocity, acceleration)
        self._rows = self._rows + 1 if joined else 1
        return window_mean(self._history, self._steps)[0]

    def check(self, mean: Array, shape: Array) -> None:
        """Compare the window's residual with the field's mean and W there, both in the world."""
        target, fading = (_LOST_TARGET, _LOST_FADING) if self.lost else (_TARGET, _FADING)
        self.widening *= math.exp(-2 * STEP / fading)
        if self._rows <= self._steps:
            self.gauge = 0.0
            return
        error = residual(self._history[:, :3], self._history[:, 3:], self._steps)[0] - mean
        self.gauge = gauge(shape, error)
        self._judge()
        error *= min(1.0, GRAVITY / max(math.sqrt(error @ error), 1e-9))
        self._lasting += self._steps * STEP / _LASTING * (error - self._lasting)
        reach = gauge(shape + self.widening, self._lasting)
        if reach > target:
            # The smallest stretch along the residual that brings its gauge to the target.
            self.widening += (target**-2 - reach**-2) * np.outer(self._lasting, self._lasting)

    def _judge(self) -> None:
        self.coverage += STEP / _COVERAGE_TIME * ((self.gauge <= 1) - self.coverage)
        self._excess = min(max(self._excess + STEP * (self.gauge - _TOLERATED), 0.0), 2 * _ALARMING)
        if self._excess > _ALARMING or self.coverage < _LOST * self._confidence:
            self.lost = True
        elif self._excess == 0 and self.coverage > _REGAINED * self._confidence:
            self.lost = False
