"""The tube in flight: its shape now, and along the plan."""

import numpy as np

from ansatz_tube_ros.arrays import Array
from ansatz_tube_ros.tube.recursion import Recursion, sum_weights

_FLOOR_FADE = 0.04
"""Share of the way to a new floor that is gone each step, so that a swap moves no bound at once."""


class Tube:
    """S = a Q + b N: the recursion's shape Q, summed with the floor's response N.

    Q remembers past disturbances, as the error does. It starts at its fixed point and is not
    reset when the nominal state is moved, so the room that a plan has left stays valid.
    """

    def __init__(self, recursion: Recursion, floor: Array) -> None:
        self.recursion = recursion
        self.floor = floor
        self._fading_floor = floor
        self._shape: Array | None = None

    def advance(self, disturbances: Array) -> Array:
        """The shapes S (k + 1, n, n) from now on under W (k, 3, 3); then one step passes."""
        if self._shape is None:
            self._shape, self._fading_floor = self.recursion.stationary(disturbances[0]), self.floor
        multiplier, E = self.recursion.multiplier, self.recursion.E
        A = self.recursion.A / np.sqrt(multiplier)
        shapes = np.concatenate([self._shape[None], E @ disturbances @ E.T / (1 - multiplier)])
        for k in range(len(disturbances)):
            shapes[k + 1] += A @ shapes[k] @ A.T
        floor = self._fading_floor
        a, b = sum_weights(self._shape, floor)
        self._shape, self._fading_floor = shapes[1], floor + _FLOOR_FADE * (self.floor - floor)
        return a * shapes + b * floor

    def forget(self) -> None:
        """Start from the fixed point at the next step."""
        self._shape = None


def gauge(shape: Array, error: Array) -> float:
    """How far out `error` lies in the ellipsoid: at most 1 inside."""
    return float(np.sqrt(max(error @ np.linalg.solve(shape, error), 0.0)))


def with_offset(shapes: Array, offset: Array) -> Array:
    """Ellipsoids that hold `shapes` (k, 3, 3) moved by up to ±`offset`.

    (1 + g)(W + δ δᵀ / g) does for any g > 0, and this g nearly gives the least volume.
    """
    g = max(gauge(shapes[0], offset) / np.sqrt(3), 1e-9)
    return (1 + g) * (shapes + np.outer(offset, offset) / g)
