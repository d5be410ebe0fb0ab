"""The 20 ms grid that a jittering timer stands for."""

import math

from ansatz_tube_ros.settings import STEP

_EARLY = 0.25
"""A tick may come this share of a period before its time."""
_EARLIER, _LATER = 2e-4, 2e-5
"""The grid creeps by these, s, and so settles where one tick in ten is early."""


class Grid:
    """Gives each tick its place in time, and counts the places that no tick took."""

    def __init__(self) -> None:
        self._time: float | None = None

    def place(self, now: float) -> tuple[float, int]:
        """The grid time of a tick at `now`, and the periods since the last.

        These are 0 for a second tick in one period.
        """
        if self._time is None:
            self._time = now
            return now, 1
        periods = max(math.floor((now - self._time) / STEP + _EARLY), 0)
        if periods:
            self._time += periods * STEP
            self._time += min(max(now - self._time, -_EARLIER), _LATER)
        return self._time, periods
