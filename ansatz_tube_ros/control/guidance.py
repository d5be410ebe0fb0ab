"""Where the vehicle is to go: the reference of each flying mode, and the way between them."""

import math

import numpy as np

from ansatz_tube_ros.arrays import Array
from ansatz_tube_ros.control.reference import Reference
from ansatz_tube_ros.control.state import State
from ansatz_tube_ros.control.trajectory import BRAKING, Trajectory, stopping
from ansatz_tube_ros.errors import MessageError
from ansatz_tube_ros.settings import Settings
from ansatz_tube_ros.vehicle.constraints import Constraints

_OVERSPEED = 1.05
_LONGEST_WAIT, _LONGEST_PAST = 60.0, 0.5
_LANDING_TIME = 600.0
_LEFT_BEHIND = 0.5
"""A reference this far from the vehicle is no place to start the next one from, m."""


def check_trajectory(
    trajectory: Trajectory, now: float, settings: Settings, constraints: Constraints
) -> str:
    """Raise MessageError for a trajectory that is not to be flown; any thread may call this.

    Returns a warning if it leaves the limits in places. It is then followed as far as they allow.
    """
    timely = trajectory.end > now - _LONGEST_PAST and trajectory.start < now + _LONGEST_WAIT
    if not (timely or trajectory.still):
        raise MessageError(
            f"the reference lasts from {trajectory.start - now:.1f} to {trajectory.end - now:.1f} s "
            "from now; stamp it on the controller's clock, or with zero"
        )
    outline, limits = trajectory.outline(), settings.limits
    for name, speed, most in (
        ("speed", np.hypot(outline[:, 1, 0], outline[:, 1, 1]).max(), limits.speed),
        ("climb", np.abs(outline[:, 1, 2]).max(), limits.climb),
    ):
        if speed > _OVERSPEED * most:
            raise MessageError(f"the reference reaches {speed:.1f} m/s; limits.{name} is {most:g}")
    clearance = constraints.clearance(outline[:, 0])
    if clearance.max() < 0:
        raise MessageError(f"the reference lies {-clearance.max():.2f} m outside the limits")
    if clearance.min() < 0:
        return f"the reference goes {-clearance.min():.2f} m past a limit; the vehicle will not"
    return ""


class Guidance:
    """Holds the reference. Every change starts from the motion of the last, so none jolts."""

    def __init__(self, settings: Settings) -> None:
        self._settings, self._limits = settings, settings.limits
        self.reference = Reference(Trajectory.at(np.zeros(3)))
        self._in_world = False

    def follow_vehicle(self, state: State, now: float) -> None:
        """Begin a stop from the vehicle's own motion."""
        braking = min(0.5, BRAKING / 2 / max(math.hypot(*state.velocity), 1e-9))
        position = state.position + (now - state.time) * state.velocity
        self._stop(now, np.array([position, state.velocity, -braking * state.velocity]))

    def stop(self, state: State, now: float) -> None:
        """Come to rest and stay there."""
        self._stop(now, self._motion(state, now))

    def go(self, target: Trajectory, state: State, now: float) -> None:
        """Join a trajectory, or fly to a place."""
        continued = self._in_world and self.reference.continued_by(target, now)
        self.reference = continued or self._joining(target, now, self._motion(state, now))
        self._in_world = True

    def climb(self, state: State, now: float) -> None:
        """Rise by the take-off height, to between the box's floor and ceiling."""
        low, high = self._limits.position_min[2], self._limits.position_max[2]
        margin = min(0.5, (high - low) / 2)
        top = state.position.copy()
        top[2] = min(
            max(top[2] + self._settings.flight.takeoff_height, low + margin), high - margin
        )
        motion = np.array([state.position, state.velocity, np.zeros(3)])
        self.reference, self._in_world = self._joining(Trajectory.at(top), now, motion), False

    def descend(self, state: State, now: float) -> None:
        """Stop, and sink until the ground is met."""
        self._descend(now, self._motion(state, now))

    def shift(self, jump: Array, now: float) -> None:
        """The estimate jumped by `jump` (2, 3) in position and velocity; the vehicle did not.

        A target that was given in the world is approached again. One of our own moves along.
        """
        target, times = self.reference.target, np.array([now])
        motion = self.reference.sample(times)[0, :3]
        motion[:2] += jump
        if self._in_world:
            self.reference = self._joining(target, now, motion)
        elif not target.still:
            self._descend(now, motion)
        else:
            place = target.sample(times)[0, 0] + jump[0]
            self.reference = self._joining(Trajectory.at(place), now, motion)

    def height(self, now: float) -> float:
        """The reference's height."""
        return float(self.reference.sample(np.array([now]))[0, 0, 2])

    def at_rest(self, now: float) -> bool:
        """Whether the reference has stopped for good."""
        target = self.reference.target
        return self.reference.arrived(now) and (target.still or now >= target.rest)

    def _stop(self, now: float, motion: Array) -> None:
        place = motion[0] + stopping(motion[1], motion[2])[1]
        self.reference, self._in_world = self._joining(Trajectory.at(place), now, motion), False

    def _descend(self, now: float, motion: Array) -> None:
        sinking = np.array(
            [0.0, 0.0, -min(self._settings.flight.landing_speed, self._limits.climb / 2)]
        )
        top = motion[0] + stopping(motion[1] - sinking, motion[2])[1]
        target = Trajectory(
            [now, now + _LANDING_TIME],
            [top, top + _LANDING_TIME * sinking],
            [sinking, sinking],
            np.zeros((2, 3)),
        )
        self.reference, self._in_world = self._joining(target, now, motion), False

    def _joining(self, target: Trajectory, now: float, motion: Array) -> Reference:
        return Reference.joining(target, now, motion, self._limits)

    def _motion(self, state: State, now: float) -> Array:
        motion = self.reference.sample(np.array([now]))[0, :3]
        if np.linalg.norm(motion[0] - state.position) > _LEFT_BEHIND:
            return np.array([state.position, state.velocity, np.zeros(3)])
        return motion
