"""ansatz-tube learn: a field from logs."""

import argparse
import dataclasses
from pathlib import Path
from typing import Any

from ansatz_tube_ros.cli.log_options import add_log_arguments
from ansatz_tube_ros.cli.log_progress import bars, prepared, print_json, triple
from ansatz_tube_ros.cli.options import add_config, add_json
from ansatz_tube_ros.errors import FieldError, OutputError
from ansatz_tube_ros.field.field import Field
from ansatz_tube_ros.learning.gate import with_verdict
from ansatz_tube_ros.learning.training import train_field
from ansatz_tube_ros.settings.loading import load_settings


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the arguments of `learn`."""
    add_log_arguments(parser)
    parser.add_argument(
        "--out", type=Path, required=True, metavar="FIELD", help="the field file to write"
    )
    add_config(parser)
    add_json(parser)


def run(arguments: argparse.Namespace) -> int:
    """Learn, certify and write the field, whatever the verdict."""
    settings = load_settings(arguments.config)
    _check_output(arguments.out)
    with bars() as progress:
        logs = prepared(arguments, settings, progress, identify=True)
        task = progress.add_task("training", total=1.0)
        field = train_field(
            logs.tracks,
            logs.settings,
            progress=lambda stage, done: progress.update(
                task, description=f"training: {stage}", completed=0.9 * done
            ),
        )
        progress.update(task, description="training: certificate")
        field = with_verdict(field)
        progress.update(task, description="training", completed=1.0)
    field.save(arguments.out)
    if arguments.json:
        print_json({**_summary(field, arguments.out), "identified": logs.identified}, logs)
    else:
        print(*logs.reports, "", _text(field, arguments.out, logs.identified), sep="\n")
    return 0


def _check_output(path: Path) -> None:
    """Only a field may be replaced: `--out` beside a glob of logs is an easy slip."""
    if path.is_dir():
        raise OutputError(f"{path}: is a folder; name a file, such as {path / 'field.npz'}")
    if path.is_file() and path.stat().st_size:
        try:
            Field.load(path)
        except FieldError:
            raise OutputError(
                f"{path}: exists and is not a sound field; name another file, or remove it first"
            ) from None


def _summary(field: Field, path: Path) -> dict[str, Any]:
    assert field.verdict
    return {
        "version": 1,
        "field": str(path),
        "checksum": field.checksum,
        "points": field.size,
        "features": field.features,
        "hover_thrust": field.settings.hover,
        "vehicle": dataclasses.asdict(field.settings.vehicle),
        "certified": field.verdict.certified,
        "certificate": field.verdict.summary,
        **{name: value for name, value in field.notes.items() if name != "baselines"},
    }


def _text(field: Field, path: Path, identified: dict[str, float]) -> str:
    assert field.verdict
    notes, settings = field.notes, field.settings
    volumes, confidence = notes["held_out_volume"], settings.tube.confidence
    flights = f"{notes['flights']} flight{'s' * (notes['flights'] != 1)}"

    def lag(name: str) -> str:
        return f"{settings.values()[name]:.3f} s" + ("" if name in identified else ", not measured")

    rows = {
        "data": f"{notes['seconds']:.0f} s in {flights}, on {field.size} points",
        "features": ", ".join(field.features),
        "hover thrust": f"{settings.hover:.3f}",
        "thrust lag": lag("vehicle.thrust_lag"),
        "attitude lag": lag("vehicle.attitude_lag"),
        "drag": triple(notes["drag"]) + " per second",
        "held-out error": triple(notes["held_out_rms"]) + " m/s² RMS",
        "held-out coverage": f"{notes['held_out_coverage']:.1%} by the {confidence:.0%} ellipsoid",
        "held-out volume": (
            f"{volumes['field']:.3g} (m/s²)³; linear drag {volumes['linear_drag']:.3g}, "
            f"linear in all features {volumes['linear_full']:.3g}"
        ),
        "certified": f"{'yes' if field.verdict.certified else 'NO'}: {field.verdict.summary}",
    }
    lines = [f"{name:<19}{value}" for name, value in rows.items()]
    if notes["flights"] < 4:
        lines.append(
            "warning: flights differ more than parts of one flight do; learn from four or more "
            "before you rely on this coverage"
        )
    advice = "fly it as field_file" if field.verdict.certified else "a controller will refuse it"
    return "\n".join([*lines, f"wrote {path}; {advice}"])
