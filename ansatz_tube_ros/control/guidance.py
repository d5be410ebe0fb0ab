"""Where the vehicle is to go: the reference of each flying phase, and the way between them."""

import enum
import math

import numpy as np

from ansatz_tube_ros.arrays import Array
from ansatz_tube_ros.control.ground import sink_rate
from ansatz_tube_ros.control.reference import Reference
from ansatz_tube_ros.control.state import State
from ansatz_tube_ros.control.trajectory import BRAKING, Trajectory, stopping
from ansatz_tube_ros.errors import MessageError
from ansatz_tube_ros.settings import Settings
from ansatz_tube_ros.vehicle.constraints import LEVEL, Constraints
from ansatz_tube_ros.vehicle.frames import GRAVITY, UP

_OVERSPEED = 1.05
_HARDEST_END = 3 * GRAVITY
_LONGEST_WAIT, _LONGEST_PAST = 60.0, 0.5
_LANDING_TIME = 3600.0
_HEADROOM = 0.5
_STOP_FROM, _GO_FROM = 0.5, 1.5
"""A reference farther than these from the vehicle is no place to stop, or to go on, from, m."""
_RESISTED = 0.3
"""Climb that a stop resists at once, m/s. It would otherwise give way to an error in thrust."""
_GENTLE = 1.0
"""How long a landing's braking takes to build, s. A swift stop turns the vehicle more abruptly than
most flights that a field learns from, and so can leave its tube."""
_HOVERING = 0.1
"""Below this sideways speed and acceleration there is no turn to soften."""
_MOST_DROP = 0.2
"""The height that a gentle stop may lose beyond a swift one's, m. The ground may be anywhere."""


def check_trajectory(
    trajectory: Trajectory, now: float, settings: Settings, constraints: Constraints
) -> str:
    """Raise MessageError for a trajectory that is not to be flown; any thread may call this.

    Returns a warning if it leaves the limits in places. It is then followed as far as they allow.
    """
    timely = trajectory.end > now - _LONGEST_PAST and trajectory.start < now + _LONGEST_WAIT
    if not (timely or trajectory.still):
        raise MessageError(
            f"the reference lasts from {trajectory.start - now:.1f} to {trajectory.end - now:.1f} "
            "s from now; stamp it on the controller's clock, or with zero"
        )
    outline, limits = trajectory.outline(), settings.limits
    for name, speed, most in (
        ("speed", np.hypot(outline[:, 1, 0], outline[:, 1, 1]).max(), limits.speed),
        ("climb", np.abs(outline[:, 1, 2]).max(), limits.climb),
    ):
        if speed > _OVERSPEED * most:
            raise MessageError(f"the reference reaches {speed:.1f} m/s; limits.{name} is {most:g}")
    if (hardest := math.hypot(*outline[-1, 2])) > _HARDEST_END:
        raise MessageError(f"the reference ends at {hardest:.0f} m/s², from which no stop is safe")
    clearance = constraints.clearance(outline[:, 0])
    if clearance.max() < 0:
        raise MessageError(f"the reference lies {-clearance.max():.2f} m outside the limits")
    if clearance.min() < 0:
        return f"the reference goes {-clearance.min():.2f} m past a limit; the vehicle will not"
    return ""


class _Aim(enum.Enum):
    GIVEN = "a target in the world, which stays where it is when the estimate jumps"
    OWN = "a place beside the vehicle, which moves along with the estimate"
    GROUND = "whatever is below"


class Guidance:
    """Holds the reference. Every change starts from the motion of the last, so none jolts."""

    def __init__(self, settings: Settings, constraints: Constraints) -> None:
        self._settings, self._planes = settings, constraints.planes()
        self.reference, self._aim = Reference(Trajectory.at(np.zeros(3))), _Aim.OWN

    @property
    def destination(self) -> Array:
        """Where the reference comes to rest."""
        target = self.reference.target
        return target.sample(np.array([target.rest]))[0, 0]

    def motion(self, now: float) -> Array:
        """The reference's position, velocity and acceleration, (3, 3)."""
        return self.reference.sample(np.array([now]))[0, :3]

    def height(self, now: float) -> float:
        """The reference's height."""
        return float(self.motion(now)[0, 2])

    def under_way(self, now: float) -> bool:
        """Whether a trajectory that was given has yet to end."""
        target = self.reference.target
        return self._aim is _Aim.GIVEN and not target.still and now < target.end

    def at_rest(self, now: float) -> bool:
        """Whether the reference has stopped for good."""
        target = self.reference.target
        return (target.still or now >= target.rest) and self.reference.arrived(now)

    def follow_vehicle(self, state: State, now: float) -> None:
        """Begin a stop from the vehicle's own motion."""
        motion = _motion_of(state, now)
        motion[1, 2] -= min(max(motion[1, 2], -_RESISTED), _RESISTED)
        motion[2] = -min(1.0, BRAKING / 2 / max(math.hypot(*motion[1]), 1e-9)) * motion[1]
        self._stop(motion, now)

    def stop(self, state: State, now: float) -> None:
        """Come to rest and stay there."""
        self._stop(self._departure(state, now, _STOP_FROM), now)

    def stay(self, now: float) -> None:
        """Keep the place where the reference has come to rest, whatever the clock does."""
        self.reference = Reference(Trajectory.at(self.destination, self.reference.heading(now)))

    def go(self, target: Trajectory, state: State, now: float) -> None:
        """Join a trajectory, or fly to a place."""
        continued = self._aim is _Aim.GIVEN and self.reference.continued_by(target, now)
        self.reference = continued or self._join(target, self._departure(state, now, _GO_FROM), now)
        self._aim = _Aim.GIVEN

    def climb(self, state: State, now: float) -> None:
        """Rise by the take-off height, to between the floor and the ceiling of the limits."""
        normals, offsets = self._planes
        room, upward = offsets - normals @ state.position, normals[:, 2]
        low = (room[upward < -LEVEL] / upward[upward < -LEVEL]).max()
        high = (room[upward > LEVEL] / upward[upward > LEVEL]).min()
        margin = min(_HEADROOM, (high - low) / 2)
        rise = min(max(self._settings.flight.takeoff_height, low + margin), high - margin)
        top = Trajectory.at(state.position + rise * UP)
        self.reference, self._aim = self._join(top, _motion_of(state, now), now), _Aim.OWN

    def descend(self, state: State, now: float, gently: bool = False) -> None:
        """Stop, and sink until the ground is met."""
        self._descend(self._departure(state, now, _STOP_FROM), now, gently)

    def shift(self, jump: Array, now: float) -> None:
        """The estimate jumped by `jump` (2, 3) in position and velocity; the vehicle did not."""
        motion = self.motion(now)
        motion[:2] += jump
        self._resume(motion, jump, now)

    def recover(self, state: State, jump: Array | None, now: float, rewound: bool) -> None:
        """Start again from the vehicle, after a stall or a jump of the clock."""
        timed = self._aim is _Aim.GIVEN and not self.reference.target.still
        if timed and (rewound or not self.under_way(now)):
            self.follow_vehicle(state, now)
        else:
            self._resume(_motion_of(state, now), jump, now)

    def _resume(self, motion: Array, jump: Array | None, now: float) -> None:
        if self._aim is _Aim.GROUND:
            self._descend(motion, now)
        elif self._aim is _Aim.OWN:
            place = self.destination + (0.0 if jump is None else jump[0])
            self.reference = self._join(Trajectory.at(place), motion, now)
        else:
            self.reference = self._join(self.reference.target, motion, now)

    def _stop(self, motion: Array, now: float) -> None:
        position, velocity, acceleration = motion
        target = Trajectory([now], position, velocity, acceleration, coast=0.0)
        self.reference, self._aim = Reference(target), _Aim.OWN

    def _descend(self, motion: Array, now: float, gently: bool = False) -> None:
        """A stop, as seen from something that sinks."""
        sinking = -sink_rate(self._settings) * UP
        relative = motion - np.outer([0.0, 1.0, 0.0], sinking)
        durations, stop = stopping(relative)
        if gently and np.abs(motion[1:, :2]).max() > _HOVERING:
            longer, gentler = stopping(relative, _GENTLE)
            if stop[-1, 0, 2] - gentler[-1, 0, 2] < _MOST_DROP:
                durations, stop = longer, gentler
        times = np.concatenate([[0.0], durations, [durations[-1] + _LANDING_TIME]])
        p, v, a = np.concatenate([[relative], stop, stop[-1:]]).transpose(1, 0, 2)
        target = Trajectory(now + times, p + np.outer(times, sinking), v + sinking, a)
        self.reference, self._aim = Reference(target), _Aim.GROUND

    def _join(self, target: Trajectory, motion: Array, now: float) -> Reference:
        return Reference.joining(target, now, motion, self._settings.limits)

    def _departure(self, state: State, now: float, farthest: float) -> Array:
        motion, own = self.motion(now), _motion_of(state, now)
        return motion if math.dist(motion[0], own[0]) <= farthest else own


def _motion_of(state: State, now: float) -> Array:
    position = state.position + (now - state.time) * state.velocity
    return np.array([position, state.velocity, np.zeros(3)])
