import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ansatz_tube_ros import Settings
from ansatz_tube_ros.control.reference import Reference
from ansatz_tube_ros.control.trajectory import BRAKING, Trajectory

LIMITS = Settings().limits
HOME = Trajectory.at(np.zeros(3))


def vectors(size):
    return st.tuples(*[st.floats(-size, size)] * 3).map(np.array)


def lengths(samples, order):
    return np.linalg.norm(samples[:, order], axis=1)


@given(vectors(20), vectors(2), vectors(3))
def test_it_leaves_from_the_given_motion_and_arrives_smoothly(position, velocity, acceleration):
    motion = np.array([position, velocity, acceleration])
    reference = Reference.joining(HOME, 7.0, motion, LIMITS)
    times, step = np.linspace(7.0, 32.0, 5001, retstep=True)
    samples = reference.sample(times)
    assert samples[0, :3] == pytest.approx(motion)
    assert reference.arrived(times[-1]) and not samples[-1].any()
    # The last millimetre is dropped at once.
    for order, slack in ((0, 1.1e-3), (1, 6e-3), (2, 0.08)):
        mean = (samples[1:, order + 1] + samples[:-1, order + 1]) / 2
        assert np.abs(np.diff(samples[:, order], axis=0) - step * mean).max() < slack
    assert lengths(samples, 2).max() <= max(BRAKING, math.hypot(*acceleration)) + 1e-9
    assert lengths(samples, 3).max() <= 8 + 1e-9


@given(vectors(10), st.floats(0.5, 10), st.floats(0.5, 5), st.floats(5, 60))
def test_from_rest_it_keeps_the_speed_limits_and_never_overshoots(place, speed, climb, tilt):
    limits = Settings.of({"limits.speed": speed, "limits.climb": climb, "limits.tilt": tilt}).limits
    reference = Reference.joining(HOME, 0.0, np.outer([1, 0, 0], place), limits)
    samples = reference.sample(np.arange(0, 50, 0.05))
    assert np.hypot(samples[:, 1, 0], samples[:, 1, 1]).max() < 0.85 * speed
    assert np.abs(samples[:, 1, 2]).max() < 0.85 * climb
    assert (samples[:, 0] * np.sign(place)).min() > -1e-3 and not samples[-1].any()
    assert lengths(samples, 2).max() < 0.31 * 9.81 * math.tan(math.radians(tilt))


@given(vectors(5), vectors(2))
def test_joining_again_on_every_step_gives_nearly_the_same_move(position, velocity):
    motion = np.array([position, velocity, np.zeros(3)])
    once = Reference.joining(HOME, 0.0, motion, LIMITS).sample(np.array([1.5]))[0]
    for now in np.arange(75) * 0.02:
        motion = Reference.joining(HOME, now, motion, LIMITS).sample(np.array([now + 0.02]))[0, :3]
    assert math.dist(motion[0], once[0]) < 0.1


def test_a_sideways_velocity_is_not_carried_along_a_long_move():
    motion = np.array([[40.0, 0, 0], [0, 2.0, 0], [0, 0, 0]])
    samples = Reference.joining(HOME, 0.0, motion, LIMITS).sample(np.arange(0, 20, 0.1))
    assert samples[:, 0, 1].max() < 2.6


def test_catching_a_fast_target_keeps_the_speed_limit():
    target = Trajectory([0, 30], [[0, 0, 0], [120, 0, 0]], [[4, 0, 0]] * 2, np.zeros((2, 3)))
    reference = Reference.joining(target, 0.0, np.outer([1, 0, 0], [-3, 0, 0]), LIMITS)
    assert reference.sample(np.arange(0, 25, 0.1))[:, 1, 0].max() < LIMITS.speed
    assert reference.arrived(25.0)


def test_a_corner_asks_for_no_more_than_a_vehicle_can_give():
    times = np.arange(0, 2, 0.002)
    path = np.column_stack([np.minimum(times, 1), np.maximum(times - 1, 0), 0 * times])
    samples = Reference(Trajectory(times, path)).sample(times)
    assert np.abs(samples[:, 2]).max() < 20 and samples[:, 0] == pytest.approx(path)
