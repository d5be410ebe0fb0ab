"""A flight from a flight CSV, or from the controller's own rows."""

import contextlib
import dataclasses
import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from ansatz_tube_ros.arrays import Array
from ansatz_tube_ros.control.telemetry import AT, COLUMNS, in_order
from ansatz_tube_ros.errors import LogError
from ansatz_tube_ros.logs.clock import restart_shift
from ansatz_tube_ros.logs.flight import (
    CSV,
    FLIGHT_COLUMNS,
    NOT_IN_CONTROL,
    REQUIRED,
    Flight,
    ReadOptions,
    Signal,
    changes,
)
from ansatz_tube_ros.logs.table import read_table
from ansatz_tube_ros.vehicle.frames import rotation_matrix, swap_attitude, swap_world

_MAX_SUMMARY_BYTES = 16 << 20
_OF_A_TRACE = (*REQUIRED, "segment", "x6", "u0")


def read_csv(path: Path, options: ReadOptions) -> Flight:
    """A flight CSV, or the trace.csv of a run, to which the options do not apply."""
    if path.name == "trace.csv":
        # Somebody else's file of that name is read as any other, and refused as any other.
        with contextlib.suppress(LogError):
            table = read_table(path, {name: name for name in COLUMNS}, _OF_A_TRACE)
            flown = _flown_settings(path.resolve().parent.parent / "summary.json")
            rows = in_order(table.names, table.values)
            return flight_of_telemetry("run", rows, flown, table.warnings)
    table = read_table(
        path, {name: options.columns.get(name, name) for name in FLIGHT_COLUMNS}, REQUIRED
    )
    if "voltage" in options.columns and "voltage" not in table.names:
        raise LogError(f"it has no column {options.columns['voltage']:.60}; check --column voltage")
    rows = table.values
    rows[~(np.abs(rows) < 1e20)] = np.nan
    for name, factor in options.scales.items():
        if name in table.names:
            rows[:, table.names.index(name)] *= factor
    if options.body_velocity:
        rotation = rotation_matrix(rows[:, 7:11])
        rows[:, 4:7] = (rotation @ rows[:, 4:7, None])[:, :, 0]
    if options.ned:
        rows[:, 1:4], rows[:, 4:7] = swap_world(rows[:, 1:4]), swap_world(rows[:, 4:7])
        rows[:, 7:11] = swap_attitude(rows[:, 7:11])
        # PX4 gives thrust along the body's z, which points down.
        if not (rows[:, 11] > 0).any():
            rows[:, 11] *= -1
    return _flight(CSV, rows, table.warnings)


def flight_of_telemetry(
    kind: str, rows: Array, settings: Mapping[str, Any], warnings: tuple[str, ...]
) -> Flight:
    """The flight in rows of `telemetry.COLUMNS`."""
    rows = rows[np.abs(rows[:, AT["t"]]) < 1e20]
    flight = _flight(kind, rows[:, [COLUMNS.index(name) for name in FLIGHT_COLUMNS]], warnings)
    time = rows[:, AT["t"]] + restart_shift(rows[:, AT["t"]])
    segment = Signal.of(time, np.nan_to_num(rows[:, AT["segment"]]))
    return dataclasses.replace(
        flight,
        excluded={NOT_IN_CONTROL: Signal(segment.time, segment.values <= 0)},
        resets=changes(segment),
        telemetry=rows,
        recorded_settings=settings,
    )


def _flight(kind: str, rows: Array, warnings: tuple[str, ...]) -> Flight:
    """From rows of FLIGHT_COLUMNS. A blank cell costs only its own signal that sample."""
    if not (stamped := np.isfinite(rows[:, 0])).all():
        rows = rows[stamped]
    shift = restart_shift(rows[:, 0])
    time = rows[:, 0] + shift
    return Flight(
        kind,
        motion=Signal.of(time, rows[:, 1:7]),
        attitude=Signal.of(time, rows[:, 7:11]),
        thrust=Signal.of(time, rows[:, 11].copy()),
        voltage=Signal.of(time, rows[:, 12]) if rows.shape[1] > 12 else None,
        clock_shift=Signal.of(time, shift) if shift.any() else None,
        warnings=warnings,
    )


def _flown_settings(summary: Path) -> dict[str, Any]:
    """Without them a trace is still a flight, so a missing or damaged summary is no error."""
    try:
        with summary.open("rb") as stream:
            return dict(json.loads(stream.read(_MAX_SUMMARY_BYTES))["settings"])
    except (OSError, ValueError, KeyError, TypeError, RecursionError):
        return {}
