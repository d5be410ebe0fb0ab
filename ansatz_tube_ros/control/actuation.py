"""Between the linear models and the vehicle: states in, limited commands out.

It works on plain numbers, which for three or four of them is many times quicker than NumPy.
"""

import math
from typing import Protocol

import numpy as np

from ansatz_tube_ros.arrays import Array
from ansatz_tube_ros.control.state import Command, State
from ansatz_tube_ros.settings import STEP, Settings
from ansatz_tube_ros.vehicle.constraints import ANGULAR_ACCELERATION
from ansatz_tube_ros.vehicle.frames import GRAVITY
from ansatz_tube_ros.vehicle.thrust import ThrustCurve


class Actuation(Protocol):
    """What a model needs to know about its vehicle."""

    def inner_state(self, state: State, steps: int) -> list[float]:
        """The model's states after position and velocity, `steps` after the last command.

        With 0 steps there was no last command.
        """

    def command(self, wanted: Array, state: State, heading: float) -> tuple[Command, Array]:
        """The command for the input `wanted`, and the input that is left within the limits."""


def actuation_of(settings: Settings) -> Actuation:
    """That of the model which the settings name."""
    return _Torques(settings) if settings.vehicle.model == "paper" else _AttitudeAndThrust(settings)


class _AttitudeAndThrust:
    """The acceleration state is the measured thrust axis times the lagged thrust command."""

    def __init__(self, settings: Settings) -> None:
        limits, vehicle = settings.limits, settings.vehicle
        self._curve = ThrustCurve.of(settings)
        self._range = limits.thrust_min, limits.thrust_max
        self._least, self._most = map(self._curve.acceleration, self._range)
        # A hair inside, so that a quaternion rounded to 32 bits is within the limit too.
        self._slope = math.tan(math.radians(limits.tilt) - 1e-5)
        self._kept = math.exp(-STEP / vehicle.thrust_lag)
        self._lead = min((vehicle.thrust_lag + STEP / 2) / vehicle.attitude_lag, 1.0)
        self._thrust = self._commanded = GRAVITY

    def inner_state(self, state: State, steps: int) -> list[float]:
        x, y, z = _thrust_axis(state)
        if steps:
            self._thrust += (1 - self._kept**steps) * (self._commanded - self._thrust)
        else:
            self._thrust = self._commanded = GRAVITY / max(z, 0.5)
        return [self._thrust * x, self._thrust * y, self._thrust * z - GRAVITY]

    def command(self, wanted: Array, state: State, heading: float) -> tuple[Command, Array]:
        x, y, z = wanted.tolist()
        # Height comes first: what is left of the thrust goes sideways.
        lift = min(max(z + GRAVITY, self._least, 1e-3), self._most)
        sideways = min(lift * self._slope, math.sqrt(max(self._most**2 - lift**2, 0.0)))
        scale = min(1.0, sideways / max(math.hypot(x, y), 1e-12))
        x, y = x * scale, y * scale
        # Thrust answers sooner than tilt, so it is sized for the tilt that it will meet.
        upright = _thrust_axis(state)[2]
        upright += self._lead * (lift / math.hypot(x, y, lift) - upright)
        thrust = self._curve.command(lift / max(upright, 0.5))
        thrust = min(max(thrust, self._range[0]), self._range[1])
        self._commanded = self._curve.acceleration(thrust)
        command = Command(_attitude(x, y, lift, heading), float(thrust))
        return command, np.array([x, y, lift - GRAVITY])


class _Torques:
    """The paper's vehicle: Euler angles and rates in, thrust and torques out."""

    def __init__(self, settings: Settings) -> None:
        self._curve = ThrustCurve.of(settings)
        self._range = settings.limits.thrust_min, settings.limits.thrust_max

    def inner_state(self, state: State, steps: int) -> list[float]:
        w, x, y, z = state.attitude.tolist()
        roll = math.atan2(2 * (y * z + w * x), 1 - 2 * (x * x + y * y))
        pitch = math.asin(min(max(2 * (w * y - x * z), -1.0), 1.0))
        yaw = math.atan2(2 * (x * y + w * z), 1 - 2 * (y * y + z * z))
        return [roll, pitch, yaw, *state.rates.tolist()]

    def command(self, wanted: Array, state: State, heading: float) -> tuple[Command, Array]:
        lift, *torque = wanted.tolist()
        thrust = min(max(self._curve.command(GRAVITY + lift), self._range[0]), self._range[1])
        torque = [min(max(part, -ANGULAR_ACCELERATION), ANGULAR_ACCELERATION) for part in torque]
        applied = np.array([self._curve.acceleration(thrust) - GRAVITY, *torque])
        return Command(_attitude(0.0, 0.0, 1.0, 0.0), float(thrust), np.array(torque)), applied


def _thrust_axis(state: State) -> tuple[float, float, float]:
    """frames.body_up."""
    w, x, y, z = state.attitude.tolist()
    return 2 * (x * z + w * y), 2 * (y * z - w * x), 1 - 2 * (x * x + y * y)


def _attitude(x: float, y: float, z: float, heading: float) -> Array:
    """frames.attitude_of, for a direction with z above 0."""
    w = math.hypot(x, y, z) + z
    norm = math.hypot(w, x, y)
    c, s = math.cos(heading / 2) / norm, math.sin(heading / 2) / norm
    return np.array([w * c, x * s - y * c, x * c + y * s, w * s])
