"""Actuation's arithmetic on plain numbers, against SciPy and the array functions of frames.py."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation
from support.fields import PAPER

from ansatz_tube_ros import Settings, State
from ansatz_tube_ros.control.actuation import actuation_of
from ansatz_tube_ros.vehicle.frames import GRAVITY, UP, attitude_of

angles = st.tuples(st.floats(-1, 1), st.floats(-1, 1), st.floats(-3, 3))


def state_at(euler):
    attitude = Rotation.from_euler("xyz", euler).as_quat()[[3, 0, 1, 2]]
    return State(0.0, np.zeros(3), np.zeros(3), attitude, np.array([1.0, 2.0, 3.0]))


@given(angles)
def test_the_papers_states_are_euler_angles_and_rates(euler):
    assert actuation_of(PAPER).inner_state(state_at(euler), 1) == pytest.approx([*euler, 1, 2, 3])


@given(angles)
def test_the_acceleration_lies_along_the_thrust_axis(euler):
    force = actuation_of(Settings()).inner_state(state_at(euler), 1) + GRAVITY * UP
    assert force == pytest.approx(Rotation.from_euler("xyz", euler).apply(GRAVITY * UP))


@given(st.tuples(*[st.floats(-30, 30)] * 3), st.floats(-3, 3))
def test_the_attitude_points_along_the_input_that_is_left(wanted, heading):
    command, left = actuation_of(Settings()).command(np.array(wanted), state_at((0, 0, 0)), heading)
    assert command.attitude == pytest.approx(attitude_of(left + GRAVITY * UP, heading), abs=1e-9)
