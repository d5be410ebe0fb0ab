"""Serialised px4_msgs as arrays of fields.

These messages are flat, and CDR aligns a field as C does, so NumPy reads a whole topic at once.
"""

import re
from typing import Any

import numpy as np

from ansatz_tube_ros.arrays import Array
from ansatz_tube_ros.errors import LogError
from ansatz_tube_ros.logs.storage import Channel

_HEADER_BYTES = 4
_PADDING = 3
_STAMPS = "timestamp:u8 timestamp_sample:u8"
_SETPOINT = "yaw_sp_move_rate:f4 q_d:4f4 thrust_body:3f4"
# Humble's SQLite bags hold no definitions. These are the leading fields in PX4 1.14 to 1.18. Where
# releases differ, the size of a message tells which it is; a size of 0 stands for any.
_KNOWN_LAYOUTS = {
    "VehicleOdometry": {
        114: f"{_STAMPS} pose_frame:u1 position:3f4 q:4f4 velocity_frame:u1 velocity:3f4 "
        "rates_and_variances:12f4 reset_counter:u1"
    },
    "VehicleLocalPosition": {
        0: f"{_STAMPS} xy_valid:u1 z_valid:u1 v_xy_valid:u1 v_z_valid:u1 x:f4 y:f4 z:f4 "
        "delta_xy:2f4 xy_reset_counter:u1 delta_z:f4 z_reset_counter:u1 vx:f4 vy:f4 vz:f4 "
        "z_deriv:f4 delta_vxy:2f4 vxy_reset_counter:u1 delta_vz:f4 vz_reset_counter:u1"
    },
    "VehicleAttitude": {0: f"{_STAMPS} q:4f4 delta_q_reset:4f4 quat_reset_counter:u1"},
    "VehicleLandDetected": {
        0: "timestamp:u8 freefall:u1 ground_contact:u1 maybe_landed:u1 landed:u1"
    },
    "BatteryStatus": {0: "timestamp:u8 connected:u1 voltage_v:f4"},
    "VehicleThrustSetpoint": {0: f"{_STAMPS} xyz:3f4"},
    "VehicleRatesSetpoint": {0: "timestamp:u8 rates:3f4 thrust_body:3f4"},
    "VehicleAttitudeSetpoint": {
        54: f"timestamp:u8 angles:3f4 {_SETPOINT}",
        40: f"timestamp:u8 {_SETPOINT}",
        42: f"timestamp:u8 {_SETPOINT}",
    },
}
_ONE_BYTE = ("bool", "boolean", "byte", "char", "octet")


def decode(channel: Channel, messages: list[bytes]) -> tuple[Array, dict[str, Array]]:
    """Which messages are whole, and their fields by ULog name; no fields for an unknown layout."""
    sizes = np.array([len(message) - _HEADER_BYTES for message in messages])
    fields = _defined(channel) if channel.definition else _known(channel, int(np.median(sizes)))
    layout = np.dtype(fields, align=True)
    if "timestamp" not in (layout.names or ()):
        return sizes < 0, {}
    size = max(offset + kind.itemsize for kind, offset, *_ in (layout.fields or {}).values())
    whole = sizes >= size
    if not whole.any():
        return whole, {}
    if messages[int(whole.argmax())][1] == 0:
        layout = layout.newbyteorder(">")
    content = b"".join(
        message[_HEADER_BYTES:][:size].ljust(layout.itemsize, b"\0")
        for message, keep in zip(messages, whole, strict=True)
        if keep
    )
    table, columns = np.frombuffer(content, layout), {}
    for name, _ in fields:
        if table[name].ndim == 1:
            columns[name] = table[name]
        else:
            columns.update({f"{name}[{i}]": column for i, column in enumerate(table[name].T)})
    return whole, columns


def _known(channel: Channel, size: int) -> list[tuple[str, Any]]:
    for expected, layout in _KNOWN_LAYOUTS.get(channel.type.rpartition("/")[2], {}).items():
        if not expected or 0 <= size - expected <= _PADDING:
            return [(name, kind) for name, kind in re.findall(r"(\w+):(\w+)", layout)]
    return []


def _defined(channel: Channel) -> list[tuple[str, Any]]:
    """The fields of the bag's own definition, up to the first that is not of a fixed size."""
    from rosbags.typesys import get_types_from_idl, get_types_from_msg

    fields: list[tuple[str, Any]] = []
    try:
        if re.search(r"^\s*module ", channel.definition, re.MULTILINE):
            types = {}
            for text in filter(str.strip, re.split(r"={80}\nIDL: .*\n", channel.definition)):
                types.update(get_types_from_idl(text))
        else:
            types = get_types_from_msg(channel.definition, channel.type)
        described: Any = types[channel.type][1]
        for name, (node, detail) in described:
            length = ""
            if node.name == "ARRAY":
                (node, detail), length = detail
            if node.name != "BASE" or "string" in detail[0]:
                break
            kind = "u1" if detail[0] in _ONE_BYTE else detail[0]
            fields.append((name, np.dtype((kind, (length,) if length else ()))))
        np.dtype(fields)
    except Exception:  # The parser raises many kinds on damaged text.
        raise LogError(
            f"its definition of {channel.type:.80} is damaged; record the bag again"
        ) from None
    return fields
