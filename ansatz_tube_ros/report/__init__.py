"""One HTML page about a run folder or a bag. It needs neither ROS nor torch."""

from ansatz_tube_ros.report.writing import write_report

__all__ = ["write_report"]
