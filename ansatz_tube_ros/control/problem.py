"""The nominal MPC as a quadratic programme, which both solvers are given.

With y = (x, u) measured from the trim that flies the reference, it is

    minimise    ½ Σₖ yₖᵀ diag(weights) yₖ + ½ x_Nᵀ terminal_cost x_N + penalties
    subject to  xₖ₊₁ = A xₖ + B uₖ + driftₖ,   lowerₖ ≤ rowsₖ yₖ ≤ upperₖ,   braking x_N ≤ room.

Rows on the input alone are hard. The others cost `penalty` · (s + s²/2) for an excess s. That is an
exact penalty: they hold whenever they can, and otherwise the excess is as small as it can be.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from ansatz_tube_ros.arrays import Array
from ansatz_tube_ros.settings import STEP
from ansatz_tube_ros.vehicle.constraints import Constraints
from ansatz_tube_ros.vehicle.model import Feedback, Vehicle

FAR = 100.0
"""Stands for no bound. The trim is never this far off, and a larger one slows HPIPM."""


@dataclass(frozen=True, eq=False)
class Problem:
    """What never changes in flight.

    Attributes:
        rows: (r, n + m), the limits' rows and then one for each obstacle.
        soft: the indices of the rows that may give way.
        obstacles: how many of the last rows take a new normal at each stage.
        braking: how many terminal rows there are: one for each plane and obstacle.
        penalty: on a soft row; `terminal_penalty` is that on a terminal one.
    """

    A: Array
    B: Array
    horizon: int
    weights: Array
    terminal_cost: Array
    rows: Array
    soft: Array
    obstacles: int
    braking: int
    penalty: float
    terminal_penalty: float

    @classmethod
    def of(
        cls, vehicle: Vehicle, feedback: Feedback, constraints: Constraints, horizon: int
    ) -> Problem:
        """The problem of this vehicle under these limits."""
        obstacles = len(constraints.obstacles)
        placeholder = np.tile(np.eye(1, vehicle.states + vehicle.inputs), (obstacles, 1))
        rows = np.vstack([constraints.rows, placeholder])
        # Scaling by the terminal cost keeps the multipliers, and so the penalty, near 1 to 100.
        scale = 100.0 / feedback.cost_to_go.diagonal()[:6].max()
        return cls(
            A=vehicle.A,
            B=vehicle.B,
            horizon=horizon,
            weights=scale * vehicle.weights,
            terminal_cost=scale * feedback.cost_to_go,
            rows=rows,
            soft=np.flatnonzero(rows[:, : vehicle.states].any(axis=1)),
            obstacles=obstacles,
            braking=len(constraints.planes()[1]) + obstacles,
            penalty=10.0 / STEP,
            terminal_penalty=1000.0,
        )


class Stages:
    """What changes every step. The arrays are allocated once, and solvers keep their addresses.

    Attributes:
        initial: (n,), x₀.
        drift: (N, n).
        lower, upper: (N, r).
        normals: (N, obstacles, 3), the position part of the obstacles' rows.
        braking: (rows, n), and `room` (rows,): the terminal condition.
        solution: (N + 1, n + m), written by the solver; the last input is unused.
    """

    def __init__(self, problem: Problem) -> None:
        (n, m), horizon = problem.B.shape, problem.horizon
        self.initial = np.zeros(n)
        self.drift = np.zeros((horizon, n))
        self.lower = np.full((horizon, len(problem.rows)), -FAR)
        self.upper = np.full((horizon, len(problem.rows)), FAR)
        self.normals = np.zeros((horizon, problem.obstacles, 3))
        self.braking = np.zeros((problem.braking, n))
        self.room = np.full(problem.braking, FAR)
        self.solution = np.zeros((horizon + 1, n + m))


class Solver(Protocol):
    """Solves one Problem for whatever its Stages hold."""

    name: str

    def solve(self) -> bool:
        """Fill `solution`, and say whether the solver reports success."""

    def reset(self) -> None:
        """Forget every iterate, so that a failure cannot poison later solves."""
