"""The 3×3 template lifted to the whole state.

An ellipsoid is written by its shape Q, as {e : eᵀ Q⁻¹ e ≤ 1}; a row h reaches √(hᵀ Q h) on it.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.linalg import solve_discrete_lyapunov
from scipy.optimize import minimize_scalar

from ansatz_tube_ros.arrays import Array
from ansatz_tube_ros.errors import SettingsError
from ansatz_tube_ros.field.floor import Floor

_LEAST_FLOOR = 1e-4
"""Half-width of the floor on every state, so that one which nothing disturbs has a tube too."""


@dataclass(frozen=True, eq=False)
class Recursion:
    """Q⁺ = A Q Aᵀ / λ + E W Eᵀ / (1 - λ), the S-procedure with multipliers (λ, 1 - λ).

    If e is in Q and the disturbance in W, then A e + E w is in Q⁺, however W changes.

    Attributes:
        A: the closed loop, (n, n).
        E: (n, 3).
        multiplier: λ, between ρ(A)² and 1.
    """

    A: Array
    E: Array
    multiplier: float

    @classmethod
    def tightest(cls, A: Array, E: Array) -> Recursion:
        """The λ whose fixed point is nearest the minimal invariant set in position and velocity."""
        radius = np.abs(np.linalg.eigvals(A)).max()
        if radius >= 1 - 1e-6:
            raise SettingsError(
                f"gains.* give a closed loop of spectral radius {radius:.6f}, which has no tube; "
                "raise the weights on position and velocity"
            )
        exact = minimal_support(A, E, np.eye(3), np.eye(6, len(A)))

        def excess(multiplier: float) -> float:
            shape = cls(A, E, multiplier).stationary(np.eye(3))
            return float((np.diag(shape)[:6] / exact**2).max())

        gap = 1 - radius**2
        bounds = (1 - 0.98 * gap, 1 - 0.02 * gap)
        best = minimize_scalar(
            excess, bounds=bounds, options={"xatol": 1e-3 * gap}, method="bounded"
        )
        return cls(A, E, float(best.x))

    def advance(self, shape: Array, disturbance: Array) -> Array:
        """Q⁺, for the shapes Q (n, n) and W (3, 3)."""
        A, E, multiplier = self.A, self.E, self.multiplier
        return A @ shape @ A.T / multiplier + E @ disturbance @ E.T / (1 - multiplier)

    def stationary(self, disturbance: Array) -> Array:
        """The fixed point under a constant W. It is linear in W and keeps the Loewner order."""
        forcing = self.E @ disturbance @ self.E.T / (1 - self.multiplier)
        shape = solve_discrete_lyapunov(self.A / np.sqrt(self.multiplier), forcing)
        return (shape + shape.T) / 2


def minimal_support(A: Array, E: Array, disturbance: Array, rows: Array) -> Array:
    """How far the exact minimal invariant set reaches along each row h: Σₖ ‖Pᵀ Eᵀ (Aᵀ)ᵏ h‖."""
    responses, power = E[None], A
    while np.abs(power).max() > 1e-9 and len(responses) < 2**15:
        responses, power = np.concatenate([responses, power @ responses]), power @ power
    gains = rows @ responses
    return np.sqrt(np.maximum(((gains @ disturbance) * gains).sum(axis=2), 0.0)).sum(axis=0)


def floor_covariance(A: Array, autocovariance: Array) -> Array:
    """The covariance of e⁺ = A e + r, for a stationary r with this autocovariance."""
    past = np.zeros_like(A)
    for lagged in autocovariance[:0:-1]:
        past = A @ (past + lagged.T)
    covariance = solve_discrete_lyapunov(A, autocovariance[0] + past + past.T)
    values, vectors = np.linalg.eigh((covariance + covariance.T) / 2)
    return (vectors * np.maximum(values, 0.0)) @ vectors.T


def floor_shape(A: Array, floor: Floor) -> Array:
    """N, the ellipsoid that holds the closed loop's response to the floor."""
    covariance = floor_covariance(A, floor.autocovariance)
    return floor.radius**2 * covariance + _LEAST_FLOOR**2 * np.eye(len(A))


def sum_weights(shape: Array, floor: Array) -> tuple[float, float]:
    """Weights (a, b) such that a Q + b N holds the Minkowski sum of the ellipsoids Q and N.

    Any pair with 1/a + 1/b = 1 does. This one is tightest, on average, in position and velocity.
    """
    ratio = float(np.sqrt((floor.diagonal()[:6] / shape.diagonal()[:6]).mean()))
    return 1 + ratio, 1 + 1 / ratio


def with_floor(shape: Array, floor: Array) -> Array:
    """The tube a Q + b N, which holds the sum of the ellipsoids Q and N."""
    a, b = sum_weights(shape, floor)
    return a * shape + b * floor


def volume(shape: Array) -> Array:
    """The volume of three-dimensional ellipsoids (..., 3, 3)."""
    return 4 / 3 * np.pi * np.sqrt(np.maximum(np.linalg.det(shape), 0.0))
