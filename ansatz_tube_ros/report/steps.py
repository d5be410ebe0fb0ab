"""What was true at each control step. The page is computed from this, never from a summary."""

from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np

from ansatz_tube_ros.arrays import Array
from ansatz_tube_ros.control.alarms import Alarm
from ansatz_tube_ros.control.exchange import Mode
from ansatz_tube_ros.control.scores import scores_of
from ansatz_tube_ros.control.telemetry import AT
from ansatz_tube_ros.report.sources import Epoch, Run
from ansatz_tube_ros.settings import STEP, Settings
from ansatz_tube_ros.vehicle.constraints import LEVEL, Constraints
from ansatz_tube_ros.vehicle.model import Vehicle

DEADLINE_MS = 1e3 * STEP
_LONGEST_PAUSE = 3600.0
"""A longer step of the clock is a jump, not a pause, s."""
_ROUNDING = 1e-6


class Steps:
    """A run's rows, end to end. Every array but `exits` has one entry for each.

    Attributes:
        settings: the run's, or the defaults where it has none; `run.settings` tells which.
        time: since the first row, with jumps of the clock taken out.
        flying: whether the controller had the vehicle. Only those steps are judged.
        tubed: whether a tube was carried; on the ground its centre just follows the vehicle.
        outside: whether the error, or the position alone, was outside that tube.
        exits: the stretches (k, 2) for which it was.
        missed: ticks that never ran, just before this step.
        lost: steps just before this one that the record lacks, besides those.
        anchored: how often the tube's centre was moved to the vehicle at this step.
    """

    def __init__(self, run: Run) -> None:
        self.run, self.settings = run, run.settings or Settings()
        self.vehicle = Vehicle.of(self.settings)
        self.constraints = Constraints.of(self.settings, self.vehicle)
        self.rows = np.concatenate([epoch.rows for epoch in run.epochs])
        self.starts = np.cumsum([0, *(len(epoch.rows) for epoch in run.epochs)])
        self.alarms = np.nan_to_num(self["alarms"]).clip(0).astype(np.int64)
        # The first row carries the alarms of the wait for a first state, which is no fault.
        self.alarms[0] &= ~int(Alarm.STATE_STALE | Alarm.AUTOPILOT_SILENT)

        passed = np.diff(self["t"], prepend=self["t"][0])
        self.jumped = (passed < 0) | (passed > _LONGEST_PAUSE)
        passed[self.jumped] = STEP
        self.time = np.cumsum(passed) + (self["t"][0] if run.source == "trace" else 0.0)
        self.flying = self["mode"] != Mode.WAITING
        self.missed = self._rise("missed") * self.flying
        self.anchored = self._rise("anchors") * self.flying
        self.lost = (np.round(passed / STEP) - 1 - self._rise("missed")).clip(0)
        self.lost[1:] *= self.flying[:-1]

        self.near_ground = np.isin(self["mode"], (Mode.TAKEOFF, Mode.LANDING))
        self.tubed = self.flying & ~(self.near_ground & (self["tube_gauge"] == 0))
        self.error = self["position"] - self["nominal"]
        # In a simulation the gauge is of the estimate, and the position is the true one.
        self.use = (np.abs(self.error) / (self["half_width"].clip(0) + _ROUNDING)).max(axis=1)
        self.gauge = np.maximum(self["tube_gauge"], np.where(self.use > 1, self.use, 0.0))
        self.outside = self.tubed & ((self.gauge > 1) | self.raised(Alarm.TUBE_EXIT))
        # After re-anchoring the error is zero, so being outside again is a new exit.
        self.exits = stretches(self.outside, np.append(False, self.anchored[:-1] > 0))

        self.clearance, self.nearest = self._clearance()
        self.overspeed = self._overspeed()
        past = (self.clearance < 0) | (self.overspeed > 0) | self.raised(Alarm.LIMIT_CROSSED)
        self.crossed = self.flying & past
        slow = (self["step_ms"] > DEADLINE_MS) | self.raised(Alarm.DEADLINE_MISSED)
        self.late = self.flying & (slow | (self.missed > 0))

    def __len__(self) -> int:
        return len(self.rows)

    def __getitem__(self, group: str) -> Array:
        return self.rows[:, AT[group]]

    @property
    def claims_tube(self) -> bool:
        """Whether the limits were tightened by the tube."""
        return self.settings.tube.shape != "none"

    def raised(self, alarm: int) -> Array:
        """Where the controller raised any of these alarms."""
        return (self.alarms & int(alarm)) != 0

    @cached_property
    def flown(self) -> list[tuple[Epoch, Array, dict[str, Any]]]:
        """Each epoch in which a tube was carried, the indices of those steps, and their scores."""
        flown = []
        for epoch, start, end in zip(self.run.epochs, self.starts, self.starts[1:], strict=False):
            if len(index := start + np.flatnonzero(self.tubed[start:end])):
                flown.append((epoch, index, scores_of(self.rows[index], self.settings)))
        return flown

    def limit_name(self, step: int) -> str:
        """The position limit that was nearest at a step."""
        walls = [name for name in self.constraints.names if name.startswith("wall")]
        spheres = [f"obstacle {i + 1}" for i in range(len(self.constraints.obstacles))]
        upper = ["the box's +x face", "the box's +y face", "the ceiling"]
        lower = ["the box's −x face", "the box's −y face", "the floor"]
        return [*upper, *walls, *lower, *spheres][int(self.nearest[step])]

    def _rise(self, counter: str) -> Array:
        """A counter starts again with the controller, so only its rises count."""
        return np.nan_to_num(np.diff(self[counter], prepend=self[counter][0])).clip(0)

    def _clearance(self) -> tuple[Array, Array]:
        least, nearest = np.full(len(self), np.inf), np.zeros(len(self), int)
        for index, gap in enumerate(self._gaps() if self.run.settings else ()):
            nearest[gap < least] = index
            least = np.minimum(least, gap)
        return least, nearest

    def _gaps(self) -> Iterator[Array]:
        """As in flight, limits from below do not hold during a take-off or a landing."""
        position = self["position"]
        for normal, offset in zip(*self.constraints.planes(), strict=True):
            waived = self.near_ground & (normal[2] < -LEVEL)
            yield np.where(waived, np.inf, offset - position @ normal)
        for sphere in self.constraints.obstacles:
            yield np.linalg.norm(position - sphere[:3], axis=1) - sphere[3]

    def _overspeed(self) -> Array:
        limits, (x, y, z) = self.settings.limits, self["velocity"].T
        excess = np.maximum(np.hypot(x, y) - limits.speed, np.abs(z) - limits.climb)
        return np.nan_to_num(excess).clip(0) * (self.run.settings is not None)


def stretches(mask: Array, cuts: Array | bool = False) -> Array:
    """The start and the end (k, 2) of each stretch of a mask; the end is past it.

    A new stretch also begins wherever `cuts` holds.
    """
    continued = mask & np.append(False, mask[:-1]) & ~np.asarray(cuts)
    ending = mask & ~np.append(continued[1:], False)
    return np.column_stack([np.flatnonzero(mask & ~continued), np.flatnonzero(ending) + 1])
