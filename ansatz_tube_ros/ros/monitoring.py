"""The controller's monitoring topics. A message is built only while someone listens."""

import json
from collections.abc import Callable
from typing import Any

import numpy as np
from nav_msgs.msg import Path
from std_msgs.msg import Float64, Float64MultiArray, String, UInt32
from visualization_msgs.msg import MarkerArray

from ansatz_tube_ros.arrays import Array
from ansatz_tube_ros.control.supervisor import Supervisor
from ansatz_tube_ros.control.telemetry import AT, COLUMNS
from ansatz_tube_ros.ros import markers
from ansatz_tube_ros.ros.messages import LATCHED, filled, named_array

_SCALARS = {
    "tube/volume": "volume",
    "tube/volume_7d": "volume_7d",
    "tube/gauge": "tube_gauge",
    "tube/w_gauge": "w_gauge",
    "tube/coverage": "coverage",
}
_DRAW_EVERY = 10
_TELEMETRY_DEPTH = 500


class Monitoring:
    """Publishes after the command has gone, so that watching never delays it."""

    def __init__(self, node: Any, supervisor: Supervisor) -> None:
        self._node, self._supervisor = node, supervisor
        control = supervisor.control
        self._steps = 0
        self._publishers: list[Any] = []
        self._each_step: list[tuple[Any, Callable[[Array], Any]]] = []
        for topic, group in _SCALARS.items():
            self._add_scalar(topic, group)
        self._add_array("tube/half_widths", ("x", "y", "z"), lambda row: row[AT["half_width"]])
        names = markers.row_names(control.constraints)
        self._add_array("tube/margins", names, lambda _: np.minimum(control.planner.margins, 1e6))
        self._add_array("telemetry", COLUMNS, lambda row: row, _TELEMETRY_DEPTH)
        self._plan = self._publisher(Path, "plan", 1)
        self._markers = self._publisher(MarkerArray, "tube/markers", 1)
        self._scene = markers.Scene(supervisor)
        self._epoch = self._publisher(UInt32, "tube/epoch", LATCHED)
        self._mode = self._publisher(String, "mode", LATCHED)
        self._shown: tuple[Any, Any] = None, None
        settings = String(data=json.dumps(supervisor.settings.values()))
        self._publisher(String, "tube/settings", LATCHED).publish(settings)
        self.publish(None)

    def publish(self, row: Array | None) -> None:
        """Publish what has changed, and the step's row if there was a step."""
        control, mode = self._supervisor.control, self._supervisor.mode
        if control.field is not self._shown[0]:
            self._epoch.publish(UInt32(data=control.field.epoch))
        if mode is not self._shown[1]:
            self._mode.publish(String(data=mode.name.lower()))
        self._shown = control.field, mode
        if row is None:
            return
        for publisher, message in self._each_step:
            if publisher.get_subscription_count():
                publisher.publish(message(row))
        self._steps += 1
        turn = self._steps % _DRAW_EVERY
        if turn == 0 and self._plan.get_subscription_count():
            self._plan.publish(markers.plan_path(control.planner.plan, self._stamp()))
        elif turn == _DRAW_EVERY // 2 and self._markers.get_subscription_count():
            self._markers.publish(MarkerArray(markers=self._scene.markers(self._stamp())))

    def close(self) -> None:
        """Withdraw the topics."""
        for publisher in self._publishers:
            self._node.destroy_publisher(publisher)

    def _stamp(self) -> Any:
        return self._node.get_clock().now().to_msg()

    def _publisher(self, kind: Any, topic: str, qos: Any) -> Any:
        self._publishers.append(self._node.create_publisher(kind, topic, qos))
        return self._publishers[-1]

    def _add_scalar(self, topic: str, group: str) -> None:
        publisher, column = self._publisher(Float64, topic, 10), AT[group]
        self._each_step.append((publisher, lambda row: Float64(data=float(row[column]))))

    def _add_array(
        self, topic: str, names: tuple[str, ...], values: Callable[[Array], Array], depth: int = 10
    ) -> None:
        publisher, message = self._publisher(Float64MultiArray, topic, depth), named_array(names)
        self._each_step.append((publisher, lambda row: filled(message, values(row))))
