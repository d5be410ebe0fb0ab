"""One finding, and the judgement of a stream's rate that every link shares."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from ansatz_tube_ros.settings import STEP, Settings

ENOUGH = 0.9 / STEP
"""States a second that give nearly every control step a new one."""
_TOO_SLOW = 20.0
"""Below this, Hz, states are too old to be learned from."""


@dataclass(frozen=True)
class Check:
    """What was looked at, the result, and in one line what was found and what to do."""

    name: str
    status: Literal["ok", "warn", "fail"]
    detail: str


def rate_of(arrivals: Sequence[float], end: float) -> float:
    """Messages a second, from the first arrival to the `end` of listening."""
    return (len(arrivals) - 1) / max(end - arrivals[0], 1e-3) if arrivals else 0.0


def check_rate(
    source: str, arrivals: Sequence[float], end: float, settings: Settings, remedy: str
) -> Check:
    """Whether states come often and evenly enough to fly on."""
    rate = rate_of(arrivals, end)
    gap = max(later - earlier for earlier, later in itertools.pairwise([*arrivals, end]))
    found = f"{source} comes at {rate:.0f} Hz"
    if rate < ENOUGH:
        slow = f"{found}, which is slow for a 50 Hz controller; {remedy}"
        return Check("state rate", "fail" if rate < _TOO_SLOW else "warn", slow)
    if gap > settings.flight.state_timeout:
        return Check(
            "state rate",
            "warn",
            f"{found}, with a gap of {gap:.2f} s, in which the controller would let go",
        )
    return Check("state rate", "ok", found)
