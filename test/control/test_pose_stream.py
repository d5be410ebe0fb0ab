import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

from ansatz_tube_ros.control.pose_stream import PoseStream
from ansatz_tube_ros.errors import MessageError

LEVEL = np.array([1.0, 0.0, 0.0, 0.0])
VELOCITY = np.array([2.0, -1.0, 0.5])
vectors = st.tuples(*[st.floats(-4, 4)] * 3).map(np.array)


def cruising():
    stream = PoseStream()
    for time in 10 + 0.004 * np.arange(4):
        stream.add(time, VELOCITY * (time - 10), LEVEL)
    return stream


@given(vectors, vectors, vectors, st.lists(st.floats(0.001, 0.1), min_size=3, max_size=6))
def test_constant_acceleration_is_followed_without_lag(velocity, acceleration, axis, gaps):
    stream, start = PoseStream(), Rotation.from_euler("xyz", [0.4, -0.7, 2.5])
    for index, t in enumerate(np.cumsum([0.0, 0.004, *gaps])):
        rotation = start * Rotation.from_rotvec(axis * (t / 2 + t * t))
        # A quaternion and its negative are the same attitude.
        attitude = np.roll(rotation.as_quat(), 1) * (-1) ** index
        stream.add(5 + t, velocity * t + acceleration * t * t / 2, attitude)
    assert stream.state.velocity == pytest.approx(velocity + acceleration * t, abs=1e-8)
    assert stream.state.rates == pytest.approx(axis * (0.5 + 2 * t), abs=1e-8)
    assert stream.state.resets == 0


@pytest.mark.parametrize(
    ("shift", "attitude"), [(0.1, LEVEL), (0.0, np.array([0.8, 0.0, 0.0, 0.6]))]
)
def test_a_vehicle_moved_by_hand_is_a_reset_not_a_velocity(shift, attitude):
    stream = cruising()
    stream.add(10.016, VELOCITY * 0.016 + shift, attitude)
    assert stream.state.resets == 1
    assert not stream.state.velocity.any() and not stream.state.rates.any()
    for after in (0.02, 0.024):
        stream.add(10 + after, VELOCITY * after + shift, attitude)
        assert stream.state.resets == 2
        assert stream.state.velocity == pytest.approx(VELOCITY)


def test_the_motion_goes_on_through_a_jump_of_the_clock_alone():
    stream = cruising()
    for time in (0.004, 0.008):
        stream.add(time, VELOCITY * (0.012 + time), LEVEL)
        assert (stream.state.time, stream.state.resets) == (time, 0)
        assert stream.state.velocity == pytest.approx(VELOCITY)


def test_a_repeated_or_invalid_pose_changes_nothing():
    stream = cruising()
    before = stream.state
    stream.add(before.time, np.ones(3), LEVEL)
    for position, attitude in ((np.full(3, np.nan), LEVEL), (np.zeros(3), np.zeros(4))):
        with pytest.raises(MessageError):
            stream.add(10.016, position, attitude)
    assert stream.state is before
    stream.add(10.02, VELOCITY * 0.02, LEVEL)
    assert stream.state.velocity == pytest.approx(VELOCITY)
