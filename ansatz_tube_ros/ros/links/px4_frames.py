"""PX4's estimate, in NED and FRD, as a state in ENU and FLU."""

import enum
from collections.abc import Sequence

import numpy as np

from ansatz_tube_ros.control.state import State
from ansatz_tube_ros.errors import MessageError
from ansatz_tube_ros.vehicle.frames import rotation_matrix, swap_attitude, swap_body, swap_world

NO_ESTIMATE = "PX4's estimator has no valid position and velocity; check its position source"


class Frame(enum.IntEnum):
    """The frames of an odometry message, numbered as in VehicleOdometry."""

    NED = 1
    LOCAL_FRD = 2
    BODY_FRD = 3


def state_from_ned(
    time: float,
    position: Sequence[float],
    velocity: Sequence[float],
    attitude: Sequence[float],
    rates: Sequence[float],
    *,
    frames: tuple[int, int] = (Frame.NED, Frame.NED),
    voltage: float = float("nan"),
    resets: int = 0,
) -> State:
    """The state, or a MessageError. `frames` are those of the pose and of the velocity."""
    pose_frame, velocity_frame = frames
    in_body = velocity_frame == Frame.BODY_FRD
    if pose_frame not in (Frame.NED, Frame.LOCAL_FRD) or not (
        in_body or velocity_frame == pose_frame
    ):
        raise MessageError("the odometry's frames are unknown, or differ for pose and velocity")
    quaternion, speed = np.array(attitude, float), np.array(velocity, float)
    with np.errstate(all="ignore"):
        if in_body:
            speed = rotation_matrix(quaternion / np.linalg.norm(quaternion)) @ speed
        return State(
            time,
            swap_world(np.array(position, float)),
            swap_world(speed),
            swap_attitude(quaternion),
            # Odometry may leave the rates out, and an attitude command does not need them.
            swap_body(np.array([0.0 if rate != rate else rate for rate in rates])),
            voltage,
            resets,
        )
