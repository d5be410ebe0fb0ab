"""The same problem on OSQP, for machines without acados."""

import numpy as np
import osqp
from scipy import sparse

from ansatz_tube_ros.arrays import Array
from ansatz_tube_ros.control.problem import Problem, Stages

_SETTINGS = {"verbose": False, "eps_abs": 1e-4, "eps_rel": 1e-6, "max_iter": 1000}
_USABLE = ("solved", "solved inaccurate", "maximum iterations reached")
"""The planner checks every plan against the model and the hard rows, so a rough one may serve."""


class OsqpSolver:
    """Variables: y₀ … y_N, then two slacks for each soft row, and one for each terminal row."""

    name = "osqp"

    def __init__(self, problem: Problem, stages: Stages) -> None:
        self._stages = stages
        (n, m), horizon = problem.B.shape, problem.horizon
        self._planned = (horizon + 1) * (n + m)
        penalties = np.repeat(
            [problem.penalty, problem.terminal_penalty],
            [2 * horizon * len(problem.soft), problem.braking],
        )
        stage_costs = np.tile(problem.weights, horizon)
        blocks = [
            sparse.diags(stage_costs),
            problem.terminal_cost,
            np.eye(m),
            sparse.diags(penalties),
        ]
        self._cost = sparse.csc_matrix(sparse.triu(sparse.block_diag(blocks)))
        self._linear = np.concatenate([np.zeros(self._planned), penalties])
        self._matrix, self._changing = _constraint_matrix(problem)
        self._slack_bounds = np.zeros(len(penalties)), np.full(len(penalties), np.inf)
        self.reset()

    def solve(self) -> bool:
        """Solve from the last solution."""
        stages = self._stages
        lower, upper = self._bounds()
        self._matrix.data[self._changing] = np.append(stages.normals, stages.braking[:, :6])
        self._solver.update(l=lower, u=upper, Ax=self._matrix.data)
        result = self._solver.solve()
        if result.info.status not in _USABLE:
            return False
        stages.solution.flat = result.x[: self._planned]
        return True

    def reset(self) -> None:
        """Start a new solver."""
        self._solver = osqp.OSQP()
        free = np.full(self._matrix.shape[0], np.inf)
        self._solver.setup(self._cost, self._linear, self._matrix.copy(), -free, free, **_SETTINGS)

    def _bounds(self) -> tuple[Array, Array]:
        s, (least, most) = self._stages, self._slack_bounds
        model = np.append(s.initial, s.drift)
        return (
            np.concatenate([model, s.lower.ravel(), np.full_like(s.room, -np.inf), least]),
            np.concatenate([model, s.upper.ravel(), s.room, most]),
        )


def _constraint_matrix(problem: Problem) -> tuple[sparse.csc_matrix, Array]:
    """The matrix, and where in its data the normals and then the braking rows lie."""
    (n, m), horizon, braking = problem.B.shape, problem.horizon, problem.braking
    rows = problem.rows.copy()
    rows[len(rows) - problem.obstacles :, :3] = 1.0
    terminal = np.zeros((braking, (horizon + 1) * (n + m)))
    terminal[:, horizon * (n + m) :][:, :6] = 1.0
    model = sparse.kron(sparse.eye(horizon + 1), np.eye(n, n + m)) - sparse.kron(
        sparse.eye(horizon + 1, k=-1), np.hstack([problem.A, problem.B])
    )
    soft = sparse.kron(sparse.eye(horizon), np.eye(len(rows))[:, problem.soft])
    slacks = sparse.eye(soft.shape[1])
    matrix = sparse.csc_matrix(
        sparse.bmat(
            [
                [model, None, None, None],
                [sparse.kron(sparse.eye(horizon, horizon + 1), rows), soft, -soft, None],
                [sparse.csr_matrix(terminal), None, None, -sparse.eye(braking)],
                [None, slacks, None, None],
                [None, None, slacks, None],
                [None, None, None, sparse.eye(braking)],
            ]
        )
    )
    matrix.eliminate_zeros()
    matrix.sort_indices()
    places = matrix.copy()
    places.data = np.arange(matrix.nnz, dtype=float)
    first = (horizon + 1) * n
    entries = [
        (first + (k + 1) * len(rows) - problem.obstacles + i, k * (n + m) + j)
        for k, i, j in np.ndindex(horizon, problem.obstacles, 3)
    ] + [
        (first + horizon * len(rows) + i, horizon * (n + m) + j) for i, j in np.ndindex(braking, 6)
    ]
    return matrix, np.array([places[entry] for entry in entries], dtype=int)
