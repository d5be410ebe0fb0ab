"""Leaving and meeting the ground, which the model knows nothing of.

Nothing here relies on the hover thrust being right, or on knowing where the ground is: a vehicle
has landed when it does not fall without thrust.
"""

import math

from ansatz_tube_ros.arrays import Array
from ansatz_tube_ros.control.exchange import Status
from ansatz_tube_ros.control.state import Command, State
from ansatz_tube_ros.control.step import Contact
from ansatz_tube_ros.settings import STEP, Settings
from ansatz_tube_ros.vehicle.constraints import LEVEL, Constraints
from ansatz_tube_ros.vehicle.frames import UP, attitude_of, body_up, heading_of

SPOOL = 0.5
"""How long thrust takes to rise before a take-off, s."""
_FADE, _PROOF = 0.7, 0.3
"""At touchdown, how long hover thrust takes to fade, and how long none is given then, s."""
_CLEAR = 0.3
_FALLING, _STILL = 0.6, 0.3
_DOUBT = 2.5
"""A vehicle that fell this recently is not believed to stand, s. It outlasts an old status."""
_STEEPEST = 25.0
_STALLED, _HELD_UP = 0.08, 0.7
"""How far a descent's reference has run ahead of a vehicle that stopped, or of any, m."""


def sink_rate(settings: Settings) -> float:
    """The rate of descent of a landing, m/s."""
    return min(settings.flight.landing_speed, settings.limits.climb / 2)


def falling(state: State) -> bool:
    """Whether the vehicle sinks too fast to be on the ground."""
    return bool(state.velocity[2] < -_FALLING)


def level(state: State, thrust: float) -> Command:
    """A command for the ground, where chasing a position would tip the vehicle over."""
    return Command(attitude_of(UP, heading_of(state.attitude)), thrust)


class Ground:
    """Remembers the height of the take-off, and notices a touchdown anywhere.

    Attributes:
        stood: whether the take-off began on the ground for certain.
        left: whether the vehicle has flown since it last stood.
    """

    def __init__(self, settings: Settings, constraints: Constraints) -> None:
        self._sink, self._hover = sink_rate(settings), settings.hover
        self._clear = min(_CLEAR, settings.flight.takeoff_height / 2)
        self._planes = constraints.planes()
        self.stood = self.left = False
        self._height = -math.inf
        self._stalled_at: float | None = None
        self._doubt = self._thrust = self._rested = 0.0

    @property
    def doubted(self) -> bool:
        """Whether the vehicle has just been falling."""
        return self._doubt > 0

    def watch(self, state: State, status: Status, jump: Array | None) -> None:
        """Take this step's state, and the reset (2, 3) that came with it."""
        self._doubt = _DOUBT if falling(state) else self._doubt - STEP
        self.left &= not status.standing
        if jump is not None:
            self._height += float(jump[0, 2])

    def objection(self, state: State, status: Status, standing: bool) -> str:
        """Why the vehicle must not take off; empty if it may."""
        if not standing and (self.left or status.landed is False):
            return "the vehicle is already flying"
        if math.hypot(*state.velocity) > _STILL:
            return "the vehicle is moving, or its estimate has not settled"
        if body_up(state.attitude)[2] < math.cos(math.radians(_STEEPEST)):
            return f"the vehicle is tilted by more than {_STEEPEST:g}°"
        normals, offsets = self._planes
        if (past := (normals @ state.position - offsets)[normals[:, 2] >= -LEVEL].max()) > 0:
            return f"the vehicle is {past:.2f} m outside the limits"
        return ""

    def begin_takeoff(self, state: State, standing: bool) -> None:
        """The ground is here."""
        self._height, self.stood = float(state.position[2]), standing

    def leaving(self, state: State) -> Contact:
        """The contact during a take-off."""
        return Contact.FOLLOWING if state.position[2] < self._height + self._clear else Contact.NEAR

    def lifted(self, state: State, top: float) -> bool:
        """At the end of a climb to `top`: whether the vehicle has followed it."""
        asked, risen = top - self._height, state.position[2] - self._height
        self.left = bool(asked < self._clear or risen > min(asked / 4, _CLEAR))
        return self.left

    def begin_landing(self) -> None:
        """Forget the last touchdown."""
        self._stalled_at = None

    def met(self, state: State, reference: Array, planned_climb: float) -> bool:
        """Whether the vehicle has stopped sinking, although its `reference` and the plan sink.

        Above an obstacle the plan does not sink either, so that is never taken for the ground.
        """
        lag = float(state.position[2] - reference[0, 2])
        pressing = reference[1, 2] < -0.9 * self._sink and planned_climb < -0.2 * self._sink
        if not (pressing and state.velocity[2] > max(0.3 * planned_climb, -0.3 * self._sink)):
            self._stalled_at = None
            # An estimate may go on sinking a little on the ground.
            urgent = planned_climb < -self._sink and state.velocity[2] > -0.7 * self._sink
            return bool(pressing and urgent and lag > _HELD_UP)
        if self._stalled_at is None:
            self._stalled_at = lag
        return lag > min(self._stalled_at + _STALLED, _HELD_UP)

    def held_up(self, state: State, reference: Array) -> bool:
        """Whether the `reference` is so far below that the vehicle would dive after it."""
        return bool(state.position[2] - reference[0, 2] > _HELD_UP)

    def meeting(self, state: State) -> Contact:
        """The contact during a descent."""
        return self.leaving(state) if self._stalled_at is None else Contact.FOLLOWING

    def begin_touchdown(self, thrust: float) -> None:
        """Thrust fades from this."""
        self._thrust, self._rested = thrust, 0.0

    def fading_thrust(self, elapsed: float) -> float:
        """The thrust this long into a touchdown."""
        return max(self._thrust - self._hover * elapsed / _FADE, 0.0)

    def settled(self, state: State, elapsed: float) -> bool:
        """Whether the vehicle has now stood still with no thrust for long enough."""
        resting = self.fading_thrust(elapsed) == 0 and abs(state.velocity[2]) < _STILL
        self._rested = self._rested + STEP if resting else 0.0
        return self._rested > _PROOF
