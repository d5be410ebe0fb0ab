"""The simulator: a plant in real time on the plain link."""

import logging
import time
from typing import Any

from geometry_msgs.msg import Vector3
from nav_msgs.msg import Odometry
from rclpy.node import Node
from rclpy.qos import qos_profile_sensor_data
from std_msgs.msg import Float64MultiArray

from ansatz_tube_ros.errors import MessageError
from ansatz_tube_ros.ros.figure_node import Figure
from ansatz_tube_ros.ros.links.base import steady_clock
from ansatz_tube_ros.ros.messages import command_of, odometry_message, ros_time, set_xyz
from ansatz_tube_ros.ros.parameters import NODE_OPTIONS, settings_of
from ansatz_tube_ros.sim.plant import make_plant

logger = logging.getLogger(__name__)

_PATIENCE = 0.3
"""Without a command for this long the world stands still, as it does before the first, s."""
_MOST_CATCHING_UP = 0.2


class SimulatorNode(Node):
    """Publishes `odom`, flies `command`, and sends the figure unless `sim.reference` is off."""

    def __init__(self) -> None:
        super().__init__("simulator", **NODE_OPTIONS)
        settings = settings_of(self)
        self._plant = make_plant(settings, 1 / settings.sim.odometry_rate)
        self._odometry = self.create_publisher(Odometry, "odom", 5)
        self._error = self.create_publisher(Vector3, "sim/estimator_error", 5)
        self.create_subscription(
            Float64MultiArray, "command", self._on_command, qos_profile_sensor_data
        )
        self.create_timer(self._plant.period, self._on_timer, clock=steady_clock())
        self._figure = Figure(self, settings) if settings.sim.reference else None
        self._commanded = -_PATIENCE
        self._origin = time.monotonic()
        logger.info("Simulating the %s plant", settings.sim.plant)

    def stop(self) -> None:
        """Nothing needs to be saved."""

    def _on_command(self, message: Any) -> None:
        try:
            command = command_of(message)
        except MessageError as error:
            self.get_logger().warning(str(error), throttle_duration_sec=2.0)
            return
        self._plant.command(command)
        self._commanded = time.monotonic()

    def _on_timer(self) -> None:
        plant, now = self._plant, time.monotonic()
        behind = now - self._origin - plant.time
        if now - self._commanded > _PATIENCE:
            # Half a period keeps the timer's jitter away from the edges of the plant's steps.
            self._origin = now - plant.time - plant.period / 2
        elif behind < plant.period:
            return
        else:
            self._origin += max(behind - _MOST_CATCHING_UP, 0.0)
            for _ in range(int(min(behind, _MOST_CATCHING_UP) / plant.period)):
                plant.advance()
        age = time.monotonic() - self._origin - plant.time
        state = plant.estimate()
        self._odometry.publish(odometry_message(state, ros_time(self) - age))
        if self._error.get_subscription_count():
            error = Vector3()
            set_xyz(error, state.position - plant.position)
            self._error.publish(error)
