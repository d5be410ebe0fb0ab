"""The nominal plan: one solve a step, and what is flown when a solve fails."""

import math

import numpy as np

from ansatz_tube_ros.arrays import Array
from ansatz_tube_ros.control.alarms import Alarm
from ansatz_tube_ros.control.bounds import Bounds
from ansatz_tube_ros.control.problem import Problem, Stages
from ansatz_tube_ros.control.solvers import make_solver
from ansatz_tube_ros.settings import STEP, Settings
from ansatz_tube_ros.vehicle.constraints import Constraints
from ansatz_tube_ros.vehicle.model import POSITION, VELOCITY, Feedback, Vehicle

_RELAXED = 2e-3
_BROKEN = 0.05
"""A plan that misses the model or a hard row by this much is no plan."""
_FARTHEST_AIM = 4.0


class Planner:
    """Holds the nominal state, and plans from it.

    Attributes:
        plan: (N + 1, n + m), the nominal states and inputs from this step on.
        margins: (r,), from the tube's edge to each row's limit at this step.
    """

    def __init__(
        self, settings: Settings, vehicle: Vehicle, feedback: Feedback, constraints: Constraints
    ) -> None:
        self.problem = Problem.of(vehicle, feedback, constraints, settings.mpc.horizon)
        self.stages = Stages(self.problem)
        self.solver = make_solver(settings.mpc.solver, self.problem, self.stages)
        self.plan = np.zeros_like(self.stages.solution)
        self.margins = np.zeros(len(self.problem.rows))
        self.bounds = Bounds(vehicle, feedback, constraints, self.problem)
        self._vehicle, self._gain = vehicle, feedback.gain
        self._model = np.hstack([vehicle.A, vehicle.B])
        self._hard = np.setdiff1d(np.arange(len(self.problem.rows)), self.problem.soft)
        # Position gain over velocity gain: the speed at which the law closes a unit distance.
        gain = np.abs(feedback.gain).max(axis=0)
        self._approach_rate = (gain[POSITION] / gain[VELOCITY]).tolist()
        self._braking = 1.0

    @property
    def nominal(self) -> Array:
        """x̄ at this step."""
        return self.plan[0, : self._vehicle.states]

    def anchor(self, state: Array) -> None:
        """Move the nominal state to `state`, with a plan that coasts from there."""
        n = self._vehicle.states
        self.plan[:] = 0.0
        self.plan[:, :6], self.plan[0, :n] = state[:6], state
        self.plan[:, POSITION] += STEP * np.arange(len(self.plan))[:, None] * state[VELOCITY]

    def advance(self, mean: Array, held: bool = False) -> None:
        """Let a step pass under the disturbance `mean`. If `held`, the input stays as it was."""
        n, plan = self._vehicle.states, self.plan
        following = self._model @ plan[0] + self._vehicle.E @ mean
        applied = plan[0, n:].copy()
        plan[:-1] = plan[1:]
        plan[-1, POSITION] += STEP * plan[-1, VELOCITY]
        plan[0, :n] = following
        if held:
            plan[0, n:] = applied

    def solve(self, reference: Array, mean: Array, shapes: Array | None, floorless: bool) -> int:
        """Plan for a reference (N + 1, 4, 3), a mean (N + 1, 3) and a tube. Returns the alarms."""
        alarms = Alarm.NO_ROOM * self._pose(reference, mean, shapes, floorless)
        if not (self.solver.solve() and self._accept()):
            self.solver.reset()
            self._keep_last_plan(mean)
            alarms |= Alarm.SOLVER_FAILED
        return alarms | Alarm.CONSTRAINT_RELAXED * (self._find_margins() < -_RELAXED)

    def _pose(self, reference: Array, mean: Array, shapes: Array | None, floorless: bool) -> bool:
        """Fill the stages. Returns whether the tube asked for more room than there is."""
        stages, n = self.stages, self._vehicle.states
        self._trimmed = trim = self._trim(reference, mean)
        stages.initial[:] = self.nominal - trim[0, :n]
        stages.drift[:] = trim[:-1] @ self._model.T + mean[:-1] @ self._vehicle.E.T - trim[1:, :n]
        tube = np.zeros((len(trim), n, n)) if shapes is None else shapes
        self._limits = self.bounds.write(stages, trim, self.plan, mean, tube, floorless)
        self._braking = self._limits.braking
        return self._limits.squeezed

    def _accept(self) -> bool:
        """Make the solver's solution the plan, if it is sound."""
        if not self._sound():
            return False
        solution, n = self._trimmed + self.stages.solution, self._vehicle.states
        self.plan[1:], self.plan[0, n:] = solution[1:], solution[0, n:]
        self.plan[-1, n:] = self.plan[-2, n:]
        return True

    def _find_margins(self) -> float:
        """Fill `margins`. Returns the least margin of a soft row along the plan."""
        margins = self._margins(self.plan)
        self.margins[:] = margins[0]
        return float(margins[:, self.problem.soft].min())

    def _trim(self, reference: Array, mean: Array) -> Array:
        """The y (N + 1, n + m) that flies the reference against the mean."""
        rate = np.diff(mean, axis=0) / STEP
        jerk = reference[:, 3] - np.vstack([rate, rate[-1:]])
        trim = np.hstack([reference[:, 2] - mean, jerk]) @ self._vehicle.trim.T
        trim[:, POSITION] = reference[:, 0] + self._aim(self.nominal[POSITION] - reference[0, 0])
        trim[:, VELOCITY] = reference[:, 1]
        return trim

    def _aim(self, error: Array) -> Array:
        """How far to move a distant reference towards the vehicle.

        The linear law closes a distance d at a speed that grows with d, but a vehicle can only
        stop from √(2 a d). Aiming nearer keeps it to that speed, so it does not overshoot.
        """
        shift = np.zeros(3)
        for axes in (slice(0, 2), slice(2, 3)):
            distance = math.hypot(*error[axes])
            linear = min(self._braking / self._approach_rate[axes.start] ** 2, _FARTHEST_AIM)
            if distance > linear:
                aimed = min(math.sqrt(linear * (2 * distance - linear)), _FARTHEST_AIM)
                shift[axes] = error[axes] * (1 - aimed / distance)
        return shift

    def _margins(self, plan: Array) -> Array:
        values, limits = self.bounds.values(self.stages, plan[:-1]), self._limits
        return np.minimum(limits.upper - values, values - limits.lower)

    def _sound(self) -> bool:
        """A solver may report success with NaNs or nonsense, so its plan is checked."""
        stages, n = self.stages, self._vehicle.states
        y = stages.solution
        if not np.abs(y).max() < 1e4:
            return False
        gaps = np.append(
            y[:-1] @ self._model.T + stages.drift - y[1:, :n], y[0, :n] - stages.initial
        )
        hard = self._margins(self._trimmed + y)[0, self._hard]
        return bool(np.abs(gaps).max() < _BROKEN and hard.min() > -_BROKEN)

    def _keep_last_plan(self, mean: Array) -> None:
        """Follow what is left of the last plan, and brake at its end."""
        n, plan = self._vehicle.states, self.plan
        end = self._model @ plan[-2] + self._vehicle.E @ mean[-2]
        speed = max(float(np.linalg.norm(end[VELOCITY])), 1e-9)
        slowing = -end[VELOCITY] * min(2.0, self._braking / speed) - mean[-1]
        target = self._vehicle.trim[:, :3] @ slowing
        target[:6] = end[:6]
        plan[-1] = np.append(end, target[n:] + self._gain @ (end - target[:n]))
