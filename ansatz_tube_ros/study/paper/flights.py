"""Flights of the paper's plant under the real controller and learner."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

from ansatz_tube_ros.control.scores import scores_of
from ansatz_tube_ros.errors import LearningError
from ansatz_tube_ros.field.field import Field
from ansatz_tube_ros.learning.samples import Samples, samples_of
from ansatz_tube_ros.learning.track import Track, tracks_of_telemetry
from ansatz_tube_ros.learning.training import train_field
from ansatz_tube_ros.settings import Settings
from ansatz_tube_ros.sim.loop import Epoch, Loop
from ansatz_tube_ros.study.paper.table import Cell, Table
from ansatz_tube_ros.vehicle.model import Vehicle


def paper_settings(seed: int) -> Settings:
    """The paper's vehicle and plant. A tube exit moves nothing, so containment is not flattered."""
    return Settings.of({"vehicle.model": "paper", "sim.seed": seed, "tube.reanchor": False})


def learned_field(seed: int) -> Field:
    """A field of one epoch's flight."""
    settings = paper_settings(seed)
    rows, _ = Loop(settings).fly(settings.learner.epoch_seconds)
    return train_field(tracks_of_telemetry("first", rows, Vehicle.of(settings)), settings)


@dataclass(frozen=True, eq=False)
class Flights:
    """Some epochs. The last one tests every field, and trains none.

    Attributes:
        training: the tracks of the earlier epochs.
        test: the last epoch's residuals.
    """

    settings: Settings
    epochs: list[Epoch]
    training: list[Track]
    test: Samples

    @classmethod
    def fly(
        cls, settings: Settings, count: int, seconds: float, progress: Callable[[], None]
    ) -> Flights:
        """Fly `count` epochs; `progress` is called at each control step."""
        epochs, vehicle = (
            list(Loop(settings).epochs(count, seconds, progress)),
            Vehicle.of(settings),
        )
        if not epochs[-1].field.size:
            reason = epochs[-1].outcome and epochs[-1].outcome.reason
            raise LearningError(f"no field was released ({reason}); try another --seed")
        tracks = [tracks_of_telemetry(str(i), e.rows, vehicle) for i, e in enumerate(epochs)]
        training = [track for part in tracks[:-1] for track in part]
        return cls(settings, epochs, training, samples_of(tracks[-1], settings))

    @property
    def field(self) -> Field:
        """The one that the last epoch flew."""
        return self.epochs[-1].field


def closed_loop(flights: Flights) -> Table:
    """What each epoch's field did in flight."""
    rows: list[list[Cell]] = []
    for number, epoch in enumerate(flights.epochs):
        scores, outcome, verdict = (
            scores_of(epoch.rows, flights.settings),
            epoch.outcome,
            epoch.field.verdict,
        )
        flown = [100 * scores["coverage"], 100 * scores["containment"], scores["volume"]]
        learned: list[Cell] = ["-"] * 4
        if outcome:
            timing = [outcome.train_seconds, outcome.certify_seconds]
            learned = [bool(verdict and verdict.certified), 100 * outcome.nesting, *timing]
        rows.append([number, epoch.field.size, *flown, *learned])
    return Table(
        "closed_loop",
        "The closed loop",
        (
            "Epoch",
            "Points",
            "In ellipsoid, %",
            "In tube, %",
            "Volume, (m/s)³",
            "Certified",
            "Nested, %",
            "Training, s",
            "Certifying, s",
        ),
        rows,
        (
            "The paper asks for 95 % in the ellipsoid and reports 99.6 % in the tube. Ours are "
            "measured on the flight after the one learned from, and a tube exit moves nothing.",
            "This is the default mode, which fits and calibrates anew each epoch, so a field need "
            "not lie inside the last. Nested is the share of flown points at which it does.",
        ),
    )
