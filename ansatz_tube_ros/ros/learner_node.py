"""The learner node: telemetry in, fields and progress out."""

import array
import json
import os
from typing import Any

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus
from rclpy.node import Node
from std_msgs.msg import Float64, Float64MultiArray, String, UInt8MultiArray

from ansatz_tube_ros.errors import AnsatzError
from ansatz_tube_ros.field.field import Field
from ansatz_tube_ros.files import to_json
from ansatz_tube_ros.ros.diagnostics import publish_statuses, status_of
from ansatz_tube_ros.ros.learning_thread import LearningThread
from ansatz_tube_ros.ros.links.base import steady_clock
from ansatz_tube_ros.ros.messages import LATCHED, row_of
from ansatz_tube_ros.ros.parameters import NODE_OPTIONS, settings_of

_NICENESS = 5
_LONGEST_SETTINGS = 2**16


class LearnerNode(Node):
    """Stays responsive while its thread trains, and yields the processor to the controller."""

    def __init__(self) -> None:
        super().__init__("learner", **NODE_OPTIONS)
        settings = settings_of(self)
        os.nice(_NICENESS)
        self._field = self.create_publisher(UInt8MultiArray, "field", LATCHED)
        self._status = self.create_publisher(String, "learner/status", LATCHED)
        self._progress = self.create_publisher(Float64, "learner/progress", 1)
        self._diagnostics = self.create_publisher(DiagnosticArray, "/diagnostics", 10)
        self._learning = LearningThread(settings, self.get_namespace(), self._on_field)
        self.create_subscription(Float64MultiArray, "telemetry", self._on_telemetry, 500)
        self.create_subscription(String, "tube/settings", self._on_settings, LATCHED)
        self.create_timer(0.5, self._publish_status, clock=steady_clock())
        self._learning.start()

    def stop(self) -> None:
        """End the thread; a training that is under way is abandoned at its next stage."""
        self._learning.stop()

    def _on_telemetry(self, message: Any) -> None:
        try:
            self._learning.add(row_of(message))
        except AnsatzError as error:
            self._learning.trouble = str(error)

    def _on_settings(self, message: Any) -> None:
        try:
            self._learning.follow(json.loads(message.data[:_LONGEST_SETTINGS]))
        except (AnsatzError, ValueError, AttributeError, RecursionError) as error:
            self._learning.trouble = f"the controller's settings are unreadable: {error}"

    def _on_field(self, field: Field) -> None:
        self._publish_status()
        self._field.publish(UInt8MultiArray(data=array.array("B", field.to_bytes())))

    def _publish_status(self) -> None:
        learning = self._learning
        status = {"stage": learning.stage, "progress": learning.progress, "epoch": learning.epoch}
        self._status.publish(String(data=to_json({**status, "last": learning.last})))
        self._progress.publish(Float64(data=learning.progress))
        level = DiagnosticStatus.WARN if learning.trouble else DiagnosticStatus.OK
        report = status_of(self, "learning", level, learning.trouble or learning.stage, status)
        publish_statuses(self, self._diagnostics, [report])
