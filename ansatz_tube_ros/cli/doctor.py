"""`ansatz-tube doctor`."""

import argparse
import dataclasses
import re
import sys
from collections.abc import Iterator

from rich.table import Table
from rich.text import Text

from ansatz_tube_ros.cli.options import add_config, add_json
from ansatz_tube_ros.cli.terminal import plain_console
from ansatz_tube_ros.errors import SettingsError
from ansatz_tube_ros.files import to_json
from ansatz_tube_ros.ros.checkup import installation
from ansatz_tube_ros.ros.checkup.check import Check
from ansatz_tube_ros.ros.checkup.failsafe import check_parameters
from ansatz_tube_ros.settings import Settings
from ansatz_tube_ros.settings.loading import load_settings
from ansatz_tube_ros.text import printable

_STYLES = {"ok": "green", "warn": "yellow", "fail": "bold red"}
_SHORTEST, _LONGEST = 1.5, 60.0
"""How long to listen, s. PX4's status comes once a second."""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """The configuration, and what px4.launch.xml lets its arguments replace."""
    add_config(parser)
    parser.add_argument("--link", help="ros, px4, mavlink or gazebo, in place of the file's")
    parser.add_argument("--namespace", default="", help="the vehicle's ROS namespace")
    parser.add_argument("--system-id", type=int, metavar="N", help="in place of px4.system_id")
    parser.add_argument("--url", help="in place of mavlink.url")
    parser.add_argument(
        "--seconds",
        type=float,
        default=3.0,
        metavar="S",
        help="how long to listen to the link (default 3); 0 leaves it unchecked",
    )
    add_json(parser)


def run(arguments: argparse.Namespace) -> int:
    """Print every check. The exit code is 1 if any has failed."""
    seconds, namespace = arguments.seconds, "/" + arguments.namespace.strip("/")
    if seconds and not _SHORTEST <= seconds <= _LONGEST:
        raise SettingsError(f"--seconds is {seconds:g}; give 0, or {_SHORTEST:g} to {_LONGEST:g}")
    if not re.fullmatch(r"/|(/[A-Za-z_]\w{0,60}){1,3}", namespace, re.ASCII):
        raise SettingsError(f"--namespace {namespace!r:.60} is not a ROS name such as px4_1")
    link = arguments.link or ("mavlink" if arguments.url and not arguments.config else None)
    given = {"link": link, "px4.system_id": arguments.system_id, "mavlink.url": arguments.url}
    settings = load_settings(arguments.config, given)
    checks = list(_checks(settings, namespace, seconds if arguments.config or link else 0))
    failed = sum(check.status == "fail" for check in checks)
    if arguments.json:
        found = {"ok": not failed, "checks": [dataclasses.asdict(check) for check in checks]}
        sys.stdout.write(to_json(found))
    else:
        _show(checks, failed)
    return 1 if failed else 0


def _checks(settings: Settings, namespace: str, seconds: float) -> Iterator[Check]:
    yield from installation.check_packages(settings)
    check, settings, field = installation.check_field(settings)
    yield installation.check_solver(settings, field)
    yield check
    yield installation.check_hover_thrust(settings)
    has_mavlink = installation.installed("pymavlink", "serial")
    if not (has_mavlink if settings.link == "mavlink" else installation.installed("rclpy")):
        return
    if settings.link != "mavlink":
        from ansatz_tube_ros.ros.checkup import dds
    if has_mavlink and settings.link in ("px4", "mavlink"):
        from ansatz_tube_ros.ros.checkup import mavlink
    if settings.link == "px4":
        yield (messages := dds.check_messages())
        if messages.status == "fail":
            return
    if not seconds:
        yield Check("link", "warn", "not checked; that needs --config or --link, and --seconds")
    elif settings.link == "mavlink":
        yield from mavlink.check_mavlink(settings, seconds)
    elif settings.link == "px4":
        yield from dds.check_px4(settings, namespace, seconds)
        values = mavlink.read_parameters(settings, seconds) if has_mavlink else {}
        yield from check_parameters(values, settings)
    else:
        yield from dds.check_odom(settings, namespace, seconds)


def _show(checks: list[Check], failed: int) -> None:
    table = Table.grid(padding=(0, 2))
    for _ in range(3):
        table.add_column(overflow="fold")
    for check in checks:
        status = Text(check.status, _STYLES[check.status])
        table.add_row(status, Text(check.name), Text(printable(check.detail)))
    warned = sum(check.status == "warn" for check in checks)
    console = plain_console()
    console.print(table)
    console.print(f"\n{len(checks)} checks: {failed} failed, {warned} with a warning.")
