"""Whole states from a simulator's exact poses."""

import math

import numpy as np

from ansatz_tube_ros.arrays import Array
from ansatz_tube_ros.control.inner_loop import turn_between
from ansatz_tube_ros.control.state import State

_SLIP = np.array([0.03, 0.2])
_HARDEST = np.array([100.0, 1000.0])
"""A pose further than these from its prediction (m, rad), plus what these accelerations could add,
was set by hand."""
_UNKNOWN_GAP = 0.04
"""The time allowed between the poses on either side of a jump of the clock, s."""


class PoseStream:
    """Velocity and body rate as the slope, at its end, of a parabola through the last three poses.

    That is exact under constant acceleration, however the poses are spaced, and so has no lag.
    `State.resets` changes when the vehicle is moved by hand or the world is reset.

    Attributes:
        state: the latest; None before the first pose.
        period: the shortest time between two poses so far, s.
    """

    def __init__(self) -> None:
        self.state: State | None = None
        self.period = math.inf
        self._slope = np.zeros((2, 3))
        self._gap = math.inf
        self._moved = False

    def add(self, time: float, position: Array, attitude: Array) -> None:
        """Take a pose. One that no vehicle could have raises MessageError and changes nothing."""
        pose, last = State(time, position, np.zeros(3), attitude), self.state
        if last is None:
            self.state = pose
            return
        gap = time - last.time
        if gap == 0:
            return
        change = np.array([pose.position - last.position, _turn(last.attitude, pose.attitude)])
        allowed = gap if gap > 0 else _UNKNOWN_GAP
        slip = np.linalg.norm(change - allowed * self._slope, axis=1)
        moved = bool((slip > _SLIP + _HARDEST * allowed**2 / 2).any())
        if moved or gap < 0:
            # The motion goes on through a jump of the clock alone; after a move it is unknown.
            motion = slope = self._slope * (not moved)
            gap = math.inf
        else:
            slope = change / gap
            motion = slope + (slope - self._slope) * (gap / (gap + self._gap))
        # Gazebo may keep the velocity through a move, so the next state can jump as well.
        resets, self._moved = last.resets + (moved or self._moved), moved
        self.state = State(time, pose.position, motion[0], pose.attitude, motion[1], resets=resets)
        self._slope, self._gap, self.period = slope, gap, min(self.period, gap)


def _turn(start: Array, end: Array) -> list[float]:
    """The rotation vector from one attitude to the next, in the body frame."""
    w, x, y, z = turn_between(start, end).tolist()
    sine = math.hypot(x, y, z)
    scale = math.copysign(2 * math.atan2(sine, abs(w)) / sine, w) if sine else 0.0
    return [scale * x, scale * y, scale * z]
