"""A flight from a PX4 ULog."""

import contextlib
import io
import mmap
from pathlib import Path

from ansatz_tube_ros.errors import LogError
from ansatz_tube_ros.logs.flight import CUT_SHORT, Flight, check_size
from ansatz_tube_ros.logs.px4 import TOPICS, Topic, flight_of_px4, stamps_of

MAGIC = b"ULog\x01\x12\x35"
_HEADER_BYTES = 16


class _Stream(io.BufferedReader):
    """Never steps back from the end, where pyulog's search for a valid message can circle."""

    def seek(self, offset: int, whence: int = io.SEEK_SET, /) -> int:
        if whence == io.SEEK_CUR and offset < 0 and not self.peek(1):
            return self.tell()
        return super().seek(offset, whence)


def read_ulog(path: Path) -> Flight:
    """The flight in a log of PX4 1.8 or later. Of a topic's instances, the first counts."""
    from pyulog import ULog

    check_size(path)
    # pyulog prints its complaints, and standard output may be reserved for JSON.
    with _Stream(io.FileIO(path)) as stream, contextlib.redirect_stdout(io.StringIO()):
        try:
            log = ULog(stream, list(TOPICS))
        except Exception as error:  # It raises many kinds on damaged bytes.
            raise LogError(
                f"the ULog is damaged ({str(error)!r:.100}); copy it from the vehicle again"
            ) from None
    topics: dict[str, Topic] = {}
    for topic in sorted(log.data_list, key=lambda topic: topic.multi_id):
        if "timestamp" in topic.data and topic.name not in topics:
            topics[topic.name] = {**topic.data, "time": stamps_of(topic.data)}
    warnings = []
    if log.file_corruption:
        warnings.append("part of the file is damaged or cut short; read what it holds")
    elif not log.has_data_appended and _ends_within_a_message(path):
        warnings.append(CUT_SHORT)
    elif not topics.get("vehicle_land_detected", {}).get("landed", [True])[-1]:
        warnings.append("it ends in the air, as if cut short by a power loss; read what it holds")
    if warnings and not topics:
        raise LogError("the ULog is cut short or damaged before its first sample; copy it again")
    return flight_of_px4("ULog", topics, warnings)


def _ends_within_a_message(path: Path) -> bool:
    """pyulog stops there without a word. A message is its size in two bytes, a type, and a body."""
    with path.open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as data:
        at, end = _HEADER_BYTES, len(data)
        while at + 3 <= end:
            at += 3 + data[at] + 256 * data[at + 1]
    return at != end
