"""The monitor's node. It only listens, and only to /diagnostics."""

import os
import time
from typing import Any

from diagnostic_msgs.msg import DiagnosticArray
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from rclpy.qos import QoSProfile, ReliabilityPolicy

from ansatz_tube_ros.ros.fleet import Fleet

_MARK = "/tube/settings"
"""A topic that every active controller offers."""
# Best effort, so that a weak link never makes a vehicle send anything twice.
_QOS = QoSProfile(depth=200, reliability=ReliabilityPolicy.BEST_EFFORT)


class FleetNode(Node):
    """Feeds a Fleet."""

    def __init__(self, fleet: Fleet) -> None:
        super().__init__(
            f"tube_monitor_{os.getpid()}", enable_rosout=False, start_parameter_services=False
        )
        self._fleet = fleet
        self.create_subscription(DiagnosticArray, "/diagnostics", self._on_diagnostics, _QOS)
        self._spinner = SingleThreadedExecutor()
        self._spinner.add_node(self)

    def listen(self, seconds: float) -> None:
        """Take in what arrives for this long, and list controllers that are there but mute."""
        end = time.monotonic() + seconds
        while (left := end - time.monotonic()) > 0:
            self._spinner.spin_once(timeout_sec=left)
        for topic, _ in self.get_topic_names_and_types():
            if topic.endswith(_MARK) and self.count_publishers(topic):
                self._fleet.expect(topic.removesuffix(_MARK))

    def _on_diagnostics(self, message: Any) -> None:
        for status in message.status:
            self._fleet.hear(status, time.monotonic())
