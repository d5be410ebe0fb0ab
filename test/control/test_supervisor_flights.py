"""Taking off, taking over and landing."""

import math

import numpy as np
import pytest
from support.fields import learned_field
from support.supervised import Bench

from ansatz_tube_ros.control.alarms import Alarm
from ansatz_tube_ros.control.exchange import Mode, Request, Status
from ansatz_tube_ros.control.machine import Phase
from ansatz_tube_ros.study.campaign.stand_in import Flying
from ansatz_tube_ros.vehicle.frames import attitude_of

GROUND = (0, 0, 0)


def thrusts(bench):
    return np.array([command.thrust for command in bench.commands])


@pytest.mark.parametrize("link", ["px4", "gazebo"])
def test_nothing_arms_by_itself(link):
    bench = Bench(link, at=GROUND)
    if bench.autopilot:
        bench.select(Flying.OFFBOARD)
    bench.goal(0, 0, 2)
    bench.supervisor.on_status(Status(armed=link == "gazebo", offboard=True), bench.now)
    bench.run(0.3)
    assert not bench.supervisor.hold(bench.now)[0] and not bench.supervisor.land(bench.now)[0]
    bench.run(0.3)
    assert not bench.requests and not thrusts(bench).any()
    assert not any(tick.output.in_control for tick in bench.ticks)


@pytest.mark.parametrize(
    ("link", "strength", "values", "top"),
    [
        ("px4", 0.8, {"limits.position_min": (-5, -5, 0.5)}, 1.5),
        ("gazebo", 1.2, {"limits.position_min": (-5, -5, 1.3)}, 1.8),
        ("px4", 1.2, {"limits.position_max": (5, 5, 1.2), "flight.landing_speed": 0.2}, 0.7),
        ("ros", 1.0, {"hover_thrust": 0.18, "tube.prior": 1.0, "flight.takeoff_height": 0.5}, 0.5),
    ],
)
def test_it_takes_off_and_lands_with_wrong_thrust_and_a_floor(link, strength, values, top):
    bench = Bench(link, values, at=GROUND, strength=strength)
    assert bench.supervisor.takeoff(bench.now)[0]
    bench.step()
    assert bench.run(6, Mode.HOLD)
    assert bench.column("reference")[-1, 2] == pytest.approx(top, abs=0.01)
    assert bench.plant.position[2] == pytest.approx(top, abs=0.25)
    assert max(tick.velocity[2] for tick in bench.ticks) < 1.8
    assert not bench.supervisor.takeoff(bench.now)[0]
    assert bench.supervisor.land(bench.now)[0] and bench.run(8, Mode.WAITING)
    bench.goal(0, 0, 1)
    bench.run(2)
    assert bench.plant.position[2] == 0 and not thrusts(bench)[-100:].any()
    assert bench.plant.hardest_impact < 1.2 * bench.supervisor.settings.flight.landing_speed
    assert not any(tick.output.in_control for tick in bench.ticks[-10:])
    assert not bench.raised(Alarm.TUBE_EXIT | Alarm.LIMIT_CROSSED | Alarm.TAKEOFF_FAILED)
    assert bench.requests == [Request.OFFBOARD, Request.ARM, Request.LAND] * (link == "px4")
    assert not bench.column("segment")[bench.column("mode") != Mode.HOLD].any()


def test_thrust_rises_from_zero_on_the_ground_and_the_vehicle_is_kept_level():
    bench = Bench(at=GROUND)
    bench.supervisor.takeoff(bench.now)
    bench.run(1, Phase.CLIMBING)
    assert 0 <= np.diff(thrusts(bench)[:-1]).min() <= np.diff(thrusts(bench)[:-1]).max() < 0.03
    assert bench.tilts.max() < 1e-3


def test_the_command_does_not_jump_as_a_learned_field_leaves_the_ground():
    bench = Bench("gazebo", at=GROUND, field=learned_field(drag=0.0, lean=0.3, points=80))
    bench.supervisor.takeoff(bench.now)
    bench.step()
    assert bench.run(6, Mode.HOLD)
    claimed = np.flatnonzero(bench.column("tube_gauge"))[0]
    assert bench.path[claimed, 2] == pytest.approx(0.3, abs=0.06)
    assert np.abs(np.diff(bench.column("input")[claimed - 5 : claimed + 5, 0])).max() < 0.3


def test_a_take_off_that_may_be_in_the_air_never_cuts_the_thrust():
    bench = Bench()
    bench.detects_landing, bench.autopilot.landed = False, None
    bench.step()
    assert bench.supervisor.takeoff(bench.now)[0]
    assert bench.run(0.2, Mode.TAKEOFF) and thrusts(bench).min() > 0.45


def test_a_vehicle_that_does_not_rise_is_shut_down():
    bench = Bench("gazebo", at=GROUND, strength=0.3)
    bench.supervisor.takeoff(bench.now)
    bench.step()
    assert bench.run(7, Mode.WAITING) and bench.raised(Alarm.TAKEOFF_FAILED)
    assert thrusts(bench)[-1] == 0


def test_a_refused_take_off_is_given_up_and_never_arms_later():
    bench = Bench(at=GROUND)
    bench.autopilot.modes.remove(Flying.OFFBOARD)
    bench.supervisor.takeoff(bench.now)
    assert bench.run(8.2, Phase.STANDBY) and bench.raised(Alarm.TAKEOFF_FAILED)
    bench.autopilot.modes.add(Flying.OFFBOARD)
    bench.select(Flying.OFFBOARD)
    bench.run(0.2)
    assert bench.requests == [Request.OFFBOARD]


@pytest.mark.parametrize("link", ["px4", "gazebo"])
@pytest.mark.parametrize("ask", ["hold", "land"])
@pytest.mark.parametrize("after", [0.0, 0.3])
def test_a_take_off_can_be_called_off_on_the_ground(link, ask, after):
    bench = Bench(link, at=GROUND)
    bench.supervisor.takeoff(bench.now)
    bench.run(after)
    assert getattr(bench.supervisor, ask)(bench.now) == (True, "the take-off is called off")
    bench.run(1)
    assert not bench.path[:, 2].any() and thrusts(bench)[-1] == 0


def test_the_pilot_can_call_off_a_take_off():
    bench = Bench(at=GROUND)
    bench.supervisor.takeoff(bench.now)
    bench.supervisor.on_status(Status(armed=False, offboard=True), bench.now)
    bench.supervisor.on_status(Status(armed=False, offboard=False), bench.now)
    bench.run(0.2)
    assert not bench.requests and bench.supervisor.phase is Phase.STANDBY


@pytest.mark.parametrize(
    ("spoil", "why"),
    [
        ({"position": [60.0, 0, 0]}, "10.00 m outside"),
        ({"velocity": [0.0, 0, 0.5]}, "moving"),
        ({"attitude": attitude_of(np.array([1.0, 0, 1]), 0.0)}, "tilted"),
    ],
)
def test_a_take_off_is_refused_with_its_reason(spoil, why):
    bench = Bench(at=GROUND)
    bench.wires.append(lambda sent: [(0.0, {**sent, **spoil})])
    bench.run(0.1)
    granted, answer = bench.supervisor.takeoff(bench.now)
    assert not granted and why in answer


def test_it_does_not_take_the_vehicle_from_a_pilot_who_is_flying():
    bench = Bench()
    assert bench.supervisor.takeoff(bench.now) == (False, "the vehicle is already flying")


def test_armed_on_the_ground_in_offboard_it_idles_until_it_has_a_goal():
    bench = Bench(at=GROUND)
    bench.autopilot.armed = True
    bench.select(Flying.OFFBOARD)
    bench.run(0.5)
    assert not thrusts(bench).any()
    bench.goal(1, 0, 1)
    assert bench.run(5, Mode.TRACKING) and np.abs(bench.path[:, 0]).max() < 1e-3
    assert bench.run(4, Mode.HOLD) and math.dist(bench.plant.position, (1, 0, 1)) < 0.02


def test_a_vehicle_that_is_wrongly_said_to_stand_is_caught():
    bench = Bench()
    bench.detects_landing, bench.autopilot.landed = False, True
    bench.step()
    bench.select(Flying.OFFBOARD)
    assert bench.run(0.4, Mode.HOLD)
    bench.run(1.5)
    assert bench.path[:, 2].min() > 1.4


@pytest.mark.parametrize("velocity", [(3.0, 0, 0), (0, -1.0, 1.0), (0.5, 0, -1.5)])
def test_taking_over_in_flight_is_a_smooth_straight_stop(velocity):
    bench = Bench.flying(velocity=velocity, at=(0, 0, 5))
    bench.run(3)
    speed = math.hypot(*velocity)
    assert bench.tilts[0] < 15 and bench.largest_turn < 6 and bench.tilts.max() < 20
    assert math.dist(bench.plant.position, (0, 0, 5)) < speed**2 / 4 + 0.3 * speed
    assert np.abs(bench.ticks[-1].velocity).max() < 0.02 and not bench.raised(-1)


def test_what_is_streamed_before_offboard_is_known_would_hold_the_vehicle():
    """Over MAVLink, PX4 flies it for up to a second before its heartbeat says so."""
    bench = Bench(strength=0.8, velocity=(1, 0, 0))
    bench.autopilot.command = lambda state, time: bench.commands[-1]
    bench.run(1)
    assert bench.plant.position[2] > 1.55 and bench.ticks[-1].velocity[0] < 0.5


def test_it_lands_where_it_never_took_off_and_stays_level_in_a_wind():
    bench = Bench.flying(at=(0, 0, 1), velocity=(1.5, 0, 0))
    bench.plant.mass.disturbance = lambda time, velocity: np.array([0.0, 1.0, 0.0])
    bench.supervisor.land(bench.now)
    bench.goal(0, 0, 3)
    assert bench.run(5, Phase.PARKED) and bench.raised(Alarm.REFERENCE_REFUSED)
    assert bench.plant.hardest_impact < 0.6
    assert bench.tilts[bench.path[:, 2] == 0].max() < 12 and bench.tilts[-30:].max() < 1e-3


def test_a_landing_brakes_more_gently_than_a_hold_unless_the_vehicle_dives():
    def sharpest_turn(ask, climb):
        bench = Bench.flying(at=(0, 0, 8), velocity=(2, 0, climb))
        getattr(bench.supervisor, ask)(bench.now)
        bench.run(3)
        return np.abs(np.diff(bench.column("reference")[:, 0], n=3)).max()

    assert sharpest_turn("land", 0.0) < 0.5 * sharpest_turn("hold", 0.0)
    assert sharpest_turn("land", -2.0) > 1.5 * sharpest_turn("land", 0.0)


def test_it_lands_under_a_climb_limit_that_the_tube_nearly_fills():
    bench = Bench.flying(at=(0, 0, 0.5), values={"limits.climb": 0.5})
    bench.supervisor.land(bench.now)
    assert bench.run(10, Phase.PARKED) and bench.plant.hardest_impact < 0.5


def test_it_lands_on_an_estimate_that_goes_on_sinking():
    bench = Bench.flying(at=(0, 0, 0.5))
    bench.wires.append(lambda sent: [(0.0, {**sent, "velocity": sent["velocity"] - (0, 0, 0.25)})])
    bench.supervisor.land(bench.now)
    assert bench.run(6, Phase.PARKED)


def test_an_updraught_is_not_taken_for_the_ground():
    bench = Bench.flying(at=(0, 0, 3))
    bench.supervisor.land(bench.now)
    bench.run(1)
    bench.plant.mass.disturbance = lambda time, velocity: np.array([0, 0, 8.0]) * (time < 1.8)
    assert bench.run(1, Phase.TOUCHDOWN) and bench.run(1, Phase.DESCENDING)
    assert bench.run(7, Phase.PARKED) and bench.plant.hardest_impact < 0.6


def test_a_landing_does_not_sink_through_an_obstacle():
    bench = Bench.flying(values={"limits.obstacles": (0, 0, -98.7, 100)})
    bench.supervisor.land(bench.now)
    assert not bench.run(5, Phase.TOUCHDOWN) and bench.path[:, 2].min() > 1.3


def test_a_landing_can_be_stopped_in_the_air():
    bench = Bench.flying()
    bench.supervisor.land(bench.now)
    bench.run(1)
    assert bench.supervisor.hold(bench.now) == (True, "holding")
    bench.run(1.5)
    assert bench.plant.position[2] > 1.3 and abs(bench.ticks[-1].velocity[2]) < 0.01


def test_after_a_world_reset_it_waits_for_a_new_take_off():
    bench = Bench("gazebo", at=GROUND)
    bench.supervisor.takeoff(bench.now)
    bench.run(1.5)
    bench.supervisor.on_status(Status(armed=False, offboard=True), bench.now)
    bench.plant.mass.position[:] = bench.plant.mass.velocity[:] = 0.0
    bench.clock = bench.stamps = -1.5
    bench.run(0.5)
    assert bench.supervisor.mode is Mode.WAITING and not thrusts(bench)[-25:].any()
    assert bench.supervisor.takeoff(bench.now)[0] and bench.run(0.1, Mode.TAKEOFF)
