"""The stand-in autopilot on real MAVLink, over loopback UDP or a pseudo-terminal."""

import contextlib
import math
import os
import socket
import struct
import tty

from pymavlink.dialects.v20 import common as mavlink
from support.autopilot import CUSTOM_MODES, PERIOD

ONBOARD = {
    "HEARTBEAT": 1,
    "ODOMETRY": 30,
    "LOCAL_POSITION_NED": 30,
    "ATTITUDE_QUATERNION": 50,
    "EXTENDED_SYS_STATE": 5,
    "ESTIMATOR_STATUS": 1,
    "SYS_STATUS": 5,
}
_BOOT = 4321.0


def free_port():
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


class MavlinkFace:
    """Without `answers` it obeys only mode and arming commands, and acknowledges nothing.

    Attributes:
        url: what the controller must be given.
        rates: of each stream, Hz.
        received: every message that arrived and passed the signature check.
    """

    def __init__(self, autopilot, rates=ONBOARD, answers=True, key=None, wire="udpin"):
        self.autopilot, self.rates, self.received = autopilot, dict(rates), []
        self._answers, self._sent, self._steps = answers, {}, 0
        self._socket = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        self._socket.bind(("127.0.0.1", 0))
        self._socket.setblocking(False)
        self._peer = ("127.0.0.1", free_port()) if wire == "udpin" else None
        self.url = f"{wire}:127.0.0.1:{(self._peer or self._socket.getsockname())[1]}"
        self._terminal = os.openpty() if wire == "serial" else ()
        if self._terminal:
            tty.setraw(self._terminal[1])
            os.set_blocking(self._terminal[0], False)
            self.url = f"{os.ttyname(self._terminal[1])},921600"
        self.out = mavlink.MAVLink(self, autopilot.system_id, 1)
        self.out.robust_parsing = True
        self.out.signing.secret_key, self.out.signing.sign_outgoing = key, bool(key)

    def write(self, data):
        with contextlib.suppress(BlockingIOError):
            if self._terminal:
                os.write(self._terminal[0], data)
            elif self._peer:
                self._socket.sendto(data, self._peer)

    def exchange(self):
        """Read what has arrived, and send what is due on this step."""
        with contextlib.suppress(BlockingIOError):
            while True:
                if self._terminal:
                    data = os.read(self._terminal[0], 4096)
                else:
                    data, self._peer = self._socket.recvfrom(4096)
                for message in self.out.parse_buffer(data) or ():
                    if message.get_type() != "BAD_DATA":
                        self._receive(message)
        self._steps += 1
        for name, rate in self.rates.items():
            if (count := math.floor(self._steps * PERIOD * rate + 1e-9)) != self._sent.get(name):
                self._sent[name] = count
                self._send(name)

    def close(self):
        self._socket.close()
        for end in self._terminal:
            os.close(end)

    def _receive(self, m):
        self.received.append(m)
        px4, kind = self.autopilot, m.get_type()
        if kind == "SET_ATTITUDE_TARGET" and m.target_system in (0, px4.system_id):
            assert m.type_mask == 7, "any other mask also commands rates"
            px4.on_heartbeat()
            px4.on_setpoint(m.q, m.thrust, in_any_mode=False)
        elif (
            kind == "COMMAND_LONG" and (accepted := self._command(m)) is not None and self._answers
        ):
            self.out.command_ack_send(m.command, 0 if accepted else 1)
        elif kind == "PARAM_REQUEST_READ" and self._answers and m.param_id in px4.parameters:
            value, kind = px4.parameters[m.param_id], mavlink.MAV_PARAM_TYPE_REAL32
            if isinstance(value, int):
                (value,), kind = (
                    struct.unpack("f", struct.pack("i", value)),
                    mavlink.MAV_PARAM_TYPE_INT32,
                )
            self.out.param_value_send(m.param_id.encode(), value, kind, len(px4.parameters), 0)

    def _command(self, m):
        if m.command not in (511, 512):
            parameters = m.param1, m.param2, m.param3
            return self.autopilot.on_command(
                m.target_system, m.target_component, m.command, parameters
            )
        name = mavlink.mavlink_map[int(m.param1)].msgname
        if not self._answers or name not in self.rates or (m.command, name) == (511, "HEARTBEAT"):
            return False
        if m.command == 511:
            self.rates[name] = 1e6 / m.param2
        else:
            self._send(name)
        return True

    def _send(self, name):
        px4, out = self.autopilot, self.out
        microseconds = round((_BOOT + px4.time) * 1e6)
        if name == "HEARTBEAT":
            main, sub = CUSTOM_MODES[px4.mode]
            state = 5 if px4.failsafe else 4 if px4.armed else 3
            out.heartbeat_send(2, 12, 1 | 128 * px4.armed, main << 16 | sub << 24, state)
        elif name == "EXTENDED_SYS_STATE":
            out.extended_sys_state_send(0, 1 if px4.landed else 2)
        elif name == "ESTIMATOR_STATUS":
            out.estimator_status_send(microseconds, 0b111111 if px4.valid else 0b100101, *[0.0] * 8)
        elif name == "SYS_STATUS":
            out.sys_status_send(0, 0, 0, 0, 15500, *[0] * 8)
        else:
            position, velocity, attitude, rates = px4.odometry()
            if name == "LOCAL_POSITION_NED":
                out.local_position_ned_send(microseconds // 1000, *position, *velocity)
            elif name == "ATTITUDE_QUATERNION":
                out.attitude_quaternion_send(microseconds // 1000, *attitude, *rates)
            else:
                unknown = [math.nan] * 21
                out.odometry_send(
                    microseconds,
                    1,
                    1,
                    *position,
                    attitude,
                    *velocity,
                    *rates,
                    unknown,
                    unknown,
                    px4.resets,
                )
