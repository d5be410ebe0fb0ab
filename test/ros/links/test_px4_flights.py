"""What both links to PX4 must do, flown against the stand-in autopilot."""

import math

import numpy as np
import pytest
from geometry_msgs.msg import PoseStamped
from support.autopilot import HOLD, LAND, OFFBOARD, POSITION, Autopilot
from support.px4_rig import Rig

from ansatz_tube_ros.control.alarms import Alarm
from ansatz_tube_ros.control.exchange import Mode
from ansatz_tube_ros.vehicle.frames import body_up

pytestmark = pytest.mark.parametrize("link", ["px4", "mavlink"])
HOLD_MODE, LAND_MODE = (176, (1, 4, 3)), (176, (1, 4, 6))


def asked(px4):
    return [command[1:] for command in px4.commands]


def stop_odometry(rig):
    if hasattr(rig.face, "muted"):
        rig.face.muted.add("vehicle_odometry")
    else:
        del rig.face.rates["ODOMETRY"]


def test_takes_off_through_lost_commands_flies_to_a_goal_and_lands(link):
    px4 = Autopilot((1.0, -2.0, 0.0), system_id=7)
    with Rig(link, px4, {"px4.system_id": 7, "flight.takeoff_height": 0.8}) as rig:
        rig.run(1.5)
        assert not px4.commands and not px4.armed
        px4.to_lose = 2
        assert rig.call("takeoff").success
        assert rig.run(10, lambda: rig.supervisor.mode is Mode.HOLD)
        goal = PoseStamped()
        goal.pose.position.x, goal.pose.position.y, goal.pose.position.z = 1.8, -2.3, 0.6
        rig.node.create_publisher(PoseStamped, "goal_pose", 1).publish(goal)
        assert rig.run(5, lambda: np.linalg.norm(px4.position - (1.8, -2.3, 0.6)) < 0.08)
        assert rig.call("land").success
        assert rig.run(12, lambda: not px4.armed)
        assert px4.position[2] < 0.02 and not px4.failsafe
        assert rig.column("voltage")[-1] == pytest.approx(15.5)


def test_px4_autopilot_18306_offboard_is_never_retaken(link):
    with Rig(link) as rig:
        px4 = rig.px4
        rig.hand_over()
        rig.run(1)
        assert rig.supervisor.mode is Mode.HOLD
        assert np.linalg.norm(px4.position - (1, -2, 2)) < 0.1
        px4.select(POSITION)
        assert rig.run(0.3, lambda: rig.supervisor.mode is Mode.WAITING)
        stop_odometry(rig)
        rig.run(1)
        assert px4.mode == POSITION and not px4.commands


def test_px4_autopilot_18033_a_huge_solver_result_stays_within_limits(link, monkeypatch):
    with Rig(link, parameters={"limits.tilt": 40.0, "limits.thrust_max": 0.85}) as rig:
        rig.hand_over()
        rig.run(0.4)
        solver = rig.supervisor.control.planner.solver

        def wild():
            rig.supervisor.control.planner.stages.solution[:] = 3000.0
            return True

        before = len(rig.px4.setpoints)
        with monkeypatch.context() as fault:
            fault.setattr(solver, "solve", wild)
            rig.run(0.3)
        rig.run(0.5)
        _, _, attitudes, thrusts = map(np.array, zip(*rig.px4.setpoints[before:], strict=True))
        assert len(thrusts) >= 38 and Alarm.SOLVER_FAILED in rig.supervisor.notices.counts
        assert body_up(attitudes)[:, 2].min() >= math.cos(math.radians(40))
        assert 0.1 - 1e-6 <= thrusts.min() <= thrusts.max() <= 0.85 + 1e-6
        assert np.linalg.norm(rig.px4.position - (1, -2, 2)) < 0.2


def test_px4_autopilot_19830_an_estimator_reset_is_anchored_smoothly_and_not_learned(link):
    with Rig(link) as rig:
        rig.px4.resets = 255
        rig.hand_over()
        rig.run(1)
        place, rows, sent = rig.px4.position, len(rig.rows) - 1, len(rig.px4.setpoints) - 1
        rig.px4.reset_estimator((2.0, 0.0, 0.0))
        rig.run(1)
        anchors, segments = rig.column("anchors"), rig.column("segment")
        assert anchors[-1] == anchors[rows] + 1
        jump = rows + np.argmax(np.diff(rig.column("position")[rows:, 0]) > 1)
        assert segments[jump] > 0 and segments[jump + 1] != segments[jump]
        axes = body_up(np.array([setpoint[2] for setpoint in rig.px4.setpoints[sent:]]))
        assert np.abs(np.diff(axes, axis=0)).max() < math.radians(2)
        assert np.linalg.norm(rig.px4.position - place) < 0.1


@pytest.mark.parametrize("can_hold", [True, False])
def test_without_odometry_it_falls_silent_and_asks_px4_to_take_over(link, can_hold):
    with Rig(link) as rig:
        px4 = rig.px4
        rig.hand_over()
        rig.run(0.4)
        px4.to_lose, px4.can_hold, stopped = 1, can_hold, px4.time
        stop_odometry(rig)
        rig.run(1.6)
        assert px4.heartbeats[-1] - stopped <= 0.3 and px4.setpoints[-1][0] - stopped <= 0.3
        assert asked(px4)[:2] == [HOLD_MODE] * 2
        assert px4.mode == (HOLD if can_hold else LAND)
        assert (LAND_MODE in asked(px4)) == (not can_hold) and not px4.failsafe
        assert "odometry" in rig.link.problem().lower()


def test_an_invalid_estimate_is_not_flown_on(link):
    with Rig(link) as rig:
        rig.hand_over()
        rig.run(0.4)
        rig.px4.valid = False
        assert rig.run(1.5, lambda: rig.px4.mode == HOLD)
        assert not rig.px4.failsafe and not rig.call("takeoff").success


def test_stopping_the_node_hands_the_vehicle_back(link):
    with Rig(link, parameters={"flight.fallback": "land"}) as rig:
        rig.hand_over()
        rig.run(0.4)
        assert rig.px4.mode == OFFBOARD
        rig.controller.stop()
        rig.run(0.05)
        assert rig.px4.mode == LAND and not rig.px4.failsafe


def test_another_vehicle_is_named_and_never_flown(link):
    with Rig(link, Autopilot((0.0, 0.0, 0.0), system_id=2)) as rig:
        rig.run(0.6)
        assert not rig.call("takeoff").success
        assert not rig.px4.heartbeats
        assert "2" in rig.link.problem() and "px4.system_id is 1" in rig.link.problem()
