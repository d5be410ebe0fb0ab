"""`ansatz-tube certify`."""

import argparse
import math
import sys
import time
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np
from rich.console import RenderableType
from rich.table import Table
from rich.text import Text

from ansatz_tube_ros.cli.field_options import settings_for
from ansatz_tube_ros.cli.options import add_config, add_json, check_range
from ansatz_tube_ros.cli.terminal import plain_console
from ansatz_tube_ros.field.field import Field
from ansatz_tube_ros.files import to_json
from ansatz_tube_ros.tube.certificate import certify
from ansatz_tube_ros.tube.findings import findings
from ansatz_tube_ros.tube.region import level_flight
from ansatz_tube_ros.vehicle.model import Feedback, Vehicle

_FASTEST = 40.0
_LARGEST_SCALE = 1000.0
_SPEED_STEP = 0.25


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the arguments of `certify`."""
    parser.add_argument("field", type=Path, metavar="FIELD", help="a field file")
    add_config(parser)
    parser.add_argument(
        "--speed",
        type=float,
        metavar="M_PER_S",
        help="the region must also hold level flight up to this speed, in every direction",
    )
    parser.add_argument(
        "--gain-scale",
        type=float,
        default=1.0,
        metavar="FACTOR",
        help="multiply the feedback gain, to see how far it may be off",
    )
    add_json(parser)


def run(arguments: argparse.Namespace) -> int:
    """Print the certificate. The exit code is 1 if it fails."""
    check_range("--speed", arguments.speed, 0, _FASTEST)
    check_range("--gain-scale", arguments.gain_scale, -_LARGEST_SCALE, _LARGEST_SCALE)
    field = Field.load(arguments.field)
    settings, warnings = settings_for(field, arguments.config)
    start, asked = time.perf_counter(), None
    if arguments.speed is not None:
        speeds = np.linspace(0, arguments.speed, 1 + math.ceil(arguments.speed / _SPEED_STEP))
        asked = level_flight(field, speeds)[0]
    gain = arguments.gain_scale * Feedback.of(Vehicle.of(settings)).gain
    found = findings(certify(field, settings, gain=gain, asked=asked))
    found.update(warnings=warnings, seconds=time.perf_counter() - start)
    if arguments.json:
        sys.stdout.write(to_json(found))
    else:
        console = plain_console()
        for part in _page(found):
            console.print(part, soft_wrap=isinstance(part, Text))
    return 0 if found["certified"] else 1


def _page(found: Mapping[str, Any]) -> Iterator[RenderableType]:
    if found["certified"]:
        yield Text.assemble(("CERTIFIED", "bold green"), f": {found['summary']}.")
    for failure in found["failures"]:
        yield Text.assemble(("NOT CERTIFIED", "bold red"), f": {failure}.")
    for warning in found["warnings"]:
        yield Text.assemble(("Warning", "bold yellow"), f": {warning}.")
    facts = Table.grid(padding=(0, 2))
    facts.add_column(style="bold", no_wrap=True)
    for label, text in _facts(found):
        facts.add_row(label, text)
    yield ""
    yield facts
    if found["tube"]:
        yield ""
        yield _limits(found)
    assumptions = Table.grid(padding=(0, 1))
    for line in found["assumptions"]:
        assumptions.add_row("-", line)
    yield Text("\nAssumptions", "bold")
    yield assumptions


def _facts(found: Mapping[str, Any]) -> Iterator[tuple[str, str]]:
    field, tube, confidence = found["field"], found["tube"], found["confidence"]
    kind = f"{100 * confidence:g} % ellipsoid" if confidence else "the stated prior"
    yield "Field", f"epoch {field['epoch']}, {field['points']} points, {kind}"
    yield "Closed loop", f"spectral radius {found['spectral_radius']:.4f}"
    yield "Region", _region(found["region"])
    if tube:
        reserve, worst = found["disturbance_reserve"], found["worst_disturbance"]
        room = f"{reserve:.2f} times that" if reserve else "none"
        yield "Disturbance", f"up to {_axes(tube['disturbance'])} m/s²; there is room for {room}"
        yield "Largest tube", f"±{_axes(tube['position'])} m and ±{_axes(tube['velocity'])} m/s"
        outcome = "an exit" if worst["exits"] else "no exit"
        gauges = f"{worst['step']:.4f} after a step from the edge, {worst['run']:.2f} from rest"
        yield "Search", f"{outcome}; the worst gauge is {gauges}"
    if static := found["static_template"]:
        yield "Static template", _static(static)
    yield "Paper's condition", _paper(found["paper"], found["paper_arc_condition"])


def _region(region: Mapping[str, Any]) -> str:
    if region["everywhere"]:
        return "everywhere, as the prior is the same everywhere"
    beyond = region["beyond_points"]
    return (
        f"{region['nodes']} nodes and {region['arcs']} arcs, holding "
        f"{100 * region['flown_share']:.3g} % of the flown points, at up to "
        f"{region['fastest_point']:.1f} m/s. It reaches at least {beyond[:3].min():.2f} m/s, or "
        f"{beyond[3:6].min():.2f} m/s² of thrust vector, past each"
    )


def _static(static: Mapping[str, Any]) -> str:
    text = (
        f"with headroom {static['headroom']:.4f} it holds on {100 * static['holds_share']:.3g} % "
        "of the flown steps"
    )
    if speeds := static["fails_at_speeds"]:
        text += (
            f"; the rest, at {speeds[0]:.1f} to {speeds[1]:.1f} m/s, need up to "
            f"{static['needed']:.4f}, where {static['headroom_limit']:.4f} is the most possible"
        )
    return text + ". Flight does not use it"


def _paper(paper: Mapping[str, Any], holds: bool) -> str:
    text = (
        f"{'holds' if holds else 'fails'}: {paper['passing_arcs']} of {paper['arcs']} arcs pass, "
        f"with γ = {paper['contraction']:.5f} and r = {paper['inflation']:.0f} in the "
        f"{paper['norm']} norm"
    )
    if holds or paper["contraction"] >= 1:
        return text
    return (
        f"{text}. The finest grid would give {paper['worst_ratio_on_finest_grid']:.2f} against a "
        "limit of 1. Only a constant round field can pass, so it is not part of the verdict"
    )


def _limits(found: Mapping[str, Any]) -> Table:
    table = Table("Limit", box=None, padding=(0, 2, 0, 0))
    for title in ("From hover", "Tube takes", "Left"):
        table.add_column(title, justify="right")
    for limit in found["limits"]:
        unit, margin = limit["unit"], limit["margin"]
        table.add_row(
            limit["name"],
            f"{limit['available']:.2f} {unit}",
            f"{limit['tube']:.2f} {unit}",
            f"{100 * margin:.0f} %" if margin > 0 else "none",
            style="red" if margin < found["least_margin"] else None,
        )
    return table


def _axes(values: Any) -> str:
    return "(" + ", ".join(f"{value:.2f}" for value in values) + ")"
