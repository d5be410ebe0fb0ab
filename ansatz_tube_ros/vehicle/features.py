"""The inputs z of a field, and the frame in which it answers.

Drag and thrust error are fixed to the airframe, so for a real vehicle a field takes and answers in
the body frame, and holds at any heading. Only a steady wind needs the two heading features.
"""

import numpy as np

from ansatz_tube_ros.arrays import Array
from ansatz_tube_ros.vehicle.frames import GRAVITY, UP, attitude_of, rotation_matrix

BODY_FEATURES = (
    "vx_body",
    "vy_body",
    "vz_body",
    "gx_body",
    "gy_body",
    "thrust",
    "voltage",
    "heading_cos",
    "heading_sin",
)
"""Velocity (m/s), gravity's two sideways parts and thrust per unit mass (m/s²), volts, heading."""

WORLD_FEATURES = ("vx", "vy", "vz", "ax", "ay", "az")
"""The paper's: velocity and commanded acceleration."""

ALWAYS = 6
"""A field uses the first six features of its vehicle, and those of the rest that its data allow."""
SIDEWAYS = slice(3, 5)
"""Where gravity's two sideways parts lie among BODY_FEATURES."""


def feature_names(body_fixed: bool) -> tuple[str, ...]:
    """Every feature that `features_of` computes, in its order."""
    return BODY_FEATURES if body_fixed else WORLD_FEATURES


def features_of(
    body_fixed: bool,
    velocity: Array,
    acceleration: Array,
    heading: Array | float,
    voltage: Array | float,
) -> tuple[Array, Array]:
    """All features (k, d), and the rotations (k, 3, 3) from the field's frame to the world.

    `velocity` and `acceleration` are (k, 3) in the world. The acceleration is the model's: what
    thrust and gravity give, without the disturbance. An unknown voltage is NaN.
    """
    count = len(velocity)
    if not body_fixed:
        return np.hstack([velocity, acceleration]), np.broadcast_to(np.eye(3), (count, 3, 3))
    thrust = acceleration + GRAVITY * UP
    rotation = rotation_matrix(attitude_of(thrust, heading))
    z = np.empty((count, len(BODY_FEATURES)))
    z[:, :3] = (velocity[:, None, :] @ rotation)[:, 0]
    z[:, 3:5] = -GRAVITY * rotation[:, 2, :2]
    z[:, 5] = np.sqrt((thrust * thrust).sum(axis=1))
    z[:, 6], z[:, 7], z[:, 8] = voltage, np.cos(heading), np.sin(heading)
    return z, rotation


def world_up(z: Array) -> Array:
    """The world's up as unit vectors (k, 3) in the body frame, for body features z (k, d)."""
    sideways = z[:, SIDEWAYS]
    squared = (sideways * sideways).sum(axis=1, keepdims=True)
    length = np.maximum(squared, GRAVITY**2)
    return np.hstack([-sideways, np.sqrt(length - squared)]) / np.sqrt(length)
