"""From logs to tracks."""

import hashlib
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from ansatz_tube_ros.errors import LogError, SettingsError
from ansatz_tube_ros.learning import actuation
from ansatz_tube_ros.learning.log_report import LogReport
from ansatz_tube_ros.learning.screening import Screened, screen
from ansatz_tube_ros.learning.track import Track
from ansatz_tube_ros.logs import ReadOptions, find_logs, read_flight
from ansatz_tube_ros.settings import Settings
from ansatz_tube_ros.text import printable

_INHERITED = ("vehicle.", "gains.", "limits.", "tube.window", "tube.prior", "tube.confidence")
_HOVER_TOLERANCE = 0.1
"""A recorded hover thrust stays if the flight shows it to be right within this share."""
_ANOTHER_VEHICLE = 0.2
_REASONS_SHOWN = 3


@dataclass(frozen=True, eq=False)
class Prepared:
    """The airborne tracks of some logs, the settings that they rest on, and a report on each.

    Attributes:
        identified: the parameters that were measured from the logs, by dotted name.
    """

    tracks: list[Track]
    settings: Settings
    reports: list[LogReport]
    identified: dict[str, float] = field(default_factory=dict)


def prepare(
    paths: Iterable[Path],
    options: ReadOptions,
    settings: Settings,
    *,
    identify: bool,
    progress: Callable[[int, int], None] | None = None,
) -> Prepared:
    """Read logs and keep what can be learned from. `progress` gets logs done, and their number.

    A log that cannot be used is left out, and its report says why; if all are, this raises
    LogError. With `identify`, parameters that `settings` leaves at their defaults are taken from
    the controller's own recordings, and the hover thrust and the lags are measured.
    """
    logs = find_logs(paths)
    reports = [LogReport(name, str(path)) for name, path in zip(_names(logs), logs, strict=True)]
    usable: list[Screened] = []
    seen: dict[bytes, str] = {}
    for done, (path, report) in enumerate(zip(logs, reports, strict=True), 1):
        try:
            screened = screen(read_flight(path, options), report, settings)
            # A copy would be held out against itself, and flatter the calibration.
            if (first := seen.setdefault(_fingerprint(screened), report.name)) != report.name:
                raise LogError(f"it is the same flight as {first}")
            usable.append(screened)
        except LogError as error:
            report.used, report.left_out = 0.0, str(error).removeprefix(f"{path}: ")
        if progress:
            progress(done, len(logs))
    if not usable:
        raise _refusal(reports)
    identified: dict[str, float] = {}
    if identify:
        settings, identified = _identify(usable, settings)
    _warn_of_other_vehicles(usable, settings)
    tracks = [track for screened in usable for track in screened.tracks(settings)]
    return Prepared(tracks, settings, reports, identified)


def _names(logs: Sequence[Path]) -> list[str]:
    """Each log's file name, with as many folders before it as make it unique."""
    parts = [path.absolute().parts for path in logs]
    depths = [2 if path[-1] == "trace.csv" else 1 for path in parts]
    for _ in range(max(map(len, parts), default=0)):
        counts = Counter(names := [path[-n:] for path, n in zip(parts, depths, strict=True)])
        depths = [n + (counts[name] > 1) for n, name in zip(depths, names, strict=True)]
    return [Path(*path[-n:]).as_posix() for path, n in zip(parts, depths, strict=True)]


def _fingerprint(screened: Screened) -> bytes:
    digest = hashlib.sha256()
    for response, position in zip(screened.responses, screened.positions, strict=True):
        for values in (position, response.velocity, response.thrust.held(response.time)):
            digest.update(np.ascontiguousarray(values[::10]).data)
    return digest.digest()


def _refusal(reports: Sequence[LogReport]) -> LogError:
    reasons = [f"{report.path}: {report.left_out}" for report in reports[:_REASONS_SHOWN]]
    if len(reports) > len(reasons):
        reasons.append(f"and {len(reports) - len(reasons)} more")
    start = f"none of the {len(reports)} logs can be used. " if len(reports) > 1 else ""
    return LogError(printable(start + " | ".join(reasons)))


def _identify(usable: Sequence[Screened], given: Settings) -> tuple[Settings, dict[str, float]]:
    defaults = Settings.of({"vehicle.model": given.vehicle.model}).values()
    chosen = {name: value for name, value in given.values().items() if value != defaults[name]}
    flown = next((screened.flown for screened in reversed(usable) if screened.flown), None)
    settings = given
    if flown and given.vehicle.model in ("px4", flown.vehicle.model):
        recorded = {k: v for k, v in flown.values().items() if k.startswith(_INHERITED)}
        settings = given.replace({"hover_thrust": flown.hover, **recorded, **chosen})
        if flown.vehicle.model == "paper":
            return settings, {}
    responses = [response for screened in usable for response in screened.responses]
    found: dict[str, Any] = {}
    hover = round(actuation.hover_thrust(responses, settings), 4)
    if not given.hover_thrust and not (flown and abs(hover / flown.hover - 1) < _HOVER_TOLERANCE):
        found["hover_thrust"] = hover
        try:
            settings = settings.replace(found)
        except SettingsError as error:
            raise LogError(
                f"{usable[0].report.path}: the logs hover at a thrust of {hover:.3g}, but {error}; "
                "check the unit of thrust, or the limits"
            ) from None
    # A controller's own rows hold its model's states, which only its own lags describe.
    if not flown or found:
        found["vehicle.thrust_lag"] = actuation.thrust_lag(responses, settings)
        found["vehicle.attitude_lag"] = actuation.attitude_lag(responses)
    found = {name: value for name, value in found.items() if value and name not in chosen}
    return settings.replace(found), found


def _warn_of_other_vehicles(usable: Sequence[Screened], settings: Settings) -> None:
    for report in (screened.report for screened in usable):
        if abs((report.hover_thrust or 0.0) / settings.hover - 1) > _ANOTHER_VEHICLE:
            report.warnings.append(
                f"it hovers at a thrust of {report.hover_thrust:.2f} and the model at "
                f"{settings.hover:.2f}; is it the same vehicle, with the same load?"
            )
