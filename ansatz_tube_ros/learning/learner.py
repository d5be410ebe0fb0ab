"""The learner: gathers telemetry, retrains, and releases the fields that pass the gate."""

import dataclasses
import logging
import math
import time
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ansatz_tube_ros.arrays import Array, spread_rows
from ansatz_tube_ros.control.admission import with_model_of
from ansatz_tube_ros.errors import AnsatzError, LearningError, OutputError
from ansatz_tube_ros.field.field import Field
from ansatz_tube_ros.field.storage import STORED_SETTINGS
from ansatz_tube_ros.learning import gate
from ansatz_tube_ros.learning.baselines import Score
from ansatz_tube_ros.learning.change import LASTING, since_change
from ansatz_tube_ros.learning.memory import Memory
from ansatz_tube_ros.learning.samples import Samples, seconds_of, thinned_samples
from ansatz_tube_ros.learning.store import Store
from ansatz_tube_ros.learning.track import Track
from ansatz_tube_ros.learning.training import LATEST_SECONDS, LEAST_SECONDS, Progress, train_field
from ansatz_tube_ros.settings import STEP, Settings
from ansatz_tube_ros.tube.ordering import NESTED, growth
from ansatz_tube_ros.vehicle.model import Vehicle

_PROBES = 500
_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Outcome:
    """What one retraining gave.

    Attributes:
        released: whether the new field passed the gate.
        field: the field to fly: the new one if it was released, or else the last good one.
        reason: one line on why it was released or held back.
        coverage: of held-out residuals by the new field; NaN if none could be trained.
        nesting: the share of flown points at which the new ellipsoid is no larger than the last.
    """

    released: bool
    field: Field
    reason: str
    coverage: float = math.nan
    train_seconds: float = 0.0
    certify_seconds: float = 0.0
    nesting: float = math.nan

    def figures(self) -> dict[str, object]:
        """Everything but the field, for a summary or a status."""
        return {name: value for name, value in vars(self).items() if name != "field"}


class Learner:
    """Learns from the telemetry of one vehicle. Call it from one thread.

    With a `directory` it keeps its data and fields there, and goes on from those that it finds.

    Attributes:
        field: the last good field.
    """

    def __init__(
        self, settings: Settings, directory: Path | None = None, initial: Field | None = None
    ) -> None:
        self._settings = with_model_of(initial, settings) if initial and initial.size else settings
        self.field = initial or Field.prior(settings)
        self._store = Store(directory, self._settings, self.field) if directory else None
        self._own = False
        """Whether the field was trained on the remembered flight, as strict mode needs."""
        stored = self._store.latest_field() if self._store else None
        trained_round = 0
        if stored and _stored_values(stored.settings) == _stored_values(self._settings):
            self.field, self._own = stored, "borrowed" not in stored.notes
            trained_round = int(_noted(stored, "round"))
        self._memory = Memory(Vehicle.of(self._settings), self._store, trained_round)

    @property
    def pending_seconds(self) -> float:
        """Learnable flight gathered since the last retraining."""
        return STEP * self._memory.pending

    def add(self, rows: Array) -> None:
        """Take telemetry rows. Those on the ground, and anything malformed, are dropped."""
        self._memory.add(rows)

    def retrain(self, progress: Progress | None = None) -> Outcome:
        """Train on the remembered flight, and release the field if it passes the gate."""
        start, remarks = time.perf_counter(), list[str]()
        try:
            tracks = self._current_tracks(remarks)
            field = self._train(tracks, progress, remarks)
            samples, interval = thinned_samples(tracks, self._settings)
            latest = samples[-math.ceil(LATEST_SECONDS / interval) :]
            samples = samples[spread_rows(len(samples), _PROBES)]
            field = self._or_incumbent(field, samples, remarks)
            field.notes["round"] = self._memory.round - 1
            trained = time.perf_counter()
            field = gate.with_verdict(field)
            # What the controller could not load must not become the last good field.
            Field.from_bytes(field.to_bytes())
        except (AnsatzError, np.linalg.LinAlgError) as error:
            return Outcome(False, self.field, "; ".join([*remarks, str(error)]))
        assert field.verdict
        summary = field.verdict.summary
        waived = not self._settings.tube.require_certificate and not gate.objection(field)
        released = field.verdict.certified or waived
        if not released:
            covered = Score.of_field(self.field, latest).coverage
            remarks.append(
                f"the last good field stays, and covers {covered:.0%} of the latest flight"
            )
        nesting = float((growth(field, self.field, samples.features) <= NESTED).mean())
        if released:
            self._release(field)
        verdict = "certified" if field.verdict.certified else "not certified"
        return Outcome(
            released=released,
            field=self.field,
            reason="; ".join([f"{verdict}: {summary}", *remarks]),
            coverage=field.notes["held_out_coverage"],
            train_seconds=trained - start,
            certify_seconds=time.perf_counter() - trained,
            nesting=nesting,
        )

    def _current_tracks(self, remarks: list[str]) -> list[Track]:
        """The remembered flight, from the last change of the world."""
        tracks = self._memory.close_round()
        enough = seconds_of(tracks) > LEAST_SECONDS
        later = since_change(tracks, self._settings, self.field) if enough else None
        if later is None:
            return tracks
        if seconds_of(later) < LASTING:
            raise LearningError("the disturbance has just shifted; waiting to see whether it lasts")
        self._memory.forget_before(later[0])
        self._own = False
        remarks.append(f"the disturbance shifted, so only the last {seconds_of(later):.0f} s count")
        return later

    def _train(self, tracks: list[Track], progress: Progress | None, remarks: list[str]) -> Field:
        epoch = max(self.field.epoch, self._store.last_epoch if self._store else 0) + 1
        settings = self._settings
        if settings.learner.strict and self._own:
            field = train_field(
                tracks, settings, epoch=epoch, previous=self.field, progress=progress
            )
            if not gate.objection(field):
                return field
            remarks.append("the frozen model no longer held, so tubes nest anew from here")
        return train_field(tracks, settings, epoch=epoch, progress=progress)

    def _or_incumbent(self, field: Field, samples: Samples, remarks: list[str]) -> Field:
        """A field learned from far more flight, as from logs, stays while it does better here.

        It still takes up the floor that has now been measured.
        """
        old, confidence = self.field, self._settings.tube.confidence
        if _noted(old, "seconds") < 1.5 * field.notes["seconds"]:
            return field
        theirs, ours = Score.of_field(old, samples), Score.of_field(field, samples)
        outdone = (
            field.notes["seconds"] > LATEST_SECONDS and ours.volumes.mean() < theirs.volumes.mean()
        )
        if outdone or theirs.coverage < confidence - gate.COVERAGE_SLACK / 3:
            return field
        remarks.append("the first field still holds and knows more, so only its floor is new")
        notes = {**field.notes, **old.notes, "held_out_coverage": theirs.coverage, "borrowed": True}
        for name in ("command_slope", "spectral_radius"):
            notes[name] = _noted(old, name)
        return dataclasses.replace(
            old, epoch=field.epoch, floor=field.floor, settings=field.settings, notes=notes
        )

    def _release(self, field: Field) -> None:
        self.field, self._own = field, "borrowed" not in field.notes
        try:
            if self._store:
                self._store.add_field(field)
        except OutputError as error:
            _log.warning("%s. The field is flown but not kept", error)


def _noted(field: Field, name: str) -> float:
    """A number from the notes of a field, which may have come from anywhere; 0 if it has none."""
    value = field.notes.get(name)
    return float(value) if isinstance(value, int | float) and abs(value) < 1e12 else 0.0


def _stored_values(settings: Settings) -> dict[str, object]:
    return {k: v for k, v in settings.values().items() if k.startswith(STORED_SETTINGS)}
