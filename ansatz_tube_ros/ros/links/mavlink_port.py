"""A MAVLink connection that never blocks, with optional signing.

pymavlink frames and signs the messages. Its own connections are not used: they share a UDP port
with whoever opens it next, which would let a second program take a flight's odometry, and they
read or run an address that happens to name a file.
"""

import contextlib
import os
import re
import socket
import time
from pathlib import Path
from typing import Any

from pymavlink.dialects.v20 import common as mavlink

from ansatz_tube_ros.errors import LinkError
from ansatz_tube_ros.ros.links.px4_commands import AUTOPILOT, ONBOARD_COMPUTER
from ansatz_tube_ros.settings import Settings

_UDP = re.compile(r"(?:(udpin|udpout|udp):)?([\w.-]*):(\d{1,5})")
_SERIAL = re.compile(r"(/[^,]+)(?:,\s*(\d{4,8}))?")
_MOST_READS = 200
"""Packets in one read. More than that wait, so that a flood cannot hold up a control step."""
_SIGNING_EPOCH = 1420070400


class MavlinkPort:
    """The messages of one autopilot, named by `mavlink.url` and `px4.system_id`.

    Attributes:
        out: pymavlink's sender, as in `port.out.heartbeat_send(...)`.
    """

    def __init__(self, settings: Settings) -> None:
        self.system, self.component = settings.px4.system_id, AUTOPILOT
        self._url, self._stranger = settings.mavlink.url, 0
        key = read_key(Path(settings.mavlink.key_file)) if settings.mavlink.key_file else None
        self._wire = _open(settings.mavlink.url)
        self.out = _Protocol(self._wire, self.system, ONBOARD_COMPUTER)
        self.out.robust_parsing = True
        if key:
            signing = self.out.signing
            signing.secret_key, signing.sign_outgoing = key, True
            signing.allow_unsigned_callback = lambda *_: False  # so that refusals are counted

    def why_silent(self) -> str:
        """The likely reason, with its remedy, when the autopilot is not heard."""
        if self.out.signing.reject_count:
            return "messages arrive without our signature; give PX4 the key in mavlink.key_file"
        if self._stranger:
            return f"system {self._stranger} is heard, but px4.system_id is {self.system}"
        return f"check that PX4 sends to {self._url}"

    def read(self) -> list[Any]:
        """What the autopilot has sent since the last call."""
        messages = []
        for _ in range(_MOST_READS):
            if not (data := self._wire.read()):
                break
            for message in self.out.parse_buffer(data) or ():
                if self._is_the_autopilots(message):
                    self._wire.answer_sender()
                    messages.append(message)
            if isinstance(self._wire, _Udp):
                # A datagram holds whole messages, so a cut one must not swallow the next.
                self.out.buf, self.out.buf_index = bytearray(), 0
        return messages

    def command(self, number: int, *parameters: float) -> None:
        """Send a COMMAND_LONG; parameters left out are 0."""
        padded = (*parameters, *[0.0] * (7 - len(parameters)))
        self.out.command_long_send(self.system, self.component, number, 0, *padded)

    def close(self) -> None:
        """Free the port."""
        self._wire.close()

    def _is_the_autopilots(self, message: Any) -> bool:
        """A camera, a ground station or a visual odometry may share the link and the system id."""
        if message.get_msgId() < 0:
            return False
        system, component = message.get_srcSystem(), message.get_srcComponent()
        if message.get_type() == "HEARTBEAT" and message.autopilot == mavlink.MAV_AUTOPILOT_PX4:
            if system == self.system:
                self.component = component
            else:
                self._stranger = system
        return (system, component) == (self.system, self.component)


def read_key(path: Path) -> bytes:
    """A signing key: 64 hexadecimal digits, its 32 bytes, or PX4's own file of 40 bytes."""
    try:
        with path.expanduser().open("rb") as stream:
            data = stream.read(256)
    except OSError as error:
        raise LinkError(
            f"{path}: cannot read it ({error.strerror}); check mavlink.key_file"
        ) from None
    digits = re.fullmatch(rb"(?:\xef\xbb\xbf)?\s*([0-9a-fA-F]{64})\s*", data)
    raw = len(data) in (32, 40) and not re.fullmatch(rb"[ -~\s]*", data)
    key = bytes.fromhex(digits[1].decode()) if digits else data[:32] if raw else b""
    if not any(key):
        raise LinkError(f"{path}: not a signing key; write one with `openssl rand -hex 32`")
    return key


class _Protocol(mavlink.MAVLink):
    def send(self, mavmsg: Any, force_mavlink1: bool = False) -> None:
        # pymavlink only counts up, and a receiver refuses a new stream that is a minute behind.
        now = int((time.time() - _SIGNING_EPOCH) * 1e5)
        self.signing.timestamp = max(self.signing.timestamp, now)
        super().send(mavmsg, force_mavlink1)

    def check_signature(self, msgbuf: bytearray, srcSystem: int, srcComponent: int) -> bool:
        signing = self.signing
        seen, ours = dict(signing.stream_timestamps), signing.timestamp
        # An autopilot with no clock of its own stays far behind ours until it has heard from us.
        signing.timestamp = 0
        good = bool(super().check_signature(msgbuf, srcSystem, srcComponent))
        signing.timestamp = max(signing.timestamp, ours)
        if not good:
            # pymavlink keeps the time of a bad message too, and then refuses all good ones.
            signing.stream_timestamps = seen
        return good


class _Udp:
    def __init__(self, address: tuple[str, int], listen: bool) -> None:
        address = (socket.gethostbyname(address[0]), address[1])
        self._socket = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        self._socket.setblocking(False)
        self._peer = self._sender = None if listen else address
        try:
            (self._socket.bind if listen else self._socket.connect)(address)
        except OSError:
            self._socket.close()
            raise

    def read(self) -> bytes:
        try:
            data, self._sender = self._socket.recvfrom(4096)
        except OSError:
            return b""
        return data or b"\0"

    def answer_sender(self) -> None:
        self._peer = self._sender

    def write(self, data: bytes) -> None:
        if self._peer:
            with contextlib.suppress(OSError):
                self._socket.sendto(data, self._peer)

    def close(self) -> None:
        self._socket.close()


class _Serial:
    """A device that fails or is full falls silent, which the supervisor then reports."""

    def __init__(self, device: str, baud: int) -> None:
        import serial

        self._port = serial.Serial(device, baud, timeout=0, exclusive=True)

    def read(self) -> bytes:
        try:
            return bytes(self._port.read(512))
        except OSError:
            return b""

    def answer_sender(self) -> None:
        pass

    def write(self, data: bytes) -> None:
        # pyserial spins while the device is full, even with no timeout.
        with contextlib.suppress(OSError):
            os.write(self._port.fileno(), data)

    def close(self) -> None:
        self._port.close()


def _open(url: str) -> _Udp | _Serial:
    try:
        if (udp := _UDP.fullmatch(url.strip())) and 0 < int(udp[3]) < 65536 and udp[2]:
            return _Udp((udp[2], int(udp[3])), listen=udp[1] != "udpout")
        if device := _SERIAL.fullmatch(url.strip()):
            return _Serial(device[1], int(device[2] or 115200))
    except (OSError, ValueError) as error:
        raise LinkError(
            f"mavlink.url {url!r:.80} cannot be opened ({error}); "
            "check the address, and that no other program has it open"
        ) from None
    raise LinkError(
        f"mavlink.url is {url!r:.80}; it must be udpin:HOST:PORT, udpout:HOST:PORT or DEVICE,BAUD"
    )
