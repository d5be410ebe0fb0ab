"""The lines of a text file, whatever its encoding, a block at a time."""

import codecs
from collections.abc import Iterator
from pathlib import Path

from ansatz_tube_ros.errors import LogError
from ansatz_tube_ros.logs.flight import check_size

MAX_LINE = 1 << 20
"""Characters of one line."""
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_NOT_TEXT = {
    b"PK\x03\x04": "a workbook or ZIP archive; save the sheet as CSV, or unpack it",
    b"\xd0\xcf\x11\xe0": "an Excel workbook; save the sheet as CSV",
    b"\x1f\x8b": "compressed with gzip; unpack it first",
    b"#ROSBAG": "a ROS 1 bag; convert it with rosbags-convert",
    b"\xa3\x95": "an ArduPilot log; export it as a flight CSV (docs/logs.md)",
}


def blocks_of_lines(path: Path) -> Iterator[list[str]]:
    """Lines without their ends. The last block is what follows the last line end, maybe `[""]`."""
    check_size(path)
    with path.open("rb") as raw:
        encoding = _encoding(raw.read(1 << 16))
    with path.open(encoding=encoding, errors="replace") as stream:
        rest = ""
        while text := stream.read(MAX_LINE):
            # A power loss leaves zeros at the end of a file, and DOS leaves Ctrl-Z.
            *lines, rest = (rest + text.replace("\0", "").replace("\x1a", "")).split("\n")
            if len(rest) > MAX_LINE:
                raise LogError(f"a line is longer than {MAX_LINE} characters; is it a CSV file?")
            yield lines
        yield [rest]


def _encoding(head: bytes) -> str:
    for magic, what in _NOT_TEXT.items():
        if head.startswith(magic):
            raise LogError(f"it is {what}")
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    even, odd = head[:200:2].count(0), head[1:200:2].count(0)
    if abs(even - odd) > len(head[:200]) / 4:
        return "utf-16-be" if even > odd else "utf-16-le"
    try:
        codecs.getincrementaldecoder("utf-8")().decode(head)
    except UnicodeDecodeError:
        # Numbers are the same in every code page, so a wrong guess can only miss a column's name.
        return "utf-8-sig" if head.startswith(codecs.BOM_UTF8) else "cp1252"
    return "utf-8-sig"
