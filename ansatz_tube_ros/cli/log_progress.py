"""What `learn` and `evaluate` both show: progress bars over their logs, and figures."""

import argparse
import sys
from typing import Any

from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn

from ansatz_tube_ros.cli.log_options import read_options
from ansatz_tube_ros.cli.terminal import plain_console
from ansatz_tube_ros.files import to_json
from ansatz_tube_ros.learning.preparation import Prepared, prepare
from ansatz_tube_ros.settings import Settings


def bars() -> Progress:
    """Bars on standard error, if that is a terminal. They vanish, so an error stays one line."""
    console = plain_console(stderr=True)
    return Progress(
        TextColumn("{task.description:<26}"),
        BarColumn(),
        TaskProgressColumn(),
        TimeElapsedColumn(),
        console=console,
        transient=True,
        redirect_stdout=False,
        disable=not console.is_terminal,
    )


def prepared(
    arguments: argparse.Namespace, settings: Settings, progress: Progress, *, identify: bool
) -> Prepared:
    """The tracks of the logs that the arguments name."""
    task = progress.add_task("reading logs", total=None)
    return prepare(
        arguments.logs,
        read_options(arguments),
        settings,
        identify=identify,
        progress=lambda done, count: progress.update(task, completed=done, total=count),
    )


def print_json(result: dict[str, Any], logs: Prepared) -> None:
    """Print the result with the report on each log. Warnings go to standard error as well."""
    for report in logs.reports:
        if report.left_out or report.warnings:
            print(report, file=sys.stderr)
    print(to_json({**result, "logs": [report.to_json() for report in logs.reports]}), end="")


def triple(values: list[float], digits: int = 2) -> str:
    """A figure for each axis."""
    return ", ".join(f"{value:.{digits}f}" for value in values)
