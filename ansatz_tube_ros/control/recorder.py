"""Filling the telemetry row of a control step."""

import math

import numpy as np

from ansatz_tube_ros.arrays import Array
from ansatz_tube_ros.control.forecast import Forecast
from ansatz_tube_ros.control.telemetry import AT, COLUMNS, UPPER
from ansatz_tube_ros.settings import Settings
from ansatz_tube_ros.tube.recursion import volume
from ansatz_tube_ros.vehicle.constraints import LEVEL, Constraints
from ansatz_tube_ros.vehicle.model import POSITION, VELOCITY, Feedback, Vehicle

_LARGEST_MARGIN = 1e6


class Recorder:
    """Holds one row, which every step overwrites."""

    def __init__(
        self, settings: Settings, vehicle: Vehicle, feedback: Feedback, constraints: Constraints
    ) -> None:
        self.row = np.zeros(len(COLUMNS))
        self._limits, self._constraints, self._states = settings.limits, constraints, vehicle.states
        self._walls, self._distances = constraints.planes()
        self._section = np.vstack([np.eye(vehicle.states)[VELOCITY], feedback.gain])
        half = len(self._section) / 2
        self._unit_ball = math.pi**half / math.gamma(half + 1)
        kinds = np.array([*constraints.kinds, *["position"] * len(constraints.obstacles)])
        self._kinds = np.array([kinds == kind for kind in ("position", "speed", "tilt", "thrust")])

    def fill(self, y: Array, forecast: Forecast, shape: Array, margins: Array) -> None:
        """Write what follows from the measured y, the forecast and the tube's present shape."""
        row, n = self.row, self._states
        row[AT["position"]], row[AT["velocity"]] = y[POSITION], y[VELOCITY]
        row[AT["inner_state"]][: n - 6], row[AT["input"]][: len(y) - n] = y[6:n], y[n:]
        row[AT["half_width"]] = np.sqrt(shape.diagonal()[POSITION])
        row[AT["volume"]] = volume(shape[VELOCITY, VELOCITY])
        section = np.linalg.det(self._section @ shape @ self._section.T)
        row[AT["volume_7d"]] = self._unit_ball * math.sqrt(max(section, 0.0))
        row[AT["margin"]] = np.where(self._kinds, margins, _LARGEST_MARGIN).min(axis=1)
        row[AT["mean"]] = forecast.mean[0]
        row[AT["disturbance_shape"]] = forecast.shapes[0][UPPER]
        row[AT["position_shape"]] = shape[UPPER]

    def crossed(self, y: Array, floorless: bool) -> bool:
        """Whether the measured state is past a position or speed limit."""
        spheres = self._constraints.obstacles
        past = self._walls @ y[POSITION] > self._distances
        if floorless:
            past &= self._walls[:, 2] >= -LEVEL
        inside = (
            len(spheres) and (np.linalg.norm(spheres[:, :3] - y[:3], axis=1) < spheres[:, 3]).any()
        )
        fast = math.hypot(y[3], y[4]) > self._limits.speed or abs(y[5]) > self._limits.climb
        return bool(past.any() or inside or fast)
