"""What a link talks to: it decides on each tick whether to fly. See docs/safety.md.

machine.py has the phases and their transitions, and flight.py runs them.
"""

import contextlib
import dataclasses
import logging
import math

import numpy as np

from ansatz_tube_ros.arrays import Array
from ansatz_tube_ros.control.alarms import Alarm
from ansatz_tube_ros.control.authority import authority_of
from ansatz_tube_ros.control.estimate import Estimate
from ansatz_tube_ros.control.exchange import Mode, Output, Status
from ansatz_tube_ros.control.flight import Flight
from ansatz_tube_ros.control.forecast import ReadyField
from ansatz_tube_ros.control.grid import Grid
from ansatz_tube_ros.control.guidance import check_trajectory
from ansatz_tube_ros.control.machine import MODES, Event, Phase
from ansatz_tube_ros.control.notices import Notices
from ansatz_tube_ros.control.state import State
from ansatz_tube_ros.control.step import ControlStep
from ansatz_tube_ros.control.telemetry import AT
from ansatz_tube_ros.control.trajectory import Trajectory
from ansatz_tube_ros.control.watchdog import Watchdog
from ansatz_tube_ros.errors import MessageError
from ansatz_tube_ros.settings import STEP

logger = logging.getLogger(__name__)

_LATE_STATE = 0.1
_DEAF = (Phase.DESCENDING, Phase.TOUCHDOWN, Phase.PARKED, Phase.FALLBACK)
"""These phases take no reference."""
_IDLE = (Phase.STANDBY, Phase.PARKED, Phase.FALLBACK)
_LEARNER_PATIENCE = 5.0
_GRAZING = 0.05
"""This near a limit, in m or m/s, the estimate cannot tell which side the vehicle is on."""


class Supervisor:
    """Call it from one thread, on one clock.

    Attributes:
        last_fault: why the controller last let go of the vehicle; empty if it never has.
    """

    def __init__(self, control: ControlStep) -> None:
        self.control, self.settings = control, control.settings
        self.notices = Notices()
        self.last_fault = ""
        self._authority = authority_of(self.settings)
        self._flight = Flight(control, self._authority, self.notices)
        self._grid, self._estimate, self._watchdog = Grid(), Estimate(), Watchdog()
        self._now = self._learner_silence = -math.inf

    @property
    def phase(self) -> Phase:
        """The state of the machine."""
        return self._flight.phase

    @property
    def mode(self) -> Mode:
        """The phase, as it is shown and recorded."""
        return MODES[self._flight.phase]

    @property
    def missed(self) -> int:
        """Ticks that never ran."""
        return self._watchdog.missed

    def on_state(self, state: State, now: float, age: float | None = None) -> None:
        """A state on any clock. `age` is how old it is, where the sender shares ours."""
        self._follow_clock(now)
        if dropped := self._estimate.add(state, now, age):
            self.notices.note(Alarm.MESSAGE_DROPPED, dropped)

    def on_status(self, status: Status, now: float) -> None:
        """The autopilot's status."""
        self._follow_clock(now)
        self._authority.report(status, now)

    def on_reference(self, target: Trajectory, now: float, warning: str | None = None) -> None:
        """A trajectory on our clock. `warning` is check_trajectory's, if that has been called."""
        self._follow_clock(now)
        if warning is None:
            try:
                warning = check_trajectory(target, now, self.settings, self.control.constraints)
            except MessageError as error:
                self.refuse_reference(str(error), now)
                return
        if self.phase in _DEAF:
            warning = self.phase.value
        elif not self._flight.inbox.put(target, now):
            warning = "after a hold, a stream of references is ignored until it pauses"
        if warning:
            self.notices.note(Alarm.REFERENCE_REFUSED, warning)

    def on_goal(self, position: Array, heading: float | None, now: float) -> None:
        """A place to fly to. A height of exactly 0, as RViz sends, keeps the present one."""
        try:
            if position[2] == 0:
                if (height := self._flight.height) is None:
                    raise MessageError("a goal at height 0 keeps the height, so it needs a flight")
                position = np.append(position[:2], height)
            self.on_reference(Trajectory.at(position, heading), now)
        except MessageError as error:
            self.refuse_reference(str(error), now)

    def refuse_reference(self, reason: str, now: float) -> None:
        """A reference cannot be flown. It was meant to replace the present one, so stop."""
        self._follow_clock(now)
        self.notices.note(Alarm.REFERENCE_REFUSED, reason)
        self._flight.inbox.clear()
        if self.phase is Phase.TRACKING:
            self._flight.fire(Event.HOLD)

    def on_field(self, ready: ReadyField) -> bool:
        """Fly a field that `control.prepare` has admitted. Returns whether it is a new one."""
        self.notices.stand(Alarm.FIELD_REFUSED, None)
        if new := ready.field.checksum != self.control.field.checksum:
            self.control.adopt(ready)
        return new

    def refuse_field(self, reason: str) -> None:
        """A field cannot be flown. The alarm stands until one can."""
        self.notices.stand(Alarm.FIELD_REFUSED, reason)

    def on_learner(self) -> None:
        """The learner is alive. One that was never heard is not missed."""
        self._learner_silence = 0.0

    def takeoff(self, now: float) -> tuple[bool, str]:
        """Arm, where that is needed, and climb. Nothing else ever arms the vehicle."""
        self._follow_clock(now)
        state, status = self._fresh_state(now), self._authority.status(now)
        if state is None or status is None:
            return False, f"no fresh {'state' if status else 'status from the autopilot'}"
        unfit = self._watchdog.objection()
        objection = unfit[1] if unfit else self._flight.takeoff(state, status, now)
        return not objection, objection or "taking off"

    def hold(self, now: float) -> tuple[bool, str]:
        """Stop, and stay there until the next reference."""
        answer = self._ask(Event.HOLD, "holding", now)
        if answer[0]:
            self._flight.inbox.mute()
        return answer

    def land(self, now: float) -> tuple[bool, str]:
        """Descend until the vehicle stands, and then let the autopilot disarm it."""
        if self.mode is Mode.LANDING:
            return True, "landing"
        return self._ask(Event.LAND, "landing", now)

    def let_go(self, now: float, alarm: int = 0, reason: str = "asked to") -> Output:
        """Stop commanding, and if the vehicle was ours, ask the autopilot to take it."""
        self._follow_clock(now)
        self.notices.note(alarm, reason)
        if not self._flight.give_up(now):
            return self._silence(now)
        # With no autopilot it takes over again at once, so a lasting fault comes on every tick.
        if self._authority.can_take_over or reason != self.last_fault:
            logger.warning("Letting go of the vehicle: %s", reason)
        self.last_fault = reason
        status = self._authority.status(now)
        obeyed = bool(self._authority.can_take_over and status and status.ours)
        command = self._flight.parting(now) if obeyed else None
        return Output(command, bool(command), self._authority.request(now), self.notices.pending)

    def tick(self, now: float) -> Output | None:
        """One period. It never raises. None means that this period has had its tick."""
        self._follow_clock(now)
        time, periods = self._grid.place(now)
        if periods == 0:
            return None
        self._watchdog.ticked(periods)
        if periods > 1:
            self.notices.note(Alarm.DEADLINE_MISSED, f"{periods - 1} ticks were missed")
        self._learner_silence += STEP
        if self._learner_silence > -math.inf:
            silent = self._learner_silence > _LEARNER_PATIENCE
            self.notices.stand(Alarm.LEARNER_SILENT, "" if silent else None)
        try:
            output = self._decide(time, now)
        except Exception as error:
            if Alarm.CONTROLLER_FAULT not in self.notices.recent(now):
                logger.exception("The control step failed")
            output = self.let_go(now, Alarm.CONTROLLER_FAULT, f"{type(error).__name__}: {error}")
            # If this fails too, so will the next step, which reports it.
            with contextlib.suppress(Exception):
                self.control.restart()
        if periods * STEP > _LATE_STATE:
            # A status that says the pilot has taken over may be waiting behind this tick.
            output = dataclasses.replace(output, request=None)
        if output.row is None and (state := self._fresh_state(now)):
            self._watch_limits(state)
            output = dataclasses.replace(output, alarms=self.notices.pending)
        self.notices.observe(output.alarms, now, recorded=output.row is not None)
        return output

    def _decide(self, time: float, now: float) -> Output:
        state, status = self._fresh_state(now), self._authority.status(now)
        unfit = self._watchdog.objection() if self._authority.can_take_over else None
        if unfit and self.phase not in _IDLE:
            return self.let_go(now, *unfit)
        if state is None:
            return self._without(now, Alarm.STATE_STALE, "no valid state has arrived in time")
        if status is None:
            return self._without(now, Alarm.AUTOPILOT_SILENT, "no status has arrived in time")
        if now - state.time > _LATE_STATE:
            self.notices.note(Alarm.STATE_STALE, "flying on a late state")
        elif (slip := self._estimate.slip) > _LATE_STATE - STEP:
            self.notices.note(Alarm.STATE_STALE, f"states have come to arrive {slip:.2f} s later")
        self._flight.advance(state, status, self._estimate.take_jump(), time)
        if self.phase is Phase.FALLBACK:
            return self._silence(now)

        if self.phase is Phase.STANDBY and not status.standing:
            # The step leaves out the floor here, since it cannot tell a flight from the ground.
            self._watch_limits(state)
        command = self._flight.step(status)
        row = self.control.row
        self._watchdog.solved(failed=bool(int(row[AT["alarms"]]) & Alarm.SOLVER_FAILED))
        alarms = int(row[AT["alarms"]]) | self.notices.pending
        row[AT["alarms"]], row[AT["mode"]], row[AT["missed"]] = alarms, self.mode, self.missed
        row[AT["thrust"]] = command.thrust
        request = self._authority.request(now)
        if unfit:
            # The step runs to find out whether it works again, but no heartbeat invites offboard.
            return Output(request=request, alarms=alarms, row=row)
        return Output(command, status.ours, request, alarms, row)

    def _without(self, now: float, alarm: Alarm, reason: str) -> Output:
        if not self._watchdog.catching_up:
            return self.let_go(now, alarm, reason)
        self.notices.note(Alarm.DEADLINE_MISSED, "catching up after a stall")
        return self._silence(now)

    def _silence(self, now: float) -> Output:
        return Output(request=self._authority.request(now), alarms=self.notices.pending)

    def _watch_limits(self, state: State) -> None:
        """While someone else flies, no tube keeps the estimator's error away from the limits."""
        (east, north, up), limits = state.velocity.tolist(), self.settings.limits
        spare = min(limits.speed - math.hypot(east, north), limits.climb - abs(up))
        spare = min(spare, float(self.control.constraints.clearance(state.position)))
        if spare < 0:
            self.notices.note(Alarm.LIMIT_CROSSED, "")
        elif spare < _GRAZING:
            self.notices.note(Alarm.CONSTRAINT_RELAXED, "the vehicle is at a limit, and not ours")

    def _ask(self, event: Event, doing: str, now: float) -> tuple[bool, str]:
        self._follow_clock(now)
        self._flight.inbox.clear()
        grounded = self.phase in (Phase.ARMING, Phase.SPOOLING)
        if not self._flight.fire(event):
            return False, self.phase.value
        return True, "the take-off is called off" if grounded else doing

    def _follow_clock(self, now: float) -> None:
        """A clock that goes back takes every age with it, but no reference that was timed on it."""
        if (back := self._now - now) > STEP / 2:
            for part in (self._estimate, self._authority, self.notices):
                part.rewind(back)
            self._grid = Grid()
            self._flight.inbox.clear()
            self.notices.note(Alarm.STATE_JUMPED, f"the clock went back by {back:.2f} s")
        self._now = now

    def _fresh_state(self, now: float) -> State | None:
        state = self._estimate.state
        return state if state and now - state.time <= self.settings.flight.state_timeout else None
