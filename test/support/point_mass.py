"""A fake vehicle for quick tests of the control step: a point mass whose thrust vector lags."""

import math

import numpy as np

from ansatz_tube_ros import State
from ansatz_tube_ros.control.telemetry import COLUMNS
from ansatz_tube_ros.settings import STEP
from ansatz_tube_ros.vehicle.frames import GRAVITY, UP, attitude_of, body_up, heading_of
from ansatz_tube_ros.vehicle.thrust import ThrustCurve

_PARTS = 4


class PointMass:
    """`disturbance(time, velocity)` is the acceleration that the controller is not told of."""

    def __init__(self, settings, position=(0, 0, 2), velocity=(0, 0, 0), disturbance=None):
        self.settings, self.time = settings, 0.0
        self.position, self.velocity = np.array(position, float), np.array(velocity, float)
        self.disturbance = disturbance or (lambda time, velocity: np.zeros(3))
        self._axis, self._thrust, self._heading = UP.copy(), GRAVITY, 0.0
        self._curve = ThrustCurve.of(settings)

    def state(self):
        attitude = attitude_of(self._axis, self._heading)
        return State(self.time, self.position, self.velocity, attitude)

    def advance(self, command):
        vehicle, dt = self.settings.vehicle, STEP / _PARTS
        axis, thrust = body_up(command.attitude), self._curve.acceleration(command.thrust)
        self._heading = float(heading_of(command.attitude))
        for _ in range(_PARTS):
            before = self._thrust * self._axis
            self._axis += -math.expm1(-dt / vehicle.attitude_lag) * (axis - self._axis)
            self._axis /= np.linalg.norm(self._axis)
            self._thrust += -math.expm1(-dt / vehicle.thrust_lag) * (thrust - self._thrust)
            change = (before + self._thrust * self._axis) / 2 - GRAVITY * UP
            change = dt * (change + self.disturbance(self.time, self.velocity))
            self.position += dt * (self.velocity + change / 2)
            self.velocity += change
        self.time += STEP

    def fly(self, controller, reference, seconds):
        """The telemetry of this much flight, by column, and under `commands` each Command."""
        rows, commands = [], []
        for _ in range(round(seconds / STEP)):
            commands.append(controller.step(self.state(), reference))
            rows.append(list(controller.telemetry.values()))
            self.advance(commands[-1])
        trace = dict(zip(COLUMNS, np.array(rows).T, strict=True))
        trace["position"] = np.column_stack([trace["px"], trace["py"], trace["pz"]])
        return {**trace, "commands": commands}


def raised(trace, alarm):
    """On which steps of a trace the alarm was raised."""
    return trace["alarms"].astype(int) & int(alarm) > 0
