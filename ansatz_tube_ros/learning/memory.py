"""The flight that the learner remembers."""

import itertools
import logging
from collections import deque

import numpy as np

from ansatz_tube_ros.arrays import Array
from ansatz_tube_ros.control.telemetry import AT, COLUMNS
from ansatz_tube_ros.errors import OutputError
from ansatz_tube_ros.learning.store import Batch, Store
from ansatz_tube_ros.learning.track import Track, learnable, tracks_of_telemetry
from ansatz_tube_ros.vehicle.model import Vehicle

MOST_ROWS = 45_000
"""15 minutes."""
_BATCH_ROWS = 100
"""A kill loses at most these 2 s."""
_log = logging.getLogger(__name__)


class Memory:
    """The latest learnable telemetry rows, in rounds, with a copy in the store if there is one.

    Attributes:
        round: the number of the round being gathered.
        pending: how many rows it has had.
    """

    def __init__(self, vehicle: Vehicle, store: Store | None, trained_round: int) -> None:
        self._vehicle, self._store = vehicle, store
        self._batches: deque[Batch] = deque()
        self._loose: list[Array] = []
        self._rows = self._loose_rows = 0
        self._failing = False
        for batch in store.batches() if store else ():
            if self._rows + len(batch.rows) > MOST_ROWS:
                break
            self._batches.appendleft(batch)
            self._rows += len(batch.rows)
        self.round = max([trained_round + 1, *(batch.round for batch in self._batches)])
        self.pending = sum(len(b.rows) for b in self._batches if b.round > trained_round)

    def add(self, rows: Array) -> None:
        """Keep those of the rows that can be learned from; anything else is dropped."""
        try:
            table = np.asarray(rows, dtype=float).reshape(-1, len(COLUMNS))
        except (TypeError, ValueError, OverflowError):
            return
        table = table[learnable(table, self._vehicle)][-MOST_ROWS:]
        self.pending += len(table)
        for start in range(0, len(table), _BATCH_ROWS):
            self._loose.append(table[start : start + _BATCH_ROWS])
            self._loose_rows += len(self._loose[-1])
            if self._loose_rows >= _BATCH_ROWS:
                self._flush()

    def close_round(self) -> list[Track]:
        """Begin a new round, and return all the tracks. Each round counts as one flight."""
        self._flush()
        self.round, self.pending = self.round + 1, 0
        return [
            track
            for number, batches in itertools.groupby(self._batches, lambda batch: batch.round)
            for track in tracks_of_telemetry(
                f"round {number}", np.vstack([batch.rows for batch in batches]), self._vehicle
            )
        ]

    def forget_before(self, track: Track) -> None:
        """Drop, from memory only, the rows that came before this track."""
        for index in reversed(range(len(self._batches))):
            number, rows = self._batches[index]
            same = (rows[:, AT["t"]] == track.time[0]) & (
                rows[:, AT["velocity"]] == track.velocity[0]
            ).all(axis=1)
            if f"round {number}" == track.flight and same.any():
                later = list(self._batches)[index + 1 :]
                self._batches = deque([Batch(number, rows[same.argmax() :]), *later])
                self._rows = sum(len(batch.rows) for batch in self._batches)
                return

    def _flush(self) -> None:
        if not self._loose:
            return
        batch = Batch(self.round, np.vstack(self._loose))
        self._loose, self._loose_rows = [], 0
        self._batches.append(batch)
        self._rows += len(batch.rows)
        while self._rows > MOST_ROWS:
            self._rows -= len(self._batches.popleft().rows)
        if self._store:
            try:
                self._store.add_batch(batch)
                self._failing = False
            except OutputError as error:
                if not self._failing:
                    _log.warning("%s. Learning goes on from memory", error)
                self._failing = True
