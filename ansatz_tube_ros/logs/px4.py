"""A flight from PX4's topics, whether a ULog or a bag of px4_msgs held them."""

from collections.abc import Mapping

import numpy as np

from ansatz_tube_ros.arrays import Array
from ansatz_tube_ros.errors import LogError
from ansatz_tube_ros.logs.flight import (
    INVALID,
    NOT_MULTICOPTER,
    ON_GROUND,
    Flight,
    Signal,
    changes,
)
from ansatz_tube_ros.vehicle.frames import rotation_matrix, swap_attitude, swap_world

Topic = Mapping[str, Array]
"""Fields by their ULog names, such as `q[0]`, and `time` in seconds."""

# From nearest the motors to furthest. Until 1.9 a setpoint's thrust was one positive number.
_THRUST = (
    ("vehicle_thrust_setpoint", "xyz[2]", -1.0),
    ("actuator_controls_0", "control[3]", 1.0),
    ("vehicle_rates_setpoint", "thrust_body[2]", -1.0),
    ("vehicle_rates_setpoint", "thrust", 1.0),
    ("vehicle_attitude_setpoint", "thrust_body[2]", -1.0),
    ("vehicle_attitude_setpoint", "thrust", 1.0),
)
TOPICS = (
    "vehicle_odometry",
    "vehicle_local_position",
    "vehicle_attitude",
    "vehicle_land_detected",
    "vehicle_status",
    "battery_status",
    *dict.fromkeys(name for name, _, _ in _THRUST),
)
_VELOCITY_IN_BODY = 3
_FIXED_WING = 2


def motion_topic(topics: Mapping[str, Topic]) -> str:
    """The topic that gives position and velocity."""
    odometry = "position[0]" in topics.get("vehicle_odometry", {})
    local = "vehicle_local_position" in topics
    if odometry and not (local and "vehicle_attitude" in topics):
        return "vehicle_odometry"
    if local:
        return "vehicle_local_position"
    raise LogError("it has no vehicle_local_position or vehicle_odometry; record one of them")


def stamps_of(fields: Topic) -> Array:
    """When each message was measured, or else published, in seconds on PX4's clock."""
    published = fields["timestamp"] / 1e6
    sampled = fields.get("timestamp_sample", fields["timestamp"]) / 1e6
    return np.where((sampled > 0) & (np.abs(published - sampled) < 1.0), sampled, published)


def flight_of_px4(kind: str, topics: Mapping[str, Topic], warnings: list[str]) -> Flight:
    """The flight in ENU and FLU."""
    try:
        motion, attitude = _state(topics)
    except KeyError as error:
        raise LogError(f"it has no {error.args[0]}; record PX4's default topics") from None
    command = _signal(topics, "vehicle_attitude_setpoint", *_array("q_d", 4))
    resets = [
        changes(Signal.of(fields["time"], values))
        for name, fields in topics.items()
        for field, values in fields.items()
        if field.endswith("reset_counter") and name in TOPICS[:3]
    ]
    voltage = _signal(topics, "battery_status", "voltage_v")
    return Flight(
        kind,
        motion=motion,
        attitude=attitude,
        thrust=_thrust(topics),
        voltage=Signal(voltage.time, voltage.values[:, 0]) if voltage else None,
        attitude_command=Signal(command.time, swap_attitude(command.values)) if command else None,
        excluded=_excluded(topics),
        resets=np.unique(np.concatenate([np.empty(0), *resets])),
        warnings=tuple(warnings),
    )


def _array(name: str, length: int) -> list[str]:
    return [f"{name}[{index}]" for index in range(length)]


def _columns(fields: Topic, *names: str) -> Array:
    with np.errstate(invalid="ignore"):  # Damaged bytes can be a signalling NaN.
        return np.column_stack([fields[name].astype(float) for name in names])


def _signal(topics: Mapping[str, Topic], topic: str, *names: str) -> Signal | None:
    """Those of the named fields that this release of PX4 has, as (k, ·)."""
    fields = topics.get(topic, {})
    present = [name for name in names if name in fields]
    return Signal.of(fields["time"], _columns(fields, *present)) if present else None


def _state(topics: Mapping[str, Topic]) -> tuple[Signal, Signal]:
    source = motion_topic(topics)
    fields = topics[source]
    with np.errstate(invalid="ignore", over="ignore"):
        if source == "vehicle_odometry":
            turning, quaternion = fields, _columns(fields, *_array("q", 4))
            position = _columns(fields, *_array("position", 3))
            velocity = _columns(fields, *_array("velocity", 3))
            body = fields["velocity_frame"] == _VELOCITY_IN_BODY
            velocity[body] = (rotation_matrix(quaternion[body]) @ velocity[body, :, None])[:, :, 0]
        else:
            turning = topics["vehicle_attitude"]
            quaternion = _columns(turning, *_array("q", 4))
            position, velocity = _columns(fields, *"xyz"), _columns(fields, "vx", "vy", "vz")
        return (
            Signal.of(fields["time"], np.hstack([swap_world(position), swap_world(velocity)])),
            Signal.of(turning["time"], swap_attitude(quaternion)),
        )


def _thrust(topics: Mapping[str, Topic]) -> Signal:
    """Around 1.13 both thrust topics exist, and one of them may stay at zero."""
    candidates = [
        Signal(signal.time, sign * signal.values[:, 0])
        for topic, name, sign in _THRUST
        if (signal := _signal(topics, topic, name))
    ]
    if not candidates:
        raise LogError(
            "it has no thrust command; record vehicle_thrust_setpoint, actuator_controls_0, "
            "vehicle_rates_setpoint or vehicle_attitude_setpoint"
        )
    powered = [np.count_nonzero(s.values > 0) * min(s.period, 0.25) for s in candidates]
    return next(s for s, time in zip(candidates, powered, strict=True) if time >= max(powered) / 2)


def _excluded(topics: Mapping[str, Topic]) -> dict[str, Signal]:
    flags: dict[str, Signal] = {}
    if down := _signal(topics, "vehicle_land_detected", "landed", "maybe_landed", "ground_contact"):
        flags[ON_GROUND] = Signal(down.time, np.count_nonzero(down.values, axis=1) > 0)
    if valid := _signal(topics, "vehicle_local_position", "v_xy_valid", "v_z_valid"):
        flags[INVALID] = Signal(valid.time, valid.values.min(axis=1) == 0)
    status = topics.get("vehicle_status", {})
    if "vehicle_type" in status or "is_rotary_wing" in status:
        # Builds of spring 2025 count from 0, so only 2 and above are never a multicopter.
        other = (
            status["vehicle_type"] >= _FIXED_WING
            if "vehicle_type" in status
            else status["is_rotary_wing"] == 0
        )
        other = other | (status.get("in_transition_mode", 0) != 0)
        if signal := Signal.of(status["time"], other):
            flags[NOT_MULTICOPTER] = signal
    return flags
