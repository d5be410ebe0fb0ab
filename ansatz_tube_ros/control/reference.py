"""Getting from wherever the vehicle is onto a trajectory, without a jolt."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ansatz_tube_ros.arrays import Array
from ansatz_tube_ros.control.trajectory import BRAKING, Trajectory
from ansatz_tube_ros.settings.parameters import LimitSettings
from ansatz_tube_ros.vehicle.frames import GRAVITY

_CRUISE, _TOGETHER, _CREEP = 0.7, 0.85, 0.1
"""Shares of the speed limits: for a move, for a move plus its target's motion, and the least."""
_TILT_SHARE = 0.3
_JERK = 8.0
_PIECE = 0.05
_GAINS = 1.8, 5.0, 12.0
"""From distance to speed, speed to acceleration and acceleration to jerk, 1/s. None overshoots."""
_GONE = 1e-3, 5e-3, 3e-2
"""An offset whose position, velocity and acceleration are below these has died away."""
_REMEMBERED = 4
_SAME = np.array([0.01, 0.05, 0.5])[:, None]
"""Trajectories that agree this well in position, velocity and acceleration continue each other."""
_HARDEST = np.array([2 * GRAVITY, 100.0])[:, None]
"""Acceleration and jerk that no vehicle could follow, as at a corner, are cut to these."""

_Vector = list[float]


class Offset:
    """A difference that dies away within limits of speed, acceleration and jerk.

    Its jerk depends on its present motion alone. So starting it again changes nothing, which lets
    a stream of targets be followed as well as one. It is worked out only as far as it is sampled.
    """

    def __init__(self, now: float, motion: Array, speeds: tuple[float, float], most: float) -> None:
        self._start, self._speeds, self._most = now, speeds, most
        self._pieces: list[list[_Vector]] = []
        self._next: list[_Vector] | None = motion.tolist()

    def gone(self, time: float) -> bool:
        """Whether it has died away by `time`."""
        self._extend(time)
        return self._next is None and time >= self._start + _PIECE * len(self._pieces)

    def sample(self, times: Array) -> Array:
        """Position, velocity, acceleration and jerk at rising `times` (k,), as (k, 4, 3)."""
        self._extend(times[-1])
        past = min(int((times[0] - self._start) / _PIECE), len(self._pieces)) - _REMEMBERED
        if past > 0:
            self._start, self._pieces = self._start + past * _PIECE, self._pieces[past:]
        elapsed = times - self._start
        index = np.minimum(np.maximum(elapsed / _PIECE, 0.0), len(self._pieces)).astype(int)
        samples = np.array([*self._pieces, [[0.0] * 3] * 4])[index]
        t = (elapsed - _PIECE * index)[:, None]
        p, v, a, jerk = samples.transpose(1, 0, 2)
        p += t * (v + t * (a / 2 + t * jerk / 6))
        v += t * (a + t * jerk / 2)
        a += t * jerk
        return samples

    def _extend(self, time: float) -> None:
        h = _PIECE
        while self._next and self._start + h * len(self._pieces) <= time + h:
            if all(
                math.hypot(*part) < small for part, small in zip(self._next, _GONE, strict=True)
            ):
                self._next = None
                return
            piece = [*self._next, self._jerk(*self._next)]
            self._pieces.append(piece)
            axes = list(zip(*piece, strict=True))
            self._next = [
                [p + h * (v + h * (a / 2 + h * jerk / 6)) for p, v, a, jerk in axes],
                [v + h * (a + h * jerk / 2) for _, v, a, jerk in axes],
                [a + h * jerk for _, _, a, jerk in axes],
            ]

    def _jerk(self, position: _Vector, velocity: _Vector, acceleration: _Vector) -> _Vector:
        """Close the distance d at the speed s from which it can stop: d = s / k + s² / 2a."""
        distance = max(math.hypot(*position), 1e-12)
        knee = self._most / _GAINS[0]
        speed = math.sqrt(2 * self._most * distance + knee**2) - knee
        quickest = max(
            math.hypot(*position[:2]) / self._speeds[0], abs(position[2]) / self._speeds[1]
        )
        rate = 1 / max(distance / max(speed, 1e-12), quickest)
        wanted = _towards([-rate * p for p in position], velocity, _GAINS[1], self._most)
        return _towards(wanted, acceleration, _GAINS[2], _JERK)


def _towards(wanted: _Vector, present: _Vector, gain: float, most: float) -> _Vector:
    gap = [w - p for w, p in zip(wanted, present, strict=True)]
    gain = min(gain, most / max(math.hypot(*gap), 1e-12))
    return [gain * part for part in gap]


@dataclass(frozen=True, eq=False)
class Reference:
    """A trajectory, plus an offset that dies away."""

    target: Trajectory
    offset: Offset | None = None

    @classmethod
    def joining(
        cls, target: Trajectory, now: float, motion: Array, limits: LimitSettings
    ) -> Reference:
        """From `motion` (position, velocity and acceleration at `now`) onto `target`."""
        there = target.sample_early(np.array([now]))[0, :3]
        speed, climb = (
            min(max(_TOGETHER * limit - used, _CREEP * limit), _CRUISE * limit)
            for limit, used in (
                (limits.speed, math.hypot(*there[1, :2])),
                (limits.climb, abs(float(there[1, 2]))),
            )
        )
        most = min(BRAKING, _TILT_SHARE * GRAVITY * math.tan(math.radians(limits.tilt)))
        offset = motion - there
        # A corner's acceleration lasts an instant, and so must not be carried on in the offset.
        offset[2] = offset[2].clip(-GRAVITY, GRAVITY)
        return cls(target, Offset(now, offset, (speed, climb), most))

    def continued_by(self, target: Trajectory, now: float) -> Reference | None:
        """This reference with its offset on `target`, if that goes on where the present one is."""
        times = np.array([now])
        gap = (target.sample_early(times) - self.target.sample_early(times))[0, :3]
        return Reference(target, self.offset) if (np.abs(gap) < _SAME).all() else None

    def sample(self, times: Array) -> Array:
        """Position, velocity, acceleration and jerk at rising `times` (k,), as (k, 4, 3)."""
        total = self.target.sample_early(times)
        if self.offset and not self.offset.gone(times[0]):
            total += self.offset.sample(times)
        total[:, 2:] = np.minimum(np.maximum(total[:, 2:], -_HARDEST), _HARDEST)
        return total

    def heading(self, time: float) -> float | None:
        """The heading at `time`, or None to keep the present one."""
        return self.target.heading(time)

    def arrived(self, now: float) -> bool:
        """Whether the offset has died away."""
        return self.offset is None or self.offset.gone(now)
