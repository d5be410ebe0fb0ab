"""Attitudes and frames. World ENU, body FLU; quaternions are w, x, y, z, body to world.

An attitude is split as R = tilt · Rz(heading), where tilt is the shortest rotation that takes the
world's up to the body's. Unlike Euler yaw, this heading does not change as the vehicle tilts.
"""

import math

import numpy as np

from ansatz_tube_ros.arrays import Array

GRAVITY = 9.81
UP = np.array([0.0, 0.0, 1.0])


def rotation_matrix(quaternion: Array) -> Array:
    """R of unit quaternions (..., 4), with shape (..., 3, 3)."""
    w, x, y, z = quaternion.T
    transposed = np.array(
        [
            [1 - 2 * (y * y + z * z), 2 * (x * y + w * z), 2 * (x * z - w * y)],
            [2 * (x * y - w * z), 1 - 2 * (x * x + z * z), 2 * (y * z + w * x)],
            [2 * (x * z + w * y), 2 * (y * z - w * x), 1 - 2 * (x * x + y * y)],
        ]
    )
    return transposed.T


def body_up(quaternion: Array) -> Array:
    """The thrust axis in the world, for unit quaternions (..., 4)."""
    w, x, y, z = quaternion.T
    return np.array([2 * (x * z + w * y), 2 * (y * z - w * x), 1 - 2 * (x * x + y * y)]).T


def heading_of(quaternion: Array) -> Array:
    """The heading of quaternions (..., 4), in radians from -π to π."""
    w, _, _, z = quaternion.T
    return np.arctan2(2 * w * z, w * w - z * z)


def attitude_of(direction: Array, heading: Array | float) -> Array:
    """Quaternions (..., 4) whose thrust axis lies along `direction` (..., 3), of any length."""
    x, y, z = direction.T
    # The tiny term picks level for a zero direction; straight down has no shortest rotation.
    w = np.sqrt(x * x + y * y + z * z) + z + 1e-12
    norm = np.sqrt(w * w + x * x + y * y)
    c, s = np.cos(heading / 2) / norm, np.sin(heading / 2) / norm
    return np.array([w * c, x * s - y * c, x * c + y * s, w * s]).T


def wrap(angle: float) -> float:
    """The same angle, from -π to π."""
    return math.remainder(angle, math.tau)


def swap_world(vector: Array) -> Array:
    """World vectors (..., 3) from NED to ENU, or back."""
    return vector[..., [1, 0, 2]] * (1.0, 1.0, -1.0)


def swap_body(vector: Array) -> Array:
    """Body vectors (..., 3) from FRD to FLU, or back."""
    return vector * (1.0, -1.0, -1.0)


def swap_attitude(quaternion: Array) -> Array:
    """Quaternions (..., 4) from FRD-to-NED to FLU-to-ENU, or back."""
    w, x, y, z = quaternion.T
    return np.array([w + z, x + y, x - y, w - z]).T / math.sqrt(2)
