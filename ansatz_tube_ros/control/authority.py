"""Who flies the vehicle: an autopilot and its pilot, or on a direct link, this controller alone."""

import math

from ansatz_tube_ros.control.exchange import Request, Status
from ansatz_tube_ros.settings import Settings

_ASK_TO_START, _ASK_TO_LET_GO = 8.0, 4.0
_ASK_BLIND = 0.6
"""The pilot may have taken over since the last status, so asking goes on only this long, s."""
_IN_TRANSIT, _REFUSED, _LAST_CALL = 0.15, 0.4, 0.8
"""Hold needs a position. Land is asked for once a status from after the second time still says
offboard, or at the third if one from after the first did. PX4's own timeout is 1 s."""
_DETECTING = 1.5
"""After a touchdown, PX4's land detector gets this long at zero thrust, s."""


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
        last = self._status
        if last and (last.offboard > status.offboard or last.armed > status.armed):
            self._wish = None
        self._status, self._heard = status, now

    def status(self, now: float) -> Status | None:
        """The status, or None if it is unknown or stale."""
        return (
            self._status if self._status and now - self._heard <= self._status.valid_for else None
        )

    def rewind(self, seconds: float) -> None:
        """The clock has gone back by this much."""
        self._heard -= seconds
        self._wished -= seconds

    def start(self, now: float) -> None:
        """Ask for offboard, and then to arm."""
        self._wish, self._wished = Request.ARM, now

    def let_go(self, now: float, land: bool = False) -> None:
        """Ask the autopilot to take the vehicle."""
        self._wish, self._wished = Request.LAND if land else self._fallback, now

    def finish(self, now: float) -> None:
        """The vehicle is down. PX4's Land mode disarms it, once its own detector agrees."""
        self._wish, self._wished = Request.LAND, now + _DETECTING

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
            if status and waited < _ASK_TO_START and not status.ours:
                return Request.ARM if status.offboard else Request.OFFBOARD
        elif self._wish and waited < _ASK_TO_LET_GO and (status is None or status.ours):
            return self._handing_over(waited, self._heard - self._wished)
        self._wish = None
        return None

    def _handing_over(self, waited: float, heard: float) -> Request | None:
        """Both times count from the first request; `heard` is that of the last status."""
        if heard > _REFUSED or (heard > _IN_TRANSIT and waited > _LAST_CALL):
            return Request.LAND if waited < max(heard + _ASK_BLIND, _LAST_CALL + 0.2) else None
        return self._wish if 0 <= waited < max(heard, 0.0) + _ASK_BLIND else None


class Direct(Autopilot):
    """No autopilot: there is nobody to ask, and nobody to hand the vehicle to."""

    can_take_over = False

    def __init__(self, settings: Settings) -> None:
        super().__init__(settings)
        # On the plain link something else has armed the vehicle; Gazebo's starts on the ground.
        self._armed = settings.link == "ros"

    def report(self, status: Status, now: float) -> None:
        """A link may say that it has stopped the rotors, but only a take-off starts them."""
        self._armed &= status.armed

    def status(self, now: float) -> Status:
        """Offboard always, and armed from a take-off to a landing."""
        return Status(self._armed, offboard=True, landed=None if self._armed else True)

    def start(self, now: float) -> None:
        """Arm."""
        self._armed = True

    def let_go(self, now: float, land: bool = False) -> None:
        """Nothing can be done but to stop commanding."""

    def finish(self, now: float) -> None:
        """Disarm."""
        self._armed = False

    def cancel(self) -> None:
        """Disarm, before the rotors have started."""
        self._armed = False


def authority_of(settings: Settings) -> Autopilot:
    """That of the link which the settings name."""
    return Autopilot(settings) if settings.link in ("px4", "mavlink") else Direct(settings)
