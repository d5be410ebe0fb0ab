"""The problem with its states eliminated, so that only the inputs are unknown."""

import numpy as np
from scipy.linalg import block_diag, solve

from ansatz_tube_ros.arrays import Array
from ansatz_tube_ros.control.problem import Problem, Stages
from ansatz_tube_ros.vehicle.model import POSITION

_PROJECTIONS, _KEPT = 12, 1e-4


class Condensed:
    """A plan is the free plan, which ignores every inequality, plus a change v of its inputs.

    The inequalities are numbered: upper bounds by stage and row, lower bounds alike, then the
    terminal rows.

    Attributes:
        hessian: H, such that v costs ½ vᵀ H v. v is scaled to give it a unit diagonal.
        penalties: on each inequality; infinite on a hard one.
        following: for each inequality, the same one a stage later.
    """

    def __init__(self, problem: Problem, stages: Stages) -> None:
        self._problem, self._stages = problem, stages
        (n, m), horizon = problem.B.shape, problem.horizon
        self._model, self._states = np.hstack([problem.A, problem.B]), n
        # The plan under each input, and under the first state and each drift.
        by_input = np.zeros((horizon + 1, n + m, horizon * m))
        by_given = np.zeros((horizon + 1, n + m, (horizon + 1) * n))
        by_given[0, :n, :n] = np.eye(n)
        for k in range(horizon):
            by_input[k, n:, k * m : (k + 1) * m] = np.eye(m)
            by_input[k + 1, :n] = self._model @ by_input[k]
            by_given[k + 1, :n] = self._model @ by_given[k]
            by_given[k + 1, :n, (k + 1) * n : (k + 2) * n] = np.eye(n)
        last = block_diag(problem.terminal_cost, np.eye(m))
        weighted = np.concatenate(([np.diag(problem.weights)] * horizon + [last]) @ by_input).T
        hessian = weighted @ np.concatenate(by_input)
        self._scale = np.sqrt(hessian.diagonal())
        self.hessian = hessian / np.outer(self._scale, self._scale)
        self._response = by_input / self._scale
        self._best = -self._scale[:, None] * solve(hessian, weighted @ np.concatenate(by_given))
        self._free = np.zeros_like(stages.solution)
        self._rows = np.tile(problem.rows, (horizon, 1, 1))

        penalties = np.full(len(problem.rows), np.inf)
        penalties[problem.soft] = problem.penalty
        self._hard = np.isinf(penalties)
        terminal = np.full(problem.braking, problem.terminal_penalty)
        self.penalties = np.append(np.tile(penalties, 2 * horizon), terminal)
        self.following = np.arange(len(self.penalties))
        self.following[: -problem.braking].reshape(2, horizon, -1)[:, :-1] += len(problem.rows)

    def update(self) -> Array:
        """Read the stages, and return the free plan."""
        stages, free, n = self._stages, self._free, self._states
        free[:] = 0.0
        free[0, :n] = stages.initial
        for k, drift in enumerate(stages.drift):
            free[k + 1, :n] = self._model @ free[k] + drift
        free += self._response @ (self._best @ np.append(stages.initial, stages.drift))
        first_obstacle = len(self._problem.rows) - self._problem.obstacles
        self._rows[:, first_obstacle:, POSITION] = stages.normals
        return free

    def plan(self, change: Array) -> Array:
        """The plan (N + 1, n + m) of v."""
        return self._free + self._response @ change

    def change_to(self, inputs: Array) -> Array:
        """The v of the plan with these inputs (N, m)."""
        return (inputs - self._free[:-1, self._states :]).ravel() * self._scale

    def within_hard_rows(self, inputs: Array) -> Array:
        """Inputs (N, m) that nearly keep the hard rows, each moved onto the row that it breaks."""
        rows = self._problem.rows[self._hard, self._states :]
        if not len(rows):
            return inputs
        lower, upper = self._stages.lower[:, self._hard], self._stages.upper[:, self._hard]
        steps, stages = rows / (rows * rows).sum(axis=1, keepdims=True), np.arange(len(inputs))
        for _ in range(_PROJECTIONS):
            values = inputs @ rows.T
            past = values - values.clip(lower, upper)
            if np.abs(past).max() < _KEPT:
                break
            worst = np.abs(past).argmax(axis=1)
            inputs = inputs - past[stages, worst, None] * steps[worst]
        return inputs

    def excess(self, plan: Array) -> Array:
        """By how much the plan breaks each inequality; negative where it has room."""
        stages = self._stages
        values = (self._rows @ plan[:-1, :, None])[:, :, 0]
        terminal = stages.braking @ plan[-1, : self._states] - stages.room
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
                braking @ self._response[-1, : self._states],
            ]
        )
