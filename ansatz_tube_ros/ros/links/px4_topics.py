"""PX4's DDS topics, as the user's own px4_msgs names them."""

import importlib
import math
import re
from dataclasses import dataclass
from typing import Any

from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy

from ansatz_tube_ros.control.state import State
from ansatz_tube_ros.errors import InstallationError, MessageError
from ansatz_tube_ros.ros.links.px4_frames import NO_ESTIMATE, state_from_ned

QOS = QoSProfile(
    depth=1, reliability=ReliabilityPolicy.BEST_EFFORT, durability=DurabilityPolicy.VOLATILE
)
"""As a reader it matches every writer, and is not handed a status from before it started."""

NEEDED = ("VehicleOdometry", "VehicleLocalPosition", "VehicleStatus")
OPTIONAL = ("BatteryStatus", "VehicleLandDetected")
"""Exported from PX4 1.15 and 1.16."""
INPUTS = ("OffboardControlMode", "VehicleAttitudeSetpoint", "VehicleCommand")
OTHER_MESSAGES = (
    "build and source the px4_msgs branch of your firmware's release, or use link mavlink"
)


@dataclass(frozen=True)
class Topic:
    """A message class, and its topic relative to the vehicle's namespace."""

    kind: Any
    stem: str

    @property
    def name(self) -> str:
        """From PX4 1.16, a message's version is part of its topic's name."""
        version = getattr(self.kind, "MESSAGE_VERSION", 0)
        return f"{self.stem}_v{version}" if version else self.stem

    def other_version(self, node: Any) -> str | None:
        """The topic on which PX4 has this message, if it has it only in another version."""
        ours, stem = node.resolve_topic_name(self.name), node.resolve_topic_name(self.stem)
        count = node.count_publishers if "/out/" in stem else node.count_subscribers
        for name, _ in [] if count(ours) else node.get_topic_names_and_types():
            if name != ours and re.fullmatch(rf"{stem}(_v\d+)?", name) and count(name):
                return str(name)
        return None

    def silence(self, node: Any) -> str:
        """Why nothing arrives on this topic, as far as the ROS graph tells."""
        ours = node.resolve_topic_name(self.name)
        if node.count_publishers(ours):
            return f"{ours} has a publisher but is silent; is PX4 running, and px4_msgs its own?"
        if other := self.other_version(node):
            return f"{ours} is silent, but PX4 publishes {other}; {OTHER_MESSAGES}"
        names = [name for name, _ in node.get_topic_names_and_types() if self.stem in name]
        if elsewhere := [name for name in names if node.count_publishers(name)]:
            return f"{ours} is silent, but there is {elsewhere[0]}; check the namespace"
        return f"{ours} is silent; check the agent, its connection to PX4 and ROS_DOMAIN_ID"


def px4_topics() -> dict[str, Topic]:
    """The topics by message name. An optional message that px4_msgs lacks is left out."""
    try:
        messages = importlib.import_module("px4_msgs.msg")
    except ImportError:
        raise InstallationError(f"px4_msgs is not installed; {OTHER_MESSAGES}") from None
    topics = {}
    for name in (*NEEDED, *OPTIONAL, *INPUTS):
        if hasattr(messages, name):
            words = re.sub(r"(?<!^)(?=[A-Z])", "_", name).lower()
            topics[name] = Topic(
                getattr(messages, name), f"fmu/{'in' if name in INPUTS else 'out'}/{words}"
            )
        elif name not in OPTIONAL:
            raise InstallationError(f"px4_msgs has no {name}; {OTHER_MESSAGES}")
    if not hasattr(topics["VehicleOdometry"].kind, "pose_frame"):
        raise InstallationError(f"px4_msgs is older than PX4 1.14; {OTHER_MESSAGES}")
    return topics


def state_of(odometry: Any, local: Any, battery: Any = None) -> State:
    """The state, or a MessageError. PX4 fills in odometry even while it has no estimate."""
    if not (local.xy_valid and local.z_valid and local.v_xy_valid and local.v_z_valid):
        raise MessageError(NO_ESTIMATE)
    return state_from_ned(
        (odometry.timestamp_sample or odometry.timestamp) * 1e-6,
        odometry.position,
        odometry.velocity,
        odometry.q,
        odometry.angular_velocity,
        frames=(odometry.pose_frame, odometry.velocity_frame),
        voltage=battery.voltage_v if battery and battery.connected else math.nan,
        resets=odometry.reset_counter,
    )


def wrong_vehicle(status: Any, system_id: int) -> str:
    """Why a VehicleStatus is not that of a vehicle which would obey our commands, if it is not."""
    if status.system_id in (0, system_id):
        return ""
    return (
        f"PX4 reports system id {status.system_id}, but px4.system_id is {system_id}; "
        "correct that or the namespace, and check that px4_msgs is the firmware's own"
    )
