"""What PX4's MAVLink messages say about its state and status."""

import math
from typing import Any

from pymavlink.dialects.v20 import common as mavlink

from ansatz_tube_ros.control.exchange import Status
from ansatz_tube_ros.control.state import State
from ansatz_tube_ros.errors import MessageError
from ansatz_tube_ros.ros.links.px4_commands import MAIN_OFFBOARD
from ansatz_tube_ros.ros.links.px4_frames import NO_ESTIMATE, Frame, state_from_ned

_FRAMES = {
    mavlink.MAV_FRAME_LOCAL_NED: Frame.NED,
    mavlink.MAV_FRAME_LOCAL_FRD: Frame.LOCAL_FRD,
    mavlink.MAV_FRAME_BODY_FRD: Frame.BODY_FRD,
}
_LANDED = {
    mavlink.MAV_LANDED_STATE_ON_GROUND: True,
    mavlink.MAV_LANDED_STATE_IN_AIR: False,
    mavlink.MAV_LANDED_STATE_TAKEOFF: False,
    mavlink.MAV_LANDED_STATE_LANDING: False,
}
_VALID = (
    mavlink.ESTIMATOR_VELOCITY_HORIZ,
    mavlink.ESTIMATOR_VELOCITY_VERT,
    mavlink.ESTIMATOR_POS_HORIZ_REL | mavlink.ESTIMATOR_POS_HORIZ_ABS,
    mavlink.ESTIMATOR_POS_VERT_ABS | mavlink.ESTIMATOR_POS_VERT_AGL,
)
_BELIEVED = 2.5
"""A report that comes at 1 Hz is believed across one lost message, s."""
_COASTING = 1.0
"""The estimator's flags drop on one bad measurement; its estimate outlasts that, s."""
_PAIRED_MS = 100


class MavlinkReports:
    """Reads ODOMETRY, or until there is one, LOCAL_POSITION_NED with ATTITUDE_QUATERNION.

    That pair hides resets, so there is no way back to it. Only a state and HEARTBEAT are needed;
    validity, landing and voltage are used where they come.
    """

    def __init__(self) -> None:
        self._last: dict[str, tuple[Any, float]] = {}
        self._valid_at = -math.inf
        self._landed: bool | None = None

    def _age(self, kind: str, now: float) -> float:
        return abs(now - self._last[kind][1]) if kind in self._last else math.inf

    def silence(self, now: float, cause: str) -> str:
        """Names a needed message that does not come. `cause` explains a silent autopilot."""
        if self._age("HEARTBEAT", now) >= _BELIEVED:
            return f"no HEARTBEAT from the autopilot; {cause}"
        pair = ("LOCAL_POSITION_NED", "ATTITUDE_QUATERNION")
        if "ODOMETRY" in self._last:
            return "ODOMETRY has stopped" if self._age("ODOMETRY", now) > 1 else ""
        missing = " or ".join(kind for kind in pair if self._age(kind, now) > 1)
        advice = "check that PX4's estimator runs, and that this link's MAV_n_MODE is Onboard"
        return missing and f"no ODOMETRY, and no {missing}; {advice}"

    def take(self, message: Any, now: float) -> State | Status | None:
        """What is new with this message. An unusable state raises MessageError."""
        kind = message.get_type()
        self._last[kind] = message, now
        if kind == "ESTIMATOR_STATUS" and all(message.flags & flags for flags in _VALID):
            self._valid_at = now
        elif kind == "HEARTBEAT" or (
            kind == "EXTENDED_SYS_STATE" and _LANDED.get(message.landed_state) != self._landed
        ):
            return self._status(now)
        elif kind == "ODOMETRY":
            return self._state(
                now,
                message.time_usec * 1e-6,
                message,
                message.q,
                message,
                frames=(_FRAMES.get(message.frame_id, 0), _FRAMES.get(message.child_frame_id, 0)),
                resets=message.reset_counter,
            )
        elif kind == "LOCAL_POSITION_NED" and "ODOMETRY" not in self._last:
            turn = self._fresh("ATTITUDE_QUATERNION", now)
            if turn and abs(turn.time_boot_ms - message.time_boot_ms) <= _PAIRED_MS:
                attitude = turn.q1, turn.q2, turn.q3, turn.q4
                return self._state(now, message.time_boot_ms * 1e-3, message, attitude, turn)
        return None

    def _state(
        self, now: float, stamp: float, motion: Any, attitude: Any, turn: Any, **more: Any
    ) -> State:
        _, reported = self._last.get("ESTIMATOR_STATUS", (None, -math.inf))
        if reported > self._valid_at and not 0 <= now - self._valid_at < _COASTING:
            raise MessageError(NO_ESTIMATE)
        power = self._fresh("SYS_STATUS", now)
        known = power and power.voltage_battery != 0xFFFF
        return state_from_ned(
            stamp,
            (motion.x, motion.y, motion.z),
            (motion.vx, motion.vy, motion.vz),
            attitude,
            (turn.rollspeed, turn.pitchspeed, turn.yawspeed),
            voltage=power.voltage_battery / 1000 if known else math.nan,
            **more,
        )

    def _status(self, now: float) -> Status | None:
        extended = self._fresh("EXTENDED_SYS_STATE", now)
        self._landed = _LANDED.get(extended.landed_state) if extended else None
        if (beat := self._fresh("HEARTBEAT", now)) is None:
            return None
        return Status(
            armed=bool(beat.base_mode & mavlink.MAV_MODE_FLAG_SAFETY_ARMED),
            offboard=(beat.custom_mode >> 16) & 0xFF == MAIN_OFFBOARD,
            landed=self._landed,
            failsafe=beat.system_status == mavlink.MAV_STATE_CRITICAL,
            valid_for=_BELIEVED - self._age("HEARTBEAT", now),
        )

    def _fresh(self, kind: str, now: float) -> Any:
        return self._last[kind][0] if self._age(kind, now) < _BELIEVED else None
