"""From states as they arrive (late, repeated, out of order, on any clock) to the one to fly on."""

import collections
import math

import numpy as np

from ansatz_tube_ros.arrays import Array
from ansatz_tube_ros.control.state import State

_MEMORY = 0.5
"""The quickest delivery within this time ties the sender's clock to ours, s."""
_LONG_MEMORY = 3.0
"""A delay that outlasts the first may be no change of clock, so it is reported for this long, s."""
_REBASE = 0.1
"""If stamps stay behind the last good one for this long, the sender's clock has gone back, s."""
_SAME_CLOCK = 5.0
_OLD = "a state was repeated or out of order"
_JUMP, _VELOCITY_JUMP, _HARDEST = 0.15, 1.5, 30.0
"""A step in position or velocity beyond these, and beyond this acceleration, is a reset."""


class Estimate:
    """The latest state, with its time on our clock and a count of every reset, flagged or not.

    A jump that the sender does not flag is believed only when the next state agrees with it.

    Attributes:
        slip: how much later states have lately come to arrive; `state` may be that much older.
    """

    def __init__(self) -> None:
        self.state: State | None = None
        self._sent: State | None = None
        self._suspect: State | None = None
        self._jump: Array | None = None
        self._behind: float | None = None
        self._accepted = 0.0
        self._stamp = math.nan
        self._forget_delays()

    def add(self, state: State, now: float, age: float | None = None) -> str:
        """Take a state that arrived at `now`. Returns why it was dropped, or nothing.

        `age` is how old its stamp is, where the sender is meant to share our clock.
        """
        sent, last = self._sent, self.state
        if state.time == self._stamp:
            return _OLD
        if sent and state.time <= sent.time:
            advancing = self._behind is not None and self._behind < state.time < sent.time
            self._behind = state.time
            if not (advancing and now - self._accepted > _REBASE):
                return _OLD
            self._forget_delays()
        self._sent, self._behind, self._accepted = state, None, now
        self._stamp, delay = state.time, now - state.time
        offset = self._quickest.add(delay, now)
        time, self.slip = state.time + offset, offset - self._quickest_lately.add(delay, now)
        if age is not None and 0 <= age < _SAME_CLOCK:
            time, self.slip = now - age, 0.0
        resets = last.resets if last else 0
        flagged = bool(sent and state.resets != sent.resets)
        suspect, self._suspect = self._suspect, None
        if last and (flagged or _jumped(last, state, time)):
            if not flagged and (suspect is None or _jumped(suspect, state, time)):
                self._suspect = _restamped(state, time, resets)
                return "a state did not follow from the last"
            jump = _departure(last, state, time)
            self._jump, resets = jump if self._jump is None else self._jump + jump, resets + 1
        self.state = _restamped(state, time, resets)
        return ""

    def take_jump(self) -> Array | None:
        """What resets have added to position and velocity (2, 3) since this was last called."""
        jump, self._jump = self._jump, None
        return jump

    def rewind(self, seconds: float) -> None:
        """Our clock has gone back by this much, and perhaps the sender's with it."""
        if state := self.state:
            self.state = _restamped(state, state.time - seconds, state.resets + 1)
        self._sent = self._suspect = None
        self._forget_delays()

    def _forget_delays(self) -> None:
        self._quickest, self._quickest_lately = map(_SlidingMinimum, (_MEMORY, _LONG_MEMORY))
        self.slip = 0.0


class _SlidingMinimum:
    """The least value of the last `memory` seconds."""

    def __init__(self, memory: float) -> None:
        self._memory = memory
        self._values: collections.deque[tuple[float, float]] = collections.deque()

    def add(self, value: float, now: float) -> float:
        values = self._values
        while values and values[-1][1] >= value:
            values.pop()
        values.append((now, value))
        while values[0][0] < now - self._memory:
            values.popleft()
        return values[0][1]


def _departure(last: State, state: State, time: float) -> Array:
    """How far position and velocity are from where the last state was heading, (2, 3)."""
    coasted = last.position + max(time - last.time, 0.0) * last.velocity
    return np.array([state.position - coasted, state.velocity - last.velocity])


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
