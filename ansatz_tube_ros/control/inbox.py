"""References that have been accepted, from their arrival until they are flown."""

import collections
import math

from ansatz_tube_ros.control.trajectory import COAST, Trajectory

_LEAD = 0.25
"""A trajectory is taken up this long before its start, s."""
_GOAL_KEEPS = 2.0
"""A goal that came before the vehicle was ours is flown only if it is this fresh, s."""
_SLOWEST_STREAM, _SHORTEST_PAUSE = 1.3, 0.3
_STREAM = 3
"""This many references, each soon after the last, are a stream."""
_LONGEST_COAST = 1.75
_BASELINE, _HARDEST = 0.15, 5.0
"""A stream's velocities are differenced over this time, s, up to this acceleration, m/s²."""
_MOST_WAITING = 16


class Inbox:
    """A reference replaces all that would start after it. One that starts later waits its turn."""

    def __init__(self) -> None:
        self._waiting: list[Trajectory] = []
        self._arrived = -math.inf
        self._gaps: collections.deque[float] = collections.deque(maxlen=_STREAM + 1)
        self._points: collections.deque[Trajectory] = collections.deque(maxlen=64)
        self._muted = self._approaching = False

    def __bool__(self) -> bool:
        return bool(self._waiting)

    def put(self, target: Trajectory, now: float) -> bool:
        """Take a reference. Returns False for one of a stream that has been muted."""
        gap, self._arrived = now - self._arrived, now
        self._muted &= 0 <= gap < self._pause()
        if 0 <= gap < _SLOWEST_STREAM:
            self._gaps.append(gap)
        else:
            self._gaps.clear()
        if self._muted:
            return False
        if not (target.lone and self._gaps) or target.still:
            self._points.clear()
        if target.lone and not target.still:
            target = self._streamed(target)
        sooner = [t for t in self._waiting if not target.still and t.start < target.start]
        self._waiting = [*sooner[: _MOST_WAITING - 1], target]
        self._approaching &= bool(sooner)
        return True

    def take(self, now: float, busy: bool) -> Trajectory | None:
        """What is to be flown from now on, if that has changed.

        Unless the vehicle is `busy` with a trajectory, it awaits the next at its first point.
        """
        due = None
        while self._waiting and (self._waiting[0].still or self._waiting[0].start <= now + _LEAD):
            due, self._approaching = self._waiting.pop(0), False
        if self._waiting and not (due or busy or self._approaching):
            due, self._approaching = self._waiting[0].waiting(), True
        return due

    def expire(self, now: float, goals_too: bool) -> bool:
        """Drop what is over. Returns whether a trajectory was."""
        if goals_too and now - self._arrived > _GOAL_KEEPS:
            self._waiting = [target for target in self._waiting if not target.still]
        count = len(self._waiting)
        self._waiting = [t for t in self._waiting if t.still or now < t.end + COAST]
        return len(self._waiting) < count

    def mute(self) -> None:
        """If a stream is arriving, ignore it until it pauses. Otherwise it would undo any stop."""
        self._muted = len(self._gaps) >= _STREAM - 1

    def clear(self) -> None:
        """Drop every reference."""
        self._waiting, self._approaching = [], False

    def _streamed(self, point: Trajectory) -> Trajectory:
        """A moving point, which lasts until the next. A missing acceleration is differenced."""
        points, (_, velocity, acceleration) = self._points, point.first
        points.append(point)
        while len(points) > 2 and not 0 <= point.start - points[1].start < _BASELINE:
            points.popleft()
        if len(points) == 1:
            return point
        if not acceleration.any() and (span := point.start - points[0].start) > 0:
            change = (velocity - points[0].first[1]) / max(span, _BASELINE / 2)
            acceleration = change.clip(-_HARDEST, _HARDEST)
        # The plan looks ahead, so it must not see the end before the next point has come.
        return point.coasting(min(COAST + 1.25 * max(self._gaps), _LONGEST_COAST), acceleration)

    def _pause(self) -> float:
        return min(max(3 * max(self._gaps, default=0.0), _SHORTEST_PAUSE), _SLOWEST_STREAM)
