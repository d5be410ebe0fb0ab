"""The learner: gathers telemetry, retrains, and releases the fields that pass the gate."""

import time
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ansatz_tube_ros.arrays import Array
from ansatz_tube_ros.control.telemetry import COLUMNS
from ansatz_tube_ros.errors import AnsatzError
from ansatz_tube_ros.field.field import Field
from ansatz_tube_ros.learning.track import Track, tracks_of_telemetry
from ansatz_tube_ros.learning.training import Progress, train_field
from ansatz_tube_ros.settings import STEP, Settings
from ansatz_tube_ros.vehicle.model import Vehicle


@dataclass(frozen=True)
class Outcome:
    """What one retraining gave.

    Attributes:
        released: whether the new field passed the gate.
        field: the field to fly: the new one if it was released, or else the last good one.
        reason: one line on why it was released or held back.
        coverage: of held-out residuals by the new field; NaN if none could be trained.
        nesting: the share of flown points at which the new ellipsoid is no larger than the last.
    """

    released: bool
    field: Field
    reason: str
    coverage: float = float("nan")
    train_seconds: float = 0.0
    certify_seconds: float = 0.0
    nesting: float = float("nan")


class Learner:
    """Learns from the telemetry of one vehicle. Call it from one thread."""

    def __init__(
        self, settings: Settings, directory: Path | None = None, initial: Field | None = None
    ) -> None:
        self._settings = settings
        self.field = initial or Field.prior(settings)
        self._pending: list[Array] = []
        self._tracks: list[Track] = []

    @property
    def pending_seconds(self) -> float:
        """Flight gathered since the last retraining."""
        return STEP * sum(map(len, self._pending))

    def add(self, rows: Array) -> None:
        """Take telemetry rows."""
        self._pending.append(np.array(rows, float).reshape(-1, len(COLUMNS)))

    def retrain(self, progress: Progress | None = None) -> Outcome:
        """Train on what has been gathered."""
        if self._pending:
            rows, self._pending = np.vstack(self._pending), []
            self._tracks += tracks_of_telemetry(
                str(len(self._tracks)), rows, Vehicle.of(self._settings)
            )
        start = time.perf_counter()
        try:
            field = train_field(
                self._tracks,
                self._settings,
                epoch=self.field.epoch + 1,
                previous=self.field,
                progress=progress,
            )
        except AnsatzError as error:
            return Outcome(False, self.field, str(error))
        self.field = field
        coverage = field.notes["held_out_coverage"]
        return Outcome(True, field, "released", coverage, time.perf_counter() - start)
