"""acados and OSQP solve the problem that problem.py states."""

import logging
from importlib.util import find_spec

import numpy as np
import pytest
from scipy.linalg import solve_discrete_are
from support.fields import constant_field
from support.point_mass import PointMass

from ansatz_tube_ros import AnsatzError, Controller, Settings, State, Trajectory
from ansatz_tube_ros.control.acados_setup import Installation
from ansatz_tube_ros.control.problem import Problem, Stages
from ansatz_tube_ros.control.solvers import make_solver
from ansatz_tube_ros.errors import InstallationError
from ansatz_tube_ros.vehicle.constraints import Constraints
from ansatz_tube_ros.vehicle.model import Feedback, Vehicle


def need(name):
    if name == "acados" and not (find_spec("acados") or find_spec("acados_template")):
        pytest.skip("acados is not installed")


def solver_of(name, values):
    need(name)
    settings = Settings.of(values)
    vehicle = Vehicle.of(settings)
    constraints = Constraints.of(settings, vehicle)
    problem = Problem.of(vehicle, Feedback.of(vehicle), constraints, settings.mpc.horizon)
    stages = Stages(problem)
    return make_solver(name, problem, stages), stages, vehicle


@pytest.mark.parametrize("name", ["acados", "osqp"])
@pytest.mark.parametrize("model", ["px4", "paper"])
def test_with_no_active_limit_the_plan_is_the_lqr(name, model):
    solver, stages, vehicle = solver_of(name, {"vehicle.model": model})
    A, B, n = vehicle.A, vehicle.B, vehicle.states
    R = np.diag(vehicle.weights[n:])
    P = solve_discrete_are(A, B, np.diag(vehicle.weights[:n]), R)
    stages.initial[:] = x = np.random.default_rng(0).normal(0, 0.1, n)
    assert solver.solve_in_full() if name == "acados" else solver.solve()
    for y in stages.solution[:-1]:
        u = -np.linalg.solve(R + B.T @ P @ B, B.T @ P @ A @ x)
        assert y == pytest.approx(np.append(x, u), abs=0.02)
        x = A @ x + B @ u


def test_the_two_fly_alike_with_walls_an_obstacle_and_saturated_inputs():
    need("acados")
    traces = []
    for name in ("acados", "osqp"):
        values = {"limits.walls": [1, 0.5, 0, 2.5], "limits.obstacles": [1.2, 0.5, 2, 0.3]}
        settings = Settings.of({**values, "mpc.solver": name})
        controller = Controller(settings, constant_field(0.8, settings))
        assert controller.solver == name
        traces.append(PointMass(settings).fly(controller, Trajectory.at([4, 0, 2.5]), 3.0))
    assert min(traces[0]["margin_position"].min(), traces[0]["margin_tilt"].min()) < 0.01
    assert np.abs(traces[0]["position"] - traces[1]["position"]).max() < 5e-3
    assert np.abs(traces[0]["u0"] - traces[1]["u0"]).max() < 0.2


def test_acados_905_horizons_10_and_20_both_solve_in_one_process():
    solvers = [solver_of("acados", {"mpc.horizon": horizon}) for horizon in (10, 20)]
    for solver, stages, vehicle in solvers * 2:
        stages.initial[0] += 0.1
        assert solver.solve_in_full()
        closed_loop = np.linalg.matrix_power(Feedback.of(vehicle).closed_loop, len(stages.drift))
        assert stages.solution[-1, :9] == pytest.approx(closed_loop @ stages.initial, abs=1e-3)


def test_without_acados_auto_says_that_it_uses_osqp_and_acados_is_an_error(monkeypatch, caplog):
    def missing():
        raise InstallationError("acados is not installed")

    monkeypatch.setattr(Installation, "find", missing)
    with caplog.at_level(logging.WARNING):
        controller = Controller()
    assert controller.solver == "osqp" and "Using OSQP" in caplog.text
    command = controller.step(State(0, [0, 0, 2], [0, 0, 0]), Trajectory.at([0, 0, 2]))
    assert command.thrust == pytest.approx(0.5, abs=1e-3)
    with pytest.raises(AnsatzError, match="not installed"):
        Controller(Settings.of({"mpc.solver": "acados"}))


def test_nothing_is_generated_in_the_working_directory(tmp_path, monkeypatch):
    (tmp_path / "work").mkdir()
    monkeypatch.chdir(tmp_path / "work")
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "a cache"))
    assert solver_of("acados", {"mpc.horizon": 5})[0].solve_in_full()
    assert not list((tmp_path / "work").iterdir())
    assert list((tmp_path / "a cache" / "ansatz_tube_ros").glob("acados-*"))
