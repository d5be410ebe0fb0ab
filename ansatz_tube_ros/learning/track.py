"""Unbroken stretches of flight on the control grid: what logs and live flight both become."""

from __future__ import annotations

import dataclasses
from dataclasses import dataclass
from typing import Any

import numpy as np

from ansatz_tube_ros.arrays import Array
from ansatz_tube_ros.control.telemetry import AT
from ansatz_tube_ros.settings import STEP
from ansatz_tube_ros.vehicle.frames import heading_of
from ansatz_tube_ros.vehicle.model import Vehicle

SHORTEST = 25
"""Rows of the shortest track worth keeping."""
_JUMP, _INNER_JUMP = 0.5, 5.0
"""No flown step departs from the model by this much: in position and velocity, and in the rest."""


@dataclass(frozen=True, eq=False)
class Track:
    """k airborne rows, one control step apart, with no gap, clock jump or estimator reset.

    Attributes:
        flight: the name of the flight that it is part of. Calibration holds out whole flights.
        time: (k,), on the flight's own clock.
        position: (k, 3).
        velocity: (k, 3).
        acceleration: (k, 3), what the model makes of attitude and thrust, gravity included.
        heading: (k,).
        voltage: (k,), NaN where it is unknown.
        commanded: (k, n + m), the controller's own state and input. A log does not have them.
    """

    flight: str
    time: Array
    position: Array
    velocity: Array
    acceleration: Array
    heading: Array
    voltage: Array
    commanded: Array | None = None

    def __getitem__(self, rows: slice) -> Track:
        arrays: dict[str, Any] = {k: v[rows] for k, v in vars(self).items() if np.ndim(v)}
        return dataclasses.replace(self, **arrays)


def learnable(rows: Array, vehicle: Vehicle) -> Array:
    """Which telemetry rows are of flight, and hold numbers that a vehicle could give."""
    state, attitude = _commanded(rows, vehicle), rows[:, AT["attitude"]].clip(-2, 2)
    return (
        (rows[:, AT["segment"]] > 0)
        & np.isfinite(rows[:, AT["segment"]])
        & (np.abs(rows[:, AT["t"]]) < 1e12)
        & (np.abs(state[:, :3]) < 1e7).all(axis=1)
        & (np.abs(state[:, 3:]) < 500).all(axis=1)
        & (np.abs(np.linalg.norm(attitude, axis=1) - 1) < 0.1)
    )


def tracks_of_telemetry(flight: str, rows: Array, vehicle: Vehicle) -> list[Track]:
    """The learnable stretches of a controller's telemetry rows."""
    rows = rows[learnable(rows, vehicle)]
    commanded, time = _commanded(rows, vehicle), rows[:, AT["t"]]
    jumps = commanded[1:, : vehicle.states] - commanded[:-1] @ np.hstack([vehicle.A, vehicle.B]).T
    joined = (
        (np.diff(rows[:, AT["segment"]]) == 0)
        & (np.abs(np.diff(time) - STEP) < STEP / 10)
        & (np.abs(jumps) < [_JUMP] * 6 + [_INNER_JUMP] * (vehicle.states - 6)).all(axis=1)
    )
    return [
        Track(
            flight=flight,
            time=time[part],
            position=commanded[part, :3],
            velocity=commanded[part, 3:6],
            acceleration=commanded[part] @ vehicle.acceleration.T,
            heading=heading_of(rows[part, AT["attitude"]]),
            voltage=rows[part, AT["voltage"]],
            commanded=commanded[part],
        )
        for part in np.split(np.arange(len(rows)), np.flatnonzero(~joined) + 1)
        if len(part) >= SHORTEST
    ]


def _commanded(rows: Array, vehicle: Vehicle) -> Array:
    return np.hstack(
        [
            rows[:, AT["position"]],
            rows[:, AT["velocity"]],
            rows[:, AT["inner_state"]][:, : vehicle.states - 6],
            rows[:, AT["input"]][:, : vehicle.inputs],
        ]
    )
