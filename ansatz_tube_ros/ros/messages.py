"""Standard ROS messages, to and from the package's own values."""

import array
import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from builtin_interfaces.msg import Duration, Time
from geometry_msgs.msg import Transform, Twist
from nav_msgs.msg import Odometry
from rclpy.qos import DurabilityPolicy, QoSProfile
from std_msgs.msg import Float64MultiArray, MultiArrayDimension
from trajectory_msgs.msg import MultiDOFJointTrajectory, MultiDOFJointTrajectoryPoint

from ansatz_tube_ros.arrays import Array
from ansatz_tube_ros.control.state import Command, State
from ansatz_tube_ros.control.telemetry import in_order
from ansatz_tube_ros.control.trajectory import Trajectory
from ansatz_tube_ros.errors import MessageError
from ansatz_tube_ros.vehicle.frames import heading_of, rotation_matrix

FRAME = "map"
LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
"""Reliable, and kept for subscribers that start later."""
_COMMAND = ("t", "qw", "qx", "qy", "qz", "thrust", "torque_x", "torque_y", "torque_z")


def seconds_of(stamp: Any) -> float:
    """A Time or Duration in seconds."""
    return float(stamp.sec + 1e-9 * stamp.nanosec)


def ros_time(node: Any) -> float:
    """The present on the node's ROS clock, s."""
    return float(node.get_clock().now().nanoseconds) * 1e-9


def stamp_of(seconds: float, kind: Any = Time) -> Any:
    """A Time, or a Duration."""
    whole, nanoseconds = divmod(round(seconds * 1e9), 10**9)
    return kind(sec=whole, nanosec=nanoseconds)


def xyz_of(vector: Any) -> Array:
    """A Point or Vector3 as an array."""
    return np.array([vector.x, vector.y, vector.z])


def set_xyz(vector: Any, values: Array) -> None:
    """Fill a Point or Vector3."""
    vector.x, vector.y, vector.z = values.tolist()


def set_quaternion(quaternion: Any, values: Array) -> None:
    """Fill a Quaternion from w, x, y, z."""
    quaternion.w, quaternion.x, quaternion.y, quaternion.z = values.tolist()


def heading_in(quaternion: Any) -> float | None:
    """The heading of a Quaternion, or None for one that is all zero."""
    q = np.array([quaternion.w, quaternion.x, quaternion.y, quaternion.z])
    return float(heading_of(q.clip(-2.0, 2.0))) if q.any() else None


def state_of(message: Any, unstamped: float = 0.0) -> State:
    """The state in an Odometry, whose twist is in the body frame. A zero stamp is `unstamped`."""
    pose, twist = message.pose.pose, message.twist.twist
    q = pose.orientation
    # An attitude that is not a unit quaternion is refused by State, not hidden here.
    norm = math.hypot(q.w, q.x, q.y, q.z)
    attitude = np.array([q.w, q.x, q.y, q.z])
    with np.errstate(all="ignore"):
        velocity = rotation_matrix(attitude / norm if norm else attitude) @ xyz_of(twist.linear)
    time = seconds_of(message.header.stamp) or unstamped
    return State(time, xyz_of(pose.position), velocity, attitude, xyz_of(twist.angular))


def odometry_message(state: State, stamp: float) -> Any:
    """The Odometry of a state."""
    message = Odometry(child_frame_id="base_link")
    message.header.stamp, message.header.frame_id = stamp_of(stamp), FRAME
    set_xyz(message.pose.pose.position, state.position)
    set_quaternion(message.pose.pose.orientation, state.attitude)
    set_xyz(message.twist.twist.linear, state.velocity @ rotation_matrix(state.attitude))
    set_xyz(message.twist.twist.angular, state.rates)
    return message


def named_array(names: Sequence[str]) -> Any:
    """A Float64MultiArray whose label names its entries, ready to be filled."""
    message = Float64MultiArray()
    message.layout.dim = [
        MultiArrayDimension(label=",".join(names), size=len(names), stride=len(names))
    ]
    return message


def filled(message: Any, values: Array) -> Any:
    """The Float64MultiArray with these values."""
    message.data = array.array("d", values.tobytes())
    return message


def row_of(message: Any) -> Array:
    """A telemetry message as a row of this release's columns."""
    names = message.layout.dim[0].label.split(",") if message.layout.dim else []
    if len(names) != len(message.data) or not names:
        raise MessageError("a telemetry message's label must name each of its values")
    return in_order(names, np.array(message.data)[None])[0]


def command_message(stamp: float, command: Command) -> Any:
    """The message of a command."""
    values = np.concatenate([[stamp], command.attitude, [command.thrust], command.torque])
    return filled(named_array(_COMMAND), values)


def command_of(message: Any) -> Command:
    """The command in a message."""
    values = np.array(message.data)
    if (
        len(values) != len(_COMMAND)
        or not (np.abs(values[1:]) < 1e4).all()
        or not values[1:5].any()
    ):
        raise MessageError(f"a command must be the finite numbers {', '.join(_COMMAND)}")
    return Command(
        values[1:5] / np.linalg.norm(values[1:5]), float(values[5].clip(0, 1)), values[6:]
    )


def trajectory_of(message: Any, stamp: float, now: float) -> Trajectory:
    """A MultiDOFJointTrajectory on the clock that read `now` when the sender's read `stamp`.

    A zero header stamp starts it now. Senders often leave derivatives at zero, so those that are
    zero at every one of several points count as left out.
    """
    points = message.points
    if not points or not all(point.transforms for point in points):
        raise MessageError("a reference needs at least one point, and a transform in each")
    begins = now + (seconds_of(message.header.stamp) or stamp) - stamp

    def derivative(name: str) -> Array | None:
        if not all(getattr(point, name) for point in points):
            return None
        values = np.array([xyz_of(getattr(point, name)[0].linear) for point in points])
        return values if values.any() or not dense else None

    times = np.array([seconds_of(point.time_from_start) for point in points])
    dense = len(times) > 1 and np.diff(times).min() <= 0.5
    headings = [heading_in(point.transforms[0].rotation) for point in points]
    return Trajectory(
        begins + times,
        [xyz_of(point.transforms[0].translation) for point in points],
        derivative("velocities"),
        derivative("accelerations"),
        None if None in headings else np.array(headings),
    )


def trajectory_message(
    stamp: float, times: Array, positions: Array, velocities: Array, accelerations: Array
) -> Any:
    """A MultiDOFJointTrajectory that begins at `stamp` and keeps the vehicle's heading."""
    message = MultiDOFJointTrajectory(joint_names=["base_link"])
    message.header.stamp, message.header.frame_id = stamp_of(stamp), FRAME
    for time, *motion in zip(times - times[0], positions, velocities, accelerations, strict=True):
        pose, velocity, acceleration = Transform(), Twist(), Twist()
        pose.rotation.w = 0.0
        for vector, values in zip(
            (pose.translation, velocity.linear, acceleration.linear), motion, strict=True
        ):
            set_xyz(vector, values)
        message.points.append(
            MultiDOFJointTrajectoryPoint(
                transforms=[pose],
                velocities=[velocity],
                accelerations=[acceleration],
                time_from_start=stamp_of(time, Duration),
            )
        )
    return message
