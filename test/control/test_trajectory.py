import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.interpolate import BPoly

from ansatz_tube_ros.control.trajectory import BRAKING, MOST_POINTS, Trajectory
from ansatz_tube_ros.errors import MessageError

SEED = st.integers(0, 2**32 - 1)


def random_points(seed, count):
    random = np.random.default_rng(seed)
    times = 1e9 * (seed % 2) + np.cumsum(random.uniform(0.2, 2.0, count))
    return times, *random.uniform(-4, 4, (3, count, 3))


@given(SEED, st.integers(2, 6))
def test_between_the_points_it_is_scipy_s_hermite_spline(seed, count):
    times, *motion = random_points(seed, count)
    spline = BPoly.from_derivatives(times - times[0], np.stack(motion, axis=1))
    at = np.linspace(times[0], times[-1], 23)[:-1]
    expected = np.stack([spline(at - times[0], order) for order in range(4)], axis=1)
    assert Trajectory(times, *motion).sample(at) == pytest.approx(expected, abs=1e-5)


@given(SEED, st.integers(1, 3))
def test_after_the_end_it_brakes_smoothly_to_a_lasting_rest(seed, count):
    times, *motion = random_points(seed // 2 * 2, count)
    path = Trajectory(times, *motion)
    at, step = np.linspace(path.end, path.rest + 0.1, 2000, retstep=True)
    samples = path.sample(at)
    for order in range(2):
        mean = (samples[1:, order + 1] + samples[:-1, order + 1]) / 2
        assert np.abs(np.diff(samples[:, order], axis=0) / step - mean).max() < 0.05
    assert np.linalg.norm(samples[at > path.end + 0.4, 2], axis=1).max() < BRAKING + 1e-6
    assert np.abs(np.diff(samples[1:, 3], axis=0)).max() < 400 * step
    speed, push = np.linalg.norm(samples[0, 1:3], axis=1)
    assert np.linalg.norm(samples[:, 1], axis=1).max() <= speed + 0.2 * push + 1e-9
    late = path.sample(np.array([path.rest + 1e6]))[0]
    assert late == pytest.approx(np.vstack([samples[-1, 0], np.zeros((3, 3))]), abs=1e-9)


def test_derivatives_that_are_left_out_are_found():
    times = np.arange(0, 3, 0.05)
    path = Trajectory(times, np.outer(np.sin(times), [1, 0, 2]))
    _, velocity, acceleration, _ = path.sample(np.array([1.51]))[0, :, 2]
    assert (velocity, acceleration) == pytest.approx(
        (2 * math.cos(1.51), -2 * math.sin(1.51)), 0.02
    )


def test_waypoints_begin_and_end_at_rest():
    path = Trajectory([0, 2, 4], [[0, 0, 1], [1, 0, 1], [1, 1, 1]])
    samples = path.sample(np.array([-5.0, 0.0, 4.0, 50.0]))
    assert samples[:, 0] == pytest.approx(np.array([[0, 0, 1]] * 2 + [[1, 1, 1]] * 2))
    assert samples[:, 1:3] == pytest.approx(0)


def test_the_heading_turns_the_short_way():
    path = Trajectory([0, 1], np.zeros((2, 3)), headings=[3.0, -3.0])
    assert path.heading(0.5) == pytest.approx(math.pi)


def test_the_outline_covers_the_sender_s_span_alone():
    path = Trajectory([0, 1], [[0, 0, 0], [2, 0, 0]], [[2, 0, 0]] * 2, np.zeros((2, 3)))
    assert path.outline()[:, 0, 0] == pytest.approx([0, 0.5, 1, 1.5, 2])


@pytest.mark.parametrize(
    "times", [[], [0, 0], [1, 0], [0, math.nan], [0, 1e12], np.arange(MOST_POINTS + 1)]
)
def test_bad_times_are_refused(times):
    with pytest.raises(MessageError):
        Trajectory(times, np.zeros((len(times), 3)))


@pytest.mark.filterwarnings("error")
@given(st.lists(st.tuples(*[st.floats()] * 4), min_size=1, max_size=4), st.booleans())
def test_any_numbers_give_a_finite_path_or_a_refusal(points, tame):
    table = np.array(points)
    if tame:
        table = np.nan_to_num(table).clip(-1e5, 1e5)
        table[:, 0] = np.cumsum(np.abs(table[:, 0]) + 1e-3)
    try:
        path = Trajectory(table[:, 0], table[:, 1:])
    except MessageError:
        assert not tame
    else:
        assert np.isfinite(path.sample(np.linspace(path.start - 1, path.rest + 1, 50))).all()
