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
        self._carry = recursion.A / np.sqrt(recursion.multiplier)
        self._entry = recursion.E / np.sqrt(1 - recursion.multiplier)
        self._shape, self.fading_floor = np.zeros((2, *floor.shape))
        self._shapes = self._shape[None]
        self._begun = False

    def advance(self, disturbances: Array) -> Array:
        """The shapes S (k + 1, n, n) from now on under W (k, 3, 3); then one step passes."""
        if not self._begun:
            self._shape[:] = self.recursion.stationary(disturbances[0])
            self.fading_floor[:], self._begun = self.floor, True
        self._advance(disturbances)
        return self._shapes

    def gauge(self, error: Array) -> float:
        """Of an error, in the first of the shapes that `advance` gave."""
        return gauge(self._shapes[0], error)

    def forget(self) -> None:
        """Start from the fixed point at the next step."""
        self._begun = False

    def _advance(self, disturbances: Array) -> None:
        A, E = self._carry, self._entry
        shapes = np.concatenate([self._shape[None], E @ disturbances @ E.T])
        for k in range(len(disturbances)):
            shapes[k + 1] += A @ shapes[k] @ A.T
        a, b = sum_weights(self._shape, self.fading_floor)
        self._shapes = a * shapes + b * self.fading_floor
        self._shape[:] = shapes[1]
        self.fading_floor += _FLOOR_FADE * (self.floor - self.fading_floor)


def gauge(shape: Array, error: Array) -> float:
    """How far out `error` lies in the ellipsoid: at most 1 inside."""
    return float(np.sqrt(np.maximum(error @ np.linalg.solve(shape, error), 0.0)))


def with_offset(shapes: Array, offset: Array) -> Array:
    """Ellipsoids that hold `shapes` (k, 3, 3) moved by up to ±`offset`.

    (1 + g)(W + δ δᵀ / g) does for any g > 0, and this g nearly gives the least volume.
    """
    squared = np.linalg.inv(shapes) @ offset @ offset
    g = np.maximum(np.sqrt(np.maximum(squared, 0.0) / 3), 1e-9)[:, None, None]
    return (1 + g) * (shapes + np.outer(offset, offset) / g)
