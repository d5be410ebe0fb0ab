"""OSQP sees only some inequalities and the free plan none; both must solve the whole problem."""

import numpy as np
import pytest
from support.fields import constant_field
from support.limits import ROOM
from support.point_mass import PointMass, raised

from ansatz_tube_ros import Controller, Settings, Trajectory
from ansatz_tube_ros.control.alarms import Alarm
from ansatz_tube_ros.control.condensed import Condensed
from ansatz_tube_ros.control.osqp_solver import OsqpSolver
from ansatz_tube_ros.control.step import ControlStep

STARTS = {
    "towards a wall": ((0, 0, 2), (3, 0, 0)),
    "too fast to stop": ((1, 0, 2), (4.5, 1, -2)),
    "far outside": ((9, -8, 6), (3, -3, 2)),
    "inside an obstacle": ((-1, -1.1, 2), (0, 0, 0)),
}


def cost(problem, condensed, plan):
    excess, soft = np.maximum(condensed.excess(plan), 0), np.isfinite(condensed.penalties)
    last = plan[-1, : len(problem.A)]
    quadratic = (plan[:-1] ** 2 @ problem.weights).sum() + last @ problem.terminal_cost @ last
    return quadratic / 2 + condensed.penalties[soft] @ (excess + excess**2 / 2)[soft]


@pytest.mark.parametrize("start", STARTS)
def test_it_reaches_the_cost_of_acados_and_keeps_the_hard_rows(start):
    settings = Settings.of(ROOM)
    step = ControlStep(settings, constant_field(0.8, settings))
    if step.planner.solver.name != "acados":
        pytest.skip("acados is not installed")
    problem, stages = step.planner.problem, step.planner.stages
    solver, condensed = OsqpSolver(problem, stages), Condensed(problem, stages)
    vehicle, ratios = PointMass(settings, *STARTS[start]), []
    for _ in range(25):
        vehicle.advance(step.run(vehicle.state(), Trajectory.at([4, 0, 2]), vehicle.time))
        condensed.update()
        best = cost(problem, condensed, stages.solution)
        assert solver.solve()
        ratios.append(cost(problem, condensed, stages.solution) / best)
        assert condensed.excess(stages.solution)[np.isinf(condensed.penalties)].max() < 1e-3
    assert np.median(ratios) == pytest.approx(1, abs=2e-3) and max(ratios) < 1.05


@pytest.mark.parametrize("model", ["px4", "paper"])
def test_the_free_plan_is_taken_just_when_it_is_what_acados_finds(model):
    settings = Settings.of({**ROOM, "vehicle.model": model})
    planner = ControlStep(settings, constant_field(0.3, settings)).planner
    solver, stages, problem = planner.solver, planner.stages, planner.problem
    if solver.name != "acados":
        pytest.skip("acados is not installed")
    condensed, random, outcomes = Condensed(problem, stages), np.random.default_rng(0), []
    for trial in range(60):
        for name, size in {"initial": 0.1, "drift": 0.003, "normals": 1, "braking": 0.3}.items():
            getattr(stages, name)[:] = random.normal(0, size, getattr(stages, name).shape)
        stages.braking[:, 6:] = 0.0
        # All inequalities get room, and then in two trials of three a single one is broken.
        stages.lower[:], stages.upper[:], stages.room[:] = 0.0, 0.0, 0.0
        free = condensed.update()
        bounds = condensed.excess(free) + 0.5
        kinds = np.array_split(np.arange(len(bounds)), [-problem.braking])
        if trial % 3:
            bounds[random.choice(kinds[trial % 3 - 1])] -= 0.51
        upper, lower = bounds[kinds[0]].reshape(2, *stages.upper.shape)
        stages.lower[:], stages.upper[:], stages.room[:] = -lower, upper, bounds[kinds[1]]
        outcomes.append(solver.free.solve())
        assert stages.solution == pytest.approx(free, abs=1e-9)
        if outcomes[-1]:
            assert solver.solve_in_full()
            assert stages.solution == pytest.approx(free, abs=2e-3)
    assert outcomes == [True, False, False] * 20
    stages.drift[3, 0] = np.nan
    assert not solver.free.solve()


@pytest.mark.parametrize("start", STARTS)
def test_no_solve_fails_from_a_bad_start(start):
    settings = Settings.of({**ROOM, "mpc.solver": "osqp"})
    controller = Controller(settings, constant_field(0.8, settings))
    trace = PointMass(settings, *STARTS[start]).fly(controller, Trajectory.at([0, 0, 2]), 0.5)
    assert not raised(trace, Alarm.SOLVER_FAILED).any()
