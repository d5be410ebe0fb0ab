"""Readers of flight CSV, PX4 ULog and ROS 2 bags, which all give one Flight type."""

from ansatz_tube_ros.logs.flight import Flight, ReadOptions
from ansatz_tube_ros.logs.reading import find_logs, read_flight

__all__ = ["Flight", "ReadOptions", "find_logs", "read_flight"]
