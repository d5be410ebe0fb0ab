"""Getting from wherever the vehicle is onto a trajectory, without a jolt."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ansatz_tube_ros.arrays import Array
from ansatz_tube_ros.control.trajectory import BRAKING, Trajectory, stopping
from ansatz_tube_ros.settings.parameters import LimitSettings

_CRUISE = 0.7
"""Peak speed of a move, as a share of the limit."""
_SAME = np.array([0.01, 0.05, 0.5])[:, None]
"""Trajectories that agree this well in position, velocity and acceleration continue each other."""
_AT_REST = np.zeros((2, 3))


@dataclass(frozen=True, eq=False)
class Reference:
    """A trajectory, plus offsets that die away."""

    target: Trajectory
    offsets: tuple[Trajectory, ...] = ()

    @classmethod
    def joining(
        cls, target: Trajectory, now: float, motion: Array, limits: LimitSettings
    ) -> Reference:
        """From `motion` (position, velocity and acceleration at `now`) onto `target`.

        One offset stops the relative motion, and one closes the distance that is then left. A
        single quintic would carry the present velocity far off the way on a long move.
        """
        gap, velocity, acceleration = motion[:3] - target.sample(np.array([now]))[0, :3]
        duration, travel = stopping(velocity, acceleration)
        stop = Trajectory(
            [now, now + duration],
            [-travel, np.zeros(3)],
            [velocity, np.zeros(3)],
            [acceleration, np.zeros(3)],
        )
        way = gap + travel
        cruising = max(math.hypot(*way[:2]) / limits.speed, abs(way[2]) / limits.climb) / _CRUISE
        # A rest-to-rest quintic peaks at 1.875 d/T in speed and 5.77 d/T² in acceleration.
        duration = max(1.875 * cruising, math.sqrt(5.77 * np.linalg.norm(way) / BRAKING), 0.5)
        move = Trajectory([now, now + duration], [way, np.zeros(3)], _AT_REST, _AT_REST)
        return cls(target, (stop, move))

    def continued_by(self, target: Trajectory, now: float) -> Reference | None:
        """This reference with its offsets on `target`, if that goes on where the present one is."""
        times = np.array([now])
        same = (np.abs(target.sample(times) - self.target.sample(times))[0, :3] < _SAME).all()
        return Reference(target, self.offsets) if same else None

    def sample(self, times: Array) -> Array:
        """Position, velocity, acceleration and jerk at rising `times` (k,), as (k, 4, 3)."""
        total = self.target.sample(times)
        for offset in self.offsets:
            if times[0] < offset.end:
                total += offset.sample(times)
        return total

    def heading(self, time: float) -> float | None:
        """The heading at `time`, or None to keep the present one."""
        return self.target.heading(time)

    def arrived(self, now: float) -> bool:
        """Whether the offsets have died away."""
        return all(now >= offset.end for offset in self.offsets)
