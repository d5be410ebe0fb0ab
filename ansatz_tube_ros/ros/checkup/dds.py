"""Listening to a vehicle's ROS topics. Nothing is published."""

import contextlib
import os
import sys
import tempfile
import time
from collections.abc import Iterator, Mapping
from typing import Any

import rclpy
from nav_msgs.msg import Odometry
from rclpy.executors import SingleThreadedExecutor
from rclpy.qos import qos_profile_sensor_data
from rclpy.serialization import deserialize_message, serialize_message

from ansatz_tube_ros.errors import InstallationError, MessageError
from ansatz_tube_ros.ros.checkup.check import Check, check_rate
from ansatz_tube_ros.ros.discovery import DISCOVERY
from ansatz_tube_ros.ros.links.px4_topics import (
    INPUTS,
    NEEDED,
    OTHER_MESSAGES,
    Topic,
    px4_topics,
    state_of,
    wrong_vehicle,
)
from ansatz_tube_ros.settings import Settings

_PADDING = 3
"""DDS may round a message up to four bytes."""


def check_messages() -> Check:
    """Whether a usable px4_msgs is installed."""
    try:
        names = ", ".join(px4_topics()[name].name for name in NEEDED)
    except InstallationError as error:
        return Check("px4_msgs", "fail", str(error))
    return Check("px4_msgs", "ok", f"installed, and expects {names}")


def check_odom(settings: Settings, namespace: str, seconds: float) -> Iterator[Check]:
    """The plain and Gazebo links' `odom`."""
    topic = Topic(Odometry, "odom")
    with _middleware_log(), _listening({"odom": topic}, namespace, seconds) as (node, heard, end):
        name = node.resolve_topic_name(topic.name)
    if not heard["odom"]:
        remedy = "start its source, and check the namespace and ROS_DOMAIN_ID"
        yield Check("link", "fail", f"{name} is silent; {remedy}")
        return
    yield Check("link", "ok", f"{name} is heard")
    yield check_rate(name, [when for when, _ in heard["odom"]], end, settings, "publish it faster")


def check_px4(settings: Settings, namespace: str, seconds: float) -> Iterator[Check]:
    """PX4's topics: that they come, in our px4_msgs's version and size, and what they say."""
    topics = px4_topics()
    needed = {name: topics[name] for name in NEEDED}
    with _middleware_log() as log, _listening(needed, namespace, seconds) as (node, heard, end):
        mismatches = [*_other_versions(node, topics), *_other_sizes(topics, heard)]
        silent = [topics[name].silence(node) for name in NEEDED if not heard[name]]
        names = [node.resolve_topic_name(topics[name].name) for name in INPUTS]
        deaf = [f"PX4 does not read {name}" for name in names if not node.count_subscribers(name)]
    if b"larger than the history payload size" in log:
        mismatches.append("PX4's messages are longer than those of px4_msgs")
    if mismatches:
        yield Check("px4_msgs match", "fail", f"{'; '.join(mismatches)}; {OTHER_MESSAGES}")
    if silent or deaf:
        yield Check("link", "fail", (silent or deaf)[0])
    if mismatches or silent:
        return
    odometry, local, status = (deserialize_message(heard[n][-1][1], topics[n].kind) for n in NEEDED)
    yield Check("px4_msgs match", "ok", "topic versions and message sizes agree with PX4's")
    if stranger := wrong_vehicle(status, settings.px4.system_id):
        yield Check("system id", "fail", stranger)
    elif not deaf:
        yield Check("link", "ok", f"system {settings.px4.system_id} is heard, and reads our topics")
    try:
        state_of(odometry, local)
        yield Check("estimate", "ok", "valid")
    except MessageError as error:
        yield Check("estimate", "fail", str(error))
    yield check_rate(
        topics["VehicleOdometry"].name,
        [when for when, _ in heard["VehicleOdometry"]],
        end,
        settings,
        "connect the agent by Ethernet, or at 921600 baud or more",
    )


def _other_versions(node: Any, topics: Mapping[str, Topic]) -> Iterator[str]:
    for name in (*NEEDED, *INPUTS):
        if other := topics[name].other_version(node):
            yield f"PX4 has {other}, but px4_msgs names it {topics[name].name}"


def _other_sizes(topics: Mapping[str, Topic], heard: Mapping[str, list[Any]]) -> Iterator[str]:
    for name in NEEDED:
        ours = len(serialize_message(topics[name].kind()))
        if heard[name] and abs((theirs := len(heard[name][-1][1])) - ours) > _PADDING:
            yield f"PX4's {name} has {theirs} bytes, but that of px4_msgs has {ours}"


@contextlib.contextmanager
def _middleware_log() -> Iterator[bytearray]:
    """Collects standard error, on which Fast DDS complains of each message that it drops."""
    log = bytearray()
    sys.stderr.flush()
    with tempfile.TemporaryFile() as file, open(os.dup(2), "wb") as original:
        os.dup2(file.fileno(), 2)
        try:
            yield log
        finally:
            # It writes from a thread of its own.
            time.sleep(0.1)
            os.dup2(original.fileno(), 2)
            file.seek(0)
            log += file.read(1 << 16)


@contextlib.contextmanager
def _listening(
    topics: Mapping[str, Topic], namespace: str, seconds: float
) -> Iterator[tuple[Any, dict[str, list[tuple[float, bytes]]], float]]:
    """A node that has listened, each topic's arrivals and bytes, and when the listening ended.

    Bytes are kept, since those of another release may not parse.
    """
    context = rclpy.Context()
    rclpy.init(args=[], context=context)
    try:
        node = rclpy.create_node(f"doctor_{os.getpid()}", namespace=namespace, context=context)
        heard: dict[str, list[tuple[float, bytes]]] = {name: [] for name in topics}
        for name, topic in topics.items():
            node.create_subscription(
                topic.kind,
                topic.name,
                lambda data, into=heard[name]: into.append((time.monotonic(), data)),
                qos_profile_sensor_data,
                raw=True,
            )
        executor = SingleThreadedExecutor(context=context)
        executor.add_node(node)
        end = time.monotonic() + DISCOVERY
        while time.monotonic() < end and not all(heard.values()):
            executor.spin_once(timeout_sec=0.05)
        end = time.monotonic() + seconds * any(heard.values())
        while time.monotonic() < end:
            executor.spin_once(timeout_sec=0.05)
        yield node, heard, time.monotonic()
        executor.shutdown()
        node.destroy_node()
    finally:
        context.try_shutdown()
