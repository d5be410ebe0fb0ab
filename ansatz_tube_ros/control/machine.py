"""The phases of a flight, and every way from one to another. docs/safety.md explains them."""

import enum

from ansatz_tube_ros.control.exchange import Mode


class Phase(enum.Enum):
    """What the supervisor is doing. Its value describes it; MODES gives the mode that is shown."""

    STANDBY = "the vehicle is disarmed, or someone else flies it"
    ARMING = "the autopilot is being asked for offboard, and to arm"
    SPOOLING = "thrust is rising on the ground"
    CLIMBING = "the vehicle is climbing to its take-off height"
    HOLDING = "the vehicle is holding its place"
    TRACKING = "the vehicle is following a reference"
    DESCENDING = "the vehicle is landing"
    TOUCHDOWN = "the vehicle is touching down"
    PARKED = "the vehicle has landed"
    FALLBACK = "the controller has let go"


class Event(enum.Enum):
    """What ends a phase."""

    TAKEOFF = "a take-off is asked for"
    HOLD = "a stop is asked for, or a reference is refused"
    LAND = "a landing is asked for, or a take-off fails"
    LIFT = "the vehicle is ours on the ground, and is to take off"
    GRANTED = "the vehicle is ours, and may be in the air"
    REFERENCE = "a reference is due"
    DONE = "the phase has done its job"
    FALLING = "the vehicle falls, so it was not on the ground"
    RELEASED = "the vehicle is disarmed, or no longer in offboard"
    FAULT = "the controller cannot go on"
    FAILSAFE = "one of the autopilot's failsafes flies the vehicle"


_ENDINGS = {
    Event.RELEASED: Phase.STANDBY,
    Event.FAULT: Phase.FALLBACK,
    Event.FAILSAFE: Phase.FALLBACK,
}
_AIRBORNE = {**_ENDINGS, Event.HOLD: Phase.HOLDING, Event.LAND: Phase.DESCENDING}

TRANSITIONS: dict[Phase, dict[Event, Phase]] = {
    Phase.STANDBY: {
        Event.TAKEOFF: Phase.ARMING,
        Event.LIFT: Phase.SPOOLING,
        Event.GRANTED: Phase.HOLDING,
        Event.FAILSAFE: Phase.FALLBACK,
    },
    Phase.ARMING: {
        Event.LIFT: Phase.SPOOLING,
        Event.GRANTED: Phase.CLIMBING,
        Event.HOLD: Phase.STANDBY,
        Event.LAND: Phase.STANDBY,
        Event.FAULT: Phase.STANDBY,
        Event.FAILSAFE: Phase.FALLBACK,
    },
    Phase.SPOOLING: {
        **_ENDINGS,
        Event.DONE: Phase.CLIMBING,
        Event.FALLING: Phase.CLIMBING,
        Event.HOLD: Phase.TOUCHDOWN,
        Event.LAND: Phase.TOUCHDOWN,
    },
    Phase.CLIMBING: {**_AIRBORNE, Event.DONE: Phase.HOLDING},
    Phase.HOLDING: {**_AIRBORNE, Event.REFERENCE: Phase.TRACKING, Event.TAKEOFF: Phase.CLIMBING},
    Phase.TRACKING: {**_AIRBORNE, Event.DONE: Phase.HOLDING},
    Phase.DESCENDING: {**_ENDINGS, Event.HOLD: Phase.HOLDING, Event.DONE: Phase.TOUCHDOWN},
    Phase.TOUCHDOWN: {**_ENDINGS, Event.DONE: Phase.PARKED, Event.FALLING: Phase.DESCENDING},
    Phase.PARKED: {
        Event.TAKEOFF: Phase.ARMING,
        Event.FALLING: Phase.DESCENDING,
        Event.RELEASED: Phase.STANDBY,
        Event.FAILSAFE: Phase.FALLBACK,
    },
    # Only a link with no autopilot lands from here: nobody else could finish its landing.
    Phase.FALLBACK: {Event.RELEASED: Phase.STANDBY, Event.DONE: Phase.DESCENDING},
}
"""An event that a phase does not list changes nothing."""

MODES = {
    Phase.STANDBY: Mode.WAITING,
    Phase.ARMING: Mode.WAITING,
    Phase.SPOOLING: Mode.TAKEOFF,
    Phase.CLIMBING: Mode.TAKEOFF,
    Phase.HOLDING: Mode.HOLD,
    Phase.TRACKING: Mode.TRACKING,
    Phase.DESCENDING: Mode.LANDING,
    Phase.TOUCHDOWN: Mode.LANDING,
    Phase.PARKED: Mode.WAITING,
    Phase.FALLBACK: Mode.FALLBACK,
}
