"""Clocks that restart, and clocks that differ between the topics of a bag."""

import numpy as np

from ansatz_tube_ros.arrays import Array

_LEAST_RESTART = 0.25
"""A smaller step back is taken for messages out of order, s."""
_PAUSE = 10.0
"""Put between the two sides of a restart, so that they are never joined, s."""


def restart_shift(time: Array) -> Array:
    """What to add to finite stamps, in recorded order, so that each restart follows what was.

    Rows that step back all the time have only been sorted by something else, and get no shift.
    """
    step = np.diff(time, prepend=time[:1])
    restarts = step < -_LEAST_RESTART
    if restarts.sum() > 1 + 0.01 * len(time) or (step < 0).sum() > 0.4 * len(time):
        return np.zeros(len(time))
    return np.cumsum(np.where(restarts, _PAUSE - step, 0.0))


class BagClock:
    """The clock of the vehicle's state, for every topic of a bag.

    A setpoint may be stamped 0, or by another computer. It is then placed by when it was recorded.

    Attributes:
        time: the state's stamps, with `shift` added.
    """

    def __init__(self, recorded: Array, stamps: Array) -> None:
        self._recorded = recorded
        self.shift = restart_shift(stamps)
        self.time = stamps + self.shift

    def place(self, recorded: Array, stamps: Array) -> Array:
        """The times of another topic's messages."""
        arrival = recorded + np.interp(recorded, self._recorded, self.time - self._recorded)
        own = stamps + np.interp(recorded, self._recorded, self.shift)
        difference = np.abs(own - arrival)
        return np.where((difference < 1.0) & (np.median(difference) < 0.1), own, arrival)
