"""ROS 2 bags, written by rosbags."""

import json

import numpy as np
from rosbags.rosbag2 import StoragePlugin, Writer
from rosbags.typesys import Stores, get_types_from_msg, get_typestore
from support.logs import ned, wxyz

from ansatz_tube_ros.control.telemetry import COLUMNS

_PX4 = {
    "VehicleOdometry": "uint64 timestamp, uint64 timestamp_sample, uint8 pose_frame, "
    "float32[3] position, float32[4] q, uint8 velocity_frame, float32[3] velocity, "
    "float32[12] rates_and_variances, uint8 reset_counter, int8 quality",
    "VehicleAttitudeSetpoint": "uint32 MESSAGE_VERSION = 1, uint64 timestamp, "
    "float32 yaw_sp_move_rate, float32[4] q_d, float32[3] thrust_body",
    "BatteryStatus": "uint64 timestamp, bool connected, float32 voltage_v, string model",
}
TYPES = get_typestore(Stores.ROS2_HUMBLE)
for _name, _fields in _PX4.items():
    TYPES.register(get_types_from_msg(_fields.replace(", ", "\n"), f"px4_msgs/msg/{_name}"))


def make(kind, *values):
    return TYPES.types[kind.replace("/", "/msg/")](*values)


def write_bag(path, messages, storage="mcap", compression=None):
    """A bag of (seconds when recorded, topic, message)."""
    writer = Writer(path, version=9, storage_plugin=StoragePlugin[storage.upper()])
    if compression:
        writer.set_compression(*compression)
    with writer:
        connections = {}
        for time, topic, message in sorted(messages, key=lambda item: item[0]):
            kind = message.__msgtype__
            if topic not in connections:
                connections[topic] = writer.add_connection(topic, kind, typestore=TYPES)
            writer.write(connections[topic], round(time * 1e9), TYPES.serialize_cdr(message, kind))
    return path


def numbers(values, label=None):
    dimensions = [make("std_msgs/MultiArrayDimension", label, len(values), 1)] if label else []
    layout = make("std_msgs/MultiArrayLayout", dimensions, 0)
    return make("std_msgs/Float64MultiArray", layout, np.array(values, float))


def telemetry_messages(rows, settings=None, namespace="", names=COLUMNS):
    """What a controller publishes; `settings` is a mapping of dotted names."""
    messages = [
        (step * 0.02, f"{namespace}/telemetry", numbers(row, ",".join(names)))
        for step, row in enumerate(rows)
    ]
    if settings:
        text = make("std_msgs/String", json.dumps(settings))
        messages.append((0.0, f"{namespace}/tube/settings", text))
    return messages


def odometry_messages(truth, namespace=""):
    """`odom` at half the flight's rate, with its twist in the body frame, and `command`."""
    messages, covariance = [], np.zeros(36)
    twists = truth.attitude.inv().apply(truth.velocity)
    attitudes, commands = np.roll(wxyz(truth.attitude), -1, axis=1), wxyz(truth.attitude_command)
    for i in range(0, len(truth.time), 2):
        time = truth.time[i]
        stamp = make("builtin_interfaces/Time", *divmod(round(time * 1e9), 10**9))
        point = make("geometry_msgs/Point", *truth.position[i])
        pose = make("geometry_msgs/Pose", point, make("geometry_msgs/Quaternion", *attitudes[i]))
        vectors = (make("geometry_msgs/Vector3", *v) for v in (twists[i], (0.0, 0.0, 0.0)))
        odometry = make(
            "nav_msgs/Odometry",
            make("std_msgs/Header", stamp, "map"),
            "base_link",
            make("geometry_msgs/PoseWithCovariance", pose, covariance),
            make(
                "geometry_msgs/TwistWithCovariance",
                make("geometry_msgs/Twist", *vectors),
                covariance,
            ),
        )
        command = numbers([time, *commands[i], truth.thrust[i], 0, 0, 0])
        messages += [(time, f"{namespace}/odom", odometry), (time, f"{namespace}/command", command)]
    return messages


def px4_messages(truth, namespace="", clock=1.7e9):
    """As an offboard flight is recorded: on another clock than PX4's, with setpoints stamped 0."""
    messages, rows = [], truth.ned_rows().astype("f4")
    commands, unused = ned(truth.attitude_command).astype("f4"), np.zeros(12, "f4")
    for i in range(0, len(rows), 2):
        row, stamp = rows[i], round(truth.time[i] * 1e6)
        state = (stamp, stamp, 1, row[1:4], row[7:11], 1, row[4:7], unused, 0, 0)
        thrust = np.array([0, 0, -row[11]], "f4")
        published = {
            "out/vehicle_odometry": make("px4_msgs/VehicleOdometry", *state),
            "in/vehicle_attitude_setpoint_v1": make(
                "px4_msgs/VehicleAttitudeSetpoint", 0, 0.0, commands[i], thrust
            ),
        }
        if i % 100 == 0:
            battery = make("px4_msgs/BatteryStatus", stamp, True, row[12], "4S")
            published["out/battery_status_v1"] = battery
        messages += [
            (clock + truth.time[i], f"{namespace}/fmu/{topic}", message)
            for topic, message in published.items()
        ]
    return messages
