"""The static template, a tube that depends on z alone, and where it holds.

Q(z) = κ² (A Q Aᵀ / λ + E W(z) Eᵀ / (1 - λ)) is invariant over every step on which the template
shrinks by no more than the headroom κ: ‖P(z⁺)⁻¹ P(z)‖ ≤ κ. Flight does not depend on it.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ansatz_tube_ros.arrays import Array
from ansatz_tube_ros.field.field import Field
from ansatz_tube_ros.tube.recursion import Recursion, minimal_support
from ansatz_tube_ros.tube.region import relative_size, tilts_of

HEADROOM = 1.005
_STEPS = 200


def static_recursion(A: Array, E: Array, headroom: float = HEADROOM) -> Recursion:
    """The recursion whose `stationary` is Q(z). It exists for κ ρ < 1."""
    return Recursion.tightest(headroom * A, headroom * E)


def shrinkage(field: Field, transitions: Array) -> Array:
    """‖P(z⁺)⁻¹ P(z)‖ in the world, for transitions (p, 2, d) that keep their heading."""
    z = transitions.reshape(-1, transitions.shape[2])
    tilts = tilts_of(field, z)
    shapes = tilts @ field.moments(z)[1] @ tilts.transpose(0, 2, 1)
    return np.sqrt(relative_size(shapes[0::2], shapes[1::2]))


@dataclass(frozen=True, eq=False)
class Headroom:
    """Where the static template holds, sampled on flown steps.

    Attributes:
        headroom: κ: HEADROOM, or less where the closed loop is too slow for that.
        limit: 1 / ρ, which no headroom can reach.
        excess: the static tube over the minimal invariant set, at worst in position and velocity.
        transitions: (p, 2, d).
        ratios: (p,), the headroom that each needs.
    """

    headroom: float
    limit: float
    excess: float
    transitions: Array
    ratios: Array

    @classmethod
    def of(cls, field: Field, A: Array, E: Array) -> Headroom:
        """For a stable closed loop A."""
        limit = 1 / float(np.abs(np.linalg.eigvals(A)).max())
        headroom = min(HEADROOM, limit ** (1 / 3))
        shape = static_recursion(A, E, headroom).stationary(np.eye(3))
        exact = minimal_support(A, E, np.eye(3), np.eye(6, len(A)))
        transitions = field.visited[:: 1 + len(field.visited) // _STEPS]
        if not len(transitions):
            transitions = np.zeros((1, 2, len(field.features)))
        excess = float((np.sqrt(shape.diagonal()[:6]) / exact).max())
        return cls(headroom, limit, excess, transitions, shrinkage(field, transitions))

    @property
    def holds(self) -> Array:
        """(p,), whether the headroom is enough for each transition."""
        return self.ratios <= self.headroom
