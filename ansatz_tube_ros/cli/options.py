"""Options that several subcommands share."""

import argparse
from pathlib import Path

from ansatz_tube_ros.errors import SettingsError


def add_config(parser: argparse.ArgumentParser) -> None:
    """Add --config."""
    parser.add_argument(
        "--config", type=Path, metavar="FILE", help="the ROS parameter file that the nodes read"
    )


def add_json(parser: argparse.ArgumentParser) -> None:
    """Add --json."""
    parser.add_argument("--json", action="store_true", help="print only JSON on standard output")


def check_range(option: str, value: float | None, least: float, most: float) -> None:
    """Refuse an option that was given and lies outside its range."""
    if value is not None and not least <= value <= most:
        shown = value if isinstance(value, int) else f"{value:g}"
        raise SettingsError(f"{option} is {shown}; it must be from {least:.10g} to {most:.10g}")
