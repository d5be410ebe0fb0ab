import numpy as np
import pytest
from support.gazebo_world import CONFIG, FakeBody

from ansatz_tube_ros.control.rotor_pilot import RotorPilot
from ansatz_tube_ros.control.state import Command, State
from ansatz_tube_ros.settings.loading import load_settings

LEVEL = np.array([1.0, 0.0, 0.0, 0.0])
START = np.array([1.0, -1.0, 1.0])
AT_START = State(0.0, START, np.zeros(3))


def pilot_in_flight(**changes):
    settings = load_settings(CONFIG / "gazebo.yaml", changes)
    pilot = RotorPilot(settings)
    pilot.command(Command(LEVEL, settings.hover), 0.0)
    return pilot


def fly(pilot, seconds):
    """The path of a vehicle that is doing 2 m/s when the last command has come."""
    body, path = FakeBody(), []
    body.position, body.velocity, body.speeds = START, np.array([2.0, 0, 0]), np.full(4, 632.0)
    for now in np.arange(0, seconds, 0.008):
        state = State(now, body.position, body.velocity, body.attitude, body.rate)
        body.step(pilot.speeds(state, now), 0.008)
        path.append(body.position)
    return np.array(path), body


def test_only_a_command_with_thrust_turns_the_rotors():
    pilot = RotorPilot(load_settings(CONFIG / "gazebo.yaml"))
    for command, speed in (
        (None, 0),
        (Command(LEVEL, 0.25), 500),
        (Command(LEVEL, 0.0), 0),
        (None, 0),
    ):
        pilot.command(command, 0.0)
        assert pilot.speeds(AT_START, 0.0) == pytest.approx([speed] * 4)


def test_the_configured_thrust_curve_is_the_one_that_the_rotors_give():
    pilot = pilot_in_flight(**{"vehicle.thrust_curvature": 1.0})
    assert pilot.speeds(AT_START, 0.0) == pytest.approx([400] * 4)


@pytest.mark.parametrize("told", [True, False], ids=["let go", "fell silent"])
def test_without_commands_it_stops_and_holds(told):
    pilot = pilot_in_flight()
    if told:
        pilot.command(None, 0.0)
    path, body = fly(pilot, 3.0)
    assert np.abs(path - START).max() < (0.6 if told else 0.8)
    assert np.abs(path[:, 2] - START[2]).max() < 0.1
    assert np.linalg.norm(body.velocity) < 0.02


@pytest.mark.parametrize("hover", [0.32, 0.4, 0.48])
def test_it_lands_and_stops_the_rotors_even_with_a_wrong_hover_thrust(hover):
    pilot = pilot_in_flight(**{"flight.fallback": "land", "hover_thrust": hover})
    pilot.command(None, 0.0)
    path, body = fly(pilot, 4.5)
    assert not pilot.running
    assert body.position[2] == body.spawn[2]
    assert np.diff(path[:, 2]).min() / 0.008 > -1.0


def test_a_stale_state_stops_the_rotors_until_the_next_command():
    pilot = pilot_in_flight()
    assert pilot.speeds(AT_START, 0.2).all()
    assert not pilot.speeds(AT_START, 0.3).any()
    assert not pilot.speeds(State(0.4, START, np.zeros(3)), 0.4).any()
