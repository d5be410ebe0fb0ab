"""The same problem on OSQP, for machines without acados.

On the whole sparse problem OSQP needs thousands of iterations once a limit binds. Few of the
thousand inequalities bind at once, so it is given the condensed problem with those alone, and any
that its answer breaks are added. An answer that breaks none is that of the whole problem.
"""

import numpy as np
import osqp
from scipy import sparse

from ansatz_tube_ros.arrays import Array
from ansatz_tube_ros.control.condensed import Condensed
from ansatz_tube_ros.control.problem import FAR, Problem, Stages

_SETTINGS = {
    "verbose": False,
    "eps_abs": 1e-4,
    "eps_rel": 1e-6,
    "rho": 10.0,
    "adaptive_rho_interval": 50,
    "scaling": 0,
    "check_dualgap": False,
}
_USABLE = ("solved", "solved inaccurate", "maximum iterations reached")
"""The planner checks every plan against the model and the hard rows, so a rough one may serve."""
_ITERATIONS = (300, 200, 100)
"""Of each round, which bounds a step's time. A rough answer is refined by the following steps."""
_BROKEN, _NEAR = 1e-4, 1e-2
"""An inequality is taken up when broken by the first, and kept while within the second."""
_FAR_BROKEN = 0.3
"""A soft row that is broken by this much may drive the inputs to any of their limits."""


class OsqpSolver:
    """Keeps the inputs, the binding inequalities and their multipliers from step to step."""

    name = "osqp"

    def __init__(self, problem: Problem, stages: Stages) -> None:
        self._stages, self._condensed = stages, Condensed(problem, stages)
        self._solver = osqp.OSQP()
        self._hessian = sparse.csc_matrix(np.triu(self._condensed.hessian))
        self._hard = np.isinf(self._condensed.penalties)
        self._binding, self._multipliers = np.zeros_like(self._hard), np.zeros(len(self._hard))
        self._inputs = np.zeros((problem.horizon, problem.B.shape[1]))

    def solve(self) -> bool:
        """Solve, starting from the last solution moved on a stage."""
        plan = self._condensed.update()
        excess = self._condensed.excess(plan)
        if not np.isfinite(excess).all():
            return False
        if excess.max() <= _BROKEN:
            self.reset()
        elif (constrained := self._constrained(excess)) is not None:
            plan = constrained
        else:
            return False
        self._stages.solution[:] = plan
        self._inputs = plan[:-1, -self._inputs.shape[1] :].copy()
        return True

    def reset(self) -> None:
        """Forget the last solution."""
        self._binding[:], self._multipliers[:], self._inputs[:] = False, 0.0, 0.0

    def _constrained(self, free_excess: Array) -> Array | None:
        condensed, hard = self._condensed, self._hard
        chosen = self._binding | self._binding[condensed.following]
        if not chosen.any():
            chosen = free_excess > _BROKEN
        multipliers = self._multipliers[condensed.following]
        change = condensed.change_to(np.vstack([self._inputs[1:], self._inputs[-1:]]))
        for attempt, iterations in enumerate(_ITERATIONS):
            if attempt or (free_excess[chosen & ~hard] > _FAR_BROKEN).any():
                chosen |= hard & (free_excess > -FAR / 2)
            index = np.flatnonzero(chosen)
            found = self._solve(index, free_excess[index], change, multipliers[index], iterations)
            if found is None:
                return None
            change, multipliers[index] = found
            plan = condensed.plan(change)
            excess = condensed.excess(plan)
            if not (excess[~chosen] > _BROKEN).any():
                break
            chosen |= excess > _BROKEN
        self._binding, self._multipliers = excess > -_NEAR, multipliers * chosen
        inputs = condensed.within_hard_rows(plan[:-1, -self._inputs.shape[1] :])
        return condensed.plan(condensed.change_to(inputs))

    def _solve(
        self, index: Array, excess: Array, change: Array, multipliers: Array, iterations: int
    ) -> tuple[Array, Array] | None:
        """v and the multipliers under these inequalities alone, from a guess of both.

        The variables are v and a slack for each soft row. Rows are scaled to unit length, which
        OSQP's speed depends on.
        """
        rows = self._condensed.gradients(index)
        length = np.maximum(np.linalg.norm(rows, axis=1), 1e-6)
        rows, room, dual = rows / length[:, None], -excess / length, multipliers * length
        soft = np.flatnonzero(~self._hard[index])
        penalty, slacks = (self._condensed.penalties[index] * length)[soft], np.arange(len(soft))
        self._solver.setup(
            _with_columns(self._hessian, len(change) + slacks[:, None], penalty * length[soft]),
            np.append(np.zeros_like(change), penalty),
            _with_columns(
                sparse.csc_matrix(rows),
                np.column_stack([soft, len(rows) + slacks]),
                np.full(2 * len(soft), -1.0),
            ),
            np.full(len(rows) + len(soft), -np.inf),
            np.append(room, np.zeros(len(soft))),
            max_iter=iterations,
            **_SETTINGS,
        )
        self._solver.warm_start(
            np.append(change, np.maximum(rows @ change - room, 0.0)[soft]),
            np.append(dual, np.maximum(penalty - dual[soft], 0.0)),
        )
        result = self._solver.solve(raise_error=False)
        if result.info.status not in _USABLE:
            return None
        return result.x[: len(change)], np.maximum(result.y[: len(rows)], 0.0) / length


def _with_columns(matrix: sparse.csc_matrix, rows: Array, values: Array) -> sparse.csc_matrix:
    """`matrix` with a row and a column for each of `rows`, which say where its `values` lie."""
    count, each = rows.shape
    starts = np.append(matrix.indptr, matrix.nnz + each * np.arange(1, count + 1))
    entries = np.append(matrix.data, values), np.append(matrix.indices, rows), starts
    return sparse.csc_matrix(entries, shape=(matrix.shape[0] + count, matrix.shape[1] + count))
