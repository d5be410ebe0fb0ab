"""Attitudes against SciPy's rotations, and frames against known vectors."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

from ansatz_tube_ros.vehicle import frames
from ansatz_tube_ros.vehicle.features import features_of

angles = st.tuples(st.floats(-1.2, 1.2), st.floats(-1.2, 1.2), st.floats(-3.1, 3.1))


def quaternion_of(rotation):
    return rotation.as_quat()[[3, 0, 1, 2]]


@given(angles)
def test_matrix_and_thrust_axis_equal_scipys(euler):
    rotation = Rotation.from_euler("xyz", euler)
    assert frames.rotation_matrix(quaternion_of(rotation)) == pytest.approx(rotation.as_matrix())
    assert frames.body_up(quaternion_of(rotation)) == pytest.approx(rotation.apply(frames.UP))


@given(angles)
def test_an_attitude_is_its_thrust_axis_and_its_heading(euler):
    q = quaternion_of(Rotation.from_euler("xyz", euler))
    again = frames.attitude_of(7.0 * frames.body_up(q), frames.heading_of(q))
    assert abs(again @ q) == pytest.approx(1)


def test_known_vectors_and_attitudes_between_ned_and_enu():
    assert frames.swap_world(np.array([1.0, 2.0, 3.0])).tolist() == [2, 1, -3]
    assert frames.swap_body(np.array([1.0, 2.0, 3.0])).tolist() == [1, -2, -3]
    facing_north = frames.swap_attitude(np.array([1.0, 0, 0, 0]))
    assert frames.heading_of(facing_north) == pytest.approx(np.pi / 2)
    nose_down = frames.swap_attitude(quaternion_of(Rotation.from_euler("y", -0.3)))
    assert frames.body_up(nose_down) == pytest.approx([0, np.sin(0.3), np.cos(0.3)])


@given(st.floats(-3.0, 3.0))
def test_body_features_do_not_depend_on_the_heading(turn):
    velocity, acceleration = np.array([[2.0, -1.0, 0.5]]), np.array([[1.0, 3.0, -2.0]])
    about_up = Rotation.from_euler("z", turn)
    z, rotation = features_of(True, velocity, acceleration, 0.4, 12.0)
    turned = features_of(
        True, about_up.apply(velocity), about_up.apply(acceleration), 0.4 + turn, 12.0
    )
    assert turned[0][:, :7] == pytest.approx(z[:, :7])
    assert turned[1][0] == pytest.approx(about_up.as_matrix() @ rotation[0])
