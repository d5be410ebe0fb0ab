"""The problem without its states: the nearest point to the origin that keeps some inequalities."""

import numpy as np
from scipy.linalg import block_diag, cholesky, solve_triangular

from ansatz_tube_ros.arrays import Array
from ansatz_tube_ros.control.problem import Problem, Stages
from ansatz_tube_ros.vehicle.model import POSITION


class Condensed:
    """Every plan that obeys the model is `free` + response · v, and costs ½ ‖v‖² more than `free`.

    The inequalities are numbered: upper bounds by stage and row, lower bounds alike, then the
    terminal rows.

    Attributes:
        penalties: on each inequality; infinite on a hard one.
    """

    def __init__(self, problem: Problem, stages: Stages) -> None:
        self._problem, self._stages = problem, stages
        (n, m), horizon = problem.B.shape, problem.horizon
        # The plan under each input, and under the first state and each drift.
        by_input = np.zeros((horizon + 1, n + m, horizon * m))
        by_given = np.zeros((horizon + 1, n + m, (horizon + 1) * n))
        model = np.hstack([problem.A, problem.B])
        by_given[0, :n, :n] = np.eye(n)
        for k in range(horizon):
            by_input[k, n:, k * m : (k + 1) * m] = np.eye(m)
            by_input[k + 1, :n], by_given[k + 1, :n] = model @ by_input[k], model @ by_given[k]
            by_given[k + 1, :n, (k + 1) * n : (k + 2) * n] = np.eye(n)
        costs = [np.diag(problem.weights)] * horizon + [
            block_diag(problem.terminal_cost, np.eye(m))
        ]
        by_input, weighted = np.vstack(by_input), np.vstack(costs @ by_input)
        root = cholesky(by_input.T @ weighted, lower=True)
        response = solve_triangular(root, by_input.T, lower=True).T
        self._response = np.ascontiguousarray(response).reshape(horizon + 1, n + m, -1)
        self._pull = solve_triangular(root, weighted.T @ np.vstack(by_given), lower=True)
        self._model, self._free = model, np.zeros_like(stages.solution)

        rows = np.full(len(problem.rows), np.inf)
        rows[problem.soft] = problem.penalty
        terminal = np.full(problem.braking, problem.terminal_penalty)
        self.penalties = np.append(np.tile(rows, 2 * horizon), terminal)
        self._rows = np.tile(problem.rows, (horizon, 1, 1))

    def update(self) -> Array:
        """Read the stages. Returns the best plan that ignores every inequality."""
        stages, free, n = self._stages, self._free, len(self._model)
        free[:] = 0.0
        free[0, :n] = stages.initial
        for k, drift in enumerate(stages.drift):
            free[k + 1, :n] = self._model @ free[k] + drift
        free -= self._response @ (self._pull @ np.append(stages.initial, stages.drift))
        first_obstacle = len(self._problem.rows) - self._problem.obstacles
        self._rows[:, first_obstacle:, POSITION] = stages.normals
        return free

    def plan(self, v: Array) -> Array:
        """The plan (N + 1, n + m) of v."""
        return self._free + self._response @ v

    def excess(self, plan: Array) -> Array:
        """By how much the plan breaks each inequality; negative where it has room."""
        stages = self._stages
        values = (self._rows @ plan[:-1, :, None])[:, :, 0]
        terminal = stages.braking @ plan[-1, : len(self._model)] - stages.room
        return np.concatenate([values - stages.upper, stages.lower - values, terminal], axis=None)

    def gradients(self, chosen: Array) -> Array:
        """How the excess of the `chosen` inequalities, in rising order, grows with v."""
        shape = (2, *self._stages.upper.shape)
        staged = chosen[chosen < np.prod(shape)]
        side, stage, row = np.unravel_index(staged, shape)
        rows = self._rows[stage, row] * (1 - 2 * side)[:, None]
        braking = self._stages.braking[chosen[len(staged) :] - np.prod(shape)]
        return np.vstack(
            [
                (rows[:, None, :] @ self._response[stage])[:, 0],
                braking @ self._response[-1, : len(self._model)],
            ]
        )
