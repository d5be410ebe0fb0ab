"""The learner's folder: the telemetry it has gathered and the fields it has released.

Files are written once, atomically, and never changed or deleted.
"""

import fcntl
import hashlib
import io
import logging
import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ansatz_tube_ros.arrays import Array
from ansatz_tube_ros.control.telemetry import COLUMNS, GROUPS, in_order
from ansatz_tube_ros.errors import FieldError, OutputError
from ansatz_tube_ros.field.field import Field
from ansatz_tube_ros.field.storage import read_arrays
from ansatz_tube_ros.files import to_json, write_atomically
from ansatz_tube_ros.settings import Settings

VERSION = 1
_GROUPS = ("t", "position", "velocity", "attitude", "voltage", "inner_state", "input", "segment")
_KEPT = [name for group in _GROUPS for name in GROUPS[group]]
_LARGEST_BATCH = 2**22
_log = logging.getLogger(__name__)


class Batch(NamedTuple):
    """Telemetry rows, and the round of gathering between two retrainings that they are from."""

    round: int
    rows: Array


class Store:
    """One vehicle's part of a directory. Another vehicle, link or first field gets another part.

    Attributes:
        folder: that part.
    """

    def __init__(self, directory: Path, settings: Settings, initial: Field) -> None:
        identity = to_json(
            {
                "format": "ansatz_tube_ros/learner",
                "version": VERSION,
                "link": settings.link,
                "hover_thrust": settings.hover,
                **{k: v for k, v in settings.values().items() if k.startswith("vehicle.")},
                "first_field": initial.checksum if initial.size else None,
            }
        )
        name = re.sub(r"[^A-Za-z0-9_]+", "-", settings.vehicle.name)[:40].strip("-")
        digest = hashlib.sha256(identity.encode()).hexdigest()[:12]
        self.folder = Path(directory) / f"{name or settings.vehicle.model}-{digest}"
        description = self.folder / "learner.json"
        try:
            if not description.is_file():
                write_atomically(description, identity)
            self._lock = description.open("r+b")
            fcntl.lockf(self._lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError as error:
            cause = (
                "another learner uses it" if isinstance(error, BlockingIOError) else error.strerror
            )
            raise OutputError(f"{self.folder}: {cause}; set another learner.directory") from None
        self._batches = max(self._numbered("data"), default=0)
        self.last_epoch = max(self._numbered("fields"), default=0)

    def __del__(self) -> None:
        if hasattr(self, "_lock"):
            self._lock.close()

    def add_batch(self, batch: Batch) -> None:
        """Keep the columns that learning needs."""
        buffer = io.BytesIO()
        np.savez(
            buffer,
            header=np.frombuffer(",".join(_KEPT).encode(), np.uint8),
            round=np.array([float(batch.round)]),
            rows=np.ascontiguousarray(batch.rows[:, [COLUMNS.index(name) for name in _KEPT]]),
        )
        self._batches += 1
        write_atomically(self.folder / "data" / f"{self._batches:06d}.npz", buffer.getvalue())

    def add_field(self, field: Field) -> None:
        """Keep a released field."""
        self.last_epoch = field.epoch
        field.save(self.folder / "fields" / f"{field.epoch:06d}.npz")

    def batches(self) -> Iterator[Batch]:
        """The readable batches, newest first."""
        for _, path in sorted(self._numbered("data").items(), reverse=True):
            try:
                with path.open("rb") as stream:
                    arrays = read_arrays(stream.read(_LARGEST_BATCH))
                names = arrays["header"].tobytes().decode().split(",")
                batch = Batch(int(arrays["round"][0]), in_order(names, arrays["rows"]))
            except Exception as error:  # zipfile and NumPy raise many kinds on damaged bytes.
                _log.warning("%s: damaged (%s), so it is passed over", path, type(error).__name__)
            else:
                yield batch

    def latest_field(self) -> Field | None:
        """The newest readable field."""
        for _, path in sorted(self._numbered("fields").items(), reverse=True):
            try:
                return Field.load(path)
            except FieldError as error:
                _log.warning("%s; it is passed over", error)
        return None

    def _numbered(self, kind: str) -> dict[int, Path]:
        paths = (self.folder / kind).glob("*.npz")
        return {int(path.stem): path for path in paths if re.fullmatch(r"[0-9]{6,9}", path.stem)}
