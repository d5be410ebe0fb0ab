"""Which rows of a log are free flight."""

import numpy as np
from scipy.ndimage import minimum_filter1d

from ansatz_tube_ros.arrays import Array
from ansatz_tube_ros.learning.timeline import GAP, Timeline, continuous, runs, unknown, widened
from ansatz_tube_ros.logs.flight import INVALID, NOT_IN_CONTROL, ON_GROUND, Flight
from ansatz_tube_ros.settings import STEP

CLEARANCE = 0.2
"""Height over the spot of take-off or landing from which a vehicle counts as flying, m."""
_REACH = 1.5
"""Distance from that spot at which it does so at any height, m."""
RESET = "around estimator resets"
MOTORS_OFF = "with the motors off"


def keep_airborne(timeline: Timeline, flight: Flight) -> float:
    """Drop all but free flight. Returns the greatest height over the ground; NaN if unknown."""
    flags = {why: flag.held(timeline.time) > 0 for why, flag in flight.excluded.items() if flag}
    landed = flags.pop(ON_GROUND, None)
    height = np.nan
    if NOT_IN_CONTROL not in flags:
        hover = _rough_hover(timeline, landed)
        rest = _resting(timeline, hover, landed)
        timeline.drop(_near_rest(timeline, rest, hover), ON_GROUND)
        timeline.drop(timeline.thrust <= 0.02 * hover, MOTORS_OFF)
        if rest.any() and timeline.kept.any():
            z = timeline.position[:, 2]
            height = float(z[timeline.kept].max() - z[rest].min())
    for reason, rows in flags.items():
        timeline.drop(widened(rows, flight.motion.period) if reason == INVALID else rows, reason)
    gaps = unknown(continuous(flight.attitude), timeline.time)
    timeline.drop(gaps | unknown(flight.thrust, timeline.time), GAP)
    drop_resets(timeline, flight, flight.resets)
    return height


def drop_resets(timeline: Timeline, flight: Flight, times: Array) -> None:
    """Drop the rows that would be interpolated across a jump at any of these times."""
    for signal in (flight.motion, flight.attitude):
        after = np.searchsorted(signal.time, times).clip(1, len(signal) - 1)
        start = np.maximum(signal.time[after - 1], times - 1.0)
        end = np.minimum(signal.time[after], times + 1.0)
        timeline.drop(timeline.within(start - STEP / 2, end + STEP / 2), RESET)


def position_jumps(flight: Flight) -> Array:
    """When position moved by far more than velocity explains: resets that the log does not mark."""
    time, values = flight.motion.time, flight.motion.values
    step = np.diff(time)
    slip, travel = np.zeros(len(step)), np.zeros(len(step))
    for position, velocity in zip(values.T[:3], values.T[3:], strict=True):
        expected = step * (velocity[1:] + velocity[:-1]) / 2
        slip += (np.diff(position) - expected) ** 2
        travel += expected**2
    return time[1:][np.sqrt(slip) > 0.15 + np.sqrt(travel)]


def _rough_hover(timeline: Timeline, landed: Array | None) -> float:
    """The median thrust, weighted by speed so that a long wait at idle does not count."""
    powered = timeline.thrust > 0.02
    if landed is not None:
        powered &= ~landed
    if not powered.any():
        return 1.0
    thrust = timeline.thrust[powered]
    weights = np.minimum((timeline.velocity[powered] ** 2).sum(axis=1), 1.0) + 1e-6
    order = np.argsort(thrust)
    total = np.cumsum(weights[order])
    return float(thrust[order[np.searchsorted(total, total[-1] / 2)]])


def _resting(timeline: Timeline, hover: float, landed: Array | None) -> Array:
    """Rows in which the ground carries the vehicle. `landed` is the autopilot's own opinion."""
    speed, z = np.linalg.norm(timeline.velocity, axis=1), timeline.position[:, 2]
    # In the air, so little thrust would take it through either range of speed within that time.
    weak = timeline.thrust < 0.6 * hover
    rest = _lasting(weak & (speed < 0.3), 0.2) | _lasting(weak & (speed < 1.0), 0.6)
    if landed is not None:
        return rest | landed
    levels = np.sort([np.median(z[run]) for run in runs(rest)])
    if not len(levels) and z.min() > -CLEARANCE:
        levels = np.zeros(1)
    # The motors may also run on while it stands.
    reach = 0.4 * CLEARANCE
    level = np.searchsorted(levels, z + reach) > np.searchsorted(levels, z - reach)
    return rest | _lasting(level & (speed < 0.02), 0.2)


def _lasting(mask: Array, seconds: float) -> Array:
    """Without its shorter runs."""
    rows = 2 * round(seconds / 2 / STEP) + 1
    return widened(minimum_filter1d(mask, rows, mode="constant"), seconds / 2)


def _near_rest(timeline: Timeline, rest: Array, hover: float) -> Array:
    """Each rest, with the take-off after it and the landing before it."""
    grounded = rest.copy()
    for run in runs(~rest):
        # An estimate may wander on the ground, but nothing takes off without thrust.
        grounded[run] = timeline.thrust[run].max() < 0.8 * hover
        rows = np.arange(run.start, run.stop)
        for spot, outward in ((run.start - 1, rows), (run.stop, rows[::-1])):
            if 0 <= spot < len(rest):
                offset = timeline.position[outward] - timeline.position[spot]
                clear = np.abs(offset[:, 2]) > CLEARANCE
                clear |= np.hypot(offset[:, 0], offset[:, 1]) > _REACH
                grounded[outward[: clear.argmax() if clear.any() else None]] = True
    return grounded
