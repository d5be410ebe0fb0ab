"""Recorded residuals sent through the field's own closed loop, with the tube beside them."""

import numpy as np

from ansatz_tube_ros.arrays import Array
from ansatz_tube_ros.field.field import Field
from ansatz_tube_ros.learning.baselines import gauges
from ansatz_tube_ros.learning.floor import remainder, respond
from ansatz_tube_ros.learning.track import Track
from ansatz_tube_ros.tube.recursion import Recursion, floor_shape, sum_weights
from ansatz_tube_ros.vehicle.model import POSITION, Feedback, Vehicle

_STRIDE = 25
"""Steps for which the tube's weights on the floor are held."""


class Replay:
    """e⁺ = A e + E (w̄ - μ) + r, never re-anchored, and a tube that the monitor never widens."""

    def __init__(self, field: Field) -> None:
        self._vehicle, self._window = Vehicle.of(field.settings), field.settings.tube.window
        self._closed_loop = Feedback.of(self._vehicle).closed_loop
        self._recursion = Recursion.tightest(self._closed_loop, self._vehicle.E)
        self._floor = floor_shape(self._closed_loop, field.floor)
        self.restart()

    def restart(self) -> None:
        """Begin a new track, with no error."""
        self._error = np.zeros(self._vehicle.states)
        self._shape: Array | None = None

    def advance(self, track: Track, errors: Array, shapes: Array) -> Array:
        """Go through the track's windows, with w̄ - μ (k, 3) and W (k, 3, 3) in the world.

        Each row of the result holds the gauge of the whole state, that of the position, the three
        half-widths in position, and the size of the error on those axes.
        """
        recursion = self._recursion
        forcing = errors @ recursion.E.T + remainder(track, self._vehicle, self._window)
        forcing[0] += self._closed_loop @ self._error
        states = respond(self._closed_loop, forcing)

        A = recursion.A / np.sqrt(recursion.multiplier)
        tubes = recursion.E @ shapes @ recursion.E.T / (1 - recursion.multiplier)
        shape = recursion.stationary(shapes[0]) if self._shape is None else self._shape
        for tube in tubes:
            tube += A @ shape @ A.T
            shape = tube
        self._error, self._shape = states[-1], shape.copy()
        for start in range(0, len(tubes), _STRIDE):
            a, b = sum_weights(tubes[start], self._floor)
            tubes[start : start + _STRIDE] = a * tubes[start : start + _STRIDE] + b * self._floor

        section, position = tubes[:, POSITION, POSITION], states[:, POSITION]
        widths = np.sqrt(np.einsum("kii->ki", section))
        inside = [gauges(states, tubes), gauges(position, section)]
        return np.column_stack([*inside, widths, np.abs(position)])
