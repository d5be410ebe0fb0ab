"""A path in time that is smooth, is defined at every time, and ends at rest."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import ArrayLike
from scipy.interpolate import PPoly

from ansatz_tube_ros.arrays import Array
from ansatz_tube_ros.errors import MessageError

MOST_POINTS = 20_000
BRAKING = 2.0
"""Peak acceleration of stops, and of moves to a goal, m/s²."""
_LARGEST = 1e5
_CLOSEST = 1e-3
_COAST = 0.3
"""How long a lone moving point is followed, so that a stream of them is one motion, s."""


class Trajectory:
    """Quintic pieces through timed points. It waits at the first, and brakes after the last.

    Velocities and accelerations that are left out are found by differencing.

    Attributes:
        start, end: the times of the first and last points.
        rest: when it has stopped.
        still: whether it is one place, which holds at any time.
    """

    def __init__(
        self,
        times: ArrayLike,
        positions: ArrayLike,
        velocities: ArrayLike | None = None,
        accelerations: ArrayLike | None = None,
        headings: ArrayLike | None = None,
    ) -> None:
        t = np.atleast_1d(np.asarray(times, dtype=float))
        if t.ndim != 1 or not 0 < len(t) <= MOST_POINTS:
            raise MessageError(f"a trajectory has {t.size} points; it takes 1 to {MOST_POINTS}")
        if not ((np.abs(t) < 1e11).all() and (np.diff(t) >= _CLOSEST * 0.999).all()):
            raise MessageError(f"a trajectory's times must rise by at least {_CLOSEST:g} s a point")
        p = _checked("positions", positions, (len(t), 3))
        v = _slope(t, p) if velocities is None else _checked("velocities", velocities, p.shape)
        given = accelerations
        a = _slope(t, v) if given is None else _checked("accelerations", given, p.shape)
        self._times = t
        self._headings = None
        if headings is not None:
            self._headings = np.unwrap(_checked("headings", headings, t.shape))
        knots = np.stack([p, v, a], axis=1)
        self.still = len(t) == 1 and not (v.any() or a.any())
        if len(t) == 1 and not self.still:
            coasted = [p[0] + _COAST * (v[0] + _COAST / 2 * a[0]), v[0] + _COAST * a[0], a[0]]
            t, knots = np.append(t, t[0] + _COAST), np.concatenate([knots, [coasted]])
        self.start, self.end = float(t[0]), float(t[-1])
        duration, travel = stopping(knots[-1, 1], knots[-1, 2])
        self.rest = self.end + duration
        stopped = np.zeros((2, 3, 3))
        stopped[:, 0] = knots[-1, 0] + travel
        self._curve = _quintics(
            np.append(t, [self.rest, self.rest + 1.0]) - self.start,
            np.concatenate([knots, stopped]),
        )

    @classmethod
    def at(cls, position: ArrayLike, heading: float | None = None) -> Trajectory:
        """Staying in one place."""
        return cls([0.0], position, headings=heading)

    def sample(self, times: Array) -> Array:
        """Position, velocity, acceleration and jerk at `times` (k,), as (k, 4, 3)."""
        return self._curve(times - self.start)

    def heading(self, time: float) -> float | None:
        """The heading at `time`, or None to keep the present one."""
        if self._headings is None:
            return None
        return float(np.interp(time, self._times, self._headings))

    def outline(self) -> Array:
        """Samples at every point and between the points, for checking against limits."""
        knots = self._curve.x[1:-1]
        between = knots[:-1, None] + np.diff(knots)[:, None] * np.array([0.0, 0.25, 0.5, 0.75])
        return self._curve(np.append(between, knots[-1]))


def stopping(velocity: Array, acceleration: Array) -> tuple[float, Array]:
    """The duration of a gentle stop, and the way that it travels."""
    duration = max(1.5 * float(np.linalg.norm(velocity)) / BRAKING, 0.5)
    return duration, velocity * duration / 2 + acceleration * duration**2 / 12


def _checked(name: str, values: ArrayLike, shape: tuple[int, ...]) -> Array:
    array = np.asarray(values, dtype=float)
    if array.size != math.prod(shape) or not (np.abs(array) <= _LARGEST).all():
        raise MessageError(
            f"a trajectory's {name} must be finite, within ±{_LARGEST:g}, and one for each time"
        )
    return array.reshape(shape)


def _slope(times: Array, values: Array) -> Array:
    """Sparse points are waypoints: the path then starts and ends at rest."""
    if len(times) == 1:
        return np.zeros_like(values)
    slope = np.gradient(values, times, axis=0, edge_order=2 if len(times) > 2 else 1)
    for end, gap in ((0, times[1] - times[0]), (-1, times[-1] - times[-2])):
        if gap > 0.5:
            slope[end] = 0.0
    return slope


def _quintics(times: Array, knots: Array) -> PPoly:
    """Hermite pieces through knots (k, 3, 3), with a constant piece before them."""
    h = np.diff(times)[:, None]
    p, v, a = knots[:-1].transpose(1, 0, 2)
    dp = (knots[1:, 0] - p - h * (v + h * a / 2)) / h**3
    dv, da = (knots[1:, 1] - v - h * a) / h**2, (knots[1:, 2] - a) / h
    coefficients = np.zeros((6, len(times), 4, 3))
    coefficients[5, 0, 0] = p[0]
    coefficients[:, 1:, 0] = [
        (6 * dp - 3 * dv + da / 2) / h**2,
        (-15 * dp + 7 * dv - da) / h,
        10 * dp - 4 * dv + da / 2,
        a / 2,
        v,
        p,
    ]
    powers = np.arange(5.0, 0.0, -1.0)[:, None, None]
    for order in range(3):
        coefficients[1:, :, order + 1] = powers * coefficients[:-1, :, order]
    return PPoly(coefficients, np.append(times[0] - 1.0, times))
