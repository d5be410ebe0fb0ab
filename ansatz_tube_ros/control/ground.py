"""Leaving and meeting the ground, which the model knows nothing of."""

import math

from ansatz_tube_ros.control.state import State
from ansatz_tube_ros.control.step import Contact
from ansatz_tube_ros.settings import Settings

SPOOL = 0.5
"""How long thrust takes to rise before a take-off, s."""
_CLEAR = 0.3
_SETTLED_THRUST, _SETTLED_SPEED, _SETTLED_TIME = 0.5, 0.15, 0.5


class Ground:
    """Remembers the height of the take-off, and notices a touchdown anywhere."""

    def __init__(self, settings: Settings) -> None:
        self._sink = min(settings.flight.landing_speed, settings.limits.climb / 2)
        self._clear = min(_CLEAR, settings.flight.takeoff_height / 2)
        self._idle = _SETTLED_THRUST * settings.hover
        self.height = -math.inf
        self._sinking = self._touched = False
        self._settled_since = math.inf

    def leaving(self, state: State) -> Contact:
        """The contact during a take-off."""
        return Contact.FOLLOWING if state.position[2] < self.height + self._clear else Contact.NEAR

    def begin_landing(self) -> None:
        """Forget the last touchdown."""
        self._sinking = self._touched = False
        self._settled_since = math.inf

    def meeting(self, state: State) -> Contact:
        """The contact during a landing: a descent that stops has met something."""
        self._sinking |= bool(state.velocity[2] < -0.7 * self._sink)
        self._touched |= self._sinking and bool(state.velocity[2] > -0.3 * self._sink)
        return Contact.FOLLOWING if self._touched else self.leaving(state)

    def settled(self, state: State, thrust: float, now: float) -> bool:
        """Whether the vehicle has stood still on far less than hover thrust for a while."""
        resting = thrust < self._idle and abs(state.velocity[2]) < _SETTLED_SPEED
        self._settled_since = min(self._settled_since, now) if resting else math.inf
        return now - self._settled_since >= _SETTLED_TIME

    def blocked(self, state: State, reference_height: float) -> None:
        """A vehicle that was standing when the landing began never sinks; its reference does."""
        self._touched |= bool(state.position[2] > reference_height + _CLEAR)
