"""A log on the control grid, with an account of the rows that are dropped."""

from __future__ import annotations

import itertools
from dataclasses import dataclass

import numpy as np
from scipy.ndimage import maximum_filter1d

from ansatz_tube_ros.arrays import Array
from ansatz_tube_ros.errors import LogError
from ansatz_tube_ros.logs.flight import MAX_ROWS, Flight, Signal
from ansatz_tube_ros.settings import STEP

GAP = "in gaps of the recording"
LONGEST_PERIOD = 0.26
"""Of velocity, attitude or thrust, s. PX4 logs velocity every 0.1 s, and once did so slower."""
_SHORTEST_PERIOD = 2e-4
_BRIDGED = 0.1
"""A gap this short is always interpolated over, s; so is one missing sample at any rate."""


@dataclass(eq=False)
class Timeline:
    """k rows, one control step apart except across gaps. Velocity is interpolated, not smoothed.

    Attributes:
        time: (k,), increasing even where the log's clock restarted.
        stretch: (k,), a number that rows share if no gap lies between them.
        attitude: (k, 4), unit quaternions.
        thrust: (k,), the command in force.
        kept: (k,), which rows are still in use.
        dropped: seconds by reason.
    """

    time: Array
    stretch: Array
    position: Array
    velocity: Array
    attitude: Array
    thrust: Array
    kept: Array
    dropped: dict[str, float]

    @classmethod
    def of(cls, flight: Flight) -> Timeline:
        """The rows at which velocity, attitude and thrust are all known."""
        _check_rates(flight)
        motion, attitude = flight.motion, continuous(flight.attitude)
        if len(attitude) < max(len(flight.attitude) / 2, 2):
            raise LogError("qw, qx, qy, qz are not unit quaternions; check their columns and unit")
        breaks = np.flatnonzero(np.diff(motion.time) > _longest_gap(motion))
        first, last = motion.time[np.append(0, breaks + 1)], motion.time[np.append(breaks, -1)]
        counts = ((last - first) / STEP + 1e-3).astype(int) + 1
        if counts.sum() > MAX_ROWS:
            raise LogError(f"it lasts more than {MAX_ROWS * STEP / 3600:.0f} hours; split it")
        stretch = np.repeat(np.arange(len(first)), counts)
        steps = np.arange(len(stretch)) - (np.cumsum(counts) - counts)[stretch]
        time = first[stretch] + STEP * steps
        state = motion.interpolated(time)
        # Rounding must not decide whether a command at the row's own time is in force.
        thrust = flight.thrust.held(time + STEP / 1000)
        kept = np.ones(len(time), dtype=bool)
        timeline = cls(
            time, stretch, state[:, :3], state[:, 3:], attitude_at(attitude, time), thrust, kept, {}
        )
        gaps = first[1:] - last[:-1]
        if flight.clock_shift:
            gaps = gaps[np.diff(flight.clock_shift.held(first)) == 0]
        timeline.count(GAP, float(gaps.sum()))
        return timeline

    @property
    def seconds(self) -> float:
        """The time still in use."""
        return STEP * np.count_nonzero(self.kept)

    def count(self, reason: str, seconds: float) -> None:
        """Add to the account."""
        if seconds > 0:
            self.dropped[reason] = self.dropped.get(reason, 0.0) + seconds

    def drop(self, rows: Array, reason: str) -> None:
        """Stop using the rows of a mask. Each is counted under the first reason that it gets."""
        self.count(reason, STEP * np.count_nonzero(rows & self.kept))
        self.kept &= ~rows

    def within(self, starts: Array, ends: Array) -> Array:
        """The mask of rows in any of these spans of time."""
        begun = np.searchsorted(np.sort(starts), self.time, "right")
        return begun > np.searchsorted(np.sort(ends), self.time)

    def parts(self) -> list[slice]:
        """The unbroken runs of rows in use."""
        return runs(np.where(self.kept, self.stretch + 1, 0))

    def windows(self, steps: int) -> Array:
        """For each i up to k - steps, whether rows i to i + steps are unbroken and in use."""
        lost = np.append(0, np.cumsum(~self.kept))
        whole = lost[steps + 1 :] == lost[: -steps - 1]
        return whole & (self.stretch[steps:] == self.stretch[:-steps])


def runs(labels: Array) -> list[slice]:
    """The runs of equal labels, without those of 0."""
    edges = np.flatnonzero(np.diff(labels, prepend=0, append=0)).tolist()
    return [slice(a, b) for a, b in itertools.pairwise(edges) if labels[a]]


def widened(mask: Array, seconds: float) -> Array:
    """A mask of rows, grown by that time on both sides."""
    return maximum_filter1d(mask, 2 * round(seconds / STEP) + 1, mode="constant")


def unknown(signal: Signal, time: Array) -> Array:
    """The mask of times that lie in a gap of the signal, or beyond its ends."""
    after = np.searchsorted(signal.time, time + STEP / 1000).clip(1, len(signal) - 1)
    left, right = time - signal.time[after - 1], signal.time[after] - time
    inside = (left + right <= _longest_gap(signal)) & (left >= 0) & (right >= 0)
    return ~(inside | (np.minimum(np.abs(left), np.abs(right)) <= min(signal.period, STEP) / 2))


def continuous(attitude: Signal) -> Signal:
    """The samples that are unit quaternions, with the signs that let them be interpolated."""
    unit = np.abs(np.einsum("ki,ki->k", attitude.values, attitude.values) - 1) < 0.2
    values = attitude.values[unit]
    flips = np.cumsum(np.einsum("ki,ki->k", values[1:], values[:-1]) < 0) % 2
    values[1:] *= (1 - 2 * flips)[:, None]
    return Signal(attitude.time[unit], values)


def attitude_at(attitude: Signal, time: Array) -> Array:
    """Unit quaternions between the samples of a `continuous` signal."""
    values = attitude.interpolated(time)
    return values / np.linalg.norm(values, axis=1, keepdims=True)


def _longest_gap(signal: Signal) -> float:
    return max(1.05 * _BRIDGED, 2.5 * signal.period)


def _check_rates(flight: Flight) -> None:
    period = flight.motion.period
    if period >= 1.0 or period < _SHORTEST_PERIOD:
        # Rows come at 5 to 2,000 Hz, which leaves one power of 1,000.
        factor = 1000.0 ** np.floor(np.log(0.3 / period) / np.log(1000))
        raise LogError(
            f"its samples are {period:.3g} s apart, so its time is plainly not in seconds, or it "
            f"is far too slow; for a CSV, try --scale t={factor:g}"
        )
    signals = {"velocity": flight.motion, "attitude": flight.attitude, "thrust": flight.thrust}
    for name, signal in signals.items():
        if signal.period > LONGEST_PERIOD:
            raise LogError(
                f"its {name} comes at {1 / signal.period:.2g} Hz; log it at 10 Hz or more"
            )
