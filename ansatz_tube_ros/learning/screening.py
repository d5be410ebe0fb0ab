"""What can be learned from in one log, or why nothing can."""

import dataclasses
from dataclasses import dataclass

import numpy as np

from ansatz_tube_ros.arrays import Array
from ansatz_tube_ros.control.telemetry import AT
from ansatz_tube_ros.errors import LogError, SettingsError
from ansatz_tube_ros.learning import airborne
from ansatz_tube_ros.learning.actuation import Response, hover_thrust, lagged
from ansatz_tube_ros.learning.log_report import LogReport
from ansatz_tube_ros.learning.plausibility import check_frames, drop_lost_tracking
from ansatz_tube_ros.learning.timeline import GAP, Timeline
from ansatz_tube_ros.learning.track import SHORTEST, Track, tracks_of_telemetry
from ansatz_tube_ros.logs.clock import restart_shift
from ansatz_tube_ros.logs.flight import INVALID, NOT_IN_CONTROL, NOT_MULTICOPTER, Flight, Signal
from ansatz_tube_ros.settings import STEP, Settings
from ansatz_tube_ros.settings.loading import known_of
from ansatz_tube_ros.vehicle.frames import GRAVITY, UP, body_up, heading_of
from ansatz_tube_ros.vehicle.model import Vehicle
from ansatz_tube_ros.vehicle.thrust import ThrustCurve

SCRAPS = "in stretches under 0.5 s"
_LEAST_SECONDS = 1.0
_VOLTAGE_TIMEOUT = 5.0
_REMEDIES = {
    INVALID: "its velocity estimate is flagged invalid in flight; fly with GNSS, optical flow or "
    "motion capture",
    NOT_MULTICOPTER: "it never flew as a multicopter; give logs of one",
    NOT_IN_CONTROL: "the controller never flew it; learn from the autopilot's own log",
    GAP: "gaps in the recording leave no unbroken flight; log at a steady rate",
    SCRAPS: "gaps or resets leave no unbroken flight; log at a steady rate",
    airborne.RESET: "its position keeps jumping, as when tracking is lost; check the estimator",
}


@dataclass(frozen=True, eq=False)
class Screened:
    """The usable stretches of a log, before the thrust curve and lag are settled.

    Attributes:
        flown: the settings of the controller that recorded it, if they are known.
        telemetry: that controller's rows, with segment 0 where they are not to be used.
    """

    report: LogReport
    responses: list[Response]
    positions: list[Array]
    voltages: list[Array]
    clock_shifts: list[float]
    flown: Settings | None
    telemetry: Array | None

    def tracks(self, settings: Settings) -> list[Track]:
        """The stretches, with the acceleration that these settings make of them."""
        name = self.report.name
        if self.telemetry is not None and self.flown and _same_vehicle(self.flown, settings):
            return tracks_of_telemetry(name, self.telemetry, Vehicle.of(settings))
        command = self.responses[0].thrust
        force = Signal(command.time, ThrustCurve.of(settings).acceleration(command.values))
        tracks = []
        for response, position, voltage, shift in zip(
            self.responses, self.positions, self.voltages, self.clock_shifts, strict=True
        ):
            thrust = lagged(force, response.time, settings.vehicle.thrust_lag)
            acceleration = thrust[:, None] * body_up(response.attitude) - GRAVITY * UP
            time, heading = response.time - shift, heading_of(response.attitude)
            tracks.append(
                Track(name, time, position, response.velocity, acceleration, heading, voltage)
            )
        return tracks


def screen(flight: Flight, report: LogReport, settings: Settings) -> Screened:
    """Fill in the report, and keep the free flight. Raises LogError if there is none to trust."""
    report.kind, report.warnings = flight.kind, list(flight.warnings)
    flown = _flown(flight, report)
    timeline = Timeline.of(flight)
    report.dropped = timeline.dropped
    height = airborne.keep_airborne(timeline, flight)
    _require_flight(timeline, flight)
    # The paper's plant is linear and has no estimator, so the checks of a real one do not apply.
    if not (flown and flown.vehicle.model == "paper"):
        check_frames(timeline, height)
        hover = float(np.median(timeline.thrust[timeline.kept]))
        if warning := drop_lost_tracking(timeline, max(hover, 0.02)):
            report.warnings.append(warning)
        airborne.drop_resets(timeline, flight, airborne.position_jumps(flight))
    scraps = np.zeros_like(timeline.kept)
    for part in timeline.parts():
        scraps[part] = part.stop - part.start < SHORTEST
    timeline.drop(scraps, SCRAPS)
    _require_flight(timeline, flight)
    parts = timeline.parts()
    # No motor gives more than full thrust, whatever is asked.
    thrust = Signal(flight.thrust.time, flight.thrust.values.clip(0.0, 1.0))
    responses = [
        Response(
            timeline.time[p],
            timeline.velocity[p],
            timeline.attitude[p],
            thrust,
            flight.attitude_command,
        )
        for p in parts
    ]
    report.used, report.hover_thrust = timeline.seconds, hover_thrust(responses, settings)
    if flight.clock_shift:
        report.warnings.append("its clock restarts; each part is read on its own clock")
    starts = timeline.time[[part.start for part in parts]] + STEP
    voltage = _voltage(flight.voltage, timeline.time, report)
    return Screened(
        report,
        responses,
        [timeline.position[part] for part in parts],
        [voltage[part] for part in parts],
        flight.clock_shift.held(starts).tolist() if flight.clock_shift else [0.0] * len(parts),
        flown,
        _usable_telemetry(flight, timeline),
    )


def _require_flight(timeline: Timeline, flight: Flight) -> None:
    if timeline.seconds >= _LEAST_SECONDS:
        return
    lost = {why: time for why, time in timeline.dropped.items() if why in _REMEDIES}
    if lost and max(lost.values()) >= _LEAST_SECONDS:
        raise LogError(_REMEDIES[max(lost, key=lost.__getitem__)])
    thrust = flight.thrust.values
    if thrust.min() < -0.1 and thrust.max() <= 0:
        raise LogError(
            "its thrust is negative, as along a z axis that points down; for a CSV, pass --ned or "
            "--scale thrust=-1"
        )
    invalid = flight.excluded.get(INVALID)
    also = (
        ", and its velocity estimate is flagged invalid" if invalid and invalid.values.all() else ""
    )
    raise LogError(
        f"it never flew: it is airborne, {airborne.CLEARANCE} m clear of the ground under thrust, "
        f"for less than {_LEAST_SECONDS:g} s{also}; give a log of a flight"
    )


def _flown(flight: Flight, report: LogReport) -> Settings | None:
    values = known_of(flight.recorded_settings)
    try:
        return Settings.of(values) if values else None
    except SettingsError as error:
        report.warnings.append(f"ignored its recorded settings: {error}")
        return None


def _same_vehicle(flown: Settings, settings: Settings) -> bool:
    """Whether the model's states in a recording mean the same under these settings."""
    if flown.vehicle.model == settings.vehicle.model == "paper":
        return True
    named_alike = dataclasses.replace(flown.vehicle, name=settings.vehicle.name)
    return named_alike == settings.vehicle and flown.hover == settings.hover


def _usable_telemetry(flight: Flight, timeline: Timeline) -> Array | None:
    if flight.telemetry is None:
        return None
    rows = flight.telemetry.copy()
    time = rows[:, AT["t"]] + restart_shift(rows[:, AT["t"]])
    rows[Signal(timeline.time, timeline.kept).held(time + STEP / 2) == 0, AT["segment"]] = 0
    return rows


def _voltage(signal: Signal | None, time: Array, report: LogReport) -> Array:
    """NaN where there is no recent reading. A battery that is not connected reads 0."""
    unknown = np.full(len(time), np.nan)
    if not signal or not (connected := signal.values > 0).any():
        return unknown
    signal = Signal(signal.time[connected], signal.values[connected])
    if (usual := np.median(signal.values)) > 200:
        report.warnings.append(
            f"ignored its voltage of about {usual:.0f}, which is not in volts; for a CSV, pass "
            "--scale voltage=0.001"
        )
        return unknown
    age = np.abs(time - Signal(signal.time, signal.time).held(time))
    return np.where(age < _VOLTAGE_TIMEOUT, signal.interpolated(time), np.nan)
