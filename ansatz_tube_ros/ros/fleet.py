"""What is known of each vehicle, from the statuses on /diagnostics alone."""

import collections
import math
import time
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

from ansatz_tube_ros.text import printable

SILENT_AFTER = 2.5
"""A node reports at least once a second, so after this long it has stopped or is out of reach."""
STATES = ("ok", "warn", "error", "silent")
"""From best to worst; the first three are the levels of a diagnostic status."""
MOST_VEHICLES = 256
_KEYS = {
    "state": "mode",
    "tube": "tube_gauge",
    "timing": "step_ms",
    "solver": "failures",
    "coverage": "w_gauge",
    "field": "hash",
    "certificate": "certified",
    "learning": "stage",
}
"""A value in each of our statuses. It tells them from other nodes' that have the same name."""
_LONGEST, _MOST_VALUES, _HISTORY, _EVENTS = 400, 32, 120, 20


@dataclass(frozen=True)
class Status:
    """One concern of one vehicle, as last heard, on the steady clock."""

    state: str
    message: str
    values: dict[str, str]
    heard: float


@dataclass
class Watched:
    """One vehicle.

    Attributes:
        gauges: the tube gauge in each recent status.
    """

    namespace: str
    statuses: dict[str, Status] = field(default_factory=dict)
    gauges: collections.deque[float] = field(
        default_factory=lambda: collections.deque(maxlen=_HISTORY)
    )

    def silence(self, now: float) -> float:
        """Seconds since the controller was heard; infinite if it never was."""
        heard = (status.heard for name, status in self.statuses.items() if name != "learning")
        return now - max(heard, default=-math.inf)

    def fresh(self, now: float) -> dict[str, Status]:
        """The statuses that can still be believed."""
        return {name: s for name, s in self.statuses.items() if now - s.heard <= SILENT_AFTER}

    def state(self, now: float) -> str:
        """The worst of STATES that applies."""
        if self.silence(now) > SILENT_AFTER:
            return "silent"
        return max((status.state for status in self.fresh(now).values()), key=STATES.index)

    def problems(self, now: float) -> list[tuple[str, str]]:
        """The state and the words of each thing that is wrong, the worst first."""
        found = [(s.state, s.message) for s in self.fresh(now).values() if s.state != "ok"]
        if (silence := self.silence(now)) > SILENT_AFTER:
            since = "yet" if math.isinf(silence) else f"for {silence:.0f} s"
            found.append(("silent", f"nothing heard from the controller {since}"))
        return sorted(found, key=lambda problem: -STATES.index(problem[0]))

    def values(self, now: float) -> dict[str, str]:
        """Every fresh value by its name. The epoch is the one flown, not the learner's."""
        return {
            key: value
            for name, status in self.fresh(now).items()
            for key, value in status.values.items()
            if key != "alarms" and (name, key) != ("learning", "epoch")
        }


class Fleet:
    """The vehicles in `namespaces`, or every one that is heard if none is named.

    Attributes:
        events: the time of day, namespace, state and words of each problem as it began.
    """

    def __init__(self, namespaces: Iterable[str] = ()) -> None:
        self._vehicles = {name: Watched(name) for name in map(_absolute, namespaces)}
        self._open = not self._vehicles
        self.events: collections.deque[tuple[str, str, str, str]] = collections.deque(
            maxlen=_EVENTS
        )

    @property
    def vehicles(self) -> list[Watched]:
        """In order of name, with /uav2 before /uav10."""
        return sorted(self._vehicles.values(), key=lambda v: (len(v.namespace), v.namespace))

    def expect(self, namespace: str) -> Watched | None:
        """The vehicle of a namespace, which is listed from now on; None if it is not watched."""
        name = _absolute(namespace)
        if self._open and name not in self._vehicles and len(self._vehicles) < MOST_VEHICLES:
            self._vehicles[name] = Watched(name)
        return self._vehicles.get(name)

    def hear(self, status: Any, now: float) -> None:
        """Take in a DiagnosticStatus. One that is not ours is ignored."""
        concern = status.name.rpartition(": ")[2]
        values = {_tame(pair.key): _tame(pair.value) for pair in status.values[:_MOST_VALUES]}
        if _KEYS.get(concern) not in values or not status.hardware_id.startswith("/"):
            return
        if (vehicle := self.expect(status.hardware_id)) is None:
            return
        level = status.level[0] if isinstance(status.level, bytes) else status.level
        new = Status(STATES[min(level, 2)], _tame(status.message), values, now)
        old, vehicle.statuses[concern] = vehicle.statuses.get(concern), new
        if level and (old is None or _kind(old) != _kind(new)):
            self.events.append(
                (time.strftime("%H:%M:%S"), vehicle.namespace, new.state, new.message)
            )
        if concern == "tube":
            vehicle.gauges.append(number_in(values, "tube_gauge"))


def number_in(values: dict[str, str], key: str) -> float:
    """A value as a number; NaN if it is missing or is not a finite one."""
    try:
        value = float(values[key])
    except (KeyError, ValueError):
        return math.nan
    return value if math.isfinite(value) else math.nan


def _kind(status: Status) -> tuple[str, str]:
    """A message may count something, so the alarms tell whether it is the same problem."""
    return status.state, status.values.get("alarms", status.message)


def _tame(text: str) -> str:
    return printable(text[:_LONGEST])


def _absolute(namespace: str) -> str:
    return "/" + _tame(namespace).strip("/")
