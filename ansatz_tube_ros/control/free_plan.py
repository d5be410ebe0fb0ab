"""The solution while no limit binds, which needs no iteration."""

import ctypes
from pathlib import Path

import numpy as np

from ansatz_tube_ros import native
from ansatz_tube_ros.control.problem import Problem, Stages

_SOURCE = Path(__file__).with_suffix(".c")


class FreePlan:
    """The problem is convex, so a best plan without the inequalities that keeps them solves it.

    With the cost ½ xᵀ P x + pᵀ x from the next stage on, and g = P drift + p, a stage's best input
    is K x + F g, and its own p is (A + B K)ᵀ g. P, K and F are found once.
    """

    def __init__(self, problem: Problem, stages: Stages) -> None:
        A, B, P, (n, m) = problem.A, problem.B, problem.terminal_cost, problem.B.shape
        Q, R = np.diag(problem.weights[:n]), np.diag(problem.weights[n:])
        backwards = []
        for _ in range(problem.horizon):
            F = -np.linalg.solve(R + B.T @ P @ B, B.T)
            K = F @ P @ A
            closed_loop = A + B @ K
            backwards.append((P, K, F, closed_loop))
            P = Q + K.T @ R @ K + closed_loop.T @ P @ closed_loop
        names = ("cost_to_go", "gain", "feedforward", "closed_loop")
        described = native.struct(
            _SOURCE,
            "FreePlan",
            stages,
            problem,
            n=n,
            m=m,
            row_count=len(problem.rows),
            braking_rows=problem.braking,
            model=np.hstack([A, B]),
            **{name: [stage[i] for stage in reversed(backwards)] for i, name in enumerate(names)},
        )
        self._pointer = ctypes.byref(described)
        self._solve = native.keeping_the_lock(native.compiled(_SOURCE)).solve_free

    def solve(self) -> bool:
        """Fill the stages' `solution`, and say whether it keeps every inequality."""
        return bool(self._solve(self._pointer))
