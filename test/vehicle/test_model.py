"""The models against numerical integration, and the rows against the round sets they stand for."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import solve_ivp

from ansatz_tube_ros import Settings
from ansatz_tube_ros.settings import STEP
from ansatz_tube_ros.vehicle.constraints import Constraints
from ansatz_tube_ros.vehicle.frames import GRAVITY, UP
from ansatz_tube_ros.vehicle.model import Feedback, Vehicle
from ansatz_tube_ros.vehicle.residual import residual
from ansatz_tube_ros.vehicle.thrust import ThrustCurve


def lagged(x, u, w):
    return np.concatenate([x[3:6], x[6:] + w, (u - x[6:]) / [0.2, 0.2, 0.05]])


def about_hover(x, u, w):
    acceleration = [GRAVITY * x[7], -GRAVITY * x[6], u[0]]
    return np.concatenate([x[3:6], acceleration + w, x[9:], u[1:]])


@pytest.mark.parametrize(("model", "slope"), [("px4", lagged), ("paper", about_hover)])
def test_a_step_equals_the_integrated_equations(model, slope):
    lags = {"vehicle.attitude_lag": 0.2, "vehicle.thrust_lag": 0.05}
    vehicle = Vehicle.of(Settings.of({"vehicle.model": model, **lags}))
    x, u, w = (np.random.default_rng(k).normal(size=k) for k in (vehicle.states, vehicle.inputs, 3))
    exact = solve_ivp(lambda _, x: slope(x, u, w), (0, STEP), x, rtol=1e-11, atol=1e-12).y[:, -1]
    assert vehicle.A @ x + vehicle.B @ u + vehicle.E @ w == pytest.approx(exact, abs=1e-9)


def test_the_papers_vehicle_has_the_papers_spectral_radius():
    feedback = Feedback.of(Vehicle.of(Settings.of({"vehicle.model": "paper"})))
    assert feedback.spectral_radius == pytest.approx(0.983, abs=0.001)


@given(st.floats(10, 70), st.floats(0.3, 0.8), st.floats(0, 1))
def test_what_the_rows_allow_is_within_tilt_thrust_and_speed(tilt, hover, curvature):
    values = {"limits.tilt": tilt, "hover_thrust": hover, "vehicle.thrust_curvature": curvature}
    settings = Settings.of(values)
    limits, curve = Constraints.of(settings, Vehicle.of(settings)), ThrustCurve.of(settings)
    y = np.random.default_rng(0).normal(size=(4000, 12)) * np.repeat([1, 3, 1, 5], 3)
    rows = y @ limits.rows.T
    allowed = y[((limits.lower <= rows) & (rows <= limits.upper)).all(axis=1)]
    force = allowed[:, 9:] + GRAVITY * UP
    size = np.linalg.norm(force, axis=1)
    assert len(allowed) > 10
    assert (force[:, 2] / size >= math.cos(math.radians(tilt))).all()
    assert (curve.acceleration(0.1) <= size).all() and (size <= curve.acceleration(1.0)).all()
    assert (np.hypot(allowed[:, 3], allowed[:, 4]) <= settings.limits.speed).all()


@given(st.floats(0.1, 0.9), st.floats(0, 1), st.floats(0, 0.3), st.floats(0.01, 1))
def test_the_thrust_curve_hovers_and_inverts(hover, curvature, idle, command):
    curve = ThrustCurve(hover, curvature, idle)
    assert curve.acceleration(hover) == pytest.approx(GRAVITY)
    assert curve.command(curve.acceleration(command)) == pytest.approx(command)


def test_the_residual_recovers_a_known_disturbance():
    t = STEP * np.arange(200)[:, None]
    velocity = np.sin(2 * t) * [1, 2, 3] + t * [0.5, -0.2, 0.1]
    found = residual(velocity, 2 * np.cos(2 * t) * [1, 2, 3], 10)
    assert np.abs(found - [0.5, -0.2, 0.1]).max() < 2e-3
