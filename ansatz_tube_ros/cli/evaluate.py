"""ansatz-tube evaluate: a field's score on other flights."""

import argparse
import csv
import dataclasses
import io
from pathlib import Path
from typing import Any

import numpy as np

from ansatz_tube_ros.cli.log_options import add_log_arguments
from ansatz_tube_ros.cli.log_progress import bars, prepared, print_json, triple
from ansatz_tube_ros.cli.options import add_config, add_json
from ansatz_tube_ros.control.admission import with_model_of
from ansatz_tube_ros.control.telemetry import UPPER
from ansatz_tube_ros.errors import OutputError
from ansatz_tube_ros.field.field import Field
from ansatz_tube_ros.files import write_atomically
from ansatz_tube_ros.learning.evaluation import Predictions, evaluate
from ansatz_tube_ros.learning.samples import seconds_of
from ansatz_tube_ros.settings import STEP
from ansatz_tube_ros.settings.loading import read_parameters
from ansatz_tube_ros.text import printable
from ansatz_tube_ros.vehicle.residual import window_steps

_HEADER = b"log,t,window,mx,my,mz,sxx,sxy,sxz,syy,syz,szz\n"
_MODELS = {
    "diagonal": "  without cross terms",
    "isotropic": "  as a ball",
    "linear_drag": "linear drag",
    "linear_full": "linear in all features",
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the arguments of `evaluate`."""
    parser.add_argument("field", type=Path, metavar="FIELD", help="the field file")
    add_log_arguments(parser)
    parser.add_argument(
        "--samples", type=Path, metavar="CSV", help="write the prediction for every sample here"
    )
    add_config(parser)
    add_json(parser)


def run(arguments: argparse.Namespace) -> int:
    """Score the field. The score is a report, not a verdict, so this returns 0."""
    field = _load(arguments.field, arguments.config)
    if arguments.samples:
        _check_output(arguments.samples)
    table = io.BytesIO()
    table.write(_HEADER)
    window = STEP * window_steps(field.settings.tube.window)
    with bars() as progress:
        logs = prepared(arguments, field.settings, progress, identify=False)
        task = progress.add_task("scoring", total=seconds_of(logs.tracks))

        def each(predictions: Predictions) -> None:
            progress.advance(task, STEP * len(predictions.time))
            if arguments.samples:
                table.write(_rows(predictions, window))

        report = evaluate(field, logs.tracks, each)
    if arguments.samples:
        write_atomically(arguments.samples, table.getvalue())
    if arguments.json:
        print_json(report, logs)
    else:
        print(*logs.reports, "", _text(report), sep="\n")
    return 0


def _load(path: Path, config: Path | None) -> Field:
    """The field, with the gains of a parameter file for the replay."""
    field = Field.load(path)
    if not config:
        return field
    values = read_parameters(config)
    with_model_of(field, field.settings.replace(values))
    gains = {name: value for name, value in values.items() if name.startswith("gains.")}
    return dataclasses.replace(field, settings=field.settings.replace(gains))


def _check_output(path: Path) -> None:
    """Only an earlier table of samples may be replaced, never a log."""
    try:
        with path.open("rb") as stream:
            replaceable = stream.read(len(_HEADER)) in (b"", _HEADER)
    except FileNotFoundError:
        return
    except OSError:
        replaceable = False
    if not replaceable:
        raise OutputError(f"{path}: exists and is not a table of samples; name another file")


def _rows(predictions: Predictions, window: float) -> bytes:
    name = io.StringIO()
    csv.writer(name).writerow([predictions.flight])
    start = name.getvalue().removesuffix("\r\n").replace("%", "%%")
    row = f"{start},%.6f,{window:g}" + ",%.9g" * 9 + "\n"
    shapes = predictions.shapes[:, UPPER[0], UPPER[1]]
    numbers = np.column_stack([predictions.time, predictions.acceleration, shapes])
    return "".join(row % tuple(values) for values in numbers.tolist()).encode(errors="replace")


def _text(report: dict[str, Any]) -> str:
    confidence, tube = f"{report['confidence']:.0%}", report["tube"]
    levels = [f"{float(level):.0%}" for level in report["coverage_at"]]
    flights = [["flight", "s", "RMS error x, y, z", *levels, "volume", "in tube"]]
    for flight in [*report["flights"], {**report, "log": "all"}]:
        flights.append(
            [
                printable(flight["log"]),
                f"{flight['seconds']:.0f}",
                triple(flight["rms_error"]),
                *(f"{100 * share:.1f}" for share in flight["coverage_at"].values()),
                f"{flight['volume']:.3g}",
                f"{100 * flight['tube']['containment']:.1f}",
            ]
        )
    models = [["model", "RMS error x, y, z", "coverage", "volume", f"volume at {confidence}"]]
    scored = {_MODELS[name]: figures for name, figures in report["baselines"].items()}
    for name, figures in {"this field": report, **scored}.items():
        volumes = [f"{figures[key]:.3g}" for key in ("volume", "volume_at_confidence")]
        models.append([name, triple(figures["rms_error"]), f"{figures['coverage']:.1%}", *volumes])
    return "\n".join(
        [
            "Percent of each flight inside the ellipsoid of each level, and inside the tube:",
            *_aligned(flights),
            "",
            f"The {confidence} ellipsoid as it is, and scaled to cover just {confidence}:",
            *_aligned(models),
            "",
            f"Errors are in m/s², over {report['window']:g} s, and volumes in (m/s²)³.",
            f"Replayed through the closed loop, the state is inside the tube "
            f"{tube['containment']:.1%} of the time, and the position "
            f"{tube['position_containment']:.1%}.",
            f"The tube's median half-width is {triple(tube['median_half_width'], 3)} m; "
            f"the largest error is {triple(tube['largest_error'], 3)} m.",
        ]
    )


def _aligned(rows: list[list[str]]) -> list[str]:
    first, *widths = (max(map(len, column)) for column in zip(*rows, strict=True))
    return ["  ".join([name.ljust(first), *map(str.rjust, cells, widths)]) for name, *cells in rows]
