import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import linprog

from ansatz_tube_ros.errors import SettingsError
from ansatz_tube_ros.settings.gazebo import GazeboSettings
from ansatz_tube_ros.vehicle.mixer import Mixer

SIX = [(0.2 * np.cos(k * np.pi / 3), 0.2 * np.sin(k * np.pi / 3), (-1) ** k) for k in range(6)]
AIRFRAMES = {
    "supplied": GazeboSettings(),
    "lopsided": GazeboSettings(
        rotors=(0.1, -0.2, 1, -0.16, 0.15, 1, 0.1, 0.2, -1, -0.16, -0.15, -1)
    ),
    "hexarotor": GazeboSettings(rotors=tuple(np.ravel(SIX))),
}
each_airframe = pytest.mark.parametrize("airframe", AIRFRAMES.values(), ids=AIRFRAMES)


def wrench(airframe, speeds):
    """Thrust and torque, summed rotor by rotor as Gazebo's motor model applies them."""
    thrust, torque = 0.0, np.zeros(3)
    for (x, y, turning), speed in zip(np.reshape(airframe.rotors, (-1, 3)), speeds, strict=True):
        force = np.array([0.0, 0.0, airframe.motor_constant * speed**2])
        thrust += force[2]
        torque += np.cross([x, y, 0.0], force) - turning * airframe.moment_constant * force
    return thrust, torque


def vectors(bound):
    return st.tuples(*[st.floats(-bound, bound)] * 3).map(np.array)


@each_airframe
@given(thrust=st.floats(9, 16), torque=vectors(0.04))
def test_a_wrench_within_reach_is_met_exactly(airframe, thrust, torque):
    got_thrust, got_torque = wrench(airframe, Mixer(airframe).speeds(thrust, torque))
    assert got_thrust == pytest.approx(thrust)
    assert got_torque == pytest.approx(torque, abs=1e-9)


@each_airframe
@given(thrust=st.floats(-100, 100), torque=vectors(50))
def test_saturation_keeps_speeds_in_range_and_the_direction_of_tilt(airframe, thrust, torque):
    speeds = Mixer(airframe).speeds(thrust, torque)
    assert ((speeds >= 0) & (speeds <= airframe.rotor_speed_max)).all()
    got = wrench(airframe, speeds)[1]
    assert got[0] * torque[1] - got[1] * torque[0] == pytest.approx(0, abs=1e-7)
    assert (got * torque >= -1e-7).all()
    assert (np.abs(got) <= np.abs(torque) + 1e-7).all()


@pytest.mark.parametrize("name", ["supplied", "lopsided"])
@pytest.mark.parametrize("direction", [(1, 0), (0, -1), (0.6, 0.8)])
def test_tilt_gets_all_the_torque_that_a_linear_program_finds(name, direction):
    airframe, asked = AIRFRAMES[name], np.array([*direction, 0.0])
    columns = [wrench(airframe, airframe.rotor_speed_max * one)[1] for one in np.eye(4)]
    best = linprog(
        [0, 0, 0, 0, -1],
        A_eq=np.column_stack([*columns, -asked]),
        b_eq=np.zeros(3),
        bounds=[(0, 1)] * 4 + [(0, None)],
    )
    got = wrench(airframe, Mixer(airframe).speeds(12.0, 100 * asked))[1]
    assert got == pytest.approx(-best.fun * asked, abs=1e-6)


def test_yaw_yields_before_thrust_and_thrust_before_tilt():
    airframe = GazeboSettings()
    mixer = Mixer(airframe)
    thrust, torque = wrench(airframe, mixer.speeds(12.0, np.array([0.3, 0.0, 5.0])))
    assert (thrust, torque[0]) == pytest.approx((12.0, 0.3))
    assert 0.1 < torque[2] < 0.2
    thrust, torque = wrench(airframe, mixer.speeds(mixer.full_thrust, np.array([0.3, 0.0, 0.0])))
    assert (thrust, torque[0]) == pytest.approx((mixer.full_thrust - 0.3 / 0.13, 0.3))


@pytest.mark.parametrize(
    "rotors",
    [
        (),
        (1, 1, 1, -1, -1, 1, 1, -1, -1),
        (1, -1, 1, -1, 1, 1, 1, 1, 1, -1, -1, 1),
        (1, -1, 1, -1, 1, -1, 1, 1, 1, -1, -1, -1),
        (3, -1, 1, 2, 1, 1, 3, 1, -1, 2, -1, -1),
        (1, -1, 1, -1, 1, 1, 1, 1, 0, -1, -1, 0),
    ],
    ids=["none", "three", "all ccw", "front ccw", "all ahead", "no direction"],
)
def test_a_layout_that_cannot_fly_is_refused(rotors):
    with pytest.raises(SettingsError, match=r"gazebo\.rotors"):
        Mixer(GazeboSettings(rotors=rotors))
