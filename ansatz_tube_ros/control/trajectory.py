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
"""Acceleration of stops, and of moves to a goal, m/s²."""
_LARGEST = 1e5
_CLOSEST = 1e-3
COAST = 0.5
"""How long a lone moving point is followed, so that a stream of them is one motion, s."""
_MOST_GAIN = 3.0
"""A lone point is followed no longer than it takes to gain this speed, m/s."""
_RAMP, _BRIEFEST = 0.4, 0.1
"""A stop's braking builds and fades in the first, and lasts for at least the second, s."""


class Trajectory:
    """Quintic pieces through timed points. It waits at the first, and brakes after the last.

    Velocities and accelerations that are left out are found by differencing. A lone point that
    moves is followed for `coast` seconds.

    Attributes:
        start, end: the times of the first point, and from which it brakes.
        rest: when it has stopped.
        first: (3, 3), the first point's position, velocity and acceleration.
        lone: whether it is one point.
        still: whether it is one place, which holds at any time.
    """

    def __init__(
        self,
        times: ArrayLike,
        positions: ArrayLike,
        velocities: ArrayLike | None = None,
        accelerations: ArrayLike | None = None,
        headings: ArrayLike | None = None,
        *,
        coast: float = COAST,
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
        self.lone = len(t) == 1
        self.still = self.lone and not (v.any() or a.any())
        self.start, self.first = float(t[0]), knots[0]
        t = t - self.start
        if self.lone and not self.still and coast:
            coast = max(min(coast, _MOST_GAIN / max(math.hypot(*a[0]), 1e-9)), _CLOSEST)
            t = np.append(t, coast)
            knots = np.array([knots[0], carried(knots[0], coast)])
        durations, stop = stopping(knots[-1])
        self.end = self.start + float(t[-1])
        self.rest = self.end + float(durations[-1])
        self._curve = _quintics(
            np.concatenate([t, t[-1] + durations, [t[-1] + durations[-1] + 1.0]]),
            np.concatenate([knots, stop, stop[-1:]]),
        )

    @classmethod
    def at(cls, position: ArrayLike, heading: float | None = None) -> Trajectory:
        """Staying in one place."""
        return cls([0.0], position, headings=heading)

    def coasting(self, seconds: float, acceleration: Array) -> Trajectory:
        """The first point alone, followed for this long with this acceleration."""
        position, velocity, _ = self.first
        heading = self.heading(self.start)
        return Trajectory([self.start], position, velocity, acceleration, heading, coast=seconds)

    def waiting(self) -> Trajectory:
        """Staying at the first point."""
        return Trajectory.at(self.first[0], self.heading(self.start))

    def sample(self, times: Array) -> Array:
        """Position, velocity, acceleration and jerk at `times` (k,), as (k, 4, 3)."""
        return self._curve(times - self.start)

    def sample_early(self, times: Array) -> Array:
        """The same at rising times, but before the start it is already on its way there."""
        samples = self.sample(times)
        if not self.still and times[0] < self.start:
            early = times < self.start
            samples[early, :3] = carried(self.first, times[early] - self.start)
        return samples

    def heading(self, time: float) -> float | None:
        """The heading at `time`, or None to keep the present one."""
        if self._headings is None:
            return None
        return float(np.interp(time, self._times, self._headings))

    def outline(self) -> Array:
        """Samples at every given point and between them, for checking against limits."""
        knots = self._times - self.start
        between = knots[:-1, None] + np.diff(knots)[:, None] * np.array([0.0, 0.25, 0.5, 0.75])
        return self._curve(np.append(between, knots[-1]))


def carried(motion: Array, seconds: Array | float) -> Array:
    """Position, velocity and acceleration (3, 3) after `seconds` (...) at that acceleration."""
    p, v, a = motion
    t = np.asarray(seconds)[..., None]
    return np.stack([p + t * (v + t * a / 2), v + t * a, a + 0 * t], axis=-2)


def stopping(motion: Array, ramp: float = _RAMP) -> tuple[Array, Array]:
    """A straight stop from position, velocity and acceleration: times (3,) and knots (3, 3, 3).

    Braking builds and fades along a smoothstep of `ramp` seconds. The command leads the
    acceleration by the jerk, so a straight ramp would begin and end with a step in it.
    """
    coasting = motion[1] + ramp / 2 * motion[2]
    steady = max(math.hypot(*coasting) / BRAKING - ramp, _BRIEFEST)
    braking = -coasting / (ramp + steady)
    shape = np.array([0.15 * ramp**2, ramp / 2, 1.0])[:, None]
    built = carried(motion, ramp) + shape * (braking - motion[2])
    held = carried(built, steady)
    stopped = carried(held, ramp) - shape * braking
    stopped[1:] = 0.0
    return np.cumsum([ramp, steady, ramp]), np.array([built, held, stopped])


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
