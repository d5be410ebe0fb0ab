"""The real nodes, as processes, over DDS."""

import array
import json
import signal
import subprocess
import sys

import numpy as np
import pytest
from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus
from geometry_msgs.msg import PoseStamped
from lifecycle_msgs.msg import Transition
from lifecycle_msgs.srv import ChangeState
from nav_msgs.msg import Odometry, Path
from std_msgs.msg import Float64, Float64MultiArray, String, UInt8MultiArray, UInt32
from std_srvs.srv import Trigger
from support.fields import PAPER, constant_field
from support.graph import Graph, node_command
from support.launching import launched
from trajectory_msgs.msg import MultiDOFJointTrajectory
from visualization_msgs.msg import MarkerArray

from ansatz_tube_ros import Field
from ansatz_tube_ros.ros.isolation import isolated_environment
from ansatz_tube_ros.ros.messages import LATCHED, xyz_of


def status(messages, concern):
    """The latest status of a concern, as its level, message and values."""
    found = [s for message in messages for s in message.status if s.name.endswith(f": {concern}")]
    if not found:
        return None, "", {}
    return found[-1].level, found[-1].message, {pair.key: pair.value for pair in found[-1].values}


def test_the_launch_file_learns_and_each_node_survives_the_others_death(tmp_path):
    config = tmp_path / "config.yaml"
    # As people write them: ROS's own reader refuses the byte-order mark and both lists.
    values = "learner.epoch_seconds: 6, figure.size: [1, 1, 0.3], limits.walls: []"
    config.write_text(f"/**: {{ros__parameters: {{{values}}}}}", "utf-16")
    commands = {
        n.executable: n.command for n in launched("sim.launch.xml", namespace="uav", config=config)
    }
    assert sorted(commands) == ["controller", "learner", "simulator"]
    with Graph(tmp_path) as graph:
        running = {name: graph.start(command) for name, command in commands.items()}
        epochs = graph.listen(UInt32, "/uav/tube/epoch", LATCHED)
        volumes = graph.listen(Float64, "/uav/tube/volume")
        fields = graph.listen(UInt8MultiArray, "/uav/field", LATCHED)
        reports = graph.listen(DiagnosticArray, "/diagnostics")
        graph.until(lambda: epochs and fields and volumes, "the controller and the learner")
        graph.until(lambda: epochs[-1].data, "a learned field to be flown")
        graph.until(lambda: volumes[-1].data < volumes[0].data / 2, "the tube to shrink")

        running["learner"].kill()
        graph.until(lambda: "learner" in status(reports, "field")[1], "the learner to be missed")
        field = Field.from_bytes(bytes(fields[-1].data))
        assert status(reports, "field")[2]["hash"] == field.checksum

        running["controller"].send_signal(signal.SIGINT)
        assert running["controller"].wait(20) == 0
        assert "Traceback" not in graph.log_of(running["controller"])
        assert "Solver: acados" in graph.log_of(running["controller"])
        fields.clear()
        graph.start(commands["learner"])
        graph.until(lambda: fields, "the learner to go on from its folder")
        assert Field.from_bytes(bytes(fields[0].data)).epoch >= field.epoch
        epochs.clear()
        graph.start(commands["controller"])
        graph.until(lambda: epochs and epochs[-1].data >= field.epoch, "a late controller's field")


class TestOneFlight:
    """One controller and simulator serve these in turn."""

    @pytest.fixture(scope="class")
    @classmethod
    def graph(cls, tmp_path_factory):
        with Graph(tmp_path_factory.mktemp("flight")) as graph:
            graph.start(node_command("simulator", sim__reference=False))
            graph.controller = graph.start(
                node_command("controller", limits__walls=[1.0, 0.0, 0.0, 3.0])
            )
            graph.modes = graph.listen(String, "mode", LATCHED)
            graph.reports = graph.listen(DiagnosticArray, "/diagnostics")
            graph.odometry = graph.listen(Odometry, "odom", 1)
            # DDS may find one node seconds after the other.
            graph.until(lambda: graph.modes and graph.odometry and graph.reports, "both nodes")
            graph.until(lambda: graph.modes[-1].data == "hold", "the hold")
            yield graph

    def test_every_monitoring_topic_is_published(self, graph):
        scalars = ("volume", "volume_7d", "gauge", "w_gauge", "coverage")
        kinds = {
            **{f"tube/{name}": Float64 for name in scalars},
            **dict.fromkeys(("tube/half_widths", "tube/margins", "telemetry"), Float64MultiArray),
            "tube/markers": MarkerArray,
            "plan": Path,
        }
        heard = {topic: graph.listen(kind, topic, 1) for topic, kind in kinds.items()}
        settings = graph.listen(String, "tube/settings", LATCHED)
        graph.until(lambda: all(heard.values()) and settings, "every topic")
        margins = heard["tube/margins"][-1]
        wall = dict(zip(margins.layout.dim[0].label.split(","), margins.data, strict=True))[
            "wall 1"
        ]
        assert wall == pytest.approx(3 - heard["tube/half_widths"][-1].data[0], abs=0.1)
        assert xyz_of(heard["plan"][-1].poses[-1].pose.position) == pytest.approx(
            [0, 0, 2], abs=0.2
        )
        assert json.loads(settings[0].data)["limits.walls"] == [1, 0, 0, 3]
        for subscription in list(graph.node.subscriptions):
            if subscription.topic_name[1:] in kinds:
                graph.node.destroy_subscription(subscription)

    def test_it_flies_to_a_goal(self, graph):
        goal = PoseStamped()
        goal.pose.position.x, goal.pose.position.z = 1.0, 2.5
        graph.publisher(PoseStamped, "goal_pose").publish(goal)
        graph.until(
            lambda: np.allclose(
                xyz_of(graph.odometry[-1].pose.pose.position), [1, 0, 2.5], atol=0.1
            ),
            "the goal",
        )

    def test_bad_messages_are_dropped_and_reported(self, graph):
        broken = Odometry()
        broken.pose.pose.position.x = float("nan")
        graph.publisher(Odometry, "odom").publish(broken)
        graph.until(lambda: "position" in status(graph.reports, "state")[1], "the bad state")
        graph.publisher(MultiDOFJointTrajectory, "reference").publish(MultiDOFJointTrajectory())
        graph.until(lambda: "one point" in status(graph.reports, "state")[1], "the bad reference")
        assert graph.controller.poll() is None

    def test_a_bad_field_is_refused_and_the_last_good_one_stays(self, graph):
        publisher = graph.publisher(UInt8MultiArray, "field", LATCHED)
        good = constant_field(1.5, epoch=4)
        for data, words, level in (
            (good.to_bytes(), "epoch 4", DiagnosticStatus.OK),
            (good.to_bytes()[:-50], "refused", DiagnosticStatus.WARN),
            (constant_field(0.5, PAPER).to_bytes(), "paper model", DiagnosticStatus.WARN),
            (constant_field(9.0).to_bytes(), "not certified", DiagnosticStatus.WARN),
        ):
            publisher.publish(UInt8MultiArray(data=array.array("B", data)))
            graph.until(lambda words=words: words in status(graph.reports, "field")[1], words)
            assert status(graph.reports, "field")[0] == level
            assert status(graph.reports, "field")[2]["hash"] == good.checksum

    def test_the_controller_is_small_and_has_no_torch(self, graph):
        with open(f"/proc/{graph.controller.pid}/maps") as libraries:
            assert "torch" not in libraries.read()
        with open(f"/proc/{graph.controller.pid}/status") as facts:
            resident = next(int(line.split()[1]) for line in facts if line.startswith("VmRSS"))
        assert resident < 200 * 1024

    def test_deactivating_stops_the_commands_and_activating_resumes_them(self, graph):
        commands = graph.listen(Float64MultiArray, "command", 1)
        for number, flowing in (
            (Transition.TRANSITION_DEACTIVATE, False),
            (Transition.TRANSITION_ACTIVATE, True),
        ):
            request = ChangeState.Request(transition=Transition(id=number))
            assert graph.call(ChangeState, "controller/change_state", request).success
            graph.spin(0.5)
            commands.clear()
            if flowing:
                graph.until(lambda: commands, "commands")
            else:
                graph.spin(0.5)
                assert not commands

    def test_it_lands_and_takes_off_again(self, graph):
        graph.until(lambda: graph.modes[-1].data == "hold", "the hold")
        assert graph.call(Trigger, "land").success
        graph.until(lambda: graph.modes[-1].data == "waiting", "the landing")
        assert graph.odometry[-1].pose.pose.position.z < 0.05
        assert graph.call(Trigger, "takeoff").success
        graph.until(lambda: graph.odometry[-1].pose.pose.position.z > 1.3, "the take-off")


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["-p", "limits.tilt:=95"], "limits.tilt"),
        (["-p", "hover_trust:=0.4"], "did you mean hover_thrust"),
        (["-p", "field_file:=missing.npz"], "missing.npz"),
        (["--params-file", "missing.yaml"], "missing.yaml"),
        (["--params-file", "broken.yaml"], "broken.yaml"),
    ],
)
def test_a_wrong_parameter_gets_one_line_and_exit_code_2(words, cause, tmp_path):
    (tmp_path / "broken.yaml").write_text("/**: {ros__parameters: {limits.walls: [1, 0")
    command = [*node_command("controller"), *words]
    done = subprocess.run(
        command,
        cwd=tmp_path,
        env=isolated_environment(),
        capture_output=True,
        text=True,
        timeout=90,
    )
    (line,) = done.stderr.splitlines()
    assert done.returncode == 2 and cause in line


def test_the_demo_retrains_and_writes_a_run_and_its_report(tmp_path):
    command = [sys.executable, "-m", "ansatz_tube_ros", "demo", "--seconds", "25"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=240)
    assert done.returncode == 0, done.stderr
    run = tmp_path / "runs" / "demo-1"
    summary = json.loads((run / "summary.json").read_text())
    assert summary["complete"] and len(summary["epochs"]) >= 2
    assert summary["epochs"][-1]["volume"] < summary["epochs"][0]["volume"]
    assert Field.load(run / "epoch-1" / "field.npz").size
    assert (run / "report.html").exists() and "runs/demo-1" in done.stdout
