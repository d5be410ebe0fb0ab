"""The tube around the nominal state, the monitor, and swapping fields."""

import dataclasses

import numpy as np
import pytest
from support.fields import constant_field, learned_field
from support.point_mass import PointMass, raised

from ansatz_tube_ros import AnsatzError, Controller, Field, Settings, State, Trajectory
from ansatz_tube_ros.control.alarms import Alarm
from ansatz_tube_ros.sim import scenario

HOVER = Trajectory.at([0, 0, 2])
ANCHORED = Settings.of({"tube.reanchor": False})


@pytest.mark.parametrize("period", [0.6, 1.4, 100.0])
def test_a_disturbance_on_the_edge_of_the_field_stays_inside_the_tube(period):
    def square_wave(time, velocity):
        return np.array([0.6, 0.0, 0.0]) * (1 if time % period < period / 2 else -1)

    controller = Controller(ANCHORED, constant_field(0.6))
    trace = PointMass(ANCHORED, disturbance=square_wave).fly(controller, HOVER, 4.0)
    assert 0.4 < trace["tube_gauge"].max() <= 1
    assert (np.abs(trace["px"] - trace["nom_x"]) <= trace["half_x"]).all()
    assert not trace["anchors"].any()


def test_the_learned_mean_removes_the_drag_from_the_tracking_error():
    errors = []
    for drag in (0.0, 0.3):
        controller = Controller(ANCHORED, learned_field(drag=drag, points=80, noise=0.2))
        vehicle = PointMass(ANCHORED, disturbance=lambda time, velocity: -0.3 * velocity)
        trace = vehicle.fly(controller, scenario.reference(ANCHORED, 0.0, 10.0), 8.0)
        errors.append(np.hypot(trace["px"] - trace["ref_x"], trace["py"] - trace["ref_y"]).mean())
    assert errors[1] < 0.3 * errors[0]


@pytest.mark.parametrize("change", [(0, 0, -1.6), (1.2, 0.8, 0)], ids=["payload", "wind"])
def test_a_changed_world_is_announced_within_two_seconds_and_the_tube_widens(change):
    controller = Controller(ANCHORED, constant_field(0.4))
    vehicle = PointMass(ANCHORED, disturbance=lambda time, v: np.array(change) * (time > 1))
    trace = vehicle.fly(controller, HOVER, 5.0)
    lost = raised(trace, Alarm.COVERAGE_LOST)
    assert 1 < trace["t"][lost][0] < 3 and lost[-1]
    assert trace["w_gauge"][-1] > 3, "the gauge is the field's own, not the widened one"
    assert trace["volume"][-1] > 2 * trace["volume"][0]
    assert trace["tube_gauge"][-100:].max() < 1


def test_the_alarm_ends_when_the_change_has_passed():
    controller = Controller(ANCHORED, constant_field(0.4))
    vehicle = PointMass(ANCHORED, disturbance=lambda time, v: np.array([1.5, 0, 0]) * (time < 1))
    trace = vehicle.fly(controller, HOVER, 7.0)
    lost = raised(trace, Alarm.COVERAGE_LOST)
    assert lost.any() and not lost[-1]
    assert trace["widening"][-1] < 1.1


@pytest.mark.parametrize("reanchor", [True, False])
def test_an_exit_is_reported_and_moves_the_nominal_state_only_if_allowed(reanchor):
    settings = Settings.of({"tube.reanchor": reanchor})
    controller, vehicle = Controller(settings, constant_field(0.3)), PointMass(settings)
    vehicle.fly(controller, HOVER, 0.5)
    vehicle.position[0] += 0.5
    trace = vehicle.fly(controller, HOVER, 0.2)
    assert raised(trace, Alarm.TUBE_EXIT)[0] and trace["tube_gauge"][0] > 1
    assert trace["anchors"][-1] == reanchor
    assert (trace["tube_gauge"][1:] <= 1).all() == reanchor


def test_a_swap_does_not_jolt_the_command_and_the_error_stays_inside():
    controller = Controller(ANCHORED, constant_field(1.2))
    vehicle = PointMass(ANCHORED, disturbance=lambda time, velocity: -0.4 * velocity)
    path = Trajectory([0, 8], [[0, 0, 2], [12, 0, 2]])
    before = vehicle.fly(controller, path, 3.0)
    controller.swap(learned_field(drag=0.4, points=80, epoch=2))
    after = vehicle.fly(controller, path, 3.0)
    assert after["mu_x"][60] < -0.7 and set(after["epoch"]) == {2}
    assert np.abs(np.diff(np.append(before["u0"][-1], after["u0"]))).max() < 0.08
    assert after["tube_gauge"].max() < 1


def test_a_missed_tick_breaks_the_segment_but_keeps_the_nominal_state():
    controller, vehicle = Controller(ANCHORED), PointMass(ANCHORED)
    goal = Trajectory.at([2, 0, 2])
    before = vehicle.fly(controller, goal, 0.6)
    for _ in range(3):
        vehicle.advance(before["commands"][-1])
    after = vehicle.fly(controller, goal, 0.1)
    assert after["segment"][0] == before["segment"][-1] + 1
    assert after["anchors"][0] == 0
    assert abs(after["px"][0] - after["nom_x"][0]) < abs(after["vx"][0]) * 0.02 / 2


def test_the_heading_turns_the_short_way_at_a_limited_rate():
    controller, vehicle = Controller(), PointMass(Settings())
    trace = vehicle.fly(controller, Trajectory.at([0, 0, 2], heading=2 * np.pi - 1), 1.2)
    heading = 2 * np.arctan2(trace["qz"], trace["qw"])
    assert heading[-1] == pytest.approx(-1)
    assert np.abs(np.diff(heading)).max() < 0.0201


@pytest.mark.parametrize(
    ("theirs", "words"),
    [
        ({"vehicle.model": "paper"}, "paper model"),
        ({"vehicle.name": "other"}, "other"),
        ({"hover_thrust": 0.3}, "hover_thrust"),
        ({"vehicle.attitude_lag": 0.3}, "attitude_lag"),
    ],
)
def test_a_field_of_another_vehicle_is_refused_and_the_last_one_stays(theirs, words):
    controller = Controller(Settings.of({"vehicle.name": "ours"}))
    with pytest.raises(AnsatzError, match=words):
        controller.swap(constant_field(0.5, Settings.of(theirs)))
    assert controller.field.size == 0


def test_a_field_is_certified_again_under_the_controllers_own_limits():
    field = constant_field(1.0)
    Controller(field=field)
    narrow = {"limits.position_min": [-0.1, -9, 0], "limits.position_max": [0.1, 9, 9]}
    with pytest.raises(AnsatzError, match="not certified"):
        Controller(Settings.of(narrow), field)
    assert Controller(Settings.of({**narrow, "tube.require_certificate": False}), field).field.size


def test_a_prior_from_elsewhere_cannot_narrow_the_tube():
    controller = Controller()
    with pytest.raises(AnsatzError, match="no data"):
        controller.swap(dataclasses.replace(Field.prior(Settings.of({"tube.prior": 0.1})), epoch=7))


def test_the_first_field_brings_its_hover_thrust(tmp_path):
    constant_field(0.5, Settings.of({"hover_thrust": 0.35})).save(tmp_path / "field.npz")
    controller = Controller(Settings.of({"field_file": str(tmp_path / "field.npz")}))
    assert controller.step(State(0, [0, 0, 2], [0, 0, 0]), HOVER).thrust == pytest.approx(
        0.35, 1e-3
    )


def test_neural_mpc_3_a_named_but_missing_field_is_an_error(tmp_path):
    with pytest.raises(AnsatzError, match="no such field"):
        Controller(Settings.of({"field_file": str(tmp_path / "missing.npz")}))
