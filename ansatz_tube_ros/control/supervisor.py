"""The state machine around the control step. docs/safety.md has its table."""

import dataclasses
import logging
import math

import numpy as np

from ansatz_tube_ros.arrays import Array
from ansatz_tube_ros.control.alarms import Alarm
from ansatz_tube_ros.control.authority import authority_of
from ansatz_tube_ros.control.estimate import Estimate
from ansatz_tube_ros.control.exchange import Mode, Output, Status
from ansatz_tube_ros.control.grid import Grid
from ansatz_tube_ros.control.ground import SPOOL, Ground
from ansatz_tube_ros.control.guidance import Guidance, check_trajectory
from ansatz_tube_ros.control.notices import Notices
from ansatz_tube_ros.control.state import Command, State
from ansatz_tube_ros.control.step import Contact, ControlStep
from ansatz_tube_ros.control.telemetry import AT
from ansatz_tube_ros.control.trajectory import Trajectory
from ansatz_tube_ros.errors import MessageError
from ansatz_tube_ros.settings import STEP

logger = logging.getLogger(__name__)

FLYING = (Mode.TAKEOFF, Mode.HOLD, Mode.TRACKING, Mode.LANDING)
_LATE_STATE = 0.1
_MOST_TROUBLE = 0.5
"""Failed solves and missed ticks beyond the good ones, in s, at which the controller lets go."""
_GOAL_KEEPS = 2.0
"""A goal that came before the vehicle was ours is flown only if it is this fresh, s."""


class Supervisor:
    """Decides on each tick whether to fly, and where. Call it from one thread, on one clock.

    Attributes:
        missed: ticks that never ran.
    """

    def __init__(self, control: ControlStep) -> None:
        self.control, self.settings = control, control.settings
        self.mode = Mode.WAITING
        self.notices = Notices()
        self.missed = 0
        self._authority = authority_of(self.settings)
        self._guidance, self._ground = Guidance(self.settings), Ground(self.settings)
        self._grid, self._estimate = Grid(), Estimate()
        self._flown: State | None = None
        self._pending: tuple[Trajectory, float] | None = None
        self._entered = self._grace = -math.inf
        self._trouble = 0.0
        self._lifting = self._parked = self._climbing = False

    def on_state(self, state: State, now: float, age: float | None = None) -> None:
        """A state on any clock. `age` is how old it is, where the sender shares ours."""
        if not self._estimate.add(state, now, age):
            self.notices.note(Alarm.MESSAGE_DROPPED, "a state was repeated or out of order")

    def on_status(self, status: Status, now: float) -> None:
        """The autopilot's status."""
        self._authority.report(status, now)

    def on_reference(self, target: Trajectory, now: float, warning: str | None = None) -> None:
        """A trajectory on our clock. `warning` is check_trajectory's, if that has been called."""
        try:
            if warning is None:
                warning = check_trajectory(target, now, self.settings, self.control.constraints)
        except MessageError as error:
            return self.refuse_reference(str(error), now)
        if warning:
            self.notices.note(Alarm.REFERENCE_REFUSED, warning)
        if self.mode in (Mode.LANDING, Mode.FALLBACK):
            return self.notices.note(
                Alarm.REFERENCE_REFUSED, f"none is flown in {self.mode.name.lower()}"
            )
        self._pending = target, now + _GOAL_KEEPS if target.still else target.end
        return None

    def on_goal(self, position: Array, heading: float | None, now: float) -> None:
        """A place to fly to. A height of exactly 0, as RViz sends, keeps the present one."""
        if position[2] == 0 and self.mode in (Mode.HOLD, Mode.TRACKING):
            position = np.append(position[:2], self._guidance.height(now))
        try:
            if position[2] == 0:
                raise MessageError("a goal at height 0 keeps the height, so it needs a flight")
            self.on_reference(Trajectory.at(position, heading), now)
        except MessageError as error:
            self.refuse_reference(str(error), now)

    def refuse_reference(self, reason: str, now: float) -> None:
        """A reference cannot be flown. It was meant to replace the present one, so stop."""
        self.notices.note(Alarm.REFERENCE_REFUSED, reason)
        self._pending = None
        if self.mode is Mode.TRACKING:
            self.hold(now)

    def takeoff(self, now: float) -> tuple[bool, str]:
        """Arm, where that is needed, and climb. Nothing else ever arms the vehicle."""
        state, status = self._fresh_state(now), self._authority.status(now)
        if state is None or status is None or self.mode is Mode.FALLBACK:
            return False, f"no fresh {'state' if status else 'status from the autopilot'}"
        if self.mode is Mode.HOLD and status.landed is None and not self._ground.height > -math.inf:
            self._begin_takeoff(state, now)
        elif self.mode in FLYING or (status.armed and status.landed is False):
            return False, "the vehicle is already flying"
        else:
            self._authority.start(now)
            self._lifting, self._parked = True, False
        return True, "taking off"

    def hold(self, now: float) -> tuple[bool, str]:
        """Stop, and stay there until the next reference."""
        self._pending = None
        if self.mode not in FLYING or self._flown is None:
            self._call_off()
            return False, "the controller is not flying the vehicle"
        self._guidance.stop(self._flown, now)
        self._enter(Mode.HOLD, now)
        return True, "holding"

    def land(self, now: float) -> tuple[bool, str]:
        """Descend until the vehicle stands, and then let the autopilot disarm it."""
        self._pending = None
        if self.mode not in FLYING or self._flown is None:
            self._call_off()
            return False, "the controller is not flying the vehicle"
        if self.mode is not Mode.LANDING:
            self._guidance.descend(self._flown, now)
            self._ground.begin_landing()
            self._enter(Mode.LANDING, now)
        return True, "landing"

    def let_go(self, now: float, alarm: int = 0, reason: str = "") -> Output:
        """Stop commanding, and if the vehicle was ours, ask the autopilot to take it."""
        self.notices.note(alarm, reason)
        self._call_off()
        if self.mode in FLYING:
            logger.warning("Letting go of the vehicle: %s", reason or "asked to")
            self._authority.let_go(now)
            self._enter(Mode.FALLBACK, now)
        return Output(request=self._authority.request(now), alarms=self.notices.pending)

    def tick(self, now: float) -> Output | None:
        """One period. It never raises. None means that this period has had its tick."""
        time, periods = self._grid.place(now)
        if periods == 0:
            return None
        try:
            self._account_for(periods, now)
            output = self._decide(time, now)
        except Exception as error:
            if not self.notices.pending & Alarm.CONTROLLER_FAULT:
                logger.exception("The control step failed")
            output = self.let_go(now, Alarm.CONTROLLER_FAULT, f"{type(error).__name__}: {error}")
            self.control.restart()
        self.notices.observe(output.alarms, now, recorded=output.row is not None)
        return output

    def _account_for(self, periods: int, now: float) -> None:
        if periods < 0:
            self.notices.note(Alarm.STATE_JUMPED, "the clock went back")
            self._estimate, self._pending = Estimate(), None
            self.let_go(now, reason="the clock went back")
        elif periods > 1:
            self.missed += periods - 1
            self.notices.note(Alarm.DEADLINE_MISSED, f"{periods - 1} ticks were missed")
            self._trouble += min((periods - 1) * STEP, 0.2) + STEP
            # Fresh states may be waiting behind this tick, so they get time to be read.
            self._grace = now + 2.5 * STEP if self._grace < now - _LATE_STATE else self._grace

    def _decide(self, time: float, now: float) -> Output:
        state, status = self._fresh_state(now), self._authority.status(now)
        if (state is None or status is None) and now < self._grace:
            return Output(alarms=self.notices.pending)
        if state is None:
            return self.let_go(now, Alarm.STATE_STALE, "no valid state has arrived in time")
        if status is None:
            return self.let_go(now, Alarm.AUTOPILOT_SILENT, "no status has arrived in time")
        if self._trouble > _MOST_TROUBLE and self._authority.can_take_over:
            self._trouble = 0.0
            return self.let_go(now, Alarm.SOLVER_FAILED, "too many steps failed or were late")
        if self.mode is Mode.FALLBACK:
            if (
                self._authority.can_take_over
                and status.armed
                and (status.offboard or status.failsafe)
            ):
                return Output(request=self._authority.request(now), alarms=self.notices.pending)
            self._enter(Mode.WAITING, now)
        if now - state.time > _LATE_STATE:
            self.notices.note(Alarm.STATE_STALE, "flying on a late state")
        self._follow_jump(state, time)
        ours = status.armed and status.offboard
        self._change_mode(state, status, ours, time)
        return self._fly(state, status, ours, time, now)

    def _change_mode(self, state: State, status: Status, ours: bool, time: float) -> None:
        if (
            self._pending
            and self._pending[1] < time - _LATE_STATE
            and self.mode is not Mode.TAKEOFF
        ):
            self._pending = None if self.mode is Mode.WAITING else self._pending
        if not ours:
            if self.mode in FLYING:
                self._pending = None
            if self._lifting and not self._authority.starting:
                self.notices.note(Alarm.AUTOPILOT_SILENT, "the autopilot did not arm in offboard")
            self._lifting, self._parked = self._authority.starting, False
            self._enter(Mode.WAITING, time)
        if self.mode is Mode.WAITING:
            self._guidance.follow_vehicle(state, time)
            if ours and not self._parked:
                if self._lifting or (status.landed and self._pending):
                    self._begin_takeoff(state, time)
                elif not status.landed:
                    self._enter(Mode.HOLD, time)
        elif self.mode is Mode.TAKEOFF:
            if not self._climbing and time >= self._entered + SPOOL:
                self._guidance.climb(state, time)
                self._climbing = True
            elif self._climbing and self._guidance.at_rest(time):
                self._enter(Mode.HOLD, time)
        if self.mode in (Mode.HOLD, Mode.TRACKING):
            if self._pending:
                self._guidance.go(self._pending[0], state, time)
                self._pending = None
                self._enter(Mode.TRACKING, time)
            if self._guidance.at_rest(time):
                self._enter(Mode.HOLD, time)

    def _fly(self, state: State, status: Status, ours: bool, time: float, now: float) -> Output:
        contact = Contact.FOLLOWING if self.mode is Mode.WAITING else Contact.FLYING
        if self.mode is Mode.TAKEOFF:
            contact = self._ground.leaving(state)
        elif self.mode is Mode.LANDING:
            self._ground.blocked(state, self._guidance.height(time))
            contact = self._ground.meeting(state)
        command = self.control.run(state, self._guidance.reference, time, contact)
        if self.mode is Mode.LANDING and self._ground.settled(state, command.thrust, time):
            self._authority.finish(now)
            self._parked = True
            self._enter(Mode.WAITING, time)
        if self.mode is Mode.TAKEOFF and status.landed is not False and not self._climbing:
            share = min(max((time - self._entered) / SPOOL, 0.0), 1.0)
            command = dataclasses.replace(command, thrust=share * command.thrust)
        elif self.mode is Mode.WAITING and (self._parked or status.landed or not status.armed):
            command = Command(command.attitude, 0.0)

        row = self.control.row
        alarms = int(row[AT["alarms"]]) | self.notices.pending
        failed = alarms & Alarm.SOLVER_FAILED
        self._trouble = self._trouble + STEP if failed else max(self._trouble - STEP, 0.0)
        row[AT["alarms"]], row[AT["mode"]], row[AT["missed"]] = alarms, self.mode, self.missed
        row[AT["thrust"]] = command.thrust
        return Output(command, ours, self._authority.request(now), alarms, row)

    def _follow_jump(self, state: State, time: float) -> None:
        last, self._flown = self._flown, state
        if last and state.resets != last.resets and self.mode in FLYING:
            expected = last.position + (state.time - last.time) * last.velocity
            jump = np.array([state.position - expected, state.velocity - last.velocity])
            self._guidance.shift(jump, time)
            self._ground.height += jump[0, 2]

    def _begin_takeoff(self, state: State, now: float) -> None:
        # From a hold the rotors already carry the vehicle, so there is nothing to spool up.
        self._climbing, self._lifting = self.mode is Mode.HOLD, False
        self._ground.height = float(state.position[2])
        if self._climbing:
            self._guidance.climb(state, now)
        self._enter(Mode.TAKEOFF, now)

    def _call_off(self) -> None:
        if self._authority.starting:
            self._authority.cancel()
        self._lifting, self._pending = False, None

    def _fresh_state(self, now: float) -> State | None:
        state = self._estimate.state
        return state if state and now - state.time <= self.settings.flight.state_timeout else None

    def _enter(self, mode: Mode, now: float) -> None:
        if mode is not self.mode:
            self.mode, self._entered = mode, now
