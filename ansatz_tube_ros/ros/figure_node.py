"""Sending the Lissajous figure as a reference, to the simulator's vehicle or to any other."""

import logging
from typing import Any

from geometry_msgs.msg import PoseStamped
from rclpy.node import Node
from rclpy.qos import QoSProfile
from std_msgs.msg import String
from trajectory_msgs.msg import MultiDOFJointTrajectory

from ansatz_tube_ros.ros.messages import LATCHED, ros_time, trajectory_message
from ansatz_tube_ros.ros.parameters import NODE_OPTIONS, settings_of
from ansatz_tube_ros.settings import Settings
from ansatz_tube_ros.sim import scenario

logger = logging.getLogger(__name__)

_AHEAD = 4.0
"""How much of the figure each message holds. If the sender dies, the vehicle stops after it, s."""


class Figure:
    """Begins when the controller holds, and ends for good when anyone asks for something else."""

    def __init__(self, node: Any, settings: Settings) -> None:
        self._node, self._settings = node, settings
        self._publisher = node.create_publisher(MultiDOFJointTrajectory, "reference", 1)
        every_change = QoSProfile(depth=10, durability=LATCHED.durability)
        node.create_subscription(String, "mode", self._on_mode, every_change)
        node.create_subscription(
            PoseStamped, "goal_pose", lambda _: self._end("a goal was sent"), 1
        )
        self._timer = node.create_timer(1.0, self._on_timer)
        self._mode = ""
        self._began: float | None = None

    def _on_mode(self, message: Any) -> None:
        if (
            self._mode == "tracking"
            and message.data in ("hold", "landing")
            and self._began is not None
        ):
            self._end(f"the controller went to {message.data}")
        self._mode = message.data
        self._on_timer()

    def _on_timer(self) -> None:
        if self._timer.is_canceled():
            return
        if self._node.count_publishers(self._publisher.topic_name) > 1:
            self._end("another node publishes the reference")
        elif self._mode in ("hold", "tracking") and self._publisher.get_subscription_count():
            now = ros_time(self._node)
            self._began = now if self._began is None else min(self._began, now)
            stretch = scenario.stretch(self._settings, now - self._began, _AHEAD)
            self._publisher.publish(trajectory_message(now, *stretch))

    def _end(self, reason: str) -> None:
        if not self._timer.is_canceled():
            logger.info("The figure ends: %s", reason)
            self._timer.cancel()


class FigureNode(Node):
    """The figure alone, for a first flight on PX4 or in Gazebo."""

    def __init__(self) -> None:
        super().__init__("figure", **NODE_OPTIONS)
        self._figure = Figure(self, settings_of(self))

    def stop(self) -> None:
        """Nothing is left to do: the vehicle stops at the end of the last message."""
