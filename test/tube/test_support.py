"""The exact reach, against the worst disturbance played through the closed loop."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ansatz_tube_ros import Settings
from ansatz_tube_ros.tube.horizon import Tube
from ansatz_tube_ros.tube.recursion import Recursion
from ansatz_tube_ros.tube.support import Support
from ansatz_tube_ros.vehicle.model import Feedback, Vehicle

VEHICLE = Vehicle.of(Settings())
FEEDBACK = Feedback.of(VEHICLE)
RECURSION = Recursion.tightest(FEEDBACK.closed_loop, VEHICLE.E)
ROWS = np.array([[1.0, 0.4, -0.9], [0.0, 0.0, 1.0]]) @ FEEDBACK.gain
FLOOR = 1e-16 * np.eye(9)


def worst(row, shapes):
    """hᵀe after each step's disturbance is chosen to push along h at the end."""
    pull, pushes = row, []
    for shape in shapes[::-1]:
        direction = VEHICLE.E.T @ pull
        pushes.append(shape @ direction / np.sqrt(direction @ shape @ direction))
        pull = RECURSION.A.T @ pull
    error = np.zeros(9)
    for push in pushes[::-1]:
        error = RECURSION.A @ error + VEHICLE.E @ push
    return row @ error


@given(st.integers(0, 1000))
def test_it_is_what_the_worst_disturbance_reaches_and_within_the_ellipsoid(seed):
    roots = np.random.default_rng(seed).normal(size=(20, 3, 3))
    shapes = roots @ roots.transpose(0, 2, 1)
    support, tube = Support(RECURSION, ROWS, 8), Tube(RECURSION, FLOOR)
    for now in range(12):
        reach, ellipsoids = (
            support.advance(shapes[now : now + 8], FLOOR),
            tube.advance(shapes[now : now + 8]),
        )
    history = [shapes[0]] * 500 + list(shapes)
    for ahead in (0, 7):
        expected = [worst(row, history[: 511 + ahead]) for row in ROWS]
        assert reach[ahead] == pytest.approx(expected, rel=1e-4)
        assert (reach[ahead] ** 2 <= np.diag(ROWS @ ellipsoids[ahead] @ ROWS.T)).all()


def test_a_loop_too_slow_to_sum_gives_no_bound():
    slow = Recursion(0.9999 * np.eye(9), VEHICLE.E, 0.99995)
    support = Support(slow, ROWS, 5)
    for _ in range(3):
        assert np.isinf(support.advance(np.tile(np.eye(3), (5, 1, 1)), FLOOR)).all()
