"""Asking PX4 for the message rates that the controller needs."""

import math
from typing import Any

from pymavlink.dialects.v20 import common as mavlink

from ansatz_tube_ros.ros.links.mavlink_port import MavlinkPort

_RATES = {
    mavlink.MAVLINK_MSG_ID_ODOMETRY: 100,
    mavlink.MAVLINK_MSG_ID_EXTENDED_SYS_STATE: 10,
    mavlink.MAVLINK_MSG_ID_ESTIMATOR_STATUS: 5,
    mavlink.MAVLINK_MSG_ID_SYS_STATUS: 5,
}
_WITHOUT_ODOMETRY = {
    mavlink.MAVLINK_MSG_ID_LOCAL_POSITION_NED: 100,
    mavlink.MAVLINK_MSG_ID_ATTITUDE_QUATERNION: 100,
}
_SLOW = 40.0
"""PX4 starts with states at 30 Hz or less."""
_REVIEW, _BEAT, _POLL = 2.0, 1.0, 0.2


class StreamKeeper:
    """Asks on first contact, and again while states are slow, as they are after a reboot.

    Nothing waits for an answer: an autopilot that gives none is flown at the rates it has.
    """

    def __init__(self, port: MavlinkPort) -> None:
        self._port = port
        self._heard = self._answers = self._has_odometry = False
        self._states = 0
        self._to_ask: list[tuple[int, int]] = []
        self._reviewed = self._beat = self._polled = -math.inf

    def notice(self, message: Any) -> None:
        """A message has come from the autopilot."""
        kind, self._heard = message.get_type(), True
        self._has_odometry |= kind == "ODOMETRY"
        self._states += kind == ("ODOMETRY" if self._has_odometry else "LOCAL_POSITION_NED")
        if kind == "COMMAND_ACK":
            self._answers |= message.command == mavlink.MAV_CMD_SET_MESSAGE_INTERVAL

    def keep(self, now: float) -> None:
        """Send whatever is due in flight."""
        self.announce(now)
        self.ask(now)
        # HEARTBEAT has a fixed rate of 1 Hz, too slow to notice in time that the pilot took over.
        if self._answers and abs(now - self._polled) >= _POLL:
            self._polled = now
            self._port.command(mavlink.MAV_CMD_REQUEST_MESSAGE, mavlink.MAVLINK_MSG_ID_HEARTBEAT)

    def announce(self, now: float) -> None:
        """Our own HEARTBEAT, from which a listening autopilot or router learns where we are."""
        if abs(now - self._beat) >= _BEAT:
            self._beat = now
            kind, none = mavlink.MAV_TYPE_ONBOARD_CONTROLLER, mavlink.MAV_AUTOPILOT_INVALID
            self._port.out.heartbeat_send(kind, none, 0, 0, mavlink.MAV_STATE_ACTIVE)

    def ask(self, now: float) -> None:
        """At most one request a call, since PX4 reads no setpoint while it changes a stream."""
        if self._heard and (elapsed := abs(now - self._reviewed)) >= _REVIEW:
            if self._states < _SLOW * elapsed:
                # At first contact it is too early to say that ODOMETRY will not come.
                spare = {} if self._has_odometry or math.isinf(elapsed) else _WITHOUT_ODOMETRY
                self._to_ask = [*_RATES.items(), *spare.items()]
            self._reviewed, self._states = now, 0
        if self._to_ask:
            number, rate = self._to_ask.pop(0)
            self._port.command(mavlink.MAV_CMD_SET_MESSAGE_INTERVAL, number, 1e6 / rate)
