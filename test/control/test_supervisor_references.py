"""Goals, trajectories and streams of them, flown."""

import math

import numpy as np
import pytest
from support.fields import constant_field
from support.supervised import Bench

from ansatz_tube_ros.control.alarms import Alarm
from ansatz_tube_ros.control.exchange import Mode
from ansatz_tube_ros.control.trajectory import Trajectory


def circle(time, order=0):
    """A derivative of a circle of radius 2 m, flown at 1 m/s."""
    angle = np.asarray(time) / 2 + order * np.pi / 2
    flat = 2 * 0.5**order * np.stack([np.cos(angle), np.sin(angle), 0 * angle], axis=-1)
    return np.add(flat, (0, 0, 2 * (order == 0)))


def arc(begin, seconds):
    times = begin + np.linspace(0, seconds, 21)
    return Trajectory(times, *(circle(times, order) for order in range(3)))


def line(bench, speed, seconds, wait=0.0):
    start, velocity = bench.plant.position.copy(), np.array([speed, 0, 0])
    times = bench.now + wait + np.array([0, seconds])
    return Trajectory(times, [start, start + seconds * velocity], [velocity] * 2, np.zeros((2, 3)))


def on_circle():
    return Bench.flying(at=circle(0), velocity=circle(0, 1))


def stream(bench, rate, seconds, message):
    for k in range(round(seconds * 50)):
        if k % (50 // rate) == 0:
            bench.supervisor.on_reference(message(bench.now), bench.now)
        bench.step()


def worst_error(ticks):
    return max(math.dist(tick.position, circle(tick.time)) for tick in ticks)


def speeds(bench):
    velocity = np.array([tick.velocity for tick in bench.ticks])
    return np.hypot(velocity[:, 0], velocity[:, 1]), np.abs(velocity[:, 2])


@pytest.mark.parametrize("goal", [(5, 0, 2), (0, 0, 7), (3, -3, 4.6)])
def test_px4_mpc_31_a_5_m_step_keeps_the_speed_limit(goal):
    values = {"limits.speed": 2.0, "limits.climb": 1.5, "tube.prior": 2.0}
    bench = Bench.flying(values=values, strength=1.2)
    bench.goal(*goal)
    bench.step()
    assert bench.run(8, Mode.HOLD)
    bench.run(1)
    across, up = speeds(bench)
    assert across.max() < 2.0 and up.max() < 1.5 and bench.largest_turn < 6
    assert (bench.column("reference") * np.sign(goal) <= np.abs(goal) + 1e-3).all()
    assert math.dist(bench.plant.position, goal) < 0.2


@pytest.mark.parametrize(
    ("rate", "orders", "error"),
    [
        (1, 3, 0.08),
        (10, 3, 0.02),
        (50, 3, 0.02),
        (1, 2, 0.25),
        (50, 2, 0.03),
        (1, 1, 1.5),
        (50, 1, 0.85),
    ],
)
def test_a_stream_of_single_points_is_followed(rate, orders, error):
    bench = on_circle()
    stream(bench, rate, 5, lambda now: Trajectory([now], *(circle(now, k) for k in range(orders))))
    assert worst_error(bench.ticks[150:]) < error and not bench.raised(-1)
    # Even where it lags, it keeps to the path and never stops.
    assert np.abs(np.hypot(*bench.path[150:, :2].T) - 2).max() < 0.3
    assert speeds(bench)[0][150:].min() > 0.4


@pytest.mark.parametrize("lead", [0.1, 0.6])
@pytest.mark.parametrize("rate", [1, 10])
def test_pieces_that_begin_in_the_future_are_one_motion(lead, rate):
    bench = on_circle()
    bench.supervisor.on_reference(arc(bench.now, 2), bench.now)
    bench.step()
    stream(bench, rate, 4, lambda now: arc(now + lead, 2))
    assert worst_error(bench.ticks[120:]) < 0.01


def test_it_waits_at_the_first_point_of_a_later_trajectory_and_leaves_without_a_jolt():
    bench = Bench.flying(at=np.add(circle(3), (0.5, 0, 0)))
    bench.supervisor.on_reference(arc(3, 4), bench.now)
    bench.run(2.6)
    assert bench.supervisor.mode is Mode.TRACKING
    assert math.dist(bench.plant.position, circle(3)) < 0.01
    bench.run(2.4)
    assert worst_error(bench.ticks[-10:]) < 0.03 and bench.largest_turn < 8


def test_when_a_stream_dies_the_vehicle_stops():
    bench = on_circle()
    stream(bench, 50, 1, lambda now: Trajectory([now], circle(now), circle(now, 1)))
    last = bench.plant.position.copy()
    assert bench.run(2.5, Mode.HOLD) and math.dist(bench.plant.position, last) < 1.1


def test_a_trajectory_that_ends_at_speed_ends_in_a_stop_before_the_wall():
    bench = Bench.flying(
        values={"limits.position_max": (4, 50, 50)}, velocity=(3, 0, 0), field=constant_field(0.3)
    )
    bench.supervisor.on_reference(line(bench, 3.0, 1.0), bench.now)
    bench.step()
    assert bench.run(4, Mode.HOLD)
    assert bench.path[:, 0].max() < 4 and speeds(bench)[0][-1] < 0.1
    assert not bench.raised(Alarm.REFERENCE_REFUSED | Alarm.LIMIT_CROSSED)


@pytest.mark.parametrize(
    ("send", "why"),
    [
        (lambda b: b.goal(60, 0, 2), "outside the limits"),
        (lambda b: b.goal(math.nan, 0, 2), "finite"),
        (lambda b: b.goal(0, 0, 2, heading=math.inf), "finite"),
        (lambda b: b.supervisor.on_reference(line(b, 7.0, 1), b.now), "limits.speed is 6"),
        (lambda b: b.supervisor.on_reference(line(b, 1.0, 1, wait=-5), b.now), "clock"),
        (lambda b: b.supervisor.on_reference(line(b, 1.0, 1, wait=1e9), b.now), "clock"),
        (
            lambda b: b.supervisor.on_reference(
                Trajectory([b.now], [0, 0, 2], [0, 0, 0], [3000, 0, 0]), b.now
            ),
            "3000 m/s²",
        ),
    ],
)
def test_a_bad_reference_ends_in_a_stop_and_says_why(send, why):
    bench = Bench.flying(velocity=(1, 0, 0))
    bench.supervisor.on_reference(line(bench, 1.0, 20), bench.now)
    bench.run(0.2)
    send(bench)
    assert why in bench.supervisor.notices.recent(bench.now)[Alarm.REFERENCE_REFUSED]
    bench.run(1.2)
    assert bench.supervisor.mode is Mode.HOLD and speeds(bench)[0][-1] < 0.02
    assert bench.plant.position[0] < 0.8


def test_a_trajectory_that_passes_a_wall_in_places_is_followed_as_far_as_it_allows():
    values = {"limits.position_max": (50, 1.5, 50)}
    bench = Bench.flying(
        values=values, at=circle(0), velocity=circle(0, 1), field=constant_field(0.3)
    )
    stream(bench, 1, 6.5, lambda now: arc(now, 4))
    assert bench.raised(Alarm.REFERENCE_REFUSED) and 1.3 < bench.path[:, 1].max() < 1.5
    assert all(tick.mode is Mode.TRACKING for tick in bench.ticks)
    assert worst_error(bench.ticks[-10:]) < 0.05


def test_hold_stops_a_stream_until_it_pauses():
    bench = on_circle()
    stream(bench, 10, 0.5, lambda now: arc(now, 2))
    assert bench.supervisor.hold(bench.now)[0]
    stream(bench, 10, 1.2, lambda now: arc(now, 2))
    assert bench.supervisor.mode is Mode.HOLD and speeds(bench)[0][-1] < 0.05
    bench.run(0.4)
    stream(bench, 10, 0.1, lambda now: arc(now, 2))
    assert bench.supervisor.mode is Mode.TRACKING


def test_a_goal_right_after_a_hold_is_flown():
    bench = Bench.flying()
    bench.goal(3, 0, 2)
    bench.run(0.1)
    bench.supervisor.hold(bench.now)
    bench.goal(-3, 0, 2)
    assert bench.run(0.02, Mode.TRACKING)


def test_a_goal_from_rviz_keeps_the_height_and_turns_to_its_heading():
    bench = Bench.flying()
    bench.goal(0.1, 0, 0, heading=2.5)
    bench.run(3)
    assert math.dist(bench.plant.position, (0.1, 0, 2)) < 0.01
    w, _, _, z = bench.commands[-1].attitude
    assert 2 * math.atan2(z, w) == pytest.approx(2.5, abs=1e-3)
