"""Alarms over time: each reaches the next telemetry row, and stays in sight for a while."""

from ansatz_tube_ros.control.alarms import MEANINGS, Alarm, each

_SHOWN = 2.0
"""An alarm of one step is still shown this long after, so that no reader can miss it, s."""


class Notices:
    """What is wrong now, and what was lately.

    Attributes:
        counts: on how many steps each alarm was raised. Ticks with no step count as one.
    """

    def __init__(self) -> None:
        self.counts: dict[Alarm, int] = {}
        self._once = self._standing = self._counted = 0
        self._begun = False
        self._details: dict[Alarm, str] = {}
        self._seen: dict[Alarm, float] = {}

    @property
    def pending(self) -> int:
        """The alarms raised outside the control step that the next row must carry."""
        return self._once | self._standing

    def note(self, alarm: int, detail: str) -> None:
        """Something happened once."""
        if alarm:
            self._once |= int(alarm)
            self._details[Alarm(alarm)] = detail[:300]

    def stand(self, alarm: Alarm, detail: str | None) -> None:
        """Something is wrong until this is called with None."""
        self._standing &= ~int(alarm)
        if detail is not None:
            self._standing |= int(alarm)
            self._details[alarm] = detail[:300]

    def observe(self, alarms: int, now: float, recorded: bool) -> None:
        """A tick ended with these alarms; `recorded` says that a row now carries them."""
        for alarm in each(alarms) if alarms else ():
            self._seen[alarm] = now
            self.counts[alarm] = self.counts.get(alarm, 0) + (not alarm & self._counted)
        self._once, self._counted = (0, 0) if recorded else (self._once, alarms)
        self._begun |= recorded
        if not self._begun:
            # Waiting for the vehicle to be heard at all is no part of a flight's record.
            self._once &= ~int(Alarm.STATE_STALE | Alarm.AUTOPILOT_SILENT)

    def rewind(self, seconds: float) -> None:
        """The clock has gone back by this much."""
        self._seen = {alarm: seen - seconds for alarm, seen in self._seen.items()}

    def recent(self, now: float) -> dict[Alarm, str]:
        """The alarms to show, the severe ones first, each with what is known about it."""
        shown = self.pending | sum(a for a, seen in self._seen.items() if 0 <= now - seen < _SHOWN)
        self._details = {a: detail for a, detail in self._details.items() if a & shown}
        return {
            alarm: ": ".join(filter(None, [MEANINGS[alarm], self._details.get(alarm)]))
            for alarm in each(shown)
        }
