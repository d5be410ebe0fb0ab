"""Listening to PX4 over MAVLink. It is asked only for parameters, and for faster streams."""

import contextlib
import math
import struct
import time
from collections.abc import Iterator
from typing import Any

from pymavlink.dialects.v20.common import MAV_PARAM_TYPE_REAL32

from ansatz_tube_ros.control.state import State
from ansatz_tube_ros.errors import LinkError, MessageError
from ansatz_tube_ros.ros.checkup.check import ENOUGH, Check, check_rate, rate_of
from ansatz_tube_ros.ros.checkup.failsafe import PARAMETERS, check_parameters
from ansatz_tube_ros.ros.links.mavlink_port import MavlinkPort
from ansatz_tube_ros.ros.links.mavlink_reports import MavlinkReports
from ansatz_tube_ros.ros.links.mavlink_streams import StreamKeeper
from ansatz_tube_ros.settings import Settings

_ASK_AGAIN = 0.5
_FASTER = "use an Onboard link, with 921600 baud or more if it is serial"


def check_mavlink(settings: Settings, seconds: float) -> Iterator[Check]:
    """The link as the controller would find it, and PX4's parameters."""
    try:
        port = MavlinkPort(settings)
    except LinkError as error:
        yield Check("link", "fail", str(error))
        return
    with contextlib.closing(port):
        listener = _Listener(port)
        end = listener.listen(seconds)
        if listener.heard and rate_of(listener.arrivals, end) < ENOUGH:
            end = listener.listen(seconds, ask_for_streams=True)
    if problem := listener.reports.silence(end, port.why_silent()):
        yield Check("link", "fail", problem)
    else:
        yield Check("link", "ok", f"system {port.system} is heard on {settings.mavlink.url}")
        yield Check("estimate", *(("fail", listener.fault) if listener.fault else ("ok", "valid")))
    if listener.arrivals:
        yield check_rate("the odometry", listener.arrivals, end, settings, _FASTER)
    if listener.heard:
        yield from check_parameters(listener.parameters, settings)


def read_parameters(settings: Settings, seconds: float) -> dict[str, float]:
    """PX4's parameters, which DDS does not carry, if `mavlink.url` happens to reach it."""
    with contextlib.suppress(LinkError), contextlib.closing(MavlinkPort(settings)) as port:
        listener = _Listener(port)
        listener.listen(seconds, only_parameters=True)
        return listener.parameters
    return {}


class _Listener:
    def __init__(self, port: MavlinkPort) -> None:
        self._port, self._streams = port, StreamKeeper(port)
        self.reports = MavlinkReports()
        self.arrivals: list[float] = []
        self.parameters: dict[str, float] = {}
        self.heard, self.fault = False, ""

    def listen(
        self, seconds: float, ask_for_streams: bool = False, only_parameters: bool = False
    ) -> float:
        """Returns the time at which it ended."""
        port, asked, end = self._port, -math.inf, time.monotonic() + seconds
        self.arrivals.clear()
        while True:
            now = time.monotonic()
            for message in port.read():
                self._take(message, now)
            missing = [name for name in PARAMETERS if name not in self.parameters]
            if now > end or (only_parameters and not missing):
                return now
            self._streams.announce(now)
            if ask_for_streams:
                self._streams.ask(now)
            if self.heard and now - asked > _ASK_AGAIN:
                asked = now
                for name in missing:
                    port.out.param_request_read_send(port.system, port.component, name.encode(), -1)
            time.sleep(0.005)

    def _take(self, message: Any, now: float) -> None:
        self.heard = True
        self._streams.notice(message)
        if message.get_type() == "PARAM_VALUE" and math.isfinite(value := message.param_value):
            # PX4 sends an integer's bits in the float, which makes a small one a tiny number.
            if message.param_type != MAV_PARAM_TYPE_REAL32 and abs(value) < 1:
                (value,) = struct.unpack("<i", struct.pack("<f", value))
            self.parameters[message.param_id] = value
        try:
            if isinstance(self.reports.take(message, now), State):
                self.arrivals.append(now)
                self.fault = ""
        except MessageError as error:
            self.arrivals.append(now)
            self.fault = str(error)
