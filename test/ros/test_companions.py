"""The launch arguments, and the layouts, against the topics that the nodes really have."""

import re
import xml.etree.ElementTree as ElementTree

import pytest
import yaml
from support.launching import ROOT, launched

RECORDED = ("telemetry", "tube/settings", "field", "tube/markers", "tube/epoch", "plan")


def started(file="sim.launch.xml", **arguments):
    return {entry.executable: entry.arguments for entry in launched(file, **arguments)}


@pytest.mark.parametrize("record", ["", "false"])
def test_neither_rviz_nor_the_recorder_starts_unasked(record):
    assert not {"rviz2", "ros2"} & started(record=record).keys()


@pytest.mark.parametrize("file", ["sim.launch.xml", "px4.launch.xml", "gazebo.launch.xml"])
def test_the_namespace_and_the_parameter_file_reach_rviz_and_the_learner(file):
    found = started(file, namespace="uav1", rviz=True, config="mine.yaml", record="bag")
    for name in ("rviz2", "learner", "controller"):
        assert {"__ns:=/uav1", "mine.yaml"} <= set(found[name])
    assert found["rviz2"][:2] == ["-d", str(ROOT / "config" / "tube.rviz")]
    assert found["ros2"][-2:] == ["--output", "bag"]


@pytest.mark.parametrize("simulated", [True, False])
def test_the_launch_file_sets_simulation_time_but_never_unsets_it(simulated):
    found = started("companions.launch.xml", config="a.yaml", rviz=True, use_sim_time=simulated)
    given = [word for word in found["rviz2"] if word.startswith("use_sim_time")]
    assert given == ["use_sim_time:=true"] * simulated


@pytest.mark.parametrize(("namespace", "prefix"), [("", ""), ("uav1", "/uav1"), ("/a/b", "/a/b")])
def test_the_recorder_takes_this_vehicle_and_no_other(namespace, prefix):
    *command, pattern = started(namespace=namespace, record=True)["ros2"]
    assert command == ["bag", "record", "--regex"]
    wanted = [*(f"{prefix}/{topic}" for topic in RECORDED), "/diagnostics"]
    others = ["/uav10/telemetry", "/c/a/b/telemetry", f"{prefix}/field_camera", f"{prefix}/c/field"]
    assert [topic for topic in wanted + others if re.search(pattern, topic)] == wanted


def test_the_layouts_show_topics_that_the_controller_has(tmp_path):
    pytest.importorskip("rclpy")
    from support.graph import Graph, node_command

    manager = yaml.safe_load((ROOT / "config/tube.rviz").read_text())["Visualization Manager"]
    kinds = {"MarkerArray": "MarkerArray", "Path": "Path", "SetGoal": "PoseStamped"}
    wanted = {
        "/" + part["Topic"]["Value"]: kinds[part["Class"].partition("/")[2]]
        for part in manager["Displays"] + manager["Tools"]
        if "Topic" in part
    }
    for curve in ElementTree.parse(ROOT / "config/plotjuggler.xml").iter("curve"):
        topic, _, entry = curve.get("name").rpartition("/")
        scalar = "UInt32" if topic == "/tube/epoch" else "Float64"
        wanted[topic] = scalar if entry == "data" else "Float64MultiArray"
    assert wanted.pop("/learner/progress") == "Float64"
    with Graph(tmp_path) as graph:
        graph.start(node_command("controller", mpc__solver="osqp"))

        def offered():
            topics = graph.node.get_topic_names_and_types()
            return {topic: types[0].rpartition("/")[2] for topic, types in topics}

        graph.until(lambda: wanted.keys() <= offered().keys(), f"the topics {list(wanted)}")
        assert {topic: offered()[topic] for topic in wanted} == wanted
    from ansatz_tube_ros.ros.messages import FRAME

    assert manager["Global Options"]["Fixed Frame"] == FRAME
