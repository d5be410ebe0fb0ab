"""Unbroken stretches of flight on the control grid: what logs and live flight both become."""

from dataclasses import dataclass

import numpy as np

from ansatz_tube_ros.arrays import Array
from ansatz_tube_ros.control.telemetry import AT
from ansatz_tube_ros.settings import STEP
from ansatz_tube_ros.vehicle.frames import heading_of
from ansatz_tube_ros.vehicle.model import Vehicle

SHORTEST = 25
"""Rows of the shortest track worth keeping."""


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


def tracks_of_telemetry(flight: str, rows: Array, vehicle: Vehicle) -> list[Track]:
    """The learnable stretches of a controller's telemetry rows."""
    commanded = np.hstack(
        [
            rows[:, AT["position"]],
            rows[:, AT["velocity"]],
            rows[:, AT["inner_state"]][:, : vehicle.states - 6],
            rows[:, AT["input"]][:, : vehicle.inputs],
        ]
    )
    time, attitude = rows[:, AT["t"]], rows[:, AT["attitude"]]
    sane = (np.abs(np.hstack([commanded, attitude])) < 1e7).all(axis=1) & np.isfinite(time)
    segment = np.where(sane, rows[:, AT["segment"]], 0)
    joined = (np.diff(segment) == 0) & (np.abs(np.diff(time) - STEP) < STEP / 10)
    return [
        Track(
            flight=flight,
            time=time[part],
            position=commanded[part, :3],
            velocity=commanded[part, 3:6],
            acceleration=commanded[part] @ vehicle.acceleration.T,
            heading=heading_of(attitude[part]),
            voltage=rows[part, AT["voltage"]],
            commanded=commanded[part],
        )
        for part in np.split(np.arange(len(rows)), np.flatnonzero(~joined) + 1)
        if len(part) >= SHORTEST and segment[part[0]] > 0
    ]
