"""px4-mpc 33: each direction is checked alone, on known values, so that no error can cancel."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation
from support.autopilot import FRD_OF_FLU, NED_OF_ENU

from ansatz_tube_ros.errors import MessageError
from ansatz_tube_ros.ros.links.px4_frames import Frame, state_from_ned
from ansatz_tube_ros.vehicle.frames import rotation_matrix, swap_attitude, swap_world

LEVEL, ZERO = (1.0, 0.0, 0.0, 0.0), (0.0, 0.0, 0.0)
COS, SIN = math.cos(math.radians(30)), math.sin(math.radians(30))


def px4_attitude(yaw, pitch, roll):
    return np.roll(Rotation.from_euler("ZYX", [yaw, pitch, roll], degrees=True).as_quat(), 1)


def test_px4_mpc_33_vectors():
    state = state_from_ned(0.0, (1, 2, -3), (4, 5, 6), LEVEL, (0.1, 0.2, 0.3))
    assert state.position.tolist() == [2, 1, 3]
    assert state.velocity.tolist() == [5, 4, -6]
    assert state.rates.tolist() == [0.1, -0.2, -0.3]


@pytest.mark.parametrize(
    ("angles", "nose", "thrust"),
    [
        ((0, 0, 0), (0, 1, 0), (0, 0, 1)),
        ((90, 0, 0), (1, 0, 0), (0, 0, 1)),
        ((0, -30, 0), (0, COS, -SIN), (0, SIN, COS)),
        ((0, 0, 30), (0, 1, 0), (SIN, 0, COS)),
        ((90, 0, 30), (1, 0, 0), (0, -SIN, COS)),
    ],
    ids=["north", "east", "nose down to the north", "north, rolled right", "east, rolled right"],
)
def test_px4_mpc_33_attitudes(angles, nose, thrust):
    body = rotation_matrix(state_from_ned(0.0, ZERO, ZERO, px4_attitude(*angles), ZERO).attitude)
    assert body[:, 0] == pytest.approx(nose) and body[:, 2] == pytest.approx(thrust)

    ours = Rotation.from_matrix(np.column_stack([nose, np.cross(thrust, nose), thrust]))
    sent = swap_attitude(np.roll(ours.as_quat(), 1))
    assert abs(sent @ px4_attitude(*angles)) == pytest.approx(1)


def test_px4_mpc_33_a_covariance_keeps_its_cross_terms():
    north_east_down = np.array([[1.0, 0.2, 0.3], [0.2, 2.0, 0.5], [0.3, 0.5, 3.0]])
    samples = swap_world(np.linalg.cholesky(north_east_down).T)
    expected = [[2.0, 0.2, -0.5], [0.2, 1.0, -0.3], [-0.5, -0.3, 3.0]]
    assert samples.T @ samples == pytest.approx(np.array(expected))


@given(st.tuples(*[st.floats(-180, 180)] * 3))
def test_a_body_velocity_is_turned_into_the_world(angles):
    attitude = px4_attitude(*angles)
    state = state_from_ned(0.0, ZERO, (1, 2, 3), attitude, ZERO, frames=(Frame.NED, Frame.BODY_FRD))
    matrix = Rotation.from_quat(np.roll(attitude, -1)).as_matrix()
    assert state.velocity == pytest.approx(NED_OF_ENU @ matrix @ (1, 2, 3), abs=1e-9)
    assert rotation_matrix(state.attitude) == pytest.approx(
        NED_OF_ENU @ matrix @ FRD_OF_FLU, abs=1e-9
    )


@pytest.mark.parametrize(
    "fault",
    [
        {"frames": (0, 1)},
        {"frames": (1, 0)},
        {"frames": (1, 2)},
        {"position": (math.nan, 0, 0)},
        {"attitude": (math.nan, 0, 0, 0)},
        {"attitude": (0, 0, 0, 0), "frames": (1, 3)},
    ],
)
def test_what_px4_marks_unknown_is_refused(fault):
    good = {"position": ZERO, "velocity": ZERO, "attitude": LEVEL, "rates": (math.nan,) * 3}
    assert not state_from_ned(0.0, **good).rates.any()
    with pytest.raises(MessageError):
        state_from_ned(0.0, **{**good, **fault})
