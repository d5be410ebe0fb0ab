"""The arguments with which `learn` and `evaluate` name and read logs."""

import argparse
import math
from pathlib import Path

from ansatz_tube_ros.errors import LogError
from ansatz_tube_ros.logs.flight import FLIGHT_COLUMNS, ReadOptions

_GROUPS = {
    "position": ("px", "py", "pz"),
    "velocity": ("vx", "vy", "vz"),
}


def add_log_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the positional `logs`, and the options for reading them."""
    parser.add_argument(
        "logs",
        nargs="+",
        type=Path,
        metavar="LOG",
        help="flight CSV, PX4 ULog, ROS 2 bag, run folder, or a folder of these",
    )
    group = parser.add_argument_group("reading logs (see docs/logs.md)")
    group.add_argument(
        "--column",
        action="append",
        default=[],
        metavar="OURS=THEIRS",
        help="a CSV's name for one of our columns, as in t=timestamp; may be repeated",
    )
    group.add_argument(
        "--scale",
        action="append",
        default=[],
        metavar="OURS=FACTOR",
        help="multiply a CSV's column, or `position` or `velocity`, as in t=1e-6; may be repeated",
    )
    group.add_argument(
        "--ned", action="store_true", help="CSVs are in a NED world with an FRD body, as in PX4"
    )
    group.add_argument(
        "--body-velocity", action="store_true", help="CSVs give velocity in the body frame"
    )
    group.add_argument("--namespace", help="the vehicle to read from a bag that holds several")


def read_options(arguments: argparse.Namespace) -> ReadOptions:
    """The options that `add_log_arguments` parsed."""
    scales = {}
    for name, text in _pairs("--scale", arguments.scale, (*FLIGHT_COLUMNS, *_GROUPS)).items():
        scales.update(dict.fromkeys(_GROUPS.get(name, (name,)), _factor(name, text)))
    return ReadOptions(
        columns=_pairs("--column", arguments.column, FLIGHT_COLUMNS),
        scales=scales,
        ned=arguments.ned,
        body_velocity=arguments.body_velocity,
        namespace=arguments.namespace,
    )


def _pairs(option: str, words: list[str], names: tuple[str, ...]) -> dict[str, str]:
    pairs: dict[str, str] = {}
    for word in words:
        name, _, value = word.partition("=")
        name, value = name.strip().lower(), value.strip()
        if name not in names or not value:
            raise LogError(
                f"{option} {word!r:.60}: write NAME=VALUE, where NAME is one of {', '.join(names)}"
            )
        if pairs.setdefault(name, value) != value:
            raise LogError(f"{option} gives {name} twice; give it once")
    return pairs


def _factor(name: str, text: str) -> float:
    try:
        factor = float(text)
    except ValueError:
        factor = math.nan
    if not 1e-12 <= abs(factor) <= 1e12:
        raise LogError(f"--scale {name} is {text!r:.40}; it must be a number other than 0")
    return factor
