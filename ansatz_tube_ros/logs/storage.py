"""The messages in a ROS 2 bag's files.

rosbags reads a bag that was closed. One whose recorder lost power has no index, which rosbags
needs, so its records are read here from the start for as long as they are whole.
"""

import contextlib
import io
import re
import shutil
import sqlite3
import struct
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import BinaryIO, NamedTuple

from ansatz_tube_ros.errors import LogError
from ansatz_tube_ros.logs.flight import CUT_SHORT, MAX_ROWS, TOO_LONG

MCAP = b"\x89MCAP0\r\n"
SQLITE = b"SQLite format 3\0"
_SCHEMA, _CHANNEL, _MESSAGE, _CHUNK = 3, 4, 5, 6
_MAX_RECORD_BYTES = 1 << 28


class Channel(NamedTuple):
    """A topic, the name of its type, and that type's definition if the bag holds it."""

    topic: str
    type: str
    definition: str


Message = tuple[Channel, int, bytes]
"""With the time of recording in nanoseconds, and the serialised content."""
Wanted = Callable[[Channel], bool]


def storage_files(folder: Path) -> list[Path]:
    """The parts of the bag in a folder, in order."""
    parts = [p for p in folder.iterdir() if re.fullmatch(r"[^.].*\.(mcap|db3)(\.zstd)?", p.name)]
    return sorted(parts, key=lambda part: (len(part.name), part.name))


def read_messages(path: Path, wanted: Wanted, warnings: list[str]) -> Iterator[Message]:
    """The wanted messages of a bag's folder or of one of its files. Faults go to `warnings`."""
    if path.is_dir() and not storage_files(path):
        raise LogError("the folder holds no .mcap or .db3 file; name a bag, or a log in it")
    count = 0
    for count, message in enumerate(_messages(path, wanted, warnings), 1):
        if count > MAX_ROWS:
            raise LogError(TOO_LONG)
        yield message
    if warnings and not count:
        raise LogError("the bag is cut short or damaged before any message of use; copy it again")


def _messages(path: Path, wanted: Wanted, warnings: list[str]) -> Iterator[Message]:
    from rosbags.rosbag2 import Reader

    started = False
    try:
        # rosbags would miss the messages that are still in SQLite's write-ahead log.
        if not _has_pending_writes(path):
            with Reader(path) as reader:
                channels = {
                    c.id: Channel(c.topic, c.msgtype, c.msgdef.data) for c in reader.connections
                }
                chosen = [c for c in reader.connections if wanted(channels[c.id])]
                for connection, recorded, data in reader.messages(chosen) if chosen else ():
                    started = True
                    yield channels[connection.id], recorded, bytes(data)
            return
    except Exception:  # rosbags and its decompressors raise many kinds on damaged bytes.
        if started:
            warnings.append("part of the bag is damaged; read what comes before it")
            return
    if path.is_dir():
        for part in storage_files(path):
            yield from _messages(part, wanted, warnings)
        return
    with path.open("rb") as stream:
        salvage = _salvage_mcap if stream.read(len(MCAP)) == MCAP else _salvage_sqlite
    if CUT_SHORT not in warnings:
        warnings.append(CUT_SHORT)
    # Reading ends at the damage, whichever way that shows.
    with contextlib.suppress(Exception):
        yield from (message for message in salvage(path) if wanted(message[0]))


def _has_pending_writes(path: Path) -> bool:
    parts = storage_files(path) if path.is_dir() else [path]
    return any(log.is_file() and log.stat().st_size for log in map(_write_ahead_log, parts))


def _write_ahead_log(database: Path) -> Path:
    return database.with_name(database.name + "-wal")


def _salvage_mcap(path: Path) -> Iterator[Message]:
    schemas: dict[int, tuple[str, str]] = {0: ("", "")}
    channels: dict[int, Channel] = {}
    with path.open("rb") as stream:
        stream.seek(len(MCAP))
        for kind, body in _records(stream, nested=False):
            if kind == _SCHEMA:
                name, _, definition = _strings(body[2:], 3)
                schemas[struct.unpack_from("<H", body)[0]] = name, definition
            elif kind == _CHANNEL:
                channel, schema = struct.unpack_from("<HH", body)
                channels[channel] = Channel(_strings(body[4:], 1)[0], *schemas[schema])
            elif kind == _MESSAGE:
                channel, _, recorded = struct.unpack_from("<HIQ", body)
                yield channels[channel], recorded, body[22:]


def _records(stream: BinaryIO, nested: bool) -> Iterator[tuple[int, bytes]]:
    """Whole records, those within chunks included, and within a plain chunk that is itself cut."""
    from rosbags.rosbag2.storage_mcap import DECOMPRESSORS

    while len(head := stream.read(9)) == 9 and head[0]:
        kind, size = struct.unpack("<BQ", head)
        body = stream.read(min(size, _MAX_RECORD_BYTES))
        if kind == _CHUNK and not nested:
            (plain_size,) = struct.unpack_from("<Q", body, 16)
            (compression,) = _strings(body[28:], 1)
            content = DECOMPRESSORS[compression](body[40 + len(compression) :], plain_size)
            yield from _records(io.BytesIO(content), nested=True)
        elif len(body) == size:
            yield kind, body


def _strings(data: bytes, count: int) -> list[str]:
    strings, at = [], 0
    for _ in range(count):
        (size,) = struct.unpack_from("<I", data, at)
        strings.append(data[at + 4 : at + 4 + size].decode(errors="replace"))
        at += 4 + size
    return strings


def _salvage_sqlite(path: Path) -> Iterator[Message]:
    with contextlib.ExitStack() as stack:
        address = f"{path.resolve().as_uri()}?immutable=1"
        if _has_pending_writes(path):
            # Opening applies the log to the database, which must not happen to the user's files.
            folder = stack.enter_context(tempfile.TemporaryDirectory())
            shutil.copyfile(_write_ahead_log(path), Path(folder, "bag-wal"))
            address = Path(shutil.copyfile(path, Path(folder, "bag"))).as_uri()
        database = stack.enter_context(contextlib.closing(sqlite3.connect(address, uri=True)))
        # Only with this does SQLite open a file that is shorter than its header says.
        database.execute("PRAGMA writable_schema = ON")
        definitions = {}
        with contextlib.suppress(sqlite3.Error):  # Bags have had them since Iron.
            query = "SELECT topic_type, encoded_message_definition FROM message_definitions"
            definitions = dict(database.execute(query))
        channels = {
            key: Channel(topic, kind, definitions.get(kind, ""))
            for key, topic, kind in database.execute("SELECT id, name, type FROM topics")
        }
        query = "SELECT topic_id, timestamp, data FROM messages ORDER BY id"
        for key, recorded, data in database.execute(query):
            yield channels[key], int(recorded), bytes(data)
