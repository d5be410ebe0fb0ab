"""Each row of the response table in docs/safety.md."""

import dataclasses
import math

import numpy as np
import pytest
from support.fields import constant_field
from support.supervised import Bench

from ansatz_tube_ros import Settings, State
from ansatz_tube_ros.control.alarms import SEVERE, Alarm
from ansatz_tube_ros.control.exchange import Mode, Request, Status
from ansatz_tube_ros.control.state import Command
from ansatz_tube_ros.control.step import ControlStep
from ansatz_tube_ros.control.supervisor import Supervisor
from ansatz_tube_ros.control.trajectory import Trajectory
from ansatz_tube_ros.study.campaign import checks
from ansatz_tube_ros.study.campaign.faults import broken_solve, raising_solve
from ansatz_tube_ros.study.campaign.stand_in import Flying

NEAR_WALL = {"limits.position_max": (1.0, 50.0, 50.0)}


def cruising(link="px4", **options):
    """On a line along x at 1 m/s."""
    bench = Bench.flying(link, velocity=(1, 0, 0), **options)
    start, speed = bench.plant.position.copy(), [1.0, 0.0, 0.0]
    line = Trajectory(
        bench.now + np.array([0, 20]), [start, np.add(start, (20, 0, 0))], [speed, speed]
    )
    bench.supervisor.on_reference(line, bench.now)
    bench.run(1.0)
    bench.ticks.clear()
    return bench


def last_command_time(bench):
    return max(tick.time for tick in bench.ticks if tick.output.command)


@pytest.mark.parametrize("fallback", ["hold", "land"])
@pytest.mark.parametrize(
    "wire",
    [
        lambda sent: [],
        lambda sent: [(0.0, {**sent, "velocity": [math.nan, 0, 0]})],
        lambda sent: [(0.0, {**sent, "time": 0.5})],
        lambda sent: [(5.0, sent)],
    ],
    ids=["lost", "nan", "frozen", "late"],
)
def test_without_a_valid_state_it_falls_silent_and_hands_over(wire, fallback):
    bench = cruising(values={"flight.fallback": fallback})
    began = bench.now
    bench.wires.append(wire)
    bench.run(0.6)
    assert began + 0.2 < last_command_time(bench) <= began + 0.3
    assert bench.requests == [Request[fallback.upper()]]
    assert bench.supervisor.mode is Mode.FALLBACK and "state" in bench.supervisor.last_fault
    assert Alarm.STATE_STALE in bench.supervisor.notices.recent(bench.now)


def test_a_short_dropout_is_flown_through_with_an_alarm():
    bench = cruising()
    bench.lose_odometry()
    bench.run(0.2)
    bench.wires.clear()
    bench.run(0.5)
    assert all(tick.mode is Mode.TRACKING and tick.output.command for tick in bench.ticks)
    assert 0 < bench.raised(Alarm.STATE_STALE) <= 6 and bench.largest_turn < 1
    assert (bench.column("segment")[3:10] == 0).all()


def test_the_setpoint_that_px4_keeps_is_level_at_the_thrust_that_hovered():
    bench = Bench.flying(strength=0.8)
    bench.run(6)
    bench.goal(5, 0, 2)
    bench.run(0.3)
    bench.lose_odometry()
    bench.run(0.4)
    assert bench.tilts[-2] > 8 and bench.tilts[-1] < 1e-3
    assert bench.commands[-1].thrust == pytest.approx(0.5 / 0.8, abs=0.015)


@pytest.mark.parametrize("period", [0.5, 1.0])
@pytest.mark.parametrize("wait", [0.0, 0.2, 0.4])
def test_if_hold_is_refused_land_is_asked_for_before_the_failsafe(period, wait):
    bench = Bench.flying()
    bench.status_period = period
    bench.autopilot.modes.remove(Flying.HOLD)
    bench.run(wait)
    bench.lose_odometry()
    bench.run(1.4)
    assert bench.requests == [Request.HOLD, Request.LAND]
    assert bench.autopilot.mode is Flying.LAND
    assert not any(tick.status.failsafe for tick in bench.ticks)


def test_a_hold_that_was_granted_unheard_is_not_turned_into_a_landing():
    bench = Bench.flying()
    bench.status_period = math.inf
    bench.lose_odometry()
    bench.run(3)
    assert bench.requests == [Request.HOLD]
    assert max(tick.time for tick in bench.ticks if tick.output.request) < 1.0


def test_a_fault_during_a_landing_asks_for_land():
    bench = Bench.flying()
    bench.supervisor.land(bench.now)
    bench.lose_odometry()
    bench.run(0.4)
    assert bench.requests == [Request.LAND]


def test_px4_autopilot_18306_setpoints_stop_within_a_tick_and_offboard_is_not_retaken():
    bench = cruising()
    bench.select(Flying.PILOT)
    bench.run(0.3)
    bench.goal(0, 0, 3)
    bench.lose_odometry()
    bench.run(0.5)
    bench.wires.clear()
    bench.run(2)
    assert not any(tick.output.in_control for tick in bench.ticks) and not bench.requests
    # Nor is what was asked for before flown when the pilot comes back.
    assert bench.select(Flying.OFFBOARD)
    place = bench.plant.position.copy()
    bench.run(1)
    assert bench.supervisor.mode is Mode.HOLD and math.dist(bench.plant.position, place) < 0.05


def test_px4_autopilot_18306_nothing_is_sent_while_the_status_is_stale_or_unknown():
    bench = Bench.flying()
    bench.status_period = math.inf
    bench.run(2)
    assert last_command_time(bench) < 1.6 and bench.raised(Alarm.AUTOPILOT_SILENT)
    bench.supervisor = type(bench.supervisor)(bench.supervisor.control)
    bench.ticks.clear()
    bench.run(0.2)
    assert not bench.commands and not bench.supervisor.takeoff(bench.now)[0]


@pytest.mark.parametrize("restarted", [False, True])
def test_px4_autopilot_18306_no_heartbeat_ends_a_failsafe(restarted):
    bench = Bench.flying()
    bench.stalled = True
    bench.run(1.2)
    assert bench.autopilot.failsafe
    if restarted:
        bench.supervisor = type(bench.supervisor)(bench.supervisor.control)
    bench.stalled = False
    bench.run(1)
    assert not bench.commands and bench.supervisor.mode is Mode.FALLBACK
    bench.select(Flying.PILOT)
    bench.run(0.1)
    assert bench.select(Flying.OFFBOARD) and bench.run(0.1, Mode.HOLD)


def test_a_pilot_who_took_over_during_a_stall_is_not_overruled():
    bench = Bench.flying()
    bench.stalled = True
    bench.run(0.9)
    bench.select(Flying.PILOT)
    bench.stalled = False
    bench.run(0.5)
    assert not bench.requests and not any(tick.output.in_control for tick in bench.ticks)


def test_px4_autopilot_18033_a_solver_result_of_3000_stays_within_limits():
    bench = cruising(values={"limits.tilt": 40.0, "limits.thrust_max": 0.9})
    bench.solves.append(broken_solve(bench, 3000.0, success=True))
    bench.run(0.4)
    assert bench.raised(Alarm.SOLVER_FAILED) == 20 and bench.tilts.max() < 10
    assert not checks.command_out_of_limits(bench)


@pytest.mark.parametrize(
    "command",
    [
        Command(np.array([math.nan, 0, 0, 0]), 0.5),
        Command(np.array([0.8, 0.6, 0, 0]), 0.5),
        Command(np.array([1.0, 0, 0, 0]), 150.0),
        Command(np.array([1.0, 0, 0, 0]), math.nan),
    ],
)
def test_px4_autopilot_18033_a_bad_command_from_the_step_never_leaves(command, monkeypatch):
    bench = Bench.flying()
    monkeypatch.setattr(bench.supervisor.control, "run", lambda *_: command)
    bench.run(0.1)
    assert bench.raised(Alarm.CONTROLLER_FAULT) and bench.requests == [Request.HOLD]
    assert not checks.command_out_of_limits(bench)


@pytest.mark.parametrize(("value", "success"), [(0.0, False), (math.nan, True)])
def test_acados_1155_hpipm_9_the_last_plan_is_flown_and_the_next_solve_recovers(value, success):
    bench = cruising()
    bench.solves.append(broken_solve(bench, value, success))
    bench.run(0.2)
    bench.solves.pop()
    bench.run(0.4)
    failed = [bool(tick.output.alarms & Alarm.SOLVER_FAILED) for tick in bench.ticks]
    assert failed == [True] * 10 + [False] * 20
    assert np.abs(bench.column("position") - bench.column("reference")).max() < 0.02
    assert bench.supervisor.mode is Mode.TRACKING and not bench.requests


def test_half_a_second_of_failed_solves_hands_over_and_stops_the_heartbeat():
    bench = cruising()
    began = bench.now
    bench.solves.append(broken_solve(bench, 0.0, success=False))
    bench.run(1.5)
    assert last_command_time(bench) == pytest.approx(began + 0.54, abs=0.03)
    assert bench.autopilot.mode is Flying.HOLD and not bench.supervisor.takeoff(bench.now)[0]
    bench.solves.pop()
    bench.run(0.3)
    assert bench.ticks[-1].output.command and not bench.ticks[-1].output.in_control


def test_with_no_autopilot_failed_solves_end_in_a_stop():
    bench = cruising("ros")
    bench.solves.append(broken_solve(bench, math.nan, success=True))
    bench.run(3)
    assert len(bench.commands) == 150 and np.abs(bench.ticks[-1].velocity).max() < 0.1
    assert bench.path[-1, 2] == pytest.approx(2, abs=0.05)


@pytest.mark.parametrize("seconds", [0.06, 0.4])
def test_a_late_step_is_counted_and_flown_through(seconds):
    bench = cruising()
    bench.stalled = True
    bench.run(seconds)
    bench.stalled = False
    bench.run(1)
    assert bench.supervisor.missed == round(seconds / 0.02) and bench.raised(Alarm.DEADLINE_MISSED)
    assert bench.supervisor.mode is Mode.TRACKING and not bench.requests
    assert bench.tilts.max() < 5


@pytest.mark.parametrize(("skipped", "mode"), [(1, Mode.TRACKING), (3, Mode.WAITING)])
def test_it_hands_over_only_when_most_ticks_are_missed(skipped, mode):
    bench = cruising()
    for k in range(100):
        bench.stalled = k % (skipped + 1) > 0
        bench.step()
        bench.supervisor.on_state(bench.plant.estimate(), bench.now)
        bench.supervisor.on_status(bench.autopilot.status(), bench.now)
    assert bench.supervisor.mode is mode
    assert bench.requests == [Request.HOLD] * (mode is Mode.WAITING)


def test_an_exception_hands_over_and_is_logged_once(caplog):
    bench = cruising()
    bench.solves.append(raising_solve)
    bench.run(0.5)
    assert len(bench.commands) == 1 and bench.requests == [Request.HOLD]
    assert "RuntimeError" in bench.supervisor.last_fault
    assert sum(bool(record.exc_info) for record in caplog.records) == 1
    bench.solves.pop()
    bench.run(1.5)
    assert bench.select(Flying.OFFBOARD) and bench.run(0.1, Mode.HOLD)


@pytest.mark.parametrize("fault", ["exception", "silent autopilot", "refused"])
def test_a_crossing_is_reported_while_no_step_runs(fault):
    bench = Bench.flying(values=NEAR_WALL)
    bench.autopilot.modes = {Flying.OFFBOARD}
    if fault == "silent autopilot":
        bench.status_period = math.inf
    else:
        bench.solves.append(raising_solve if fault == "exception" else lambda: False)
    bench.run(1.6)
    bench.plant.mass.disturbance = lambda time, velocity: np.array([8.0, 0, 0])
    bench.run(1.2)
    assert bench.path[-1, 0] > 1 and bench.ticks[-1].output.row is None
    assert not checks.silent_crossing(bench)


@pytest.mark.parametrize("height", [0, 1])
def test_the_floor_is_watched_while_the_pilot_flies_but_not_on_the_ground(height):
    bench = Bench(values={"limits.position_min": (-5, -5, 1.2)}, at=(0, 0, height))
    assert bench.raised(Alarm.LIMIT_CROSSED) == height


def test_a_tube_exit_is_an_error_and_the_flight_goes_on():
    bench = Bench.flying(field=constant_field(0.2))
    bench.run(0.3)
    bench.plant.mass.disturbance = lambda time, velocity: np.array([4.0, 0, 0]) * (time < 1)
    bench.run(2.5)
    assert bench.raised(Alarm.TUBE_EXIT) and Alarm.TUBE_EXIT & SEVERE
    assert bench.column("anchors")[-1] > bench.column("anchors")[0]
    assert all(tick.mode is Mode.HOLD for tick in bench.ticks)
    assert math.dist(bench.plant.position, (0, 0, 2)) < 0.05


@pytest.mark.parametrize("flagged", [True, False])
@pytest.mark.parametrize("phase", ["hold", "goal", "land"])
def test_px4_autopilot_19830_a_reset_of_2_m_is_anchored_smooth_and_not_learned(flagged, phase):
    bench = Bench.flying(at=(0, 0, 3))
    if phase == "goal":
        bench.goal(0, 0, 3)
    elif phase == "land":
        bench.supervisor.land(bench.now)
    bench.run(0.8)
    bench.origin, bench.resets = np.array([1.6, 0.0, 1.2]), int(flagged)
    bench.run(4 if phase == "goal" else 1)
    anchors, segments = bench.column("anchors"), bench.column("segment")
    jump = int(np.argmax(bench.column("position")[:, 0] > 1))
    assert anchors[-1] == anchors[0] + 1 and bench.raised(Alarm.STATE_JUMPED) == 1
    assert segments[jump] != segments[jump - 1] or segments[jump] == 0
    assert bench.largest_turn < (6 if phase == "goal" else 0.1)
    assert not bench.raised(Alarm.TUBE_EXIT)
    # A goal is a place in the world; a place of our own is beside the vehicle.
    assert bench.plant.position[0] == pytest.approx(-1.6 * (phase == "goal"), abs=0.02)


def test_one_wild_state_does_not_reach_the_command():
    bench = cruising()
    bench.wires.append(lambda sent: [(0.0, {**sent, "velocity": [80.0, 0, 0]})])
    bench.step()
    bench.wires.clear()
    bench.run(0.3)
    assert bench.raised(Alarm.MESSAGE_DROPPED) == 1 and not bench.raised(Alarm.STATE_JUMPED)
    assert bench.largest_turn < 0.5


@pytest.mark.parametrize("link", ["px4", "ros"])
@pytest.mark.parametrize("stamps_too", [True, False])
def test_px4_autopilot_22522_a_clock_that_goes_back_ends_in_a_hold_unlearned(link, stamps_too):
    bench = cruising(link)
    bench.run(0.1)
    bench.clock, bench.stamps = -100.0, -100.0 * stamps_too
    bench.run(2)
    assert len(bench.commands) == len(bench.ticks) and not bench.requests
    assert bench.supervisor.mode is Mode.HOLD and bench.raised(Alarm.STATE_JUMPED)
    assert bench.column("segment")[5] != bench.column("segment")[4]
    assert bench.tilts.max() < 20 and np.abs(bench.ticks[-1].velocity).max() < 0.05


def test_px4_autopilot_22522_a_paused_clock_is_no_fault():
    bench = cruising()
    assert all(bench.supervisor.tick(bench.now) is None for _ in range(100))
    bench.run(0.2)
    assert not any(tick.output.alarms for tick in bench.ticks)


@pytest.mark.parametrize("jump", [0.37, 1e6, -0.37, -1e3])
def test_px4_autopilot_22522_stamps_that_jump_are_flown_through(jump):
    bench = cruising()
    bench.stamps = jump
    bench.run(1)
    assert all(tick.mode is Mode.TRACKING and tick.output.command for tick in bench.ticks)
    assert bench.largest_turn < 1


def test_a_clock_that_leaps_ahead_does_not_send_the_vehicle_to_the_trajectory_s_end():
    bench = cruising("ros")
    bench.clock = bench.stamps = 3600.0
    bench.run(2)
    assert bench.supervisor.mode is Mode.HOLD and bench.plant.position[0] < 2


def test_with_no_autopilot_a_dropout_ends_in_a_hold_but_a_landing_goes_on():
    for ask, mode in (("hold", Mode.HOLD), ("land", Mode.LANDING)):
        bench = cruising("ros")
        getattr(bench.supervisor, ask)(bench.now)
        bench.lose_odometry()
        assert bench.run(0.4, Mode.FALLBACK) and bench.ticks[-1].output.command is None
        bench.wires.clear()
        bench.run(0.1)
        assert bench.supervisor.mode is mode and bench.ticks[-1].output.command


def test_a_dead_learner_is_a_warning_and_the_field_stays():
    bench = Bench.flying(field=constant_field(0.3))
    bench.supervisor.on_learner()
    bench.run(4.9)
    assert not bench.raised(Alarm.LEARNER_SILENT)
    bench.run(0.3)
    assert bench.ticks[-1].output.alarms == Alarm.LEARNER_SILENT
    assert bench.supervisor.mode is Mode.HOLD and bench.column("epoch")[-1] == 1
    bench.supervisor.on_learner()
    bench.step()
    assert not bench.ticks[-1].output.alarms


def test_a_refused_field_is_a_standing_warning_until_a_good_one_comes():
    good = constant_field(0.3)
    bench = Bench.flying(field=good)
    assert not bench.send_field(good.to_bytes()[:-100])
    bench.run(0.2)
    assert bench.raised(Alarm.FIELD_REFUSED) == 10 and (bench.column("epoch") == 1).all()
    assert bench.send_field(dataclasses.replace(good, epoch=2).to_bytes())
    bench.step()
    assert not bench.ticks[-1].output.alarms and bench.column("epoch")[-1] == 2


@pytest.mark.parametrize(("gap", "warned"), [(0.01, True), (0.2, False)])
def test_grazing_a_limit_under_the_pilot_is_reported(gap, warned):
    settings = Settings.of({"link": "px4", "limits.walls": [1, 0, 0, gap]})
    supervisor = Supervisor(ControlStep(settings))
    supervisor.on_status(Status(armed=True, offboard=False, landed=False), 0.0)
    supervisor.on_state(State(0.0, [0, 0, 2], [0, 0, 0]), 0.0)
    assert supervisor.tick(0.0).alarms == warned * Alarm.CONSTRAINT_RELAXED
