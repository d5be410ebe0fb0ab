"""The control step: query, tube, bounds, solve, command."""

import enum
import functools
import math
import time
from collections.abc import Callable

import numpy as np

from ansatz_tube_ros.arrays import Array
from ansatz_tube_ros.control import admission, compiled
from ansatz_tube_ros.control.actuation import actuation_of
from ansatz_tube_ros.control.alarms import Alarm
from ansatz_tube_ros.control.forecast import Forecast, Forecaster, ReadyField
from ansatz_tube_ros.control.planner import Planner
from ansatz_tube_ros.control.recorder import Recorder
from ansatz_tube_ros.control.reference import Reference
from ansatz_tube_ros.control.state import Command, State
from ansatz_tube_ros.control.telemetry import AT
from ansatz_tube_ros.control.trajectory import Trajectory
from ansatz_tube_ros.field.field import Field
from ansatz_tube_ros.settings import STEP, Settings
from ansatz_tube_ros.tube.horizon import Tube
from ansatz_tube_ros.tube.recursion import Recursion
from ansatz_tube_ros.tube.support import Support
from ansatz_tube_ros.vehicle.constraints import Constraints
from ansatz_tube_ros.vehicle.frames import wrap
from ansatz_tube_ros.vehicle.model import POSITION, Feedback, Vehicle

_LONGEST_GAP = 12
"""After more missed steps than this, the nominal state says nothing about the vehicle."""
_OLDEST_LEARNED = 0.05
"""A state older than this is flown on, but makes no residual, s."""
_TURN_RATE = 1.0


class Contact(enum.Enum):
    """How near the ground the vehicle may be."""

    FLYING = enum.auto()
    NEAR = enum.auto()
    """Taking off or landing: limits from below are left out, and nothing is learned."""
    FOLLOWING = enum.auto()
    """On the ground, or flown by someone else: the nominal state follows; no tube is claimed."""


class ControlStep:
    """Tube MPC for one vehicle, on `field`, or else `settings.field_file`, or else the prior.

    Attributes:
        settings: those in force, with the thrust curve and lags of the first field.
        compiled: whether the stages run in C, or in NumPy.
        row: the last step's telemetry.
        shapes: (N + 1, n, n), the tube along the plan.
    """

    def __init__(self, settings: Settings, field: Field | None = None) -> None:
        if field is None:
            settings, field = admission.first_field(settings)
        else:
            settings = admission.with_model_of(field, settings)
            field = admission.admitted(field, settings)
        self.settings = settings
        self._vehicle = vehicle = Vehicle.of(settings)
        self._feedback = feedback = Feedback.of(vehicle)
        self.constraints = Constraints.of(settings, vehicle)
        ready = ReadyField.of(field, settings, feedback)
        recursion = Recursion.tightest(feedback.closed_loop, vehicle.E)
        parts = settings, vehicle, feedback, self.constraints
        library = field.compiled and compiled.library_for(vehicle.states, vehicle.inputs)
        self.compiled = bool(library)
        self._tube: Tube
        self._recorder: Recorder
        self.planner: Planner
        self._new_forecaster: Callable[[Settings, Vehicle, ReadyField], Forecaster]
        if library:
            self._tube = compiled.CompiledTube(
                library, recursion, ready.floor, settings.mpc.horizon
            )
            self._new_forecaster = functools.partial(compiled.CompiledForecaster, library)
            self.planner = compiled.CompiledPlanner(library, *parts)
            self._recorder = compiled.CompiledRecorder(library, *parts)
        else:
            self._tube, self._new_forecaster = Tube(recursion, ready.floor), Forecaster
            self.planner, self._recorder = Planner(*parts), Recorder(*parts)
        new_support = functools.partial(compiled.CompiledSupport, library) if library else Support
        rows = self.planner.bounds.actuator_rows
        self._support: Support = new_support(recursion, rows, settings.mpc.horizon)
        self._forecaster = self._new_forecaster(settings, vehicle, ready)
        self._actuation = actuation_of(settings)
        self.row = self._recorder.row
        self._ahead = STEP * np.arange(settings.mpc.horizon + 1)
        self.shapes = np.zeros((len(self._ahead), vehicle.states, vehicle.states))
        self._input, self._mean = np.zeros(vehicle.inputs), np.zeros(3)
        self._time: float | None = None
        self._heading = 0.0
        self._resets, self._anchors, self._segment = 0, -1, 0
        self._measured = False

    @property
    def field(self) -> Field:
        """The field being flown."""
        return self._forecaster.ready.field

    def prepare(self, field: Field) -> ReadyField:
        """Check a field and do its slow work; any thread may. A refusal is a FieldError."""
        return ReadyField.of(
            admission.admitted(field, self.settings), self.settings, self._feedback
        )

    def adopt(self, ready: ReadyField) -> None:
        """Fly a prepared field from the next step."""
        self._forecaster.swap(ready)
        self._tube.floor = ready.floor

    def restart(self) -> None:
        """Forget everything that a fault may have spoiled. The field stays."""
        self._time = None
        self._tube.forget()
        self._support.forget()
        self._forecaster = self._new_forecaster(
            self.settings, self._vehicle, self._forecaster.ready
        )
        self.planner.solver.reset()

    def run(
        self,
        state: State,
        reference: Trajectory | Reference,
        now: float,
        contact: Contact = Contact.FLYING,
    ) -> Command:
        """The command for the step at `now`, from a state that may be a little older."""
        began = time.perf_counter()
        planner, n = self.planner, self._vehicle.states
        grounded, floorless = contact is Contact.FOLLOWING, contact is not Contact.FLYING
        steps = 0 if self._time is None else round((now - self._time) / STEP)
        steps = steps if 0 < steps <= _LONGEST_GAP else 0
        measured = self._measure(state, now, steps)
        w, _, _, z = state.attitude.tolist()
        heading = math.atan2(2 * w * z, w * w - z * z)
        jumped = bool(steps) and state.resets != self._resets
        for missed in range(steps):
            planner.advance(self._mean, held=missed < steps - 1)
        if not steps or jumped:
            planner.anchor(measured[:n])
            self._anchors += not grounded or self._anchors < 0
            self._heading = heading
        if grounded:
            # The rest of the plan stays. The mean is forecast along it, so a plan that began
            # afresh at each step would bias the command, which would then jump on leaving.
            planner.nominal[:], self._heading = measured[:n], heading
            self._forecaster.trust()
        fresh = not grounded and now - state.time < _OLDEST_LEARNED
        joined = steps == 1 and not jumped and fresh and self._measured
        self._segment += not joined
        self._time, self._resets, self._measured = now, state.resets, fresh

        forecast = self._forecaster.forecast(planner.plan, measured, heading, state.voltage, joined)
        self.shapes = shapes = self._tube.advance(forecast.shapes)
        planner.bounds.exact[:] = self._support.advance(forecast.shapes, self._tube.fading_floor)
        nominal = planner.nominal
        self.row[AT["nominal"]], error = nominal[POSITION], measured[:n] - nominal
        tube_gauge = self._tube.gauge(error)
        alarms = self._alarms(forecast, tube_gauge, jumped)
        if tube_gauge > 1 and self.settings.tube.reanchor:
            nominal[:], error[:] = measured[:n], 0.0
            self._anchors += 1

        target = reference.sample(now + self._ahead)
        tightening = None if grounded or self.settings.tube.shape == "none" else shapes
        alarms |= planner.solve(target, forecast.mean, tightening, floorless)
        wanted = planner.plan[0, n:] + self._feedback.gain.dot(error)
        asked = wanted.tolist()
        if not math.isfinite(sum(asked)):
            raise FloatingPointError("the input is not finite")
        command, self._input = self._actuation.command(wanted, state, self._turn(reference, now))
        if math.dist(self._input.tolist(), asked) > 1e-3:
            alarms |= Alarm.COMMAND_CLIPPED
        self._mean, measured[n:] = forecast.mean[0].copy(), self._input

        self._recorder.fill(measured, forecast, shapes[0], planner.margins)
        if self._recorder.crossed(measured, floorless):
            alarms |= Alarm.LIMIT_CROSSED
        if grounded:
            alarms &= Alarm.SOLVER_FAILED | Alarm.LIMIT_CROSSED
        for name, value in (
            ("t", now),
            ("reference", target[0, 0]),
            ("tube_gauge", tube_gauge),
            ("w_gauge", forecast.gauge),
            ("coverage", forecast.coverage),
            ("widening", forecast.widening),
            ("attitude", state.attitude),
            ("thrust", command.thrust),
            ("voltage", state.voltage if state.voltage > 0 else 0.0),
            ("anchors", self._anchors),
            ("segment", self._segment * (fresh and not floorless)),
            ("epoch", self.field.epoch),
            ("alarms", alarms),
            ("step_ms", 1e3 * (time.perf_counter() - began)),
        ):
            self.row[AT[name]] = value
        return command

    def _measure(self, state: State, now: float, steps: int) -> Array:
        """The model's y, with the last input, carried from the state's time to `now`."""
        inner = self._actuation.inner_state(state, steps)
        if not steps:
            self._input, self._mean = np.zeros_like(self._input), np.zeros(3)
        y = [*state.position.tolist(), *state.velocity.tolist(), *inner, *self._input.tolist()]
        if age := now - state.time:
            acceleration = self._vehicle.acceleration.dot(y) + self._mean
            for axis, part in enumerate(acceleration.tolist()):
                y[axis] += age * (y[3 + axis] + age * part / 2)
                y[3 + axis] += age * part
        return np.array(y)

    def _alarms(self, forecast: Forecast, tube_gauge: float, jumped: bool) -> int:
        return (
            Alarm.TUBE_EXIT * (tube_gauge > 1)
            | Alarm.COVERAGE_LOST * forecast.lost
            | Alarm.OUTSIDE_REGION * (not forecast.certified)
            | Alarm.STATE_JUMPED * jumped
        )

    def _turn(self, reference: Trajectory | Reference, now: float) -> float:
        """The commanded heading, which moves towards the reference's at a limited rate."""
        if (wanted := reference.heading(now)) is not None:
            most = _TURN_RATE * STEP
            self._heading += min(max(wrap(wanted - self._heading), -most), most)
        return math.remainder(self._heading, math.tau)
