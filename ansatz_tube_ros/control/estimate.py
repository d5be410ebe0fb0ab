"""From states as they arrive (late, repeated, out of order, on any clock) to the one to fly on."""

import collections

import numpy as np

from ansatz_tube_ros.control.state import State

_MEMORY = 0.5
"""The quickest delivery within this time ties the sender's clock to ours, s."""
_REBASE = 0.1
"""If stamps stay behind the last good one for this long, the sender's clock has gone back, s."""
_SAME_CLOCK = 5.0
_JUMP, _VELOCITY_JUMP, _HARDEST = 0.15, 1.5, 30.0
"""A step in position or velocity beyond these, and beyond this acceleration, is a reset."""


class Estimate:
    """The latest state, with its time on our clock and a count of every reset, flagged or not."""

    def __init__(self) -> None:
        self.state: State | None = None
        self._sent: State | None = None
        self._behind: float | None = None
        self._accepted = 0.0
        self._offsets: collections.deque[tuple[float, float]] = collections.deque()

    def add(self, state: State, now: float, age: float | None = None) -> bool:
        """Take a state that arrived at `now`. Returns False for one that is old or repeated.

        `age` is how old its stamp is, where the sender is meant to share our clock.
        """
        sent, last = self._sent, self.state
        if sent and state.time <= sent.time:
            advancing = self._behind is not None and self._behind < state.time < sent.time
            self._behind = state.time
            if not (advancing and now - self._accepted > _REBASE):
                return False
            self._offsets.clear()
        self._sent, self._behind, self._accepted = state, None, now
        time = state.time + self._offset(state.time, now)
        if age is not None and 0 <= age < _SAME_CLOCK:
            time = now - age
        resets = 0
        if sent and last:
            resets = last.resets + (state.resets != sent.resets or _jumped(last, state, time))
        self.state = _restamped(state, time, resets)
        return True

    def _offset(self, stamp: float, now: float) -> float:
        """The sliding minimum of arrival less stamp."""
        offsets = self._offsets
        while offsets and offsets[-1][1] >= now - stamp:
            offsets.pop()
        offsets.append((now, now - stamp))
        while offsets[0][0] < now - _MEMORY:
            offsets.popleft()
        return offsets[0][1]


def _jumped(last: State, state: State, time: float) -> bool:
    gap = max(time - last.time, 0.0)
    change = state.velocity - last.velocity
    slip = state.position - last.position - gap * (last.velocity + change / 2)
    # The stamps are only roughly true, which moves a fast vehicle by more than the bound.
    allowed = _JUMP + 0.02 * float(np.abs(state.velocity).max()) + _HARDEST * gap**2 / 4
    return bool(
        slip @ slip > allowed**2 or change @ change > (_VELOCITY_JUMP + _HARDEST * gap) ** 2
    )


def _restamped(state: State, time: float, resets: int) -> State:
    """`dataclasses.replace` without checking the arrays again, which is slow at 250 Hz."""
    result = object.__new__(State)
    vars(result).update(vars(state), time=time, resets=resets)
    return result
