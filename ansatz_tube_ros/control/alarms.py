"""Everything that can be wrong in flight. docs/diagnostics.md says what to do about each."""

import enum


class Alarm(enum.IntFlag):
    """One bit each. The numbers are stored in the `alarms` column, so they never change."""

    NONE = 0
    TUBE_EXIT = 1 << 0
    COVERAGE_LOST = 1 << 1
    CONSTRAINT_RELAXED = 1 << 2
    NO_ROOM = 1 << 3
    LIMIT_CROSSED = 1 << 4
    SOLVER_FAILED = 1 << 5
    DEADLINE_MISSED = 1 << 6
    OUTSIDE_REGION = 1 << 7
    STATE_STALE = 1 << 8
    STATE_JUMPED = 1 << 9
    MESSAGE_DROPPED = 1 << 10
    FIELD_REFUSED = 1 << 11
    REFERENCE_REFUSED = 1 << 12
    LEARNER_SILENT = 1 << 13
    CONTROLLER_FAULT = 1 << 14
    AUTOPILOT_SILENT = 1 << 15
    COMMAND_CLIPPED = 1 << 16
    TAKEOFF_FAILED = 1 << 17


SEVERE = (
    Alarm.TUBE_EXIT
    | Alarm.NO_ROOM
    | Alarm.LIMIT_CROSSED
    | Alarm.SOLVER_FAILED
    | Alarm.STATE_STALE
    | Alarm.CONTROLLER_FAULT
    | Alarm.AUTOPILOT_SILENT
)
"""Alarms under which the promise does not hold. They are errors; the others are warnings."""

MEANINGS = {
    Alarm.TUBE_EXIT: "the error has left the tube",
    Alarm.COVERAGE_LOST: "the field does not cover the disturbance, so the tube is widened",
    Alarm.CONSTRAINT_RELAXED: "the plan cannot keep the whole tube inside the limits",
    Alarm.NO_ROOM: "the tube leaves no room to fly within the limits",
    Alarm.LIMIT_CROSSED: "the vehicle is past a position or speed limit",
    Alarm.SOLVER_FAILED: "the solver failed, so the last plan is flown",
    Alarm.DEADLINE_MISSED: "a control step was late",
    Alarm.OUTSIDE_REGION: "flying outside the certified region",
    Alarm.STATE_STALE: "no fresh valid state",
    Alarm.STATE_JUMPED: "the state estimate or the clock jumped",
    Alarm.MESSAGE_DROPPED: "a bad message was dropped",
    Alarm.FIELD_REFUSED: "a field was refused, so the last good one stays",
    Alarm.REFERENCE_REFUSED: "a reference was refused, or leads out of bounds",
    Alarm.LEARNER_SILENT: "the learner has stopped, so the last field stays",
    Alarm.CONTROLLER_FAULT: "the control step raised an exception",
    Alarm.AUTOPILOT_SILENT: "no fresh status from the autopilot",
    Alarm.COMMAND_CLIPPED: "the command was cut to the tilt or thrust limit",
    Alarm.TAKEOFF_FAILED: "a take-off was given up",
}


def each(alarms: int) -> list[Alarm]:
    """The single alarms in a set of them, the severe ones first."""
    return sorted((alarm for alarm in MEANINGS if alarm & alarms), key=lambda a: not a & SEVERE)
