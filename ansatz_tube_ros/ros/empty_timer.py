"""A process with an rclpy timer and nothing else. The ticks that it misses are the machine's."""

import json
import os
import time

from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node

from ansatz_tube_ros.ros.links.base import steady_clock
from ansatz_tube_ros.ros.running import ros_session
from ansatz_tube_ros.settings import STEP


def tick_until_stopped() -> list[float]:
    """The system time of every tick until a signal comes, or the parent has gone."""
    ticks: list[float] = []
    parent = os.getppid()
    with ros_session() as going:
        node, executor = Node("empty_timer"), SingleThreadedExecutor()
        node.create_timer(STEP, lambda: ticks.append(time.time()), clock=steady_clock())
        executor.add_node(node)
        while going() and os.getppid() == parent:
            executor.spin_once(timeout_sec=0.1)
    return ticks


if __name__ == "__main__":
    print(json.dumps(tick_until_stopped()))
