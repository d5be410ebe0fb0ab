"""The supervisor's requests as PX4 commands, which are the same over DDS and MAVLink."""

import math

from ansatz_tube_ros.control.exchange import Output, Request

ARM_DISARM, SET_MODE = 400, 176
MAIN_AUTO, MAIN_OFFBOARD = 4, 6
AUTOPILOT, ONBOARD_COMPUTER = 1, 191
"""MAVLink component ids."""

_COMMANDS = {
    Request.ARM: (ARM_DISARM, 1.0, 0.0, 0.0),
    Request.OFFBOARD: (SET_MODE, 1.0, MAIN_OFFBOARD, 0.0),
    Request.HOLD: (SET_MODE, 1.0, MAIN_AUTO, 3.0),
    Request.LAND: (SET_MODE, 1.0, MAIN_AUTO, 6.0),
}
_REPEAT_START, _REPEAT_LET_GO = 0.5, 0.1
_PROOF_OF_LIFE, _BREAK = 1.1, 0.5
"""PX4 documents that the heartbeat must run for a second before offboard, at over 2 Hz, s."""


class CommandPacer:
    """Turns a request that stands on every tick into commands, repeated since any may be lost."""

    def __init__(self) -> None:
        self._request: Request | None = None
        self._sent = self._beat = self._beating_since = -math.inf

    def due(self, output: Output, now: float) -> tuple[int, float, float, float] | None:
        """The command to send on this tick: its number and first three parameters."""
        if output.command:
            if not 0 <= now - self._beat < _BREAK:
                self._beating_since = now
            self._beat = now
        request, last = output.request, self._request
        if request is Request.OFFBOARD and now - self._beating_since < _PROOF_OF_LIFE:
            request = None
        self._request = request
        pause = _REPEAT_START if request in (Request.OFFBOARD, Request.ARM) else _REPEAT_LET_GO
        if request is None or (request is last and 0 <= now - self._sent < pause):
            return None
        self._sent = now
        return _COMMANDS[request]
