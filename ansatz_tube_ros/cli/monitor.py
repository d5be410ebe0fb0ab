"""`ansatz-tube monitor`."""

import argparse
import contextlib
import math
import time
from collections.abc import Generator, Iterator

from rich.console import Console
from rich.live import Live

from ansatz_tube_ros.cli.fleet_view import plain_lines, screen, snapshot
from ansatz_tube_ros.cli.options import add_json
from ansatz_tube_ros.cli.terminal import plain_console
from ansatz_tube_ros.errors import SettingsError
from ansatz_tube_ros.files import to_json
from ansatz_tube_ros.ros.discovery import DISCOVERY
from ansatz_tube_ros.ros.fleet import Fleet

_REFRESH = 1.0


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """The options."""
    parser.add_argument(
        "namespaces", nargs="*", metavar="NAMESPACE", help="vehicles to watch (default: all)"
    )
    parser.add_argument(
        "--seconds", type=float, metavar="S", help="stop after this long (default: at Ctrl-C)"
    )
    add_json(parser)


def run(arguments: argparse.Namespace) -> int:
    """Watch. When time runs out, the verdict is a fail if a vehicle is silent or in error."""
    seconds = arguments.seconds
    if seconds is None:
        seconds = DISCOVERY if arguments.json else math.inf
    elif not 0 < seconds < math.inf:
        raise SettingsError(f"--seconds is {seconds:g}; it must be a positive number")
    fleet, console = Fleet(arguments.namespaces), plain_console()
    began = time.monotonic()
    with contextlib.closing(_moments(fleet, seconds)) as moments:
        if arguments.json:
            *_, now = moments
            print(to_json({"vehicles": snapshot(fleet, now)}), end="")
        elif console.is_terminal and not console.is_dumb_terminal:
            now = _show(fleet, moments, console)
        else:
            now = _log(fleet, moments)
    well = [vehicle.state(now) in ("ok", "warn") for vehicle in fleet.vehicles]
    return int(now - began >= seconds and not (well and all(well)))


def _moments(fleet: Fleet, seconds: float) -> Generator[float, None, None]:
    """Listen, and give the time whenever the view is due: at least once, and at the end."""
    from ansatz_tube_ros.ros.fleet_node import FleetNode
    from ansatz_tube_ros.ros.running import ros_session

    with ros_session() as going:
        node, end = FleetNode(fleet), time.monotonic() + seconds
        while True:
            node.listen(min(_REFRESH, end - time.monotonic()))
            yield (now := time.monotonic())
            if now >= end or not going():
                return


def _show(fleet: Fleet, moments: Iterator[float], console: Console) -> float:
    """Draws only what has changed, and leaves the last view behind."""
    shown = None
    with Live(console=console, screen=True, auto_refresh=False) as live:
        for now in moments:
            if (view := (screen(fleet, now, console), console.size)) != shown:
                live.update(view[0], refresh=True)
            shown = view
    console.print(screen(fleet, now, console))
    return now


def _log(fleet: Fleet, moments: Iterator[float]) -> float:
    for now in moments:
        for line in plain_lines(fleet, now):
            print(time.strftime("%H:%M:%S"), line, flush=True)
    return now
