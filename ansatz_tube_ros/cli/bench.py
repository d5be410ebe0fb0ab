"""`ansatz-tube bench`."""

import argparse
import sys
from collections.abc import Callable
from typing import Any

from ansatz_tube_ros.cli import bench_tables
from ansatz_tube_ros.cli.native_output import stdout_to_stderr
from ansatz_tube_ros.cli.options import add_json, check_range
from ansatz_tube_ros.cli.terminal import plain_console
from ansatz_tube_ros.errors import SettingsError
from ansatz_tube_ros.files import to_json

_USUAL = ("speed", "training", "growth", "startup", "tracking")
_LONG = {"live": 300.0, "endurance": 3600.0}
"""Parts that run only when named, with their seconds of flight."""
_SHORTEST, _LONGEST = 1.0, 7200.0


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """The options."""
    parser.add_argument(
        "parts",
        nargs="*",
        metavar="PART",
        help=f"what to measure (default: {' '.join(_USUAL)}, about two minutes); `live` flies five "
        "minutes over DDS, and `endurance` follows memory through an hour of simulated flight",
    )
    parser.add_argument(
        "--seconds", type=float, metavar="S", help="the flight of `live` or `endurance`"
    )
    add_json(parser)


def run(arguments: argparse.Namespace) -> int:
    """Measure each part, and print it as it ends."""
    names, seconds = list(dict.fromkeys(arguments.parts or _USUAL)), arguments.seconds
    _check(names, seconds)
    from ansatz_tube_ros.cli.bench_live import live
    from ansatz_tube_ros.study.bench.footprint import endurance
    from ansatz_tube_ros.study.bench.parts import Bench, machine

    bench = Bench()
    parts: dict[str, Callable[[], Any]] = {
        "machine": machine,
        **{name: getattr(bench, name) for name in _USUAL},
        "live": lambda: live(seconds or _LONG["live"]),
        "endurance": lambda: endurance(seconds or _LONG["endurance"]),
    }
    console, results = plain_console(), {}
    for name in ("machine", *names):
        if name != "machine":
            print(f"Measuring {name}...", file=sys.stderr)
        with stdout_to_stderr():
            results[name] = parts[name]()
        if not arguments.json:
            console.print(*getattr(bench_tables, name)(results[name]), "", sep="\n")
    if arguments.json:
        print(to_json({"version": 1, **results}), end="")
    return 0


def _check(names: list[str], seconds: float | None) -> None:
    for name in names:
        if name not in (*_USUAL, *_LONG):
            known = ", ".join([*_USUAL, *_LONG])
            raise SettingsError(f"bench has no part {name!r:.40}; choose from {known}")
    if seconds is not None and not _LONG.keys() & names:
        raise SettingsError("--seconds is for the parts live and endurance; name one of them")
    check_range("--seconds", seconds, _SHORTEST, _LONGEST)
