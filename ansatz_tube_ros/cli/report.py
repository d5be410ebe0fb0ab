"""`ansatz-tube report`."""

import argparse
import dataclasses
from pathlib import Path

from ansatz_tube_ros.cli.options import add_config, add_json
from ansatz_tube_ros.files import to_json
from ansatz_tube_ros.report.writing import make_report
from ansatz_tube_ros.settings.loading import load_settings
from ansatz_tube_ros.text import printable


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """The options."""
    parser.add_argument("path", type=Path, metavar="DIR", help="a run folder, a bag or a trace")
    parser.add_argument(
        "--out", type=Path, metavar="FILE", help="where to write it (default: DIR/report.html)"
    )
    add_config(parser)
    add_json(parser)


def run(arguments: argparse.Namespace) -> int:
    """Write the page, and print its verdict. A bad flight is still a report that was done."""
    fallback = load_settings(arguments.config) if arguments.config else None
    report = make_report(arguments.path, arguments.out, fallback)
    if arguments.json:
        vehicles = [dataclasses.asdict(verdict) for verdict in report.verdicts]
        print(to_json({"report": str(report.path), "vehicles": vehicles}), end="")
        return 0
    for verdict in report.verdicts:
        name = f"{verdict.vehicle}: " * (len(report.verdicts) > 1)
        for line in (name + verdict.headline, *(f"  {caution}" for caution in verdict.cautions)):
            print(printable(line))
    print(printable(f"The report is {report.path}"))
    return 0
