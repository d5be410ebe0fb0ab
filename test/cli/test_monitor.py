import io
import json
import sys
from types import SimpleNamespace

import pytest
from rich.cells import cell_len
from rich.console import Console
from support.graph import Graph, node_command

from ansatz_tube_ros.cli.fleet_view import plain_lines, screen, snapshot
from ansatz_tube_ros.cli.main import main
from ansatz_tube_ros.ros.fleet import MOST_VEHICLES, Fleet

MONITOR = [sys.executable, "-m", "ansatz_tube_ros", "monitor"]


def status(namespace, concern="tube", level=0, message="", **values):
    """A stand-in for a DiagnosticStatus."""
    values = values or {"tube_gauge": 0.4}
    return SimpleNamespace(
        name=f"{namespace}/controller: {concern}",
        hardware_id=namespace,
        level=bytes([level]),
        message=message,
        values=[SimpleNamespace(key=key, value=str(value)) for key, value in values.items()],
    )


def fleet_of(*statuses, named=()):
    fleet = Fleet(named)
    for one in statuses:
        fleet.hear(one, 0.0)
    return fleet


def shown(fleet, now=0.0, width=120, height=30, encoding="utf-8"):
    stream = io.TextIOWrapper(io.BytesIO(), encoding)
    console = Console(file=stream, width=width, height=height)
    console.print(screen(fleet, now, console))
    stream.seek(0)
    return stream.read().splitlines()


def test_a_silent_vehicle_shows_no_old_figures_even_if_its_learner_speaks():
    fleet = fleet_of(status("/a"), named=["a", "/b/"])
    fleet.hear(status("/a", "learning", stage="training: fit", progress=0.5, epoch=9), 6.0)
    assert plain_lines(fleet, 1.0)[0].startswith("/a ok | gauge 0.40")
    assert plain_lines(fleet, 7.0) == [
        "/a SILENT | learner training 50 % | nothing heard from the controller for 7 s",
        "/b SILENT | nothing heard from the controller yet",
    ]


def test_other_nodes_and_unnamed_vehicles_are_ignored():
    foreign = status("/px4", "state", 2, armed=True), status("serial 7"), status("/b", "battery")
    assert "No vehicle heard" in shown(fleet_of(*foreign))[0]
    assert list(snapshot(fleet_of(status("/a"), status("/b"), named=["b"]), 0.0)) == ["/b"]
    assert len(fleet_of(*(status(f"/v{i}") for i in range(999))).vehicles) == MOST_VEHICLES


def test_a_problem_that_has_passed_is_still_listed_once():
    left = [status("/a", level=2, message=f"left {i}", tube_gauge=1.2, alarms="x") for i in (1, 2)]
    lines = shown(fleet_of(status("/a"), *left, status("/a")))
    assert lines[0] == "1 ok"
    assert "gauge ▄!!▄" in lines
    assert [line[9:] for line in lines[lines.index("Earlier") + 1 :]] == ["/a: left 1"]


@pytest.mark.parametrize(("width", "height"), [(28, 8), (40, 12), (80, 24), (200, 50)])
def test_a_small_terminal_keeps_the_worst_vehicle_and_its_gauge(width, height):
    calm = [status(f"/lab/north/uav{i}") for i in range(30)]
    fleet = fleet_of(*calm, status("/lab/north/uav99", level=2, message="x " * 99, tube_gauge=1.31))
    lines = shown(fleet, width=width, height=height)
    assert len(lines) < height
    assert max(map(cell_len, lines)) <= width
    assert any(all(word in line for word in ("uav99", "ERROR", "1.31")) for line in lines)


def test_what_a_vehicle_says_stays_text():
    said = "[red]x[/] :smile: \x1b[2J\n"
    fleet = fleet_of(status("/[b]", level=1, message=said, tube_gauge="nan", missed="x"))
    for lines in (shown(fleet, encoding="ascii"), plain_lines(fleet, 0.0)):
        assert "[red]x[/] :smile: ?[2J?" in lines[-1]
        assert "/[b]" in lines[-1]


@pytest.mark.parametrize("seconds", ["0", "nan", "inf"])
def test_a_bad_duration_is_refused(seconds, capsys):
    assert main(["monitor", "--seconds", seconds]) == 2
    assert "--seconds" in capsys.readouterr().err


def test_it_finds_a_real_controller_and_says_when_that_dies(tmp_path):
    pytest.importorskip("rclpy")
    with Graph(tmp_path) as graph:
        controller = graph.start(
            [*node_command("controller", mpc__solver="osqp"), "-r", "__ns:=/a"]
        )
        monitor = graph.start(MONITOR)

        def said(words):
            lines = graph.log_of(monitor).splitlines()
            return lines and words in lines[-1] and lines[-1]

        line = graph.until(lambda: said("/a/odom is silent"), "the controller's state")
        assert "/a ERROR | mode waiting, epoch 0, exits 0" in line
        once = graph.start([*MONITOR, "a", "b", "--json", "--seconds", "0.1"])
        assert once.wait(60) == 1
        assert json.loads(graph.log_of(once))["vehicles"]["/b"]["state"] == "silent"
        controller.kill()
        graph.until(lambda: said("/a SILENT | nothing heard from the controller for"), "silence")
        monitor.terminate()
        assert monitor.wait(60) == 0
        assert "\x1b" not in graph.log_of(monitor)
