"""Whether the controller itself is fit to fly: on time, and solving."""

import math

from ansatz_tube_ros.control.alarms import Alarm
from ansatz_tube_ros.settings import STEP

_MOST_BAD, _MEMORY = 25, 30
"""Bad steps beyond the good ones at which the controller is unfit, and the most that count."""
_ONE_STALL = 10
_LONGEST_STALL = 0.8
"""PX4's failsafe may have begun after this long without a heartbeat, s."""
_GRACE, _GRACE_EVERY = 2.5 * STEP, 0.15


class Watchdog:
    """One late or failed step is flown through. Half a second more bad than good is not.

    Attributes:
        missed: ticks that never ran.
    """

    def __init__(self) -> None:
        self.missed = 0
        self._late = self._failed = self._gap = 0
        self._since_grace = math.inf

    def ticked(self, periods: int) -> None:
        """A tick came this many periods after the last."""
        self._gap = periods - 1
        self.missed += self._gap
        self._late = min(max(self._late + min(self._gap, _ONE_STALL) - 1, 0), _MEMORY)
        self._since_grace += periods * STEP
        if self._gap and self._since_grace > _GRACE_EVERY:
            self._since_grace = 0.0

    def solved(self, failed: bool) -> None:
        """A step's solve ended."""
        self._failed = min(max(self._failed + (1 if failed else -1), 0), _MEMORY)

    @property
    def catching_up(self) -> bool:
        """After a stall of this process, fresh messages may be waiting behind the tick."""
        return self._since_grace < _GRACE

    def objection(self) -> tuple[Alarm, str] | None:
        """Why an autopilot would fly the vehicle better, if it would."""
        if self._gap * STEP > _LONGEST_STALL:
            return Alarm.DEADLINE_MISSED, f"no step ran for {self._gap * STEP:.1f} s"
        if self._late > _MOST_BAD:
            return Alarm.DEADLINE_MISSED, "most ticks are being missed"
        if self._failed > _MOST_BAD:
            return Alarm.SOLVER_FAILED, "most solves are failing"
        return None
