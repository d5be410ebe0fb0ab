"""The learner node's thread: the only one that touches the Learner."""

import collections
import importlib
import importlib.util
import logging
import os
import threading
import time
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from ansatz_tube_ros.arrays import Array
from ansatz_tube_ros.control.admission import first_field
from ansatz_tube_ros.control.alarms import Alarm
from ansatz_tube_ros.control.telemetry import AT
from ansatz_tube_ros.errors import AnsatzError, FieldError
from ansatz_tube_ros.field.field import Field
from ansatz_tube_ros.field.storage import STORED_SETTINGS
from ansatz_tube_ros.learning.learner import Learner
from ansatz_tube_ros.ros.discovery import DISCOVERY
from ansatz_tube_ros.settings import STEP, Settings
from ansatz_tube_ros.settings.loading import known_of

logger = logging.getLogger(__name__)

_BACKLOG = 30_000
"""Rows that may wait while a field is trained: ten minutes of flight."""
_UNCOVERED = 10.0
"""A field that has failed for this long is retrained at once, not at the epoch's end, s."""
_FOLLOWED = (*STORED_SETTINGS, "link")


class LearningThread(threading.Thread):
    """Learns for the controller that it hears: that one's vehicle, gains and limits count.

    Attributes:
        stage, progress: what it is doing, and the share of that which is done.
        last: the outcome of the last retraining.
        trouble: what is wrong, or empty.
    """

    def __init__(
        self, settings: Settings, namespace: str, release: Callable[[Field], None]
    ) -> None:
        super().__init__(daemon=True)
        if importlib.util.find_spec("gpytorch") is None:
            raise ModuleNotFoundError(name="gpytorch")
        self._own, self._release = settings, release
        self._wanted, self._first = first_field(settings)
        home = Path(os.environ.get("ROS_HOME") or Path.home() / ".ros")
        given = Path(settings.learner.directory or home / "ansatz_tube_ros").expanduser()
        self._directory = given / namespace.strip("/")
        self._rows: collections.deque[Array] = collections.deque(maxlen=_BACKLOG)
        self._stopping, self._heard = threading.Event(), threading.Event()
        self.stage, self.progress, self.epoch, self.trouble = "starting", 0.0, 0, ""
        self.last: dict[str, Any] | None = None
        self._uncovered = 0.0
        self._opened = self._wanted
        logger.info("Keeping data and fields in %s", self._directory)
        # Opened here, so that a folder which cannot be used is an error at the start.
        self._learner: Learner | None = self._open(self._opened)

    def add(self, row: Array) -> None:
        """Take a telemetry row."""
        self._rows.append(row)

    def follow(self, values: Mapping[str, Any]) -> None:
        """Take the controller's settings."""
        theirs = {k: v for k, v in known_of(values).items() if k.startswith(_FOLLOWED)}
        self._wanted = self._own.replace(theirs)
        self._heard.set()

    def stop(self) -> None:
        """End, and wait for that."""
        self._stopping.set()
        self._heard.set()
        self.join()

    def run(self) -> None:
        """Gather and retrain until stopped. A failure is reported, and tried again."""
        began, announced = time.monotonic(), None
        importlib.import_module("ansatz_tube_ros.learning.lmc")
        # torch has brought thread pools of its own.
        threadpool_limits(1)
        # The learner's own parameters count only if no controller is found.
        self._heard.wait(max(began + DISCOVERY - time.monotonic(), 0.0))
        while not self._stopping.wait(0.1):
            try:
                if self._learner is None or self._opened != self._wanted:
                    self._learner, self._opened = None, self._wanted
                    self._learner = self._open(self._opened)
                self._gather_and_train(self._learner)
                field = self._learner.field
                if field.size and field is not announced and field is not self._first:
                    logger.info("Publishing epoch %d (%.12s)", field.epoch, field.checksum)
                    announced, self.epoch = field, field.epoch
                    self._release(field)
            except _Stopping:
                return
            except Exception as error:
                if self.trouble != (trouble := f"learning failed: {error}"):
                    logger.error("%s", trouble, exc_info=not isinstance(error, AnsatzError))
                self.trouble = trouble

    def _open(self, settings: Settings) -> Learner:
        first = self._first if self._first.size else None
        if first and (first.settings.hover, first.settings.vehicle.model) != (
            settings.hover,
            settings.vehicle.model,
        ):
            raise FieldError("the controller does not fly field_file; give both nodes the same one")
        return Learner(settings, self._directory, first)

    def _gather_and_train(self, learner: Learner) -> None:
        if rows := [self._rows.popleft() for _ in range(len(self._rows))]:
            table = np.array(rows)
            learner.add(table)
            alarms = np.nan_to_num(table[:, AT["alarms"]], posinf=0.0, neginf=0.0) % 2**31
            lost = alarms.astype(int) & int(Alarm.COVERAGE_LOST) > 0
            self._uncovered = self._uncovered + STEP * len(rows) if lost.all() else 0.0
        share = learner.pending_seconds / self._own.learner.epoch_seconds
        self.stage, self.progress = "gathering", min(share, 1.0)
        if share < 1 and min(self._uncovered, learner.pending_seconds) < _UNCOVERED:
            return
        self._uncovered = 0.0
        outcome = learner.retrain(self._on_stage)
        self.last = outcome.figures()
        self.trouble = "" if outcome.released else f"the new field was held back: {outcome.reason}"
        logger.log(
            logging.WARNING if self.trouble else logging.INFO, "%s", self.trouble or outcome.reason
        )

    def _on_stage(self, stage: str, done: float) -> None:
        if self._stopping.is_set():
            raise _Stopping
        self.stage, self.progress = f"training: {stage}", float(done)


class _Stopping(BaseException):
    """Unwinds a training when the node stops."""
