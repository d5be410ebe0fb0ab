"""The attitude and rate loops that an autopilot would supply, for a vehicle without one."""

import math

import numpy as np

from ansatz_tube_ros.arrays import Array
from ansatz_tube_ros.settings.gazebo import GazeboSettings
from ansatz_tube_ros.vehicle.frames import body_up, heading_of
from ansatz_tube_ros.vehicle.mixer import Mixer

_TILT_RATE_MAX = 8.0
_YAW_RATE_MAX = 2.0
_YAW_GAINS = 0.4
"""Yaw's gains as a share of tilt's: rotors have about a tenth of the authority there."""


def turn_between(start: Array, end: Array) -> Array:
    """The quaternion start⁻¹ · end: the turn from one attitude to another, in the first's frame."""
    a, b, c, d = start.tolist()
    w, x, y, z = end.tolist()
    return np.array(
        [
            a * w + b * x + c * y + d * z,
            a * x - b * w - c * z + d * y,
            a * y + b * z - c * w - d * x,
            a * z - b * y + c * x - d * w,
        ]
    )


class InnerLoop:
    """ω* = attitude_gain · error, and τ = J rate_gain (ω* - ω) + ω × J ω. It keeps no state.

    The error is the shortest turn that aligns the thrust axis, plus a turn about that axis, so a
    heading error never bends the path of the thrust. Tilt follows a ramp 1 / attitude_gain behind.
    Raising rate_gain damps it more and tolerates less delay.
    """

    def __init__(self, airframe: GazeboSettings) -> None:
        self.mixer = Mixer(airframe)
        self._inertia = np.array(airframe.inertia)
        self._attitude_gain = airframe.attitude_gain
        self._rate_gains = airframe.rate_gain * np.array([1.0, 1.0, _YAW_GAINS])

    def speeds(self, attitude: Array, rate: Array, target: Array, thrust: float) -> Array:
        """Rotor speeds (rad/s) towards the attitude `target`, at a share of full thrust."""
        torque = self.torque(attitude, rate, target)
        return self.mixer.speeds(thrust * self.mixer.full_thrust, torque)

    def torque(self, attitude: Array, rate: Array, target: Array) -> Array:
        """The body torque (N m), from unit quaternions and the body rate (rad/s)."""
        wanted = self._wanted_rate(turn_between(attitude, target))
        (p, q, r), (hx, hy, hz) = rate.tolist(), (self._inertia * rate).tolist()
        gyroscopic = (q * hz - r * hy, r * hx - p * hz, p * hy - q * hx)
        return self._inertia * self._rate_gains * (wanted - rate) + gyroscopic

    def _wanted_rate(self, error: Array) -> Array:
        x, y, z = body_up(error).tolist()
        tilt = min(self._attitude_gain * math.atan2(math.hypot(x, y), z), _TILT_RATE_MAX)
        # Upside down, any way round is as short, and atan2 still picks one.
        bearing = math.atan2(y, x)
        yaw = _YAW_GAINS * self._attitude_gain * float(heading_of(error))
        yaw = min(max(yaw, -_YAW_RATE_MAX), _YAW_RATE_MAX)
        return np.array([-tilt * math.sin(bearing), tilt * math.cos(bearing), yaw])
