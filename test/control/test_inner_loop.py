from collections import deque

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from rotorpy.vehicles.hummingbird_params import quad_params as HUMMINGBIRD
from rotorpy.vehicles.multirotor import Multirotor
from scipy.spatial.transform import Rotation

from ansatz_tube_ros.control.inner_loop import InnerLoop, turn_between
from ansatz_tube_ros.settings.gazebo import GazeboSettings

PERIOD = 0.004
rotations = st.tuples(*[st.floats(-1.8, 1.8)] * 3).map(Rotation.from_rotvec)


def wxyz(rotation):
    return np.roll(rotation.as_quat(), 1)


@given(rotations, rotations)
def test_turn_between_agrees_with_scipy(start, end):
    turn = Rotation.from_quat(np.roll(turn_between(wxyz(start), wxyz(end)), -1))
    assert (start * turn).as_matrix() == pytest.approx(end.as_matrix(), abs=1e-12)


@given(rotations, st.floats(-0.6, 0.6), st.floats(-0.6, 0.6), st.floats(-0.5, 0.5), st.booleans())
def test_torque_gives_the_stated_angular_acceleration(attitude, roll, pitch, yaw, flip):
    airframe = GazeboSettings(inertia=(0.01, 0.02, 0.025))
    target = attitude * Rotation.from_rotvec([roll, pitch, 0]) * Rotation.from_rotvec([0, 0, yaw])
    rate, inertia = np.array([0.7, -1.1, 0.4]), np.diag(airframe.inertia)
    torque = InnerLoop(airframe).torque(wxyz(attitude), rate, wxyz(target) * (-1 if flip else 1))
    euler = np.linalg.solve(inertia, torque - np.cross(rate, inertia @ rate))
    wanted = 9.0 * np.array([roll, pitch, 0.4 * yaw])
    assert euler == pytest.approx(22.0 * np.array([1, 1, 0.4]) * (wanted - rate), abs=1e-8)


def fly(target, start=None, seconds=0.8, delay=PERIOD):
    """RotorPy's Hummingbird on rotor speeds, with motors as slow as the Gazebo model's."""
    p = {**HUMMINGBIRD, "tau_m": 0.02}
    # RotorPy's direction is that of the torque on the body, which opposes the rotor's turning.
    layout = np.column_stack([np.array([*p["rotor_pos"].values()])[:, :2], -p["rotor_directions"]])
    loop = InnerLoop(
        GazeboSettings(
            inertia=(p["Ixx"], p["Iyy"], p["Izz"]),
            rotors=tuple(layout.ravel()),
            motor_constant=p["k_eta"],
            moment_constant=p["k_m"] / p["k_eta"],
            rotor_speed_max=p["rotor_speed_max"],
        )
    )
    hover = np.full(4, np.sqrt(p["mass"] * 9.81 / 4 / p["k_eta"]))
    share = (hover[0] / p["rotor_speed_max"]) ** 2
    state = {name: np.zeros(3) for name in ("x", "v", "w", "wind")}
    state |= {
        "q": (Rotation.identity() if start is None else start).as_quat(),
        "rotor_speeds": hover,
    }
    vehicle, pending, path = Multirotor(p, state), deque([hover] * round(delay / PERIOD)), []
    for _ in range(round(seconds / PERIOD)):
        pending.append(loop.speeds(np.roll(state["q"], 1), state["w"], wxyz(target), share))
        state = vehicle.step(state, {"cmd_motor_speeds": pending.popleft()}, PERIOD)
        path.append(state["q"])
    return Rotation.from_quat(path), state


def test_hover_thrust_holds_rotorpy_still():
    _, state = fly(Rotation.identity(), seconds=0.2)
    assert state["v"] == pytest.approx(np.zeros(3), abs=1e-6)


def test_a_tilt_step_lags_by_the_inverse_gain_and_barely_overshoots():
    step = np.array([0.2, -0.15, 0.0])
    share = fly(Rotation.from_rotvec(step))[0].as_rotvec() @ step / (step @ step)
    assert (1 - share).sum() * PERIOD == pytest.approx(1 / 9, rel=0.05)
    assert share.max() < 1.1
    assert share[-1] == pytest.approx(1, abs=0.01)


def test_a_half_turn_of_heading_leaves_the_thrust_axis_alone():
    target = Rotation.from_rotvec([0, 0, 3.0])
    path, _ = fly(target, seconds=2.4)
    assert path.apply([0, 0, 1])[:, 2].min() > 0.9999
    assert (path[-1] * target.inv()).magnitude() < 0.02


def test_it_rights_itself_from_upside_down():
    path, _ = fly(Rotation.identity(), start=Rotation.from_rotvec([np.pi, 0, 0]), seconds=1.0)
    assert path[-1].apply([0, 0, 1])[2] > 0.999


def test_it_settles_with_commands_24_ms_late():
    target = Rotation.from_rotvec([0.2, 0, 0])
    path, _ = fly(target, seconds=2.0, delay=0.024)
    assert (path[-100:] * target.inv()).magnitude().max() < 0.02
