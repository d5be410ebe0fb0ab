"""Who flies the vehicle: an autopilot and its pilot, or on a direct link, this controller alone."""

import math

from ansatz_tube_ros.control.exchange import Request, Status
from ansatz_tube_ros.settings import Settings

_ASK_TO_START, _ASK_TO_LET_GO = 8.0, 4.0
_ASK_BLIND = 0.5
"""With no fresh status the pilot may be flying, so a request is repeated only this long, s."""
_INSIST = 2.0
"""Hold needs a position. If it has not been granted by then, Land is asked for, s."""


class Autopilot:
    """PX4's side: the vehicle is ours only while a fresh status says armed and offboard.

    A request stands until the status shows it, the pilot does something else, or its time is up.
    """

    can_take_over = True

    def __init__(self, settings: Settings) -> None:
        self._fallback = Request.LAND if settings.flight.fallback == "land" else Request.HOLD
        self._status: Status | None = None
        self._heard = -math.inf
        self._wish: Request | None = None
        self._wished = 0.0

    def report(self, status: Status, now: float) -> None:
        """Take the autopilot's status."""
        if self._status and self._status.offboard and not status.offboard:
            self._wish = None
        self._status, self._heard = status, now

    def status(self, now: float) -> Status | None:
        """The status, or None if it is unknown or stale."""
        fresh = self._status and 0 <= now - self._heard + 0.1 <= self._status.valid_for + 0.1
        return self._status if fresh else None

    def start(self, now: float) -> None:
        """Ask for offboard, and then to arm."""
        self._wish, self._wished = Request.ARM, now

    def let_go(self, now: float) -> None:
        """Ask the autopilot to take the vehicle."""
        self._wish, self._wished = self._fallback, now

    def finish(self, now: float) -> None:
        """The vehicle is down. PX4's Land mode disarms it, once its own detector agrees."""
        self._wish, self._wished = Request.LAND, now

    def cancel(self) -> None:
        """Stop asking."""
        self._wish = None

    @property
    def starting(self) -> bool:
        """Whether a take-off is being asked for."""
        return self._wish is Request.ARM

    def request(self, now: float) -> Request | None:
        """What to ask for on this tick."""
        status, waited = self.status(now), now - self._wished
        if self._wish is Request.ARM:
            if status and 0 <= waited < _ASK_TO_START and not (status.offboard and status.armed):
                return Request.ARM if status.offboard else Request.OFFBOARD
        elif self._wish and (status is None or (status.offboard and status.armed)):
            if 0 <= waited < (_ASK_TO_LET_GO if status else _ASK_BLIND):
                return self._wish if waited < _INSIST else Request.LAND
        self._wish = None
        return None


class Direct(Autopilot):
    """No autopilot: there is nobody to ask, and nobody to hand the vehicle to."""

    can_take_over = False

    def __init__(self, settings: Settings) -> None:
        super().__init__(settings)
        # On the plain link something else has armed the vehicle; Gazebo's starts on the ground.
        self._armed = settings.link == "ros"

    def status(self, now: float) -> Status:
        """Offboard always, and armed from a take-off to a landing."""
        return Status(self._armed, offboard=True, landed=None if self._armed else True)

    def start(self, now: float) -> None:
        """Arm."""
        self._armed = True

    def let_go(self, now: float) -> None:
        """Nothing can be done but to stop commanding."""

    def finish(self, now: float) -> None:
        """Disarm."""
        self._armed = False


def authority_of(settings: Settings) -> Autopilot:
    """That of the link which the settings name."""
    return Autopilot(settings) if settings.link in ("px4", "mavlink") else Direct(settings)
