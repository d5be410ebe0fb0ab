"""A stand-in `px4_msgs` package: real DDS types, with the few fields that the link touches.

The types are our own, and do not match PX4's on the wire. Releases differ as PX4's do, in version
constants and in the fields of the setpoint and the heartbeat.
"""

from support.interfaces import interface_folder

_COMMON = {
    "VehicleOdometry": "uint64 timestamp_sample, uint8 pose_frame, uint8 velocity_frame, "
    "uint8 reset_counter, float32[3] position, float32[3] velocity, float32[4] q, "
    "float32[3] angular_velocity",
    "VehicleLocalPosition": "bool xy_valid, bool v_xy_valid, bool z_valid, bool v_z_valid",
    "VehicleStatus": "uint8 system_id, uint8 component_id, uint8 arming_state, uint8 nav_state, "
    "bool failsafe, uint64 armed_time, uint64 takeoff_time",
    "VehicleCommand": "uint32 command, float32 param1, float32 param2, float32 param3, "
    "float32 param4, float64 param5, float64 param6, float32 param7, uint8 confirmation, "
    "uint8 target_system, uint8 target_component, uint8 source_system, uint8 source_component, "
    "bool from_external",
    "OffboardControlMode": "bool attitude, bool body_rate, bool position, bool velocity, "
    "bool acceleration",
    "VehicleAttitudeSetpoint": "float32[4] q_d, float32[3] thrust_body, float32 yaw_sp_move_rate",
    "BatteryStatus": "bool connected, float32 voltage_v",
    "VehicleLandDetected": "bool landed",
}
_VERSION_1 = "uint32 MESSAGE_VERSION = 1"
RELEASES = {
    "1.14": {
        "OffboardControlMode": "bool actuator",
        "VehicleAttitudeSetpoint": "float32 roll_body, float32 pitch_body, float32 yaw_body, "
        "bool reset_integral, bool fw_control_yaw_wheel",
    },
    "1.17": {
        "OffboardControlMode": "bool thrust_and_torque, bool direct_actuator",
        "VehicleOdometry": "uint32 MESSAGE_VERSION = 0",
        "VehicleAttitudeSetpoint": _VERSION_1,
        "VehicleLocalPosition": _VERSION_1,
        "VehicleStatus": _VERSION_1,
        "BatteryStatus": _VERSION_1,
    },
}


def px4_msgs_folder(release):
    """The folder to put on the Python path for this release's `px4_msgs`."""
    extra = RELEASES[release]
    messages = {n: f"uint64 timestamp, {own}, {extra.get(n, '')}" for n, own in _COMMON.items()}
    return interface_folder("px4_msgs", messages)
