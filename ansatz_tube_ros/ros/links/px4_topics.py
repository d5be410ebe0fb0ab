"""PX4's DDS topics, as the user's own px4_msgs names them."""

import importlib
import re
from dataclasses import dataclass
from typing import Any

from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy

from ansatz_tube_ros.errors import InstallationError

QOS = QoSProfile(
    depth=1, reliability=ReliabilityPolicy.BEST_EFFORT, durability=DurabilityPolicy.VOLATILE
)
"""As a reader it matches every writer, and is not handed a status from before it started."""

NEEDED = ("VehicleOdometry", "VehicleLocalPosition", "VehicleStatus")
OPTIONAL = ("BatteryStatus", "VehicleLandDetected")
"""Exported from PX4 1.15 and 1.16."""
INPUTS = ("OffboardControlMode", "VehicleAttitudeSetpoint", "VehicleCommand")
_REMEDY = "build and source the px4_msgs branch of your firmware's release, or use link mavlink"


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
        """A topic on which PX4 has this message in another version, if there is one."""
        ours, stem = node.resolve_topic_name(self.name), node.resolve_topic_name(self.stem)
        count = node.count_publishers if "/out/" in stem else node.count_subscribers
        for name, _ in node.get_topic_names_and_types():
            if name != ours and re.fullmatch(rf"{stem}(_v\d+)?", name) and count(name):
                return str(name)
        return None

    def silence(self, node: Any) -> str:
        """Why nothing arrives on this topic, as far as the ROS graph tells."""
        ours = node.resolve_topic_name(self.name)
        if node.count_publishers(ours):
            return f"{ours} has a publisher but is silent; is PX4 running, and px4_msgs its own?"
        if other := self.other_version(node):
            return f"{ours} is silent, but PX4 publishes {other}; {_REMEDY}"
        names = [name for name, _ in node.get_topic_names_and_types() if self.stem in name]
        if elsewhere := [name for name in names if node.count_publishers(name)]:
            return f"{ours} is silent, but there is {elsewhere[0]}; check the namespace"
        return f"{ours} is silent; check the agent, its connection to PX4 and ROS_DOMAIN_ID"


def px4_topics() -> dict[str, Topic]:
    """The topics by message name. An optional message that px4_msgs lacks is left out."""
    try:
        messages = importlib.import_module("px4_msgs.msg")
    except ImportError:
        raise InstallationError(f"px4_msgs is not installed; {_REMEDY}") from None
    topics = {}
    for name in (*NEEDED, *OPTIONAL, *INPUTS):
        if hasattr(messages, name):
            words = re.sub(r"(?<!^)(?=[A-Z])", "_", name).lower()
            topics[name] = Topic(
                getattr(messages, name), f"fmu/{'in' if name in INPUTS else 'out'}/{words}"
            )
        elif name not in OPTIONAL:
            raise InstallationError(f"px4_msgs has no {name}; {_REMEDY}")
    if not hasattr(topics["VehicleOdometry"].kind, "pose_frame"):
        raise InstallationError(f"px4_msgs is older than PX4 1.14; {_REMEDY}")
    return topics


def estimate_is_valid(local_position: Any) -> bool:
    """Whether a VehicleLocalPosition vouches for position and velocity on all axes."""
    flags = ("xy_valid", "z_valid", "v_xy_valid", "v_z_valid")
    return all(getattr(local_position, flag) for flag in flags)


def wrong_vehicle(status: Any, system_id: int) -> str:
    """Why a VehicleStatus is not that of a vehicle which would obey our commands, if it is not."""
    if status.system_id in (0, system_id):
        return ""
    return (
        f"PX4 reports system id {status.system_id}, but px4.system_id is {system_id}; "
        "correct that or the namespace, and check that px4_msgs is the firmware's own"
    )
