"""From logs to tracks."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ansatz_tube_ros.learning.actuation import lagged
from ansatz_tube_ros.learning.log_report import LogReport
from ansatz_tube_ros.learning.track import Track
from ansatz_tube_ros.logs import ReadOptions, find_logs, read_flight
from ansatz_tube_ros.logs.flight import Signal
from ansatz_tube_ros.settings import STEP, Settings
from ansatz_tube_ros.vehicle.frames import GRAVITY, UP, body_up, heading_of
from ansatz_tube_ros.vehicle.thrust import ThrustCurve


@dataclass(frozen=True, eq=False)
class Prepared:
    """The airborne tracks of some logs, the settings that they rest on, and a report on each."""

    tracks: list[Track]
    settings: Settings
    reports: list[LogReport]


def prepare(
    paths: Iterable[Path],
    options: ReadOptions,
    settings: Settings,
    *,
    identify: bool,
    progress: Callable[[int, int], None] | None = None,
) -> Prepared:
    """Read logs and keep what can be learned from. `progress` gets logs done, and their number."""
    logs = find_logs(paths)
    flights = [read_flight(path, options) for path in logs]
    grids = []
    for flight in flights:
        time = np.arange(flight.motion.time[0], flight.motion.time[-1], STEP)
        up = (flight.motion.interpolated(time)[:, 2] > 0.25) & (flight.thrust.held(time) > 0.1)
        grids.append(
            max(np.split(time, np.flatnonzero(np.diff(up)) + 1)[int(not up[0]) :: 2], key=len)
        )
    if identify and not settings.hover_thrust:
        hover = np.mean([f.thrust.held(t).mean() for f, t in zip(flights, grids, strict=True)])
        settings = settings.replace({"hover_thrust": float(hover)})
    tracks, reports = [], []
    for path, flight, time in zip(logs, flights, grids, strict=True):
        motion, attitude = flight.motion.interpolated(time), flight.attitude.held(time + 1e-6)
        force = Signal(
            flight.thrust.time, ThrustCurve.of(settings).acceleration(flight.thrust.values)
        )
        thrust = lagged(force, time, settings.vehicle.thrust_lag)
        acceleration = thrust[:, None] * body_up(attitude) - GRAVITY * UP
        voltage = flight.voltage.interpolated(time) if flight.voltage else time * np.nan
        tracks.append(
            Track(
                path.name,
                time,
                motion[:, :3],
                motion[:, 3:],
                acceleration,
                heading_of(attitude),
                voltage,
            )
        )
        reports.append(LogReport(path.name, str(path), flight.kind, len(time) * STEP))
        if progress:
            progress(len(reports), len(logs))
    return Prepared(tracks, settings, reports)
