"""The same problem on OSQP, for machines without acados.

On the whole sparse problem OSQP needs thousands of iterations once a limit binds. Few of the
thousand inequalities ever bind at once, so it is given only those, in the dual of the condensed
problem, and any that its answer breaks are added. The last answer is then the whole problem's.
"""

import numpy as np
import osqp
from scipy import sparse

from ansatz_tube_ros.arrays import Array
from ansatz_tube_ros.control.condensed import Condensed
from ansatz_tube_ros.control.problem import Problem, Stages

_SETTINGS = {
    "verbose": False,
    "eps_abs": 2e-5,
    "eps_rel": 1e-6,
    "scaling": 0,
    "check_dualgap": False,
}
_USABLE = ("solved", "solved inaccurate", "maximum iterations reached")
"""The planner checks every plan against the model and the hard rows, so a rough one may serve."""
_BROKEN, _NEAR = 1e-4, 1e-3
"""An inequality is taken up when broken by the first, and kept while within the second."""
_ADDED, _ROUNDS = 40, 6
_MOST = 240
"""Of more inequalities than this, the terminal ones and the earliest stages' are kept."""
_WORK, _FEWEST_ITERATIONS, _MOST_ITERATIONS = 3e6, 50, 1000
"""Iterations times the square of the inequalities, which bounds the time that one step can take."""


class OsqpSolver:
    """Keeps the binding inequalities and their multipliers from one step to the next."""

    name = "osqp"

    def __init__(self, problem: Problem, stages: Stages) -> None:
        self._stages, self._condensed = stages, Condensed(problem, stages)
        self._solver = osqp.OSQP()
        count = len(self._condensed.penalties)
        self._following = np.arange(count)
        staged = self._following[: count - problem.braking].reshape(2, problem.horizon, -1)
        staged[:, :-1] += len(problem.rows)
        stage = np.indices(staged.shape)[1]
        self._urgency = np.argsort(np.append(stage, np.zeros(problem.braking)), kind="stable")
        self.reset()

    def solve(self) -> bool:
        """Solve, starting from the last solution moved on a stage."""
        condensed = self._condensed
        plan = condensed.update()
        excess = free_excess = condensed.excess(plan)
        if np.isnan(excess).any() or not np.isfinite(plan).all():
            return False
        multipliers = self._multipliers[self._following]
        chosen = self._binding[self._following] & (excess.max() > _BROKEN)
        work = _WORK
        for attempt in range(_ROUNDS):
            if attempt or not chosen.any():
                broken = np.flatnonzero((excess > _BROKEN) & ~chosen)
                if not len(broken):
                    break
                chosen[broken[np.argsort(-excess[broken])[:_ADDED]]] = True
            index = np.sort(self._urgency[chosen[self._urgency]][:_MOST])
            gradients = condensed.gradients(index)
            most = int(np.clip(work / len(index) ** 2, _FEWEST_ITERATIONS, _MOST_ITERATIONS))
            found, used = self._dual(gradients, free_excess[index], index, multipliers[index], most)
            if found is None:
                return False
            multipliers[index], work = found, work - used * len(index) ** 2
            plan = condensed.plan(-found @ gradients)
            excess = condensed.excess(plan)
        self._binding, self._multipliers = excess > -_NEAR, multipliers * chosen
        self._stages.solution[:] = plan
        return True

    def reset(self) -> None:
        """Forget which inequalities were binding."""
        self._binding = np.zeros(len(self._following), dtype=bool)
        self._multipliers = np.zeros(len(self._following))

    def _dual(
        self, gradients: Array, excess: Array, index: Array, guess: Array, iterations: int
    ) -> tuple[Array | None, int]:
        """The multipliers λ ≥ 0 that minimise ½ ‖Gᵀ λ‖² - excess · λ + Σ t² / 2p, with λ - t ≤ p.

        Here p is a row's penalty. Rows are scaled to unit length, which OSQP's speed depends on.
        """
        length = np.maximum(np.linalg.norm(gradients, axis=1), 1e-6)
        unit, penalties, count = (
            gradients / length[:, None],
            self._condensed.penalties[index],
            len(index),
        )
        stiffness = 1 / (penalties * length**2)
        rows, columns = np.tril_indices(count)
        k = np.arange(count)
        cost = sparse.csc_matrix(
            (
                np.append((unit @ unit.T)[rows, columns], stiffness),
                np.append(columns, count + k),
                np.append(k * (k + 1) // 2, len(rows) + np.arange(count + 1)),
            )
        )
        limits = sparse.csc_matrix(
            (
                np.repeat([1.0, -1.0], [2 * count, count]),
                np.append(np.column_stack([k, count + k]), count + k),
                np.append(2 * k, 2 * count + np.arange(count + 1)),
            )
        )
        self._solver.setup(
            cost,
            np.append(-excess / length, np.zeros(count)),
            limits,
            np.repeat([0.0, -np.inf], count),
            np.append(np.full(count, np.inf), penalties * length),
            max_iter=iterations,
            **_SETTINGS,
        )
        self._solver.warm_start(
            np.append(guess * length, np.maximum(guess - penalties, 0) * length)
        )
        result = self._solver.solve(raise_error=False)
        usable = result.info.status in _USABLE
        return result.x[:count] / length if usable else None, result.info.iter
