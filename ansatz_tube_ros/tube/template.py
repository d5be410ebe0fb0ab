"""The paper's template pair, and its three conditions on one transition z → z⁺.

The tube r·P(z)·B is invariant if ‖M ξ + N η‖ ≤ 1 for all ‖ξ‖, ‖η‖ ≤ 1, where M = P⁺⁻¹ A P and
N = P⁺⁻¹ P / r. Each condition here gives a number that must be at most 1, and

    gauge_condition ≤ lmi_condition ≤ spectral_condition.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize_scalar

from ansatz_tube_ros.arrays import Array
from ansatz_tube_ros.vehicle.model import VELOCITY

ROUNDING = 1e-9
"""The isotropic fallback meets every condition with equality, so 1 + ROUNDING counts as 1."""


@dataclass(frozen=True, eq=False)
class TemplatePair:
    """The unit ball of disturbances and the ball of errors of radius r, in the norm ‖T e‖.

    Attributes:
        norm: "plain", where T = I, or "DARE", where T is the root of the Riccati solution.
        root: T, (n, n).
        closed_loop: T A T⁻¹.
    """

    norm: str
    root: Array
    closed_loop: Array

    @classmethod
    def plain(cls, closed_loop: Array) -> TemplatePair:
        """The pair in the Euclidean norm."""
        return cls("plain", np.eye(len(closed_loop)), closed_loop)

    @classmethod
    def dare(cls, closed_loop: Array, cost_to_go: Array) -> TemplatePair:
        """The pair in the norm of the Riccati solution."""
        values, vectors = np.linalg.eigh(cost_to_go)
        root = (vectors * np.sqrt(values)) @ vectors.T
        return cls("DARE", root, root @ closed_loop @ np.linalg.inv(root))

    @classmethod
    def of(cls, closed_loop: Array, cost_to_go: Array) -> TemplatePair:
        """The paper's choice: the plain norm if the loop contracts in it, or else the DARE norm."""
        plain = cls.plain(closed_loop)
        return plain if plain.contraction < 1 else cls.dare(closed_loop, cost_to_go)

    @property
    def contraction(self) -> float:
        """γ."""
        return float(np.linalg.norm(self.closed_loop, 2))

    @property
    def inflation(self) -> float:
        """r = 1 / (1 - γ), the least radius that is invariant; infinite if none is."""
        return 1 / (1 - self.contraction) if self.contraction < 1 else math.inf

    def maps(self, template: Array, successor: Array) -> tuple[Array, Array]:
        """M and N, for the templates P and P⁺ (n, n) of a transition."""
        pulled = np.linalg.solve(successor, np.hstack([self.closed_loop @ template, template]))
        return pulled[:, : len(template)], pulled[:, len(template) :] / self.inflation

    def ball(self, E: Array, disturbance: Array) -> Array:
        """The shape (n, n) of the smallest ball of this norm that the pair proves invariant.

        This is the sound reading of r·P for a 3×3 template, whose shape is `disturbance`. For a
        round one it is the isotropic fallback.
        """
        push = np.linalg.eigvalsh(self.root @ E @ disturbance @ E.T @ self.root)[-1]
        return self.inflation**2 * push * np.linalg.inv(self.root @ self.root)


def lifted(template: Array, states: int) -> Array:
    """A 3×3 template as an (n, n) one: itself on velocity, and its longest axis on the rest.

    The paper needs P on every state and does not say how to get it. This keeps a round one round.
    """
    whole = np.linalg.eigvalsh(template)[2] * np.eye(states)
    whole[VELOCITY, VELOCITY] = template
    return whole


def gauge_condition(M: Array, N: Array, rounds: int = 200) -> float:
    """The largest ‖M ξ + N η‖ that an ascent finds. Above 1, it is a real exit."""
    directions = np.hstack([np.linalg.svd(M)[0], np.linalg.svd(N)[0]])
    for _ in range(rounds):
        reached = M @ _unit(M.T @ directions) + N @ _unit(N.T @ directions)
        directions = _unit(reached)
    return float(np.linalg.norm(reached, axis=0).max())


def lmi_condition(M: Array, N: Array) -> tuple[float, float]:
    """The S-procedure's least bound on the gauge, and the multiplier λ₁ = 1 - λ₂ that gives it.

    By a Schur complement the LMI is M Mᵀ / λ₁ + N Nᵀ / λ₂ ⪯ I, which is convex in λ₁.
    """
    error, push = M @ M.T, N @ N.T

    def bound(logit: float) -> float:
        odds = math.exp(logit)
        return float(np.linalg.eigvalsh(error * (1 + 1 / odds) + push * (1 + odds))[-1])

    best = minimize_scalar(bound, bounds=(-30, 30), method="bounded", options={"xatol": 1e-8})
    return math.sqrt(best.fun), 1 / (1 + math.exp(-best.x))


def spectral_condition(M: Array, N: Array) -> float:
    """‖M‖ + ‖N‖, the triangle inequality's bound on the gauge."""
    return float(np.linalg.norm(M, 2) + np.linalg.norm(N, 2))


def _unit(columns: Array) -> Array:
    return columns / np.maximum(np.linalg.norm(columns, axis=0), 1e-300)
