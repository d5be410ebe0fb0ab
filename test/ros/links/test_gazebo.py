"""The nodes of gazebo.launch.xml as real processes, over real DDS, against a fake Gazebo."""

import os
import signal

import numpy as np
import pytest
from diagnostic_msgs.msg import DiagnosticArray
from std_msgs.msg import Float64MultiArray, String
from std_srvs.srv import Trigger
from support.fake_gazebo import FakeGazebo, actuator_msgs_folder
from support.gazebo_world import CONFIG
from support.graph import Graph, node_command
from support.launching import launched

from ansatz_tube_ros.control.alarms import Alarm
from ansatz_tube_ros.control.exchange import Mode
from ansatz_tube_ros.control.telemetry import AT
from ansatz_tube_ros.learning.track import tracks_of_telemetry
from ansatz_tube_ros.ros.messages import LATCHED, row_of
from ansatz_tube_ros.settings import STEP, Settings
from ansatz_tube_ros.vehicle.model import Vehicle

LAUNCH = "gazebo.launch.xml"


class Flight:
    def __init__(self, graph, period=0.01, **arguments):
        self.graph = graph
        path = os.pathsep.join(filter(None, [actuator_msgs_folder(), os.environ.get("PYTHONPATH")]))
        self.nodes = {
            item.executable: graph.start(["env", f"PYTHONPATH={path}", *item.command])
            for item in launched(LAUNCH, namespace="uav", **arguments)
            if item.package == "ansatz_tube_ros"
        }
        self._telemetry = graph.listen(Float64MultiArray, "/uav/telemetry", 500)
        self._diagnostics = graph.listen(DiagnosticArray, "/diagnostics")
        self.world = FakeGazebo(graph, "uav", period)
        assert self.world.run(20, until=lambda: len(self._telemetry) > 5)

    @property
    def rows(self):
        self.graph.spin(0.1)
        return np.array([row_of(message) for message in self._telemetry])

    def in_mode(self, mode):
        return lambda: self._telemetry[-1].data[AT["mode"]] == mode

    def ask(self, service, then):
        assert self.graph.call(Trigger, f"/uav/{service}").success
        assert self.world.run(10, until=self.in_mode(then))

    def reports(self, text, running=False):
        def seen():
            self.world.run(self.world.period * running)
            return any(text in s.message for m in self._diagnostics for s in m.status)

        self._diagnostics.clear()
        self.graph.until(seen, repr(text))


@pytest.fixture
def graph(tmp_path):
    with Graph(tmp_path) as graph:
        yield graph


@pytest.fixture
def flight(graph):
    """A vehicle that holds after its take-off."""
    flight = Flight(graph, learner="false")
    assert not flight.world.speeds.any()
    flight.ask("takeoff", then=Mode.HOLD)
    return flight


def test_the_launch_file_starts_the_server_and_the_bridge_as_asked():
    def others(**arguments):
        items = launched(LAUNCH, **arguments)
        return {i.executable: i.arguments for i in items if i.package != "ansatz_tube_ros"}

    default = others()
    assert default["gz"] == ["sim", "-r", str(CONFIG / "gazebo_world.sdf")]
    assert f"config_file:={CONFIG / 'gazebo_bridge.yaml'}" in default["parameter_bridge"]
    own = others(gui="false", world="own.sdf", bridge="own.yaml", namespace="uav")
    assert own["gz"] == ["sim", "-r", "-s", "own.sdf"]
    assert {"config_file:=own.yaml", "__ns:=/uav"} <= set(own["parameter_bridge"])
    assert others(server="false").keys() == {"parameter_bridge"}


def test_the_launched_nodes_take_off_fly_the_figure_and_land(graph):
    flight = Flight(graph, figure="true")
    world = flight.world
    assert flight.nodes.keys() == {"controller", "figure", "learner"}
    learner = graph.listen(String, "/uav/learner/status", LATCHED)
    graph.until(lambda: learner and graph.node.count_publishers("/uav/reference"), "all nodes")
    flight.ask("takeoff", then=Mode.HOLD)
    assert world.run(30, until=lambda: world.body.position[0] > 0.3)
    flight.ask("land", then=Mode.WAITING)
    world.run(0.1)
    assert not world.speeds.any()
    assert world.body.position[2] == world.body.spawn[2]
    rows = flight.rows
    assert (rows[rows[:, AT["mode"]] == Mode.TRACKING, AT["tube_gauge"]] < 1).all()
    graph.until(lambda: '"progress": 0.0,' not in learner[-1].data, "the learner to gather rows")
    assert "Not learning" not in graph.log_of(flight.nodes["learner"])


def test_control_follows_a_slow_paused_or_rewound_clock_and_learns_nothing_across_a_jump(flight):
    """PX4-Autopilot 22522."""
    world, first = flight.world, len(flight.rows)
    world.run(0.3, pace=0.05)
    count = len(flight.rows)
    flight.reports("/uav/odom is silent: the world is paused")
    assert len(flight.rows) == count
    world.run(0.4)
    rows = flight.rows[first:]
    assert np.diff(rows[:, AT["t"]]) == pytest.approx(STEP)
    for steady in ("segment", "anchors", "missed", "mode"):
        assert np.ptp(rows[:, AT[steady]]) == 0

    place, before = world.body.position, world.time
    world.time = 0.0
    world.run(1.0)
    assert flight.in_mode(Mode.HOLD)()
    assert world.body.position == pytest.approx(place, abs=0.2)
    rows = flight.rows[first:]
    assert (rows[:, AT["alarms"]].astype(int) & Alarm.STATE_JUMPED).any()
    early, late = tracks_of_telemetry("flight", rows, Vehicle.of(Settings()))
    assert early.time[-1] == pytest.approx(before, abs=STEP)
    assert late.time[0] < 0.2


def test_after_a_world_reset_the_rotors_wait_for_a_takeoff_and_stop_with_the_node(flight):
    world = flight.world
    world.body.reset()
    world.time = 0.0
    world.exchange()
    assert not world.run(1.0, until=lambda: world.speeds.any())
    flight.ask("takeoff", then=Mode.HOLD)
    assert world.body.position[2] > 1.4
    flight.nodes["controller"].send_signal(signal.SIGINT)
    flight.graph.until(lambda: not world.speeds.any(), "the rotors to stop")
    assert flight.nodes["controller"].wait(30) == 0


def test_a_bad_pose_is_dropped_and_odometry_lost_in_a_running_world_stops_the_rotors(flight):
    world = flight.world
    place, world.body.position = world.body.position, np.full(3, np.nan)
    world.time += world.period
    world.exchange()
    assert world.speeds == pytest.approx([632] * 4, rel=0.1)
    flight.reports("a bad message was dropped")
    world.body.position = place
    world.run(0.3)
    assert world.speeds.all()

    world.time += 0.5
    flight.graph.until(lambda: world.publish_clock() or not world.speeds.any(), "a stop")
    flight.reports("no fresh valid state: the world runs without odometry")
    assert not world.run(1.0, until=lambda: world.speeds.any())
    assert flight.in_mode(Mode.WAITING)()


def test_gazebos_default_odometry_settings_are_named(graph):
    flight = Flight(graph, period=0.02, learner="false")
    flight.reports("comes at 50 Hz; set <odom_publish_frequency>", running=True)
    flight.world.body.spawn[2] = flight.world.body.position[2] = 0.0
    flight.reports("set <dimensions> to 3", running=True)


def test_a_missing_actuator_msgs_is_one_clear_line(graph, tmp_path):
    (tmp_path / "actuator_msgs.py").write_text("raise ImportError")
    process = graph.start(
        ["env", f"PYTHONPATH={tmp_path}", *node_command("controller", link="gazebo")]
    )
    assert process.wait(90) == 2
    assert "install ros-$ROS_DISTRO-actuator-msgs" in graph.log_of(process)
    assert "Traceback" not in graph.log_of(process)
