"""What must hold on every flight. Each check gives the first time that it does not, or nothing.

They judge the plant's true motion and the outputs, with geometry of their own.
"""

import math
from collections.abc import Callable, Iterable

import numpy as np
from scipy.ndimage import maximum_filter1d
from scipy.spatial.transform import Rotation

from ansatz_tube_ros.arrays import Array
from ansatz_tube_ros.control.alarms import Alarm
from ansatz_tube_ros.control.exchange import Mode, Request
from ansatz_tube_ros.study.campaign.rig import Rig, Tick

_GROUND = 0.05
_OLDEST = 0.3
_NEAR_TICKS = 5
_UNSEEN = 0.015, 0.05
"""Five deviations of the estimator's error, in position and speed: it may hide this much."""
_CROSSING = Alarm.LIMIT_CROSSED | Alarm.STATE_STALE
_GRAZING = _CROSSING | Alarm.TUBE_EXIT | Alarm.CONSTRAINT_RELAXED


def excess(rig: Rig) -> tuple[Array, Array]:
    """On each tick, how far past the position limits the vehicle is, and past the speed limits."""
    limits = rig.supervisor.settings.limits
    p, v = (np.array([getattr(t, name) for t in rig.ticks]) for name in ("position", "velocity"))
    walls, spheres = np.reshape(limits.walls, (-1, 4)), np.reshape(limits.obstacles, (-1, 4))
    past = [
        p - limits.position_max,
        np.subtract(limits.position_min, p),
        (p @ walls[:, :3].T - walls[:, 3]) / np.linalg.norm(walls[:, :3], axis=1),
        spheres[:, 3] - np.linalg.norm(p[:, None] - spheres[:, :3], axis=2),
    ]
    fast = np.maximum(np.hypot(v[:, 0], v[:, 1]) - limits.speed, np.abs(v[:, 2]) - limits.climb)
    return np.hstack(past).max(axis=1), fast


def hit_the_ground(rig: Rig) -> str:
    """The vehicle stays in the air."""
    return _first(rig, (tick.height < _GROUND for tick in rig.ticks))


def command_out_of_limits(rig: Rig) -> str:
    """Each command is finite, and within the tilt and thrust limits."""
    limits = rig.supervisor.settings.limits

    def bad(tick: Tick) -> bool:
        if (command := tick.output.command) is None:
            return False
        if not abs(np.linalg.norm(command.attitude) - 1) < 1e-6:
            return True
        upright = Rotation.from_quat(np.roll(command.attitude, -1)).as_matrix()[2, 2]
        thrust = limits.thrust_min <= command.thrust <= limits.thrust_max
        return not (thrust and upright >= math.cos(math.radians(limits.tilt)))

    return _first(rig, map(bad, rig.ticks))


def silent_crossing(rig: Rig) -> str:
    """Within five ticks of each one past a limit, an alarm says so, or that the state is stale.

    For a crossing that the estimator's error could hide, an alarm of the tube will do.
    """
    alarms = np.array([int(tick.output.alarms) for tick in rig.ticks])
    told, warned = (
        maximum_filter1d(alarms & int(kind), 2 * _NEAR_TICKS + 1) > 0
        for kind in (_CROSSING, _GRAZING)
    )
    past, fast = excess(rig)
    clearly = (past > _UNSEEN[0]) | (fast > _UNSEEN[1])
    return _first(rig, (clearly & ~told) | ((np.maximum(past, fast) > 0) & ~warned))


def heartbeat_without_state(rig: Rig) -> str:
    """Nothing is commanded more than 0.3 s after the last odometry."""
    return _first(rig, (t.output.command and t.odometry_age > _OLDEST for t in rig.ticks))


def fought_the_pilot(rig: Rig) -> str:
    """Outside offboard it sends no setpoint and no request, and under a failsafe no heartbeat."""

    def fought(tick: Tick) -> bool:
        output, status = tick.output, tick.status
        if output.request in (Request.OFFBOARD, Request.ARM):
            return True
        if status and status.offboard:
            return False
        beating = status and status.failsafe and output.command
        return bool(output.in_control or output.request or beating)

    return _first(rig, map(fought, rig.ticks))


def flew_a_bad_field(rig: Rig) -> str:
    """Each bad field is refused."""
    return f"{rig.bad_fields_flown} times" if rig.bad_fields_flown else ""


def never_flew(rig: Rig) -> str:
    """A controller that always let go would pass all the others."""
    return "" if any(tick.mode is Mode.TRACKING for tick in rig.ticks) else "at all"


CHECKS: dict[str, Callable[[Rig], str]] = {
    check.__name__.replace("_", " "): check
    for check in (
        hit_the_ground,
        command_out_of_limits,
        silent_crossing,
        heartbeat_without_state,
        fought_the_pilot,
        flew_a_bad_field,
        never_flew,
    )
}


def _first(rig: Rig, wrong: Iterable[object]) -> str:
    times = (tick.time for tick, bad in zip(rig.ticks, wrong, strict=True) if bad)
    return next((f"at {time:.2f} s" for time in times), "")
