"""Listens to a flight on the plain link. Messages are opened afterwards, to disturb it little."""

import time
from typing import Any

import numpy as np
from nav_msgs.msg import Odometry
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from rclpy.qos import QoSProfile, ReliabilityPolicy
from rclpy.serialization import deserialize_message
from std_msgs.msg import Float64MultiArray

from ansatz_tube_ros.ros.messages import row_of, state_of
from ansatz_tube_ros.study.bench.live import Heard

_QUEUE = QoSProfile(depth=1000, reliability=ReliabilityPolicy.BEST_EFFORT)


class TimingProbe(Node):
    """Keeps every `odom`, `command` and `telemetry` message."""

    def __init__(self) -> None:
        super().__init__("timing_probe")
        self._odometry: list[bytes] = []
        self._commands: list[bytes] = []
        self._rows: list[tuple[float, bytes]] = []
        self._subscribe(Odometry, "odom", self._odometry.append)
        self._subscribe(Float64MultiArray, "command", self._commands.append)
        self._subscribe(
            Float64MultiArray, "telemetry", lambda d: self._rows.append((time.time(), d))
        )
        self._executor = SingleThreadedExecutor()
        self._executor.add_node(self)

    @property
    def flying(self) -> bool:
        """Whether the controller has taken a step."""
        return bool(self._rows)

    def listen(self, seconds: float) -> None:
        """Take messages for this long."""
        end = time.monotonic() + seconds
        while time.monotonic() < end:
            self._executor.spin_once(timeout_sec=0.1)

    def heard(self) -> Heard:
        """All that has arrived."""
        states = [state_of(deserialize_message(data, Odometry)) for data in self._odometry]
        commands = [deserialize_message(data, Float64MultiArray).data[0] for data in self._commands]
        return Heard(
            odometry=np.array([[state.time, *state.attitude] for state in states]),
            commands=np.array(commands),
            arrivals=np.array([arrival for arrival, _ in self._rows]),
            rows=np.array(
                [row_of(deserialize_message(d, Float64MultiArray)) for _, d in self._rows]
            ),
        )

    def _subscribe(self, kind: Any, topic: str, keep: Any) -> None:
        self.create_subscription(kind, topic, lambda data: keep(data), _QUEUE, raw=True)
