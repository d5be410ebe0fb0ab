"""Flights and telemetry from ROS 2 bags, MCAP or SQLite."""

import array
import contextlib
import dataclasses
import json
import re
from collections import defaultdict
from collections.abc import Collection
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from ansatz_tube_ros.arrays import Array
from ansatz_tube_ros.control.telemetry import AT, COLUMNS, in_order
from ansatz_tube_ros.errors import LogError
from ansatz_tube_ros.logs import px4, px4_messages
from ansatz_tube_ros.logs.clock import BagClock
from ansatz_tube_ros.logs.flight import Flight, ReadOptions, Signal, naming
from ansatz_tube_ros.logs.flight_csv import flight_of_telemetry
from ansatz_tube_ros.logs.storage import Channel, read_messages
from ansatz_tube_ros.vehicle.frames import rotation_matrix

_OUR_TOPICS = {
    "telemetry": "std_msgs/msg/Float64MultiArray",
    "tube/settings": "std_msgs/msg/String",
    "field": "std_msgs/msg/UInt8MultiArray",
    "odom": "nav_msgs/msg/Odometry",
    "command": "std_msgs/msg/Float64MultiArray",
}
_PX4_TOPIC = re.compile(
    rf"(?P<namespace>.*?)(/fmu)?(/in|/out)?/(?P<name>{'|'.join(px4.TOPICS)})(_v\d+)?(/in|/out)?"
)
_RECORD = ("telemetry", "tube/settings", "field")
_FLIGHT = ("telemetry", "tube/settings", "odom", "command", *px4.TOPICS)
_ODOMETRY_WIDTH, _COMMAND_WIDTH = 12, 7
_MAX_FIELD_BYTES = 2 << 30
"""Of one vehicle's fields together: twelve hours of epochs at the default size and pace."""
_RECONFIGURED = "a controller was restarted with other parameters; the last ones stand for all"
_MANY_FIELDS = f"read only the first {_MAX_FIELD_BYTES >> 30} GiB of fields"


@dataclass(frozen=True, eq=False)
class Recording:
    """What one controller published.

    Attributes:
        rows: (k, len(COLUMNS)), one for each control step.
        settings: its parameters by dotted name; empty if they were not recorded.
        warnings: what was wrong with the bag.
        fields: the distinct contents of its `field` topic, unchecked, in order of arrival.
    """

    rows: Array
    settings: dict[str, Any]
    warnings: tuple[str, ...] = ()
    fields: tuple[bytes, ...] = ()


def _numbers() -> "array.array[float]":
    return array.array("d")


@dataclass
class _Vehicle:
    """The messages of one namespace. Rows of `odom` and `command` begin with when they came."""

    rows: dict[str, "array.array[float]"] = field(default_factory=lambda: defaultdict(_numbers))
    settings: dict[str, Any] = field(default_factory=dict)
    fields: dict[bytes, None] = field(default_factory=dict)
    px4: dict[tuple[str, Channel], tuple[list[float], list[bytes]]] = field(default_factory=dict)

    def table(self, topic: str, width: int) -> Array:
        return np.frombuffer(self.rows[topic]).reshape(-1, width)

    @property
    def has_flight(self) -> bool:
        return bool(self.rows["telemetry"] or self.px4 or self.rows["odom"])

    @property
    def was_controlled(self) -> bool:
        """A controller also publishes telemetry while it only watches a pilot."""
        return bool((self.table("telemetry", len(COLUMNS))[:, AT["segment"]] > 0).any())


def read_telemetry(path: Path) -> dict[str, Recording]:
    """The telemetry of each controller in a bag, by namespace: `/`, `/uav1` and so on."""
    warnings: list[str] = []
    with naming(path):
        if not path.exists():
            raise LogError("no such bag; check the path")
        recordings = {
            namespace: Recording(
                vehicle.table("telemetry", len(COLUMNS)),
                vehicle.settings,
                tuple(warnings),
                tuple(vehicle.fields),
            )
            for namespace, vehicle in _gather(path, _RECORD, warnings).items()
            if vehicle.rows["telemetry"]
        }
        if not recordings:
            raise LogError("the bag has no `telemetry` topic; record it, with `tube/settings`")
    return recordings


def read_bag(path: Path, options: ReadOptions) -> Flight:
    """One vehicle's flight: from `telemetry`, or else px4_msgs, or else `odom` and `command`."""
    warnings: list[str] = []
    vehicle = _choose(_gather(path, _FLIGHT, warnings), options.namespace)
    if vehicle.was_controlled or (vehicle.rows["telemetry"] and not vehicle.px4):
        rows = vehicle.table("telemetry", len(COLUMNS))
        return flight_of_telemetry("bag", rows, vehicle.settings, tuple(warnings))
    if vehicle.px4 and not (vehicle.rows["odom"] and vehicle.rows["command"]):
        flight, clock = _of_px4(vehicle, warnings)
    else:
        flight, clock = _of_odometry(vehicle, warnings)
    shift = Signal.of(clock.time, clock.shift) if clock.shift.any() else None
    return dataclasses.replace(flight, clock_shift=shift)


def _role(channel: Channel) -> tuple[str, str]:
    """A topic's namespace, and its name within that; no name if it is of no use."""
    topic = "/" + channel.topic.lstrip("/")[:1000]
    if channel.type.startswith("px4_msgs/") and (match := _PX4_TOPIC.fullmatch(topic)):
        return match["namespace"] or "/", match["name"]
    for name, kind in _OUR_TOPICS.items():
        if channel.type == kind and topic.endswith(f"/{name}"):
            return topic.removesuffix(f"/{name}") or "/", name
    return "", ""


def _gather(path: Path, names: Collection[str], warnings: list[str]) -> dict[str, _Vehicle]:
    from rosbags.typesys import Stores, get_typestore

    types = get_typestore(Stores.ROS2_HUMBLE)
    vehicles: dict[str, _Vehicle] = defaultdict(_Vehicle)
    roles: dict[Channel, tuple[str, str]] = {}

    def wanted(channel: Channel) -> bool:
        if channel not in roles:
            roles[channel] = _role(channel)
        return roles[channel][1] in names

    unreadable = 0
    for channel, nanoseconds, data in read_messages(path, wanted, warnings):
        namespace, name = roles[channel]
        vehicle, recorded = vehicles[namespace], nanoseconds / 1e9
        if name in px4.TOPICS:
            times, messages = vehicle.px4.setdefault((name, channel), ([], []))
            times.append(recorded)
            messages.append(data)
            continue
        try:
            message: Any = types.deserialize_cdr(data, channel.type)
            if name == "tube/settings":
                before, vehicle.settings = vehicle.settings, dict(json.loads(message.data))
                if before and before != vehicle.settings and _RECONFIGURED not in warnings:
                    warnings.append(_RECONFIGURED)
            elif name == "field":
                if sum(map(len, vehicle.fields)) < _MAX_FIELD_BYTES:
                    vehicle.fields[message.data.tobytes()] = None
                elif _MANY_FIELDS not in warnings:
                    warnings.append(_MANY_FIELDS)
            else:
                vehicle.rows[name].frombytes(_row(name, message, recorded).astype(float).tobytes())
        except Exception:  # rosbags raises many kinds on damaged bytes.
            unreadable += 1
    if unreadable:
        warnings.append(f"skipped {unreadable} unreadable message(s)")
    return dict(sorted(vehicles.items()))


def _row(topic: str, message: Any, recorded: float) -> Array:
    if topic == "telemetry":
        names = message.layout.dim[0].label.split(",") if message.layout.dim else COLUMNS
        return in_order(names, message.data.reshape(-1, len(names)))
    if topic == "command":
        return np.append(recorded, message.data[:6]).reshape(_COMMAND_WIDTH)
    stamp, pose = message.header.stamp, message.pose.pose
    p, v, q = pose.position, message.twist.twist.linear, pose.orientation
    time = stamp.sec + stamp.nanosec / 1e9
    return np.array([recorded, time, p.x, p.y, p.z, v.x, v.y, v.z, q.w, q.x, q.y, q.z])


def _choose(vehicles: dict[str, _Vehicle], namespace: str | None) -> _Vehicle:
    flown = {name: vehicle for name, vehicle in vehicles.items() if vehicle.has_flight}
    if not flown:
        raise LogError(
            "the bag has no topic to learn from; record `telemetry`, or `odom` and `command`, or "
            "PX4's vehicle_odometry and a setpoint with thrust"
        )
    names = f"{', '.join(flown):.200}"
    if namespace is not None:
        with contextlib.suppress(KeyError):
            return flown["/" + namespace.strip("/")]
        raise LogError(f"the bag has no vehicle in {namespace:.60}; --namespace may be {names}")
    # A controller's telemetry and its autopilot's topics are one vehicle, under any two names.
    best = (
        [vehicle for vehicle in flown.values() if vehicle.was_controlled]
        or [vehicle for vehicle in flown.values() if vehicle.px4 or vehicle.rows["command"]]
        or list(flown.values())[:1]
    )
    if len(best) > 1:
        raise LogError(f"the bag holds several vehicles ({names}); choose one with --namespace")
    return best[0]


def _of_odometry(vehicle: _Vehicle, warnings: list[str]) -> tuple[Flight, BagClock]:
    odometry = vehicle.table("odom", _ODOMETRY_WIDTH)
    command = vehicle.table("command", _COMMAND_WIDTH)
    if not len(command):
        raise LogError("the bag has `odom` but no `command`; record both, or `telemetry`")
    clock = BagClock(odometry[:, 0], odometry[:, 1])
    commanded = clock.place(command[:, 0], command[:, 1])
    with np.errstate(invalid="ignore", over="ignore"):
        velocity = (rotation_matrix(odometry[:, 8:]) @ odometry[:, 5:8, None])[:, :, 0]
    flight = Flight(
        "bag",
        motion=Signal.of(clock.time, np.hstack([odometry[:, 2:5], velocity])),
        attitude=Signal.of(clock.time, odometry[:, 8:]),
        thrust=Signal.of(commanded, command[:, 6]),
        attitude_command=Signal.of(commanded, command[:, 2:6]),
        recorded_settings=vehicle.settings,
        warnings=tuple(warnings),
    )
    return flight, clock


def _of_px4(vehicle: _Vehicle, warnings: list[str]) -> tuple[Flight, BagClock]:
    topics: dict[str, dict[str, Array]] = {}
    # Of a topic that was recorded under two names, the one with more messages counts.
    for (name, channel), (times, messages) in sorted(
        vehicle.px4.items(), key=lambda item: len(item[1][0])
    ):
        whole, fields = px4_messages.decode(channel, messages)
        if fields:
            topics[name] = {**fields, "recorded": np.array(times)[whole]}
    state = topics[px4.motion_topic(topics)]
    clock = BagClock(state["recorded"], px4.stamps_of(state))
    for fields in topics.values():
        placed = clock.place(fields["recorded"], px4.stamps_of(fields))
        fields["time"] = clock.time if fields is state else placed
    return px4.flight_of_px4("bag of px4_msgs", topics, warnings), clock
