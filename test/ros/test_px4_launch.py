"""The PX4 launch files and configurations, checked by starting their nodes."""

import contextlib
import itertools

import numpy as np
import pytest
from rcl_interfaces.srv import GetParameters
from rosgraph_msgs.msg import Clock
from std_msgs.msg import Float64MultiArray, String
from std_srvs.srv import Trigger
from support.autopilot import Autopilot
from support.autopilot_dds import DdsFace
from support.autopilot_mavlink import MavlinkFace, free_port
from support.graph import Graph
from support.launching import PACKAGE, ROOT, declared_arguments, launched
from support.px4_messages import px4_msgs_folder
from support.px4_rig import publish_clock

from ansatz_tube_ros.field.field import Field
from ansatz_tube_ros.ros.messages import LATCHED
from ansatz_tube_ros.settings.loading import load_settings, parameter_file
from ansatz_tube_ros.tube.certificate import certify
from ansatz_tube_ros.vehicle.thrust import ThrustCurve


def parameters(graph, node, *names):
    values = graph.call(GetParameters, f"{node}/get_parameters", GetParameters.Request(names=names))
    return [value.string_value or value.integer_value for value in values.values]


@pytest.mark.parametrize(
    "config", sorted((ROOT / "config").glob("px4*.yaml")), ids=lambda p: p.name
)
def test_each_configuration_leaves_the_prior_room_to_fly(config):
    settings = load_settings(config)
    assert certify(Field.prior(settings), settings).certified


def test_the_x500s_thrust_curve_is_that_of_its_rotors():
    curve, commands = (
        ThrustCurve.of(load_settings(ROOT / "config/px4_x500.yaml")),
        np.linspace(0, 1, 5),
    )
    rotors = 4 * 8.54858e-6 * (150 + 850 * commands) ** 2 / 2.0643
    assert curve.acceleration(commands) == pytest.approx(rotors, rel=2e-3)


def test_arguments_choose_the_nodes():
    def started(name, **arguments):
        return [node.executable for node in launched(name, **arguments)]

    assert started("px4.launch.xml") == started("px4_sitl.launch.xml") == ["controller", "learner"]
    assert started("px4.launch.xml", learner="false", figure="true") == ["controller", "figure"]
    assert "parameter_bridge" in started("px4_sitl.launch.xml", use_sim_time="true")
    assert (
        declared_arguments("px4.launch.xml").keys()
        < declared_arguments("px4_sitl.launch.xml").keys()
    )


@pytest.mark.parametrize(
    ("name", "airframe", "learner"),
    [("px4.launch.xml", "my-quadrotor", "true"), ("px4_sitl.launch.xml", "px4-x500", "false")],
)
def test_the_nodes_start_with_their_arguments(tmp_path, name, airframe, learner):
    url = f"udpin:127.0.0.1:{free_port()}"
    given = {"namespace": "uav", "link": "mavlink", "system_id": 3, "url": url, "figure": "true"}
    with Graph(tmp_path) as graph:
        nodes = launched(name, learner=learner, **given)
        processes = [graph.start(node.command) for node in nodes]
        names = "link", "px4.system_id", "mavlink.url"
        assert parameters(graph, "/uav/controller", *names) == ["mavlink", 3, url]
        for node in nodes:
            assert parameters(graph, f"/uav/{node.executable}", "vehicle.name") == [airframe]
    assert [process.returncode for process in processes] == [0] * len(nodes)


def test_two_vehicles_fly_side_by_side(tmp_path, monkeypatch):
    """One on each link, each in a process of its own. The clock waits for both controllers."""
    monkeypatch.setenv("PYTHONPATH", str(px4_msgs_folder("1.17")), prepend=":")
    config = tmp_path / "vehicle.yaml"
    config.write_text(parameter_file({"hover_thrust": 0.52, "flight.takeoff_height": 1.0}))
    starts = {"one": (0.0, 0.0, 0.0), "two": (2.0, 0.0, 0.0)}
    one, two = Autopilot(starts["one"], 1), Autopilot(starts["two"], 2)
    with Graph(tmp_path) as graph, contextlib.closing(MavlinkFace(two)) as radio:
        faces = DdsFace(one, graph.node, "/one"), radio
        common = {"config": config, "learner": "false", "use_sim_time": "true"}
        for node in (
            *launched("px4_sitl.launch.xml", namespace="one", **common),
            *launched(
                "px4.launch.xml",
                namespace="two",
                link="mavlink",
                system_id=2,
                url=radio.url,
                **common,
            ),
        ):
            if node.package == PACKAGE:
                graph.start(node.command)
        clock = graph.node.create_publisher(Clock, "/clock", 1)
        modes = [graph.listen(String, f"/{name}/mode", LATCHED) for name in starts]
        rows = [graph.listen(Float64MultiArray, f"/{name}/telemetry") for name in starts]
        graph.until(lambda: all(modes) and clock.get_subscription_count() == 2, "both controllers")

        def fly(until, seconds):
            for _ in range(round(seconds / 0.02)):
                before = [len(heard) for heard in rows]
                for _, face in itertools.product(range(2), faces):
                    face.autopilot.advance()
                    face.exchange()
                publish_clock(clock, one.time)
                with contextlib.suppress(AssertionError):
                    graph.until(
                        lambda before=before: all(
                            len(r) > n for r, n in zip(rows, before, strict=True)
                        ),
                        "a tick of each",
                        patience=2.0 if all(before) else 0.05,
                    )
                graph.spin(0.002)
                if until():
                    return True
            return False

        assert fly(lambda: all(len(heard) > 10 for heard in rows), 20)
        assert graph.call(Trigger, "/two/takeoff").success
        assert fly(lambda: two.armed, 5) and not one.commands
        assert graph.call(Trigger, "/one/takeoff").success
        assert fly(lambda: all(heard[-1].data == "hold" for heard in modes), 10)
        assert one.position == pytest.approx([0, 0, 1], abs=0.2)
        assert two.position == pytest.approx([2, 0, 1], abs=0.2)
