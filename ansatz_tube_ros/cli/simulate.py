"""`ansatz-tube simulate`."""

import argparse
import contextlib
import math
from pathlib import Path
from typing import Any

from rich.console import Console

from ansatz_tube_ros.cli.epoch_table import HEADER, epoch_line
from ansatz_tube_ros.cli.native_output import stdout_to_stderr
from ansatz_tube_ros.cli.options import add_config, add_json, check_range
from ansatz_tube_ros.cli.terminal import plain_console, progress_bars
from ansatz_tube_ros.errors import SettingsError
from ansatz_tube_ros.files import claim_folder, to_json
from ansatz_tube_ros.settings import STEP, Settings
from ansatz_tube_ros.settings.loading import load_settings
from ansatz_tube_ros.settings.parameters import PLANTS, SHAPES, SOLVERS
from ansatz_tube_ros.sim.loop import Loop
from ansatz_tube_ros.sim.run_folder import RunFolder

_MOST_EPOCHS, _MOST_SECONDS = 1000, 3600.0


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """The options; each overrides the parameter file."""
    add = parser.add_argument
    add("--out", type=Path, required=True, metavar="DIR", help="a new or empty run folder")
    add("--plant", choices=PLANTS, help="the simulated vehicle (default: rotorpy)")
    add("--epochs", type=int, default=5, metavar="N", help="epochs to fly (default: 5)")
    add("--seconds", type=float, metavar="S", help="length of each epoch (default: 30)")
    add("--seed", type=int, metavar="N", help="seed of gusts and noise (default: 0)")
    add("--solver", choices=SOLVERS, help="default: acados where it works, else OSQP")
    add("--field", metavar="FIELD", help="fly this field in the first epoch")
    add("--gust", type=float, metavar="M_PER_S", help="standard deviation of gusts (default: 0.3)")
    add("--fence", type=float, metavar="X", help="add walls at px = ±X")
    add("--shape", choices=SHAPES, help="the template's shape; none turns off tightening")
    add("--no-reanchor", action="store_true", help="leave the nominal state after a tube exit")
    add_config(parser)
    add_json(parser)


def run(arguments: argparse.Namespace) -> int:
    """Fly the epochs, and write each as it ends."""
    settings = _settings(arguments)
    seconds = settings.learner.epoch_seconds if arguments.seconds is None else arguments.seconds
    check_range("--epochs", arguments.epochs, 1, _MOST_EPOCHS)
    check_range("--seconds", seconds, STEP, _MOST_SECONDS)
    with stdout_to_stderr() if arguments.json else contextlib.nullcontext():
        console = plain_console(stderr=arguments.json, soft_wrap=True)
        summary = _fly(Loop(settings), arguments.out, arguments.epochs, seconds, console)
    if arguments.json:
        print(to_json(summary), end="")
    return 0


def _fly(loop: Loop, out: Path, epochs: int, seconds: float, console: Console) -> dict[str, Any]:
    solver = loop.control.planner.solver.name
    folder = RunFolder(claim_folder(out), loop.settings, "simulate", solver)
    console.print(f"Flying the {loop.settings.sim.plant} plant with {solver}.\n{HEADER}")
    with progress_bars(console) as bar:
        task = bar.add_task("flying and learning", total=epochs * round(seconds / STEP))
        for epoch in loop.epochs(epochs, seconds, lambda: bar.advance(task)):
            learning = epoch.outcome.figures() if epoch.outcome else None
            console.print(epoch_line(folder.add(epoch.field, epoch.rows, learning)))
    folder.finish()
    console.print(f"The run is in {folder.path}")
    return folder.summary


def _settings(arguments: argparse.Namespace) -> Settings:
    settings = load_settings(
        arguments.config,
        {
            "sim.plant": arguments.plant,
            "sim.seed": arguments.seed,
            "sim.gust": arguments.gust,
            "mpc.solver": arguments.solver,
            "field_file": arguments.field,
            "tube.shape": arguments.shape,
            "tube.reanchor": False if arguments.no_reanchor else None,
        },
    )
    if (fence := arguments.fence) is None:
        return settings
    if not (math.isfinite(fence) and fence > 0):
        raise SettingsError(f"--fence is {fence:g}; it must be a positive distance in metres")
    walls = (*settings.limits.walls, 1.0, 0.0, 0.0, fence, -1.0, 0.0, 0.0, fence)
    return settings.replace({"limits.walls": walls})
