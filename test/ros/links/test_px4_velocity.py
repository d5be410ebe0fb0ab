import numpy as np
import pytest

from ansatz_tube_ros.control.state import State
from ansatz_tube_ros.ros.links.px4_velocity import VelocityTrim

TIMES = np.cumsum(np.tile([0.008, 0.016], 125))
POSITION = np.sin(TIMES[:, None] * (1.0, 2.0, 0.5))
VELOCITY = np.cos(TIMES[:, None] * (1.0, 2.0, 0.5)) * (1.0, 2.0, 0.5)
LATER = np.arange(len(TIMES)) >= 100


def errors(times=TIMES, position=POSITION, velocity=VELOCITY, resets=0 * LATER):
    trim = VelocityTrim()
    states = [
        State(t, p, v, resets=r)
        for t, p, v, r in zip(times, position, velocity, resets, strict=True)
    ]
    return np.array([trim.trimmed(state).velocity for state in states]) - VELOCITY


def test_a_consistent_estimate_is_left_alone():
    assert np.abs(errors()).max() < 1e-3


def test_a_biased_velocity_comes_to_agree_with_the_position():
    left = errors(velocity=VELOCITY + np.array([0.5, -0.3, 0.2]))
    assert left[0] == pytest.approx([0.5, -0.3, 0.2]) and np.abs(left[TIMES > 1.5]).max() < 0.01


def test_the_correction_is_bounded():
    left = errors(velocity=VELOCITY + np.array([3.0, 0.0, 0.0]))
    assert left[-1] == pytest.approx([2, 0, 0], abs=0.01)


@pytest.mark.parametrize(
    "fault",
    [
        {"position": POSITION + 2.0 * LATER[:, None]},
        {"position": POSITION + 0.02 * LATER[:, None], "resets": 1 * LATER},
        {"times": TIMES + 0.37 * LATER},
        {"times": TIMES - 5.0 * LATER},
    ],
)
def test_a_jump_of_the_estimate_or_its_clock_is_no_velocity(fault):
    assert np.abs(errors(**fault)).max() < 1e-3
