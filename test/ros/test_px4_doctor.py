"""`ansatz-tube doctor`, against a stand-in autopilot that runs in real time."""

import contextlib
import json
import os
import sys
import threading
import time

import pytest
from nav_msgs.msg import Odometry
from support.autopilot import PERIOD, Autopilot
from support.autopilot_dds import DdsFace, use_px4_msgs
from support.autopilot_mavlink import ONBOARD, MavlinkFace, free_port
from support.graph import Graph

from ansatz_tube_ros.cli.main import main
from ansatz_tube_ros.control import solvers
from ansatz_tube_ros.errors import InstallationError
from ansatz_tube_ros.ros.checkup import dds
from ansatz_tube_ros.ros.checkup.failsafe import check_parameters
from ansatz_tube_ros.settings import Settings
from ansatz_tube_ros.settings.loading import parameter_file


@pytest.fixture
def doctor(tmp_path, capsys):
    """Runs the command, and returns the checks by name, and the names of those that failed."""

    def run(parameters, *options):
        config = tmp_path / "vehicle.yaml"
        unused = f"udpin:127.0.0.1:{free_port()}"
        config.write_text(
            parameter_file({"hover_thrust": 0.5, "mavlink.url": unused, **parameters})
        )
        code = main(["doctor", "--config", str(config), "--json", "--seconds", "1.5", *options])
        found = json.loads(capsys.readouterr().out)
        failed = {check["name"] for check in found["checks"] if check["status"] == "fail"}
        assert code == bool(failed) != found["ok"]
        return {check["name"]: check for check in found["checks"]}, failed

    return run


@contextlib.contextmanager
def running(*steps):
    """Calls each step at 100 Hz on a thread, catching up if the machine is busy."""
    stop = threading.Event()

    def loop():
        due = time.monotonic()
        while not stop.wait(due - time.monotonic()):
            due += PERIOD
            for step in steps:
                step()

    thread = threading.Thread(target=loop)
    thread.start()
    try:
        yield
    finally:
        stop.set()
        thread.join()


@contextlib.contextmanager
def on_mavlink(px4, **options):
    with contextlib.closing(MavlinkFace(px4, **options)) as face, running(face.exchange):
        yield face


def test_with_no_configuration_it_checks_the_installation_alone(capsys):
    assert main(["doctor"]) == 0
    printed = capsys.readouterr().out
    assert "solver" in printed and "not checked" in printed and "0 failed" in printed


@pytest.mark.parametrize(("choice", "status"), [("acados", "fail"), ("auto", "warn")])
def test_a_missing_solver(doctor, monkeypatch, choice, status):
    def missing(*_):
        raise InstallationError("acados is not installed")

    monkeypatch.setattr(solvers, "AcadosSolver", missing)
    solver = doctor({"mpc.solver": choice}, "--seconds", "0")[0]["solver"]
    assert solver["status"] == status and "acados is not installed" in solver["detail"]


@pytest.mark.parametrize(
    ("parameters", "name"),
    [
        ({"hover_thrust": 0.95}, "hover thrust"),
        ({"hover_thrust": 0.11}, "hover thrust"),
        ({"field_file": "missing.npz"}, "field"),
    ],
)
def test_a_configuration_that_cannot_fly(doctor, parameters, name):
    assert doctor(parameters, "--seconds", "0")[1] == {name}


def test_missing_px4_msgs(doctor, monkeypatch):
    monkeypatch.setitem(sys.modules, "px4_msgs.msg", None)
    assert doctor({"link": "px4"})[1] == {"px4_msgs"}


@pytest.mark.parametrize("options", [["--seconds", "nan"], ["--namespace", "1 a"], ["--link", "x"]])
def test_bad_options_get_one_line(capsys, options):
    assert main(["doctor", *options]) == 2
    assert capsys.readouterr().err.count("\n") == 1


@pytest.mark.parametrize(
    ("values", "statuses"),
    [
        *[({"COM_OBL_RC_ACT": action}, ["fail"]) for action in (0, 1, 2, 6, 7, 99)],
        ({"COM_OBL_RC_ACT": 3}, ["warn"]),
        ({"COM_OBL_RC_ACT": 4, "COM_OF_LOSS_T": 1.0, "MPC_THR_HOVER": 0.52}, ["ok", "ok"]),
        ({"COM_OBL_RC_ACT": 5, "COM_OF_LOSS_T": 5.0}, ["fail"]),
        ({"MPC_THR_HOVER": 0.6}, ["warn", "warn"]),
        ({"MPC_THR_HOVER": 0.3, "MAV_FWDEXTSP": 0}, ["warn", "fail", "fail"]),
    ],
)
def test_px4s_parameters(values, statuses):
    checks = check_parameters(values, Settings.of({"link": "mavlink"}))
    assert [check.status for check in checks] == statuses


def test_a_sound_mavlink_vehicle_passes_and_is_never_commanded(doctor):
    px4 = Autopilot()
    with on_mavlink(px4) as face:
        checks, failed = doctor({"link": "mavlink", "mavlink.url": face.url})
    assert not failed and face.rates["ODOMETRY"] == 100
    assert checks["offboard loss"]["detail"] == "COM_OBL_RC_ACT is 5 (Hold) after 1 s"
    assert not px4.commands and not px4.setpoints


def test_a_mavlink_vehicle_with_everything_wrong(doctor):
    px4 = Autopilot()
    px4.valid = False
    px4.parameters.update(COM_OBL_RC_ACT=0, MPC_THR_HOVER=0.25)
    with on_mavlink(px4, rates={**ONBOARD, "ODOMETRY": 100}) as face:
        failed = doctor({"link": "mavlink"}, "--url", face.url)[1]
    assert failed == {"estimate", "offboard loss", "PX4's hover thrust"}


def test_a_slow_stream_that_cannot_be_raised(doctor):
    with on_mavlink(Autopilot(), rates={"HEARTBEAT": 1, "ODOMETRY": 10}, answers=False) as face:
        checks, failed = doctor({"link": "mavlink", "mavlink.url": face.url})
    assert failed == {"state rate"} and checks["offboard loss"]["status"] == "warn"


def test_a_silent_autopilot(doctor):
    checks, failed = doctor({"link": "mavlink"})
    assert failed == {"link"} and "no HEARTBEAT" in checks["link"]["detail"]


def test_a_sound_dds_vehicle_passes_with_its_parameters_read_over_mavlink(doctor, tmp_path):
    px4 = Autopilot(system_id=2)
    with Graph(tmp_path) as graph, on_mavlink(px4) as radio:
        face = DdsFace(px4, graph.node, "/px4_1")
        with running(face.exchange):
            options = "--namespace", "px4_1", "--system-id", "2"
            checks, failed = doctor({"link": "px4", "mavlink.url": radio.url}, *options)
        graph.spin(0.1)
    assert not failed and checks["offboard loss"]["status"] == checks["link"]["status"] == "ok"
    assert not any(face.received.values()) and not px4.commands


def test_px4_msgs_of_another_version(doctor, tmp_path):
    with (
        Graph(tmp_path) as graph,
        running(DdsFace(Autopilot(), graph.node, firmware="1.14").exchange),
    ):
        checks, failed = doctor({"link": "px4"})
    assert failed == {"px4_msgs match", "link"}
    assert "PX4 has /fmu/out/vehicle_status, but" in checks["px4_msgs match"]["detail"]


def test_px4_msgs_of_another_size(doctor, tmp_path):
    with Graph(tmp_path) as graph:
        face = DdsFace(Autopilot(), graph.node)
        face.muted.add("vehicle_status")
        kind = use_px4_msgs("1.17").VehicleStatus
        shorter = graph.node.create_publisher(kind, "fmu/out/vehicle_status_v1", 1)
        with running(face.exchange, lambda: shorter.publish(b"\0\1\0\0" + bytes(12))):
            checks, failed = doctor({"link": "px4"})
    assert failed == {"px4_msgs match"} and "has 16 bytes" in checks["px4_msgs match"]["detail"]


def test_the_middlewares_complaint_of_longer_messages_is_understood(doctor, tmp_path, monkeypatch):
    """A fake: one process cannot hold two sizes of a type, so it prints Fast DDS's line itself."""
    line = b"Change payload size of '188' bytes is larger than the history payload size of '19'\n"
    monkeypatch.setattr(dds, "_other_sizes", lambda *_: os.write(2, line) * [])
    with Graph(tmp_path) as graph, running(DdsFace(Autopilot(), graph.node).exchange):
        checks, failed = doctor({"link": "px4"})
    assert failed == {"px4_msgs match"} and "longer" in checks["px4_msgs match"]["detail"]


def test_a_silent_odom_is_named_and_a_live_one_passes(doctor, tmp_path):
    with Graph(tmp_path) as graph:
        odom = graph.node.create_publisher(Odometry, "/uav/odom", 1)
        with running(lambda: odom.publish(Odometry())):
            assert doctor({})[0]["link"]["detail"].startswith("/odom is silent")
            assert not doctor({}, "--namespace", "/uav")[1]
