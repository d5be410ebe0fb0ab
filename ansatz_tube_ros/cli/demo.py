"""`ansatz-tube demo`."""

import argparse
import itertools
import os
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

from rich.console import Console

from ansatz_tube_ros.cli.epoch_table import HEADER, epoch_line
from ansatz_tube_ros.cli.options import add_config, check_range
from ansatz_tube_ros.cli.processes import NodeProcesses
from ansatz_tube_ros.cli.terminal import plain_console, progress_bars
from ansatz_tube_ros.control.admission import first_field
from ansatz_tube_ros.control.telemetry import AT
from ansatz_tube_ros.errors import InstallationError
from ansatz_tube_ros.files import claim_folder, write_atomically
from ansatz_tube_ros.report import write_report
from ansatz_tube_ros.ros.isolation import isolate
from ansatz_tube_ros.settings import Settings
from ansatz_tube_ros.settings.loading import parameter_file, read_parameters
from ansatz_tube_ros.sim.run_folder import RunFolder

_LONGEST = 3600.0
_PATIENCE = 180.0
"""How long the nodes may say nothing. The first start compiles the solver."""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """The options."""
    parser.add_argument(
        "--seconds", type=float, default=90.0, metavar="S", help="the whole flight (default: 90)"
    )
    parser.add_argument(
        "--out", type=Path, metavar="DIR", help="a new or empty run folder (default: runs/demo-N)"
    )
    add_config(parser)


def run(arguments: argparse.Namespace) -> int:
    """Fly, print each epoch as it ends, and write the run."""
    seconds = arguments.seconds
    check_range("--seconds", seconds, 1, _LONGEST)
    # The plain link on loopback, whatever the file says: a demo never reaches a real vehicle.
    values: dict[str, Any] = {
        "learner.epoch_seconds": min(max(seconds / 3.6, 5.0), 30.0),
        **(read_parameters(arguments.config) if arguments.config else {}),
        "link": "ros",
    }
    settings, first = first_field(Settings.of(values))
    isolate()
    from ansatz_tube_ros.ros.demo_recorder import DemoRecorder
    from ansatz_tube_ros.ros.running import ros_session

    out = claim_folder(arguments.out or _next_folder())
    values["learner.directory"] = str((out / "learner").resolve())
    write_atomically(out / "parameters.yaml", parameter_file(values))
    console = plain_console(soft_wrap=True)
    console.print(
        f"Starting three nodes on loopback, in ROS_DOMAIN_ID={os.environ['ROS_DOMAIN_ID']}."
    )
    folder = RunFolder(out, settings, "demo")
    with NodeProcesses(out / "parameters.yaml", out) as nodes:
        for name in ("learner", "controller", "simulator"):
            nodes.start(name)
        with ros_session() as going:
            recorder = DemoRecorder(first)
            try:
                _watch(recorder, nodes, folder, seconds, going, console)
            finally:
                for epoch in recorder.finished(all_of_them=True):
                    console.print(epoch_line(folder.add(*epoch)))
            interrupted = not going()
    if not interrupted:
        folder.finish()
    console.print(f"The run is in {out}")
    if folder.summary["epochs"]:
        console.print(f"Its report is {write_report(out)}")
    return 130 if interrupted else 0


def _watch(
    recorder: Any,
    nodes: NodeProcesses,
    folder: RunFolder,
    seconds: float,
    going: Callable[[], bool],
    console: Console,
) -> None:
    flown, heard = 0.0, time.monotonic()
    with progress_bars(console) as bar:
        task = bar.add_task("waiting for the nodes", total=seconds)
        while going() and flown < seconds:
            recorder.listen()
            nodes.check()
            if recorder.solver and not folder.summary["solver"]:
                folder.summary["solver"] = recorder.solver
                console.print(f"Flying for {seconds:g} s with {recorder.solver}.\n{HEADER}")
            if (row := recorder.latest) is not None and row[AT["t"]] > flown:
                flown, heard = float(row[AT["t"]]), time.monotonic()
                stage = recorder.learner.get("stage", "starting")
                doing = f"volume {row[AT['volume']]:8.3g}, learner {stage}"
                bar.update(task, completed=flown, description=doing)
            if time.monotonic() - heard > _PATIENCE:
                raise InstallationError(f"the controller is silent; see the logs in {folder.path}")
            for epoch in recorder.finished():
                console.print(epoch_line(folder.add(*epoch)))


def _next_folder() -> Path:
    return next(path for n in itertools.count(1) if not (path := Path(f"runs/demo-{n}")).exists())
