"""The package as colcon installed it. `colcon test` runs these."""

import contextlib
import os
import shutil
import signal
from pathlib import Path

import pytest
from ament_index_python import get_package_prefix
from nav_msgs.msg import Odometry
from std_msgs.msg import Float64, Float64MultiArray
from support.graph import Graph
from support.launching import PACKAGE

from ansatz_tube_ros.ros.messages import command_of


@pytest.fixture
def prefix():
    try:
        return Path(get_package_prefix(PACKAGE))
    except (KeyError, OSError):
        pytest.skip("the package is not installed in a sourced workspace")


def test_the_installed_controller_holds_a_hovering_vehicle(prefix, tmp_path):
    hovering = Odometry()
    hovering.pose.pose.position.z = 2.0
    with Graph(tmp_path) as graph:
        graph.start([prefix / "lib" / PACKAGE / "controller"])
        commands = graph.listen(Float64MultiArray, "command")
        odometry = graph.publisher(Odometry, "odom")
        graph.node.create_timer(0.01, lambda: odometry.publish(hovering))
        graph.until(lambda: len(commands) >= 50, "a second of commands")
    assert command_of(commands[-1]).thrust == pytest.approx(0.5, abs=0.02)


def test_ros2_launch_flies_the_simulation(prefix, tmp_path):
    pytest.importorskip("rotorpy")
    if not shutil.which("ros2"):
        pytest.skip("there is no ros2 command")
    command = ["setsid", "ros2", "launch", PACKAGE, "sim.launch.xml", "learner:=false"]
    with Graph(tmp_path) as graph, contextlib.ExitStack() as cleanup:
        # In a background job launch ignores SIGINT, and killing it alone would orphan its nodes.
        cleanup.callback(os.killpg, graph.start(command).pid, signal.SIGTERM)
        volumes = graph.listen(Float64, "tube/volume")
        odometry = graph.listen(Odometry, "odom")
        graph.until(lambda: volumes and odometry, "the first step")
        graph.until(lambda: odometry[-1].pose.pose.position.x > 0.3, "the figure to begin")
    assert volumes[-1].data > 0
