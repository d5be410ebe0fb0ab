"""What only the DDS link must do."""

import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from diagnostic_msgs.msg import DiagnosticArray
from rclpy.qos import DurabilityPolicy
from scipy.spatial.transform import Rotation
from support.autopilot import OFFBOARD, POSITION, Autopilot
from support.px4_rig import Rig

from ansatz_tube_ros.control.exchange import Mode


def check_fields(rig):
    """Returns the last setpoint."""
    rig.hand_over()
    rig.run(0.6)
    assert np.linalg.norm(rig.px4.position - (1, -2, 2)) < 0.1
    beat, setpoint = (rig.face.received[name][-1] for name in list(rig.face.received)[:2])
    assert [name for name in beat.get_fields_and_field_types() if getattr(beat, name)] == [
        "attitude"
    ]
    assert setpoint.timestamp == 0 and setpoint.yaw_sp_move_rate == 0
    assert setpoint.thrust_body == pytest.approx([0, 0, -0.52], abs=0.04)
    assert not setpoint.thrust_body[:2].any()
    # The vehicle faces east, so a quaternion left at its default would turn it to the north.
    assert np.abs(setpoint.q_d) == pytest.approx([0.7071, 0, 0, 0.7071], abs=0.03)
    return setpoint


def test_px4_ros_com_78_every_field_is_set_on_purpose():
    with Rig("px4") as rig:
        check_fields(rig)
        rig.controller.stop()
        rig.settle()
        command = rig.face.received["vehicle_command"][-1]
        assert (command.target_system, command.target_component) == (1, 1)
        assert (command.source_system, command.source_component) == (1, 191)
        assert command.from_external and command.timestamp == 0


def test_release_1_14_flies_on_plain_names_with_its_euler_angles_set():
    """In a process of its own, since this one holds the messages of 1.17."""
    tests = str(Path(__file__).parents[2])
    program = (
        f"import runpy, sys; sys.path.append({tests!r}); runpy.run_path({__file__!r})['fly_1_14']()"
    )
    subprocess.run([sys.executable, "-c", program], check=True, timeout=300)


def fly_1_14():
    with Rig("px4", firmware="1.14", messages="1.14") as rig:
        setpoint = check_fields(rig)
    turned = Rotation.from_euler(
        "ZYX", [setpoint.yaw_body, setpoint.pitch_body, setpoint.roll_body]
    )
    assert abs(np.roll(turned.as_quat(), 1) @ setpoint.q_d) == pytest.approx(1, abs=1e-6)
    assert not setpoint.reset_integral


def test_px4_autopilot_18306_setpoints_go_out_only_in_a_fresh_offboard():
    with Rig("px4") as rig:
        px4 = rig.px4
        rig.hand_over()
        assert px4.heartbeats and not px4.setpoints
        rig.run(0.3)
        px4.select(POSITION)
        rig.run(0.3)
        assert sum(mode != OFFBOARD for _, mode, *_ in px4.setpoints) <= 1

        rig.hand_over()
        rig.run(0.1)
        rig.face.muted.add("vehicle_status")
        muted = px4.time
        rig.run(1.8)
        assert muted < px4.setpoints[-1][0] <= px4.heartbeats[-1] + 0.011 < muted + 1.5
        assert "vehicle_status_v1" in rig.link.problem()


def test_px4_offboard_38_a_status_of_another_version_is_named_in_diagnostics():
    with Rig("px4", firmware="1.14") as rig:
        rig.run(0.1)
        assert "PX4 publishes /fmu/out/vehicle_local_position;" in rig.link.problem()
    with Rig("px4") as rig:
        reports = []
        rig.node.create_subscription(DiagnosticArray, "/diagnostics", reports.append, 10)
        rig.face.muted.add("vehicle_status")
        assert rig.run(30, lambda: rig.px4.time > 0.1 and reports)
        assert "/fmu/out/vehicle_status_v1" in reports[-1].status[0].message
        assert not rig.px4.heartbeats and not rig.px4.setpoints


@pytest.mark.parametrize(
    "durability", [DurabilityPolicy.TRANSIENT_LOCAL, DurabilityPolicy.VOLATILE]
)
def test_px4_ros_com_231_state_arrives_from_best_effort_publishers(durability):
    with Rig("px4", durability=durability) as rig:
        rig.run(0.3)
        assert rig.column("position")[-1] == pytest.approx([1, -2, 2], abs=0.05)
        assert not rig.link.problem()


@pytest.mark.parametrize("detector", [True, False])
def test_offboard_on_the_ground_does_not_take_off(detector):
    px4 = Autopilot((0.0, 0.0, 0.0))
    with Rig("px4", px4) as rig:
        if not detector:
            rig.face.muted.add("vehicle_land_detected")
        rig.run(0.1)
        px4.on_command(1, 1, 400, (1,))
        rig.hand_over()
        rig.run(0.4)
        assert rig.supervisor.mode is Mode.WAITING
        assert {setpoint[3] for setpoint in px4.setpoints} == {0.0}
