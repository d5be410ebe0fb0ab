"""The demo's own node: it listens to the other three, and cuts the flight into epochs."""

import json
from collections.abc import Iterator
from typing import Any

import numpy as np
from diagnostic_msgs.msg import DiagnosticArray
from geometry_msgs.msg import Vector3
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from std_msgs.msg import Float64MultiArray, String, UInt8MultiArray

from ansatz_tube_ros.arrays import Array
from ansatz_tube_ros.control.telemetry import AT
from ansatz_tube_ros.field.field import Field
from ansatz_tube_ros.ros.messages import LATCHED, row_of, xyz_of


class DemoRecorder(Node):
    """Keeps the telemetry, with the true position in place of the estimate.

    Attributes:
        solver: the one that the controller reports; empty until it has.
        latest: the last row, with its time counted from the first.
        learner: the learner's last status.
    """

    def __init__(self, first: Field) -> None:
        super().__init__("demo")
        self._listener = SingleThreadedExecutor()
        self._listener.add_node(self)
        self.solver = ""
        self.latest: Array | None = None
        self.learner: dict[str, Any] = {}
        self._fields = {first.epoch: first}
        self._learning: dict[int, Any] = {}
        self._epochs: list[list[Array]] = []
        self._error = np.zeros(3)
        self._began: float | None = None
        self.create_subscription(Float64MultiArray, "telemetry", self._on_telemetry, 500)
        self.create_subscription(Vector3, "sim/estimator_error", self._on_error, 1)
        self.create_subscription(UInt8MultiArray, "field", self._on_field, LATCHED)
        self.create_subscription(String, "learner/status", self._on_learner, LATCHED)
        self.create_subscription(DiagnosticArray, "/diagnostics", self._on_diagnostics, 5)

    def listen(self) -> None:
        """Take one message, or wait a moment for one."""
        self._listener.spin_once(timeout_sec=0.1)

    def finished(self, all_of_them: bool = False) -> Iterator[tuple[Field, Array, Any]]:
        """Each epoch that has ended, once: its field, its rows, and how its field was learned."""
        while len(self._epochs) > (not all_of_them):
            epoch = int(self._epochs[0][0][AT["epoch"]])
            if epoch not in self._fields:
                return
            yield self._fields[epoch], np.array(self._epochs.pop(0)), self._learning.get(epoch)

    def _on_telemetry(self, message: Any) -> None:
        self.latest = row = row_of(message)
        self._began = float(row[AT["t"]]) if self._began is None else self._began
        row[AT["t"]] -= self._began
        row[AT["position"]] -= self._error
        if not self._epochs or self._epochs[-1][0][AT["epoch"]] != row[AT["epoch"]]:
            self._epochs.append([])
        self._epochs[-1].append(row)

    def _on_error(self, message: Any) -> None:
        self._error = xyz_of(message)

    def _on_field(self, message: Any) -> None:
        field = Field.from_bytes(bytes(message.data))
        self._fields[field.epoch] = field

    def _on_learner(self, message: Any) -> None:
        self.learner = json.loads(message.data)
        if self.learner["last"] and self.learner["last"]["released"]:
            self._learning.setdefault(self.learner["epoch"], self.learner["last"])

    def _on_diagnostics(self, message: Any) -> None:
        values = {pair.key: pair.value for status in message.status for pair in status.values}
        self.solver = values.get("solver", self.solver)
