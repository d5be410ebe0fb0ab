"""The learner: gathers telemetry, retrains each epoch on its own thread, and publishes the field."""

import array
import collections
import hashlib
import importlib
import json
import logging
import os
import re
import threading
from pathlib import Path
from typing import Any

import numpy as np
from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus
from rclpy.node import Node
from std_msgs.msg import Float64, Float64MultiArray, String, UInt8MultiArray

from ansatz_tube_ros.arrays import Array
from ansatz_tube_ros.control.admission import RESIDUAL_MODEL, first_field
from ansatz_tube_ros.errors import MessageError
from ansatz_tube_ros.files import to_json
from ansatz_tube_ros.learning.learner import Learner
from ansatz_tube_ros.ros.diagnostics import publish_statuses, status_of
from ansatz_tube_ros.ros.links.base import steady_clock
from ansatz_tube_ros.ros.messages import LATCHED, row_of
from ansatz_tube_ros.ros.parameters import NODE_OPTIONS, settings_of
from ansatz_tube_ros.settings import Settings

logger = logging.getLogger(__name__)

_BACKLOG = 30_000
"""Rows that may wait while a field is trained: ten minutes of flight."""
_NICENESS = 5


def default_directory(settings: Settings, namespace: str) -> Path:
    """A folder for each link, airframe and namespace, so that no vehicle gets another's field."""
    home = Path(os.environ.get("ROS_HOME") or Path.home() / ".ros")
    parts = (settings.link, settings.vehicle.model, settings.vehicle.name, namespace.strip("/"))
    readable = re.sub(r"[^\w.-]", "_", "-".join(filter(None, parts)))[:80]
    return (
        home
        / "ansatz_tube_ros"
        / f"{readable}-{hashlib.sha256(repr(parts).encode()).hexdigest()[:6]}"
    )


class LearnerNode(Node):
    """Only its thread touches the Learner, so the node stays responsive while that trains."""

    def __init__(self) -> None:
        super().__init__("learner", **NODE_OPTIONS)
        self._settings, initial = first_field(settings_of(self))
        given = self._settings.learner.directory
        directory = (
            Path(given).expanduser()
            if given
            else default_directory(self._settings, self.get_namespace())
        )
        os.nice(_NICENESS)
        # A missing dependency must show now, not at the end of the first epoch.
        importlib.import_module("gpytorch")
        self._learner = Learner(self._settings, directory, initial)
        logger.info("Keeping data and fields in %s", directory)
        self._rows: collections.deque[Array] = collections.deque(maxlen=_BACKLOG)
        self._stage, self._progress = "gathering", 0.0
        self._last: dict[str, Any] | None = None
        self._trouble = self._mismatch = ""
        self._field = self.create_publisher(UInt8MultiArray, "field", LATCHED)
        self._status = self.create_publisher(String, "learner/status", LATCHED)
        self._share = self.create_publisher(Float64, "learner/progress", 1)
        self._diagnostics = self.create_publisher(DiagnosticArray, "/diagnostics", 10)
        self.create_subscription(Float64MultiArray, "telemetry", self._on_telemetry, 500)
        self.create_subscription(String, "tube/settings", self._on_settings, LATCHED)
        self.create_timer(0.5, self._on_timer, clock=steady_clock())
        if self._learner.field.checksum != initial.checksum:
            logger.info("Going on from epoch %d", self._learner.field.epoch)
            self._publish_field()
        self._stopping = threading.Event()
        self._thread = threading.Thread(target=self._learn, daemon=True)
        self._thread.start()

    def stop(self) -> None:
        """End the thread; a training that is under way is abandoned at its next stage."""
        self._stopping.set()
        self._thread.join()

    def _on_telemetry(self, message: Any) -> None:
        try:
            if not self._mismatch:
                self._rows.append(row_of(message))
        except MessageError as error:
            self._trouble = str(error)

    def _on_settings(self, message: Any) -> None:
        """A residual means nothing under another model, so such flight is not learned."""
        try:
            theirs, ours = json.loads(message.data), self._settings.values()
            names = ("vehicle.model", "vehicle.name", "hover_thrust", *RESIDUAL_MODEL)
            differing = [name for name in names if theirs[name] != ours[name]]
        except (ValueError, KeyError, TypeError, RecursionError):
            return
        self._mismatch = ""
        if differing:
            self._mismatch = (
                f"the controller has another {differing[0]}; give both nodes the same parameters"
            )
            logger.error("Not learning: %s", self._mismatch)

    def _on_timer(self) -> None:
        status = {
            "stage": self._stage,
            "progress": self._progress,
            "epoch": self._learner.field.epoch,
        }
        self._status.publish(String(data=to_json({**status, "last": self._last})))
        self._share.publish(Float64(data=self._progress))
        problem = self._mismatch or self._trouble
        level = DiagnosticStatus.WARN if problem else DiagnosticStatus.OK
        report = status_of(self, "learning", level, problem or self._stage, status)
        publish_statuses(self, self._diagnostics, [report])

    def _learn(self) -> None:
        while not self._stopping.wait(0.1):
            try:
                self._gather_and_train()
            except _Stopping:
                return
            except Exception as error:
                if self._trouble != (trouble := f"learning failed: {error}"):
                    logger.exception("Learning failed; the last field stays")
                self._trouble = trouble

    def _gather_and_train(self) -> None:
        learner = self._learner
        if rows := [self._rows.popleft() for _ in range(len(self._rows))]:
            learner.add(np.array(rows))
        share = learner.pending_seconds / self._settings.learner.epoch_seconds
        self._stage, self._progress = "gathering", min(share, 1.0)
        if share < 1:
            return
        outcome = learner.retrain(self._on_stage)
        self._last = {name: value for name, value in vars(outcome).items() if name != "field"}
        self._trouble = "" if outcome.released else f"the new field was held back: {outcome.reason}"
        if outcome.released:
            logger.info("Epoch %d: %s", outcome.field.epoch, outcome.reason)
            self._on_timer()
            self._publish_field()
        else:
            logger.warning("%s", self._trouble)

    def _on_stage(self, stage: str, done: float) -> None:
        if self._stopping.is_set():
            raise _Stopping
        self._stage, self._progress = f"training: {stage}", float(done)

    def _publish_field(self) -> None:
        self._field.publish(UInt8MultiArray(data=array.array("B", self._learner.field.to_bytes())))


class _Stopping(BaseException):
    """Unwinds a training when the node stops."""
