import contextlib
import select

import pytest
from support.autopilot import Autopilot
from support.autopilot_mavlink import MavlinkFace

from ansatz_tube_ros.errors import LinkError
from ansatz_tube_ros.ros.links.mavlink_port import MavlinkPort, read_key
from ansatz_tube_ros.settings import Settings

KEY = bytes(range(200, 232))


@contextlib.contextmanager
def connected(key_file="", key=None):
    with contextlib.closing(MavlinkFace(Autopilot(), {"HEARTBEAT": 100}, key=key)) as face:
        settings = Settings.of({"mavlink.url": face.url, "mavlink.key_file": str(key_file)})
        with contextlib.closing(MavlinkPort(settings)) as port:
            yield face, port


def arrived(port):
    select.select([port._wire._socket], [], [], 5)
    return [message.get_type() for message in port.read()]


@pytest.mark.parametrize(
    "content", [KEY.hex().encode(), f"\ufeff{KEY.hex().upper()}\r\n".encode(), KEY, KEY + bytes(8)]
)
def test_a_key_is_read_as_people_save_it(tmp_path, content):
    (tmp_path / "key").write_bytes(content)
    assert read_key(tmp_path / "key") == KEY


@pytest.mark.parametrize("content", [b"", b"0" * 64, b"ab" * 16, b"a passphrase", bytes(40), None])
def test_anything_else_is_no_key(tmp_path, content):
    if content is not None:
        (tmp_path / "key").write_bytes(content)
    with pytest.raises(LinkError, match=str(tmp_path)):
        read_key(tmp_path / "key")


@pytest.mark.parametrize("url", ["", "udpin:127.0.0.1", "udpin:127.0.0.1:99999", "flight.tlog"])
def test_a_bad_address_is_refused(url):
    with pytest.raises(LinkError, match="udpin:HOST:PORT"):
        MavlinkPort(Settings.of({"mavlink.url": url}))


def test_a_missing_device_is_named(tmp_path):
    with pytest.raises(LinkError, match="cannot be opened"):
        MavlinkPort(Settings.of({"mavlink.url": f"{tmp_path}/tty,921600"}))


def test_a_port_in_use_is_not_taken_from_its_flight():
    with connected() as (face, _), pytest.raises(LinkError, match="no other program"):
        MavlinkPort(Settings.of({"mavlink.url": face.url}))


@pytest.mark.parametrize("damage", [b"", b"\xfd", b"\xfd\xff\x00\x00\x01", bytes(range(256))])
def test_a_damaged_datagram_costs_no_good_one(damage):
    with connected() as (face, port):
        face.write(damage)
        assert arrived(port) == []
        face.exchange()
        assert arrived(port) == ["HEARTBEAT"]


def test_a_repeated_or_wrongly_signed_message_is_dropped_and_locks_nothing_out(tmp_path):
    (tmp_path / "key").write_bytes(KEY)
    with connected(tmp_path / "key", KEY) as (face, port):
        signing, heard = face.out.signing, []
        for key, stamp in ((KEY, 5), (KEY, 5), (KEY[::-1], 2**47), (KEY, 6)):
            signing.secret_key, signing.timestamp = key, stamp
            face.exchange()
            heard.append(len(arrived(port)))
        assert heard == [1, 0, 0, 1]


def test_only_the_component_that_says_it_is_px4_is_heard():
    with connected() as (face, port):
        face.out.srcComponent = 197
        face.out.heartbeat_send(18, 8, 0, 0, 4)
        assert arrived(port) == []
        face.out.srcComponent = 5
        face.exchange()
        assert arrived(port) == ["HEARTBEAT"] and port.component == 5
