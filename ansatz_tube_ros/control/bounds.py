"""Tightening: the limits, less the tube, written into the stages of the problem."""

from dataclasses import dataclass

import numpy as np

from ansatz_tube_ros.arrays import Array
from ansatz_tube_ros.control.problem import FAR, Problem, Stages
from ansatz_tube_ros.settings import STEP
from ansatz_tube_ros.tube.room import LEAST_ROOM, support
from ansatz_tube_ros.vehicle.constraints import LEVEL, Constraints
from ansatz_tube_ros.vehicle.model import POSITION, VELOCITY, Feedback, Vehicle

MOST_TIGHTENING = 1 - LEAST_ROOM
"""Share of a row's room that the tube may take. The rest is kept so that a plan always exists."""
_MOST_FOR_HOVER = 0.9
"""Share of an actuator's room that hovering against the mean may be said to take."""
BRAKING_SHARE = 0.7
"""Share of the tightened acceleration that a stop after the horizon counts on."""
LEAST_BRAKING = 0.1
BACK_OFF, BACK_OFF_RATE = 0.005, 0.03
"""Kept from soft limits, and more for each second ahead, as the next forecast will differ."""
RETURN_SPEED, RETURN_DELAY = 1.0, 0.15
"""From past a position limit, the plan comes back this fast after this long, not flat out."""


@dataclass(frozen=True, eq=False)
class Tightened:
    """The limits that the nominal state and input must keep, so that the vehicle keeps the true.

    Attributes:
        lower, upper: (N, r), on the rows of y, obstacles included.
        squeezed: whether the tube asked for more room than there is.
        braking: the least deceleration that is left towards any limit, m/s².
    """

    lower: Array
    upper: Array
    squeezed: bool
    braking: float


class Bounds:
    """A row h is tightened by √(hᵀ S h), with u = ū + K e folded into h.

    Attributes:
        actuator_rows: those of tilt and thrust, on the error.
        exact: (N, ·), a closer bound on their reach, which the caller fills before each `write`.
    """

    def __init__(
        self, vehicle: Vehicle, feedback: Feedback, constraints: Constraints, problem: Problem
    ) -> None:
        self._constraints = constraints
        rows, n = constraints.rows, vehicle.states
        self._error_rows = rows[:, :n] + rows[:, n:] @ feedback.gain
        self._actuators = constraints.of_kind("tilt", "thrust")
        self.actuator_rows = self._error_rows[self._actuators]
        self.exact = np.full((problem.horizon, len(self._actuators)), np.inf)
        self._per_acceleration = rows[self._actuators] @ vehicle.trim[:, :3]
        self._walls, self._distances = constraints.planes()
        self._reaction = 1.5 * vehicle.lag
        self._soft = problem.soft
        self._placed = np.append(
            constraints.of_kind("position"), len(rows) + np.arange(problem.obstacles)
        )
        ahead = STEP * np.arange(problem.horizon + 1)[:, None]
        self._back_off = BACK_OFF + BACK_OFF_RATE * ahead
        self._returned = RETURN_SPEED * np.maximum(ahead - RETURN_DELAY, 0.0)

    def write(
        self, stages: Stages, trim: Array, guess: Array, mean: Array, shapes: Array, floorless: bool
    ) -> Tightened:
        """Fill the bounds of `stages`, measured from `trim`.

        Args:
            stages: what the solver reads.
            trim: (N + 1, n + m), the y that flies the reference.
            guess: (N + 1, n + m), the last plan moved on a step; it starts at the nominal state.
            mean: (N + 1, 3), the expected disturbance.
            shapes: (N + 1, n, n), the tube; zero for no tightening.
            floorless: leave out the limits from below, to take off or land.
        """
        limits = self._constraints
        spread = support(self._error_rows, shapes[:-1])
        spread[:, self._actuators] = np.minimum(spread[:, self._actuators], self.exact)
        room = self._room(mean[0, 2])
        squeezed = bool((spread > MOST_TIGHTENING * room).any())
        spread = np.minimum(spread, MOST_TIGHTENING * room)
        normals, offsets = self._tangents(guess[:, POSITION])
        stages.normals[:] = normals[:-1]
        cleared = offsets - support(normals, shapes[:, POSITION, POSITION])
        lower = np.hstack([limits.lower + spread, np.full_like(cleared[:-1], -np.inf)])
        upper = np.hstack([limits.upper - spread, cleared[:-1]])
        if floorless:
            lower[:, 2] = -np.inf
            upper[:, np.flatnonzero(limits.rows[:, 2] < -LEVEL)] = np.inf

        back_off = self._back_off * float(shapes[0, 0, 0] > 0)
        low, high, placed = lower.copy(), upper.copy(), self._placed
        margin = np.minimum(back_off[:-1], (high - low)[:, self._soft] / 4)
        low[:, self._soft] += margin
        high[:, self._soft] -= margin
        here = self.values(stages, guess[:1])[0, placed]
        low[:, placed] -= np.maximum(lower[0, placed] - here - self._returned[:-1], 0.0)
        high[:, placed] += np.maximum(here - upper[0, placed] - self._returned[:-1], 0.0)
        flown = self.values(stages, trim[:-1])
        np.clip(low - flown, -FAR, FAR - 1, out=stages.lower)
        np.clip(high - flown, 1 - FAR, FAR, out=stages.upper)
        # The first state is given, so bounding it could only waste iterations.
        stages.lower[0, self._soft], stages.upper[0, self._soft] = -FAR, FAR

        walls, distances = self._walls, self._distances
        towards = np.vstack([walls, normals[-1]])
        inset = np.minimum(
            support(walls, shapes[-1:, POSITION, POSITION])[0],
            MOST_TIGHTENING * np.append(room[: len(walls) - 3], room[:3]),
        )
        ends = np.append(distances - inset, cleared[-1]) - back_off[-1]
        ends += np.maximum(towards @ guess[0, POSITION] - ends - self._returned[-1], 0.0)
        if floorless:
            ends[: len(walls)][walls[:, 2] < -LEVEL] = np.inf
        braking = self._braking(towards, (room - spread[-1])[self._actuators], mean[-1])
        self._write_terminal(stages, towards, ends, braking, guess[-1], trim[-1])
        return Tightened(lower, upper, squeezed, float(braking.min()))

    def values(self, stages: Stages, plan: Array) -> Array:
        """Every row's value (k, r) on the first k stages of a plan."""
        obstacles = (stages.normals[: len(plan)] @ plan[:, POSITION, None])[:, :, 0]
        return np.hstack([plan @ self._constraints.rows.T, obstacles])

    def _room(self, lift: float) -> Array:
        """How far each row is from its bound: from the middle, or for an actuator from hover."""
        limits, vertical = self._constraints, self._per_acceleration[:, 2]
        room = (limits.upper - limits.lower) / 2
        available = limits.upper[self._actuators]
        needed = -lift * vertical
        share = (needed / available).max()
        room[self._actuators] = available - needed * min(1.0, _MOST_FOR_HOVER / max(share, 1e-9))
        return room

    def _tangents(self, positions: Array) -> tuple[Array, Array]:
        """For each stage and sphere, the plane n·p ≤ d that touches it facing the plan."""
        centres, radii = self._constraints.obstacles[:, :3], self._constraints.obstacles[:, 3]
        # The small bias decides the side when a plan heads straight at a centre.
        inward = centres - positions[:, None, :] + (1e-3, 2e-3, -1e-3)
        normals = inward / np.maximum(np.linalg.norm(inward, axis=2, keepdims=True), 1e-12)
        return normals, (normals * centres).sum(axis=2) - radii

    def _braking(self, towards: Array, slack: Array, mean: Array) -> Array:
        """The deceleration that can be counted on against each direction."""
        used = np.maximum(-towards @ self._per_acceleration.T, 1e-9)
        pushed = np.maximum(towards[:, :2] @ mean[:2], 0.0)
        return np.maximum(BRAKING_SHARE * ((slack / used).min(axis=1) - pushed), LEAST_BRAKING)

    def _write_terminal(
        self, stages: Stages, towards: Array, ends: Array, braking: Array, guess: Array, trim: Array
    ) -> None:
        """n·p + τ s + s² / 2a ≤ d at closing speed s, by its tangent at the last plan's s."""
        closing = np.maximum(towards @ guess[VELOCITY], 0.0)
        lead = self._reaction + closing / braking
        scale = np.maximum(lead, 1.0)
        stages.braking[:, POSITION] = towards / scale[:, None]
        stages.braking[:, VELOCITY] = towards * (lead / scale)[:, None]
        room = (ends + closing**2 / (2 * braking)) / scale - stages.braking[:, :6] @ trim[:6]
        np.clip(room, -FAR, FAR, out=stages.room)
