"""The vehicle keeps its limits under any disturbance inside the field, and says when it cannot."""

import math

import numpy as np
import pytest
from support.fields import constant_field
from support.point_mass import PointMass, raised

from ansatz_tube_ros import Controller, Settings, Trajectory
from ansatz_tube_ros.control.alarms import SEVERE, Alarm
from ansatz_tube_ros.vehicle.frames import body_up

RADIUS = 0.8
SETTLING = 10
"""A step in the goal asks for full tilt at once, which the lag models badly for a few steps."""


def controller_with(values, shape=RADIUS):
    settings = Settings.of(values)
    return Controller(settings, constant_field(shape, settings)), settings


def pushing(direction, size=0.85 * RADIUS):
    return lambda time, velocity: size * np.array(direction) / np.linalg.norm(direction)


@pytest.mark.parametrize("normal", [(1, 0, 0), (1, 1, 0), (-1, 2, 1), (0, 0, -1)])
def test_a_wall_at_any_angle_holds_against_a_push_towards_it(normal):
    unit = np.array(normal) / np.linalg.norm(normal)
    controller, settings = controller_with({"limits.walls": [*unit, 2.0]})
    vehicle = PointMass(settings, (0, 0, 0), disturbance=pushing(unit))
    trace = vehicle.fly(controller, Trajectory.at(6 * unit), 4.0)
    assert 1.85 < (trace["position"] @ unit).max() < 2.0
    assert not raised(trace, SEVERE)[SETTLING:].any()


def test_without_tightening_the_same_push_crosses_the_wall_and_says_so():
    controller, settings = controller_with({"limits.walls": [1, 0, 0, 2], "tube.shape": "none"})
    vehicle = PointMass(settings, (0, 0, 0), disturbance=pushing((1, 0, 0)))
    trace = vehicle.fly(controller, Trajectory.at([6, 0, 0]), 4.0)
    assert trace["px"].max() > 2.05
    assert raised(trace, Alarm.LIMIT_CROSSED)[trace["px"] > 2.0].all()


def test_cross_terms_let_the_full_shape_nearer_an_oblique_wall():
    along = np.array([1, -1, 0]) / math.sqrt(2)
    shape = 0.2**2 * np.eye(3) + 1.2**2 * np.outer(along, along)
    reached = {}
    for name in ("full", "diagonal", "isotropic", "fixed"):
        values = {"limits.walls": [1, 1, 0, 1], "tube.shape": name}
        controller, settings = controller_with(values, shape)
        trace = PointMass(settings).fly(controller, Trajectory.at([1, 1, 2]), 3.0)
        reached[name] = (trace["px"] + trace["py"])[-1]
    assert 1 > reached["full"] > max(reached["diagonal"], reached["isotropic"]) + 0.2
    assert reached["fixed"] == pytest.approx(reached["full"], abs=0.01)


def test_it_stops_from_full_speed_at_a_wall_far_beyond_the_horizon():
    controller, settings = controller_with({"limits.position_max": [12, 50, 50]})
    trace = PointMass(settings).fly(controller, Trajectory.at([40, 0, 2]), 7.0)
    assert 3.5 < trace["vx"].max() < settings.limits.speed
    assert 11.5 < trace["px"].max() < 12
    assert not raised(trace, SEVERE | Alarm.CONSTRAINT_RELAXED)[SETTLING:].any()


def test_it_goes_round_an_obstacle_on_its_way():
    centre = np.array([2.0, 0.0, 2.0])
    controller, settings = controller_with({"limits.obstacles": [*centre, 0.6]})
    line = Trajectory([0, 4], [[0, 0, 2], [4, 0, 2]])
    trace = PointMass(settings).fly(controller, line, 8.0)
    assert 0.6 < np.linalg.norm(trace["position"] - centre, axis=1).min() < 1.0
    assert trace["position"][-1] == pytest.approx([4, 0, 2], abs=0.05)


@pytest.mark.parametrize("goal", [(5, 0, 2), (4, 3, 2), (0, 0, 7), (0, 0, -3)])
def test_a_step_keeps_speed_tilt_and_thrust_and_does_not_overshoot(goal):
    limits = {"limits.speed": 2, "limits.climb": 1.5, "limits.tilt": 25, "limits.thrust_max": 0.8}
    controller, settings = controller_with(limits, 0.4)
    vehicle = PointMass(settings, disturbance=pushing(np.subtract(goal, (0, 0, 2)), 0.3))
    trace = vehicle.fly(controller, Trajectory.at(goal), 6.0)
    assert np.hypot(trace["vx"], trace["vy"]).max() < 2
    assert np.abs(trace["vz"]).max() < 1.5
    assert min(body_up(c.attitude)[2] for c in trace["commands"]) > math.cos(math.radians(25))
    assert not raised(trace, SEVERE | Alarm.COMMAND_CLIPPED).any()
    assert np.linalg.norm(trace["position"] - (0, 0, 2), axis=1).max() < 5.25
    assert trace["position"][-1] == pytest.approx(goal, abs=0.1)


def test_from_past_a_wall_it_comes_back_gently_and_says_so():
    controller, settings = controller_with({"limits.walls": [1, 0, 0, 1]})
    trace = PointMass(settings, (3, 0, 2)).fly(controller, Trajectory.at([3, 0, 2]), 5.0)
    outside = trace["px"] > 1
    assert raised(trace, Alarm.LIMIT_CROSSED)[outside].all()
    assert raised(trace, Alarm.CONSTRAINT_RELAXED)[outside].all()
    assert np.abs(trace["vx"]).max() < 2
    assert trace["px"][-1] < 1 and not trace["alarms"][-1]


def test_a_corridor_narrower_than_the_tube_is_flown_down_the_middle_with_an_alarm():
    settings = Settings.of(
        {"limits.position_min": [-0.3, -9, 0], "limits.position_max": [0.3, 9, 9]}
    )
    trace = PointMass(settings).fly(Controller(settings), Trajectory.at([2, 1, 2]), 3.0)
    assert raised(trace, Alarm.NO_ROOM).all()
    assert np.abs(trace["px"]).max() < 0.1
    assert trace["py"][-1] == pytest.approx(1, abs=0.1)
