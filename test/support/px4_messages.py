"""A stand-in `px4_msgs` package: real DDS types, with the few fields that the link touches.

The types are our own, and do not match PX4's on the wire. They are made by the rosidl generators
that come with rclpy, compiled once and cached. Releases differ as PX4's do, in version constants
and in the fields of the setpoint and the heartbeat.
"""

import hashlib
import os
import subprocess
import sys
import sysconfig
import tempfile
from pathlib import Path

import numpy as np

_COMMON = {
    "VehicleOdometry": "uint64 timestamp_sample, uint8 pose_frame, uint8 velocity_frame, "
    "uint8 reset_counter, float32[3] position, float32[3] velocity, float32[4] q, "
    "float32[3] angular_velocity",
    "VehicleLocalPosition": "bool xy_valid, bool v_xy_valid, bool z_valid, bool v_z_valid",
    "VehicleStatus": "uint8 system_id, uint8 component_id, uint8 arming_state, uint8 nav_state, "
    "bool failsafe",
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
_LIBRARIES = (
    *("rosidl_runtime_c", "rcutils", "fastcdr", "rosidl_typesupport_c"),
    *("rosidl_typesupport_fastrtps_c", "rosidl_typesupport_fastrtps_cpp"),
    "rosidl_typesupport_introspection_c",
)
_SUPPORTS = ["rosidl_typesupport_fastrtps_c", "rosidl_typesupport_introspection_c"]


def px4_msgs_folder(release):
    """The folder to put on the Python path for this release's `px4_msgs`."""
    key = hashlib.sha256(Path(__file__).read_bytes() + f"{sys.prefix}{sys.version}".encode())
    cache = Path(tempfile.gettempdir()) / f"ansatz-tube-test-{os.getuid()}"
    folder = cache / f"px4_msgs-{release}-{key.hexdigest()[:12]}"
    if not folder.is_dir():
        cache.mkdir(mode=0o700, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=cache) as work:
            prefixes = os.environ.get("AMENT_PREFIX_PATH", sys.prefix)
            subprocess.run(
                [sys.executable, __file__, release, work],
                env={**os.environ, "AMENT_PREFIX_PATH": prefixes},
                check=True,
            )
            try:
                Path(work, "python").rename(folder)
            except OSError:
                assert folder.is_dir(), "another test process should have built it first"
    return folder


def _generate(release, work):
    from rosidl_adapter.msg import convert_msg_to_idl
    from rosidl_generator_c.cli import GenerateC
    from rosidl_generator_py.cli import GeneratePython
    from rosidl_generator_type_description.cli import HashTypeDescription
    from rosidl_typesupport_c.cli import GenerateCTypesupport
    from rosidl_typesupport_fastrtps_c.cli import GenerateFastRTPSCTypesupport
    from rosidl_typesupport_introspection_c.cli import GenerateIntrospectionCTypesupport

    (work / "msg").mkdir()
    for name, fields in _COMMON.items():
        lines = f"uint64 timestamp, {fields}, {RELEASES[release].get(name, '')}".split(", ")
        (work / "msg" / f"{name}.msg").write_text("\n".join(lines))
        convert_msg_to_idl(work, "px4_msgs", Path("msg", f"{name}.msg"), work / "msg")
    common = ("px4_msgs", [f"{work}:msg/{name}.idl" for name in _COMMON], [])
    native, python = work / "c" / "px4_msgs", work / "python" / "px4_msgs"
    native.mkdir(parents=True)
    python.mkdir(parents=True)
    HashTypeDescription("").generate_type_hashes(*common, work)
    hashes = [f"{work}/msg/{name}.json" for name in _COMMON]
    GenerateC("").generate(*common, native, hashes)
    GenerateFastRTPSCTypesupport("").generate(*common, native)
    GenerateIntrospectionCTypesupport("").generate(*common, native)
    GenerateCTypesupport("", typesupport_implementations=_SUPPORTS).generate(*common, native)
    GeneratePython("", typesupport_implementations=["rosidl_typesupport_c"]).generate(
        *common, python
    )
    (python / "__init__.py").write_text(
        # rosidl opens each type support by its file name; these only lead to the one library.
        "import ctypes\n"
        f"for name in {_SUPPORTS}:\n"
        "    ctypes.CDLL(f'{__path__[0]}/libpx4_msgs__{name}.so')\n"
    )


def _compile(work):
    prefix, python = Path(sys.prefix), work / "python" / "px4_msgs"
    folders = [work / "c", sysconfig.get_path("include"), np.get_include(), prefix / "include"]
    includes = [f"-I{folder}" for folder in (*folders, *(prefix / "include").glob("r*"))]
    # The C++ files share heavy headers, so they compile several times faster as one.
    (work / "all.cc").write_text("".join(f'#include "{path}"\n' for path in work.rglob("*.cpp")))
    sources = ["all.cc", *work.rglob("*.c")]
    library = python / "px4_msgs_s__rosidl_typesupport_c.so"
    links = [f"-L{prefix}/lib", "-lstdc++", *(f"-l{name}" for name in _LIBRARIES)]
    command = ["cc", "-w", "-shared", "-fPIC", "-o", library, *includes, *sources, *links]
    subprocess.run(command, cwd=work, check=True)
    for name in _SUPPORTS:
        alias = f"libpx4_msgs__{name}.so"
        options = f"-Wl,-soname,{alias},-rpath,$ORIGIN,--no-as-needed"
        subprocess.run(["cc", "-shared", "-o", alias, options, library.name], cwd=python, check=True)


if __name__ == "__main__":
    _generate(sys.argv[1], Path(sys.argv[2]))
    _compile(Path(sys.argv[2]))
