"""Between the linear models and the vehicle: states in, limited commands out."""

import math
from typing import Protocol

import numpy as np
from scipy.spatial.transform import Rotation

from ansatz_tube_ros.arrays import Array
from ansatz_tube_ros.control.state import Command, State
from ansatz_tube_ros.settings import STEP, Settings
from ansatz_tube_ros.vehicle.constraints import ANGULAR_ACCELERATION
from ansatz_tube_ros.vehicle.frames import GRAVITY, UP, attitude_of, body_up
from ansatz_tube_ros.vehicle.thrust import ThrustCurve


class Actuation(Protocol):
    """What a model needs to know about its vehicle."""

    def inner_state(self, state: State, steps: int) -> Array:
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

    def inner_state(self, state: State, steps: int) -> Array:
        axis = body_up(state.attitude)
        if steps:
            self._thrust += (1 - self._kept**steps) * (self._commanded - self._thrust)
        else:
            self._thrust = self._commanded = GRAVITY / max(axis[2], 0.5)
        return self._thrust * axis - GRAVITY * UP

    def command(self, wanted: Array, state: State, heading: float) -> tuple[Command, Array]:
        x, y, z = wanted.tolist()
        # Height comes first: what is left of the thrust goes sideways.
        lift = min(max(z + GRAVITY, self._least, 1e-3), self._most)
        sideways = min(lift * self._slope, math.sqrt(max(self._most**2 - lift**2, 0.0)))
        scale = min(1.0, sideways / max(math.hypot(x, y), 1e-12))
        force = np.array([x * scale, y * scale, lift])
        # Thrust answers sooner than tilt, so it is sized for the tilt that it will meet.
        upright = body_up(state.attitude)[2]
        upright += self._lead * (lift / math.sqrt(force @ force) - upright)
        thrust = self._curve.command(lift / max(upright, 0.5))
        thrust = min(max(thrust, self._range[0]), self._range[1])
        self._commanded = self._curve.acceleration(thrust)
        return Command(attitude_of(force, heading), float(thrust)), force - GRAVITY * UP


class _Torques:
    """The paper's vehicle: Euler angles and rates in, thrust and torques out."""

    def __init__(self, settings: Settings) -> None:
        self._curve = ThrustCurve.of(settings)
        self._range = settings.limits.thrust_min, settings.limits.thrust_max

    def inner_state(self, state: State, steps: int) -> Array:
        return np.append(
            Rotation.from_quat(state.attitude[[1, 2, 3, 0]]).as_euler("xyz"), state.rates
        )

    def command(self, wanted: Array, state: State, heading: float) -> tuple[Command, Array]:
        thrust = min(max(self._curve.command(GRAVITY + wanted[0]), self._range[0]), self._range[1])
        torque = wanted[1:].clip(-ANGULAR_ACCELERATION, ANGULAR_ACCELERATION)
        applied = np.append(self._curve.acceleration(thrust) - GRAVITY, torque)
        return Command(attitude_of(UP, 0.0), float(thrust), torque), applied
