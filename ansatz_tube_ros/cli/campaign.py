"""`ansatz-tube campaign`."""

import argparse
import logging
from pathlib import Path
from typing import Any

from rich.progress import track

from ansatz_tube_ros.cli.native_output import stdout_to_stderr
from ansatz_tube_ros.cli.options import add_config, add_json, check_range
from ansatz_tube_ros.cli.terminal import plain_console
from ansatz_tube_ros.control.admission import first_field
from ansatz_tube_ros.files import to_json
from ansatz_tube_ros.settings.loading import load_settings
from ansatz_tube_ros.study.campaign import flights
from ansatz_tube_ros.study.campaign.summary import NEAR, summarise
from ansatz_tube_ros.text import printable

_MOST = 100_000


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """The options."""
    add = parser.add_argument
    add("--flights", type=int, default=200, metavar="N", help="how many to fly (default: 200)")
    add("--seed", type=int, default=0, metavar="N", help="seed of all faults (default: 0)")
    add("--first", type=int, default=0, metavar="N", help="the first flight, to repeat one")
    add("--field", type=Path, metavar="FIELD", help="one from `simulate` (default: learn one)")
    add_config(parser)
    add_json(parser)


def run(arguments: argparse.Namespace) -> int:
    """Fly, and exit with 1 if any check fails on any flight."""
    check_range("--flights", arguments.flights, 1, _MOST)
    check_range("--first", arguments.first, 0, _MOST)
    check_range("--seed", arguments.seed, 0, 2**32 - 1)
    given = flights.in_room(load_settings(arguments.config), arguments.field)
    settings, field = first_field(given)
    console = plain_console(stderr=True)
    if not field.size:
        console.print("Learning a field in the room.")
        with stdout_to_stderr():
            field = flights.learn_field(settings)
    numbers = range(arguments.first, arguments.first + arguments.flights)
    shown = track(
        numbers, "flying", console=console, transient=True, disable=not console.is_terminal
    )
    # Each injected fault would be logged.
    logging.disable(logging.ERROR)
    try:
        with stdout_to_stderr():
            results = [flights.fly(settings, field, arguments.seed, number) for number in shown]
    finally:
        logging.disable(logging.NOTSET)
    summary = summarise(results, arguments.seed)
    print(to_json(summary) if arguments.json else _text(summary), end="")
    return 0 if summary["passed"] else 1


def _text(summary: dict[str, Any]) -> str:
    lines = [f"{'fault':20}flights  let go  crossed  deepest, m  failed"]
    lines += [
        f"{name:20}{row['flights']:7}{row['let_go']:8}{row['crossed']:9}"
        f"{row['deepest']:12.2f}{row['failed']:8}"
        for name, row in {**summary["faults"], "all": summary}.items()
    ]
    lines += ["", f"{'check':26}flights failed"]
    lines += [f"{name:26}{count:14}" for name, count in summary["checks"].items()]
    lines.append("")
    for flight in summary["failures"]:
        what = "; ".join(f"{name} {when}" for name, when in flight["failures"].items())
        lines.append(
            printable(f"Flight {flight['number']} ({', '.join(flight['faults'])}): {what}")
        )
    lines.append(
        f"{'Passed' if summary['passed'] else 'FAILED'}: {summary['failed']} of "
        f"{summary['flights']} flights failed a check; {summary['near']} came within {NEAR} m of "
        "a limit."
    )
    return "\n".join(lines) + "\n"
