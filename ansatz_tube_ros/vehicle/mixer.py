"""Thrust and torques to rotor speeds."""

import numpy as np

from ansatz_tube_ros.arrays import Array
from ansatz_tube_ros.errors import SettingsError
from ansatz_tube_ros.settings.gazebo import GazeboSettings


class Mixer:
    """Inverts (T, τ) = Σ f (1, y, -x, -d c), where a rotor at (x, y) pushes with f = k ω².

    d is 1 for a rotor that turns counter-clockwise seen from above. When the rotors cannot give
    everything, yaw torque yields first, then thrust, and last the size of the roll and pitch
    torque, whose direction is always kept.

    Attributes:
        rotors: how many there are.
        full_thrust: the most thrust that comes with no torque, N.
    """

    def __init__(self, airframe: GazeboSettings) -> None:
        x, y, turning = np.reshape(airframe.rotors, (-1, 3)).T
        if (np.abs(turning) != 1).any():
            raise SettingsError("gazebo.rotors takes x, y, then 1 (ccw) or -1 (cw) for each rotor")
        effect = np.array([np.ones_like(x), y, -x, -airframe.moment_constant * turning])
        forces = np.linalg.pinv(effect)
        if not np.allclose(effect @ forces, np.eye(4)) or forces[:, 0].min() < 1e-3:
            raise SettingsError(
                "gazebo.rotors cannot hover and steer; give four or more around the centre of "
                "mass, with neighbours turning opposite ways"
            )
        # Each rotor's force is counted as the total thrust of which it is that rotor's share.
        share = forces[:, 0]
        self._tilt, self._yaw = forces[:, 1:3] / share[:, None], forces[:, 3] / share
        self._speed_squared = share / airframe.motor_constant
        self._most = airframe.rotor_speed_max**2 / self._speed_squared
        self._speed_max = airframe.rotor_speed_max
        self.rotors = len(x)
        self.full_thrust = float(self._most.min())

    def speeds(self, thrust: float, torque: Array) -> Array:
        """Rotor speeds (rad/s) for a thrust (N) and a body torque (3,), N m."""
        tilt = self._tilt @ torque[:2]
        tilt /= max(1.0, ((tilt - tilt.min()) / self._most).max())
        load = tilt + min(max(thrust, -tilt.min()), (self._most - tilt).min())
        yaw = self._yaw * torque[2]
        room = np.where(yaw > 0, self._most - load, load)
        load += yaw / max(1.0, (np.abs(yaw) / np.maximum(room, 1e-12)).max())
        return np.minimum(np.sqrt(np.maximum(load, 0.0) * self._speed_squared), self._speed_max)
