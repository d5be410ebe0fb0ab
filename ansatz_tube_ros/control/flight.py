"""Running the state machine: when each event happens, and what each phase flies."""

import math

import numpy as np

from ansatz_tube_ros.arrays import Array
from ansatz_tube_ros.control.alarms import Alarm
from ansatz_tube_ros.control.authority import Autopilot
from ansatz_tube_ros.control.exchange import Status
from ansatz_tube_ros.control.ground import SPOOL, Ground, falling, level
from ansatz_tube_ros.control.guidance import Guidance
from ansatz_tube_ros.control.inbox import Inbox
from ansatz_tube_ros.control.machine import TRANSITIONS, Event, Phase
from ansatz_tube_ros.control.notices import Notices
from ansatz_tube_ros.control.state import Command, State
from ansatz_tube_ros.control.step import Contact, ControlStep
from ansatz_tube_ros.settings import STEP
from ansatz_tube_ros.settings.parameters import LimitSettings
from ansatz_tube_ros.vehicle.model import VELOCITY

_GUIDED = (Phase.CLIMBING, Phase.HOLDING, Phase.TRACKING, Phase.DESCENDING)
"""In the other phases the reference follows the vehicle."""
_GOING_DOWN = (Phase.SPOOLING, Phase.DESCENDING, Phase.TOUCHDOWN)
"""A fault in these ends on the ground, never in a hover."""
_LONGEST_GAP = 0.25
"""After this long without a step, the reference starts again from the vehicle, s."""
_LIFT_TIME = 2.0
_MOST_EVENTS = 4


class Flight:
    """Its clock is that of the last step, so a request between two steps acts as of that step.

    Attributes:
        inbox: the references that are yet to be flown.
    """

    def __init__(self, control: ControlStep, authority: Autopilot, notices: Notices) -> None:
        self.phase = Phase.STANDBY
        self.inbox = Inbox()
        self._control, self._authority, self._notices = control, authority, notices
        self._guidance = Guidance(control.settings, control.constraints)
        self._ground = Ground(control.settings, control.constraints)
        self._state, self._time = State(0.0, np.zeros(3), np.zeros(3)), -math.inf
        self._elapsed = self._thrust = 0.0
        self._lift = control.settings.hover
        self._previous = Phase.STANDBY

    @property
    def height(self) -> float | None:
        """The reference's height, or None before a flight."""
        if self.phase is Phase.CLIMBING:
            return float(self._guidance.destination[2])
        return self._guidance.height(self._time) if self.phase in _GUIDED else None

    def takeoff(self, state: State, status: Status, now: float) -> str:
        """Begin a take-off. Returns why not, or nothing."""
        if Event.TAKEOFF not in TRANSITIONS[self.phase]:
            return self.phase.value
        standing = self.phase is Phase.PARKED or (self.phase is Phase.STANDBY and status.standing)
        if objection := self._ground.objection(state, status, standing):
            return objection
        self._ground.begin_takeoff(state, standing)
        self.fire(Event.TAKEOFF)
        if self.phase is Phase.ARMING:
            self._authority.start(now)
        return ""

    def parting(self, now: float) -> Command | None:
        """A last command, since PX4 keeps one until it changes mode: level, at steady height.

        After a stall there is none, as its heartbeat could end a failsafe.
        """
        settings, limits = self._control.settings, self._control.settings.limits
        if not -STEP < now - self._state.time < settings.flight.state_timeout + 2 * STEP:
            return None
        airborne = min(max(self._lift, limits.thrust_min), limits.thrust_max)
        return level(self._state, airborne if self._previous in _GUIDED else self._thrust)

    def give_up(self, now: float) -> bool:
        """The controller cannot go on. Returns whether it had been flying the vehicle."""
        self.inbox.clear()
        if not self.fire(Event.FAULT) or self.phase is not Phase.FALLBACK:
            return False
        self._authority.let_go(now, land=self._previous in _GOING_DOWN)
        return True

    def fire(self, event: Event) -> bool:
        """Make the event's transition, if this phase has one."""
        if (phase := TRANSITIONS[self.phase].get(event)) is None:
            return False
        self._previous, self.phase, self._elapsed = self.phase, phase, 0.0
        guidance, state, time = self._guidance, self._state, self._time
        if self._previous is Phase.ARMING and phase in (Phase.STANDBY, Phase.FALLBACK):
            self._authority.cancel()
        if self._previous is Phase.PARKED and event is Event.FALLING:
            self._authority.cancel()
        if event in (Event.HOLD, Event.LAND, Event.RELEASED, Event.FAILSAFE):
            self.inbox.clear()
        if phase is Phase.CLIMBING:
            guidance.climb(state, time)
        elif phase is Phase.HOLDING and event is Event.DONE:
            guidance.stay(time)
        elif phase is Phase.HOLDING:
            guidance.stop(state, time)
        elif phase is Phase.TRACKING:
            self._ground.left = True
        elif phase is Phase.DESCENDING:
            guidance.descend(state, time, gently=event is Event.LAND)
            self._ground.begin_landing()
        elif phase is Phase.TOUCHDOWN:
            self._ground.begin_touchdown(self._thrust)
        elif phase is Phase.PARKED:
            self._authority.finish(time)
        return True

    def advance(self, state: State, status: Status, jump: Array | None, time: float) -> None:
        """Move on to the step at `time`. `jump` (2, 3) is how the estimate has been reset."""
        gap, self._state, self._time = time - self._time, state, time
        self._elapsed += STEP
        self._ground.watch(state, status, jump)
        if self.phase not in _GUIDED:
            self._guidance.follow_vehicle(state, time)
        elif not 0 < gap <= _LONGEST_GAP:
            self._guidance.recover(state, jump, time, rewound=gap <= 0)
        elif jump is not None:
            self._guidance.shift(jump, time)
        if self.inbox.expire(time, goals_too=self.phase is Phase.STANDBY) and status.ours:
            self._notices.note(Alarm.REFERENCE_REFUSED, "it ended before it could be flown")
        for _ in range(_MOST_EVENTS):
            if not ((event := self._event(status)) and self.fire(event)):
                break

    def step(self, status: Status) -> Command:
        """Run the control step of this phase."""
        phase, state, ground = self.phase, self._state, self._ground
        command = self._control.run(state, self._guidance.reference, self._time, self._contact())
        _check(command, self._control.settings.limits)
        if phase is Phase.SPOOLING:
            command = level(state, command.thrust * min(self._elapsed / SPOOL, 1.0))
        elif phase is Phase.TOUCHDOWN:
            command = level(state, ground.fading_thrust(self._elapsed))
        elif phase is Phase.PARKED or (phase not in _GUIDED and self._standing(status)):
            command = level(state, 0.0)
        self._thrust = command.thrust
        if phase in _GUIDED:
            _, x, y, _ = command.attitude.tolist()
            self._lift += (
                STEP / _LIFT_TIME * (self._thrust * (1 - 2 * (x * x + y * y)) - self._lift)
            )
        return command

    def _event(self, status: Status) -> Event | None:
        phase, state = self.phase, self._state
        if status.armed and status.failsafe and not status.offboard:
            # PX4 returns to offboard by itself if the heartbeat does, so it must not.
            return Event.FAILSAFE
        if phase is Phase.ARMING:
            return self._while_arming(status)
        if not status.ours:
            return Event.RELEASED
        match phase:
            case Phase.STANDBY:
                return self._when_granted(status)
            case Phase.SPOOLING | Phase.TOUCHDOWN | Phase.PARKED if falling(state):
                return Event.FALLING
            case Phase.SPOOLING if self._elapsed > SPOOL:
                return Event.DONE
            case Phase.CLIMBING if self._guidance.at_rest(self._time):
                return self._after_climb()
            case Phase.HOLDING if self.inbox:
                return Event.REFERENCE
            case Phase.TRACKING:
                return self._while_tracking()
            case Phase.DESCENDING:
                return self._while_descending()
            case Phase.TOUCHDOWN if self._ground.settled(state, self._elapsed):
                return Event.DONE
            case Phase.FALLBACK if not self._authority.can_take_over:
                return Event.DONE if self._previous in _GOING_DOWN else Event.RELEASED
        return None

    def _while_arming(self, status: Status) -> Event | None:
        if status.ours:
            return Event.LIFT if self._ground.stood else Event.GRANTED
        if self._authority.starting:
            return None
        self._notices.note(Alarm.TAKEOFF_FAILED, "the autopilot did not arm in offboard")
        return Event.LAND

    def _when_granted(self, status: Status) -> Event | None:
        if not self._standing(status):
            return Event.GRANTED
        if not self.inbox:
            return None
        if objection := self._ground.objection(self._state, status, standing=True):
            self._notices.note(Alarm.TAKEOFF_FAILED, objection)
            self.inbox.clear()
            return None
        self._ground.begin_takeoff(self._state, standing=True)
        return Event.LIFT

    def _after_climb(self) -> Event:
        if self._ground.lifted(self._state, self._guidance.destination[2]):
            return Event.DONE
        self._notices.note(Alarm.TAKEOFF_FAILED, "the vehicle did not rise; check hover_thrust")
        return Event.LAND

    def _while_tracking(self) -> Event | None:
        guidance, time = self._guidance, self._time
        if target := self.inbox.take(time, busy=guidance.under_way(time)):
            guidance.go(target, self._state, time)
        return Event.DONE if not self.inbox and guidance.at_rest(time) else None

    def _while_descending(self) -> Event | None:
        planned = float(self._control.planner.plan[-1, VELOCITY][2])
        reference = self._guidance.motion(self._time)
        if self._ground.met(self._state, reference, planned):
            return Event.DONE
        if self._ground.held_up(self._state, reference):
            self._guidance.descend(self._state, self._time)
        return None

    def _standing(self, status: Status) -> bool:
        """An autopilot's word is doubted if the vehicle falls: zero thrust must not drop it."""
        return status.standing and not (self._authority.can_take_over and self._ground.doubted)

    def _contact(self) -> Contact:
        if self.phase in (Phase.HOLDING, Phase.TRACKING):
            return Contact.FLYING
        if self.phase is Phase.CLIMBING:
            return self._ground.leaving(self._state)
        if self.phase is Phase.DESCENDING:
            return self._ground.meeting(self._state)
        return Contact.FOLLOWING


def _check(command: Command, limits: LimitSettings) -> None:
    """The last guard, which shares nothing with the code that made the command."""
    w, x, y, z = command.attitude.tolist()
    if not (
        abs(w * w + x * x + y * y + z * z - 1) < 1e-6
        and 1 - 2 * (x * x + y * y) >= math.cos(math.radians(limits.tilt))
        and limits.thrust_min <= command.thrust <= limits.thrust_max
        and math.isfinite(command.torque.sum())
    ):
        raise ArithmeticError(f"the command is outside the limits: {command}")
