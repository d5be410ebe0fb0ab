"""The plain ROS link: `odom` in, `command` out."""

from typing import Any

from nav_msgs.msg import Odometry
from rclpy.qos import qos_profile_sensor_data
from std_msgs.msg import Float64MultiArray

from ansatz_tube_ros.control.exchange import Output
from ansatz_tube_ros.control.supervisor import Supervisor
from ansatz_tube_ros.ros.links.base import Link
from ansatz_tube_ros.ros.messages import command_message, state_of


class PlainLink(Link):
    """For the simulator node, and for any vehicle that a user's own node connects."""

    def __init__(self, node: Any, supervisor: Supervisor) -> None:
        super().__init__(node, supervisor)
        self._odometry = self.subscribe(
            Odometry, "odom", self._on_odometry, qos_profile_sensor_data
        )
        self._command = self.publisher(Float64MultiArray, "command", 1)
        self._heard = -1.0

    def send(self, output: Output) -> None:
        """Publish the command, if there is one."""
        if output.command:
            self._command.publish(command_message(self.stamp(), output.command))

    def problem(self) -> str:
        """Names `odom` when it is silent."""
        return (
            "" if abs(self.now() - self._heard) < 1.0 else f"{self._odometry.topic_name} is silent"
        )

    def _on_odometry(self, message: Any) -> None:
        stamp, self._heard = self.stamp(), self.now()
        state = state_of(message, unstamped=stamp)
        self.supervisor.on_state(state, self._heard, age=stamp - state.time)
