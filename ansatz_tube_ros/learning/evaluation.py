"""A field's score on flights that it has not seen. This needs no torch."""

import itertools
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ansatz_tube_ros.arrays import Array
from ansatz_tube_ros.field.field import Field
from ansatz_tube_ros.learning import baselines
from ansatz_tube_ros.learning.baselines import Linear, Score
from ansatz_tube_ros.learning.calibration import chi_radius
from ansatz_tube_ros.learning.replay import Replay
from ansatz_tube_ros.learning.samples import samples_of
from ansatz_tube_ros.learning.track import Track
from ansatz_tube_ros.settings import STEP
from ansatz_tube_ros.vehicle.residual import window_steps

LEVELS = (0.5, 0.8, 0.9, 0.95, 0.99)
_PIECE = 3000
"""Windows that are worked on at once, which bounds the memory."""


@dataclass(frozen=True, eq=False)
class Predictions:
    """What the field expects of k successive windows of one flight, in the world.

    Attributes:
        time: (k,), each window's centre.
        acceleration: (k, 3), the model's and the mean together.
        shapes: (k, 3, 3), W.
    """

    flight: str
    time: Array
    acceleration: Array
    shapes: Array


def evaluate(
    field: Field, tracks: Sequence[Track], each: Callable[[Predictions], None] | None = None
) -> dict[str, Any]:
    """The report of `ansatz-tube evaluate`, as JSON values. `each` is shown every prediction."""
    confidence = field.settings.tube.confidence
    steps, replay = window_steps(field.settings.tube.window), Replay(field)
    stored = {n: Linear.stored(field.notes, n, len(field.features)) for n in baselines.NAMES}
    others: dict[str, list[Score]] = {}
    flights: dict[str, list[tuple[Score, Array]]] = {}
    for track in tracks:
        replay.restart()
        for piece in _pieces(track, steps):
            samples = samples_of([piece], field.settings)
            z = field.select(samples.features)
            mean, shapes = field.moments(z)
            errors = samples.to_world(samples.residual - mean)
            shapes = samples.rotation @ shapes @ samples.rotation.transpose(0, 2, 1)
            scores = _simpler(errors, shapes)
            for name, model in stored.items():
                if model:
                    scores[name] = model.score(z, samples.residual, confidence, samples.rotation)
            for name, score in scores.items():
                others.setdefault(name, []).append(_compact(score))
            tube = replay.advance(piece, errors, shapes).astype(np.float32)
            flights.setdefault(track.flight, []).append((_compact(Score.of(errors, shapes)), tube))
            if each:
                predicted = samples.acceleration + samples.to_world(mean)
                each(Predictions(track.flight, samples.time, predicted, shapes))
    total = _summary(list(itertools.chain(*flights.values())), confidence)
    return {
        "version": 1,
        "confidence": confidence,
        "window": steps * STEP,
        **total,
        "baselines": {n: _figures(Score.joined(parts), confidence) for n, parts in others.items()},
        "flights": [{"log": n, **_summary(parts, confidence)} for n, parts in flights.items()],
    }


def _pieces(track: Track, steps: int) -> Iterator[Track]:
    """Parts of a track that hold each of its windows once."""
    for start in range(0, len(track.time) - steps, _PIECE):
        yield track[start : start + _PIECE + steps]


def _compact(score: Score) -> Score:
    """Quantiles need every row, and hours of them should still fit in memory."""
    return Score(*(part.astype(np.float32) for part in vars(score).values()))


def _simpler(errors: Array, shapes: Array) -> dict[str, Score]:
    """The same mean, with W's cross terms dropped, or with a ball as wide as W's longest axis."""
    return {
        "diagonal": Score.of(errors, shapes * np.eye(3)),
        "isotropic": Score.of(errors, np.linalg.eigvalsh(shapes)[:, 2:, None] * np.eye(3)),
    }


def _figures(score: Score, confidence: float) -> dict[str, Any]:
    return {
        "rms_error": np.sqrt((score.errors**2).mean(axis=0, dtype=float)).tolist(),
        "coverage": score.coverage,
        "volume": float(score.volumes.mean()),
        "volume_at_confidence": score.volume_at(confidence),
    }


def _summary(parts: list[tuple[Score, Array]], confidence: float) -> dict[str, Any]:
    score, tube = Score.joined([part[0] for part in parts]), np.vstack([part[1] for part in parts])
    radii = score.gauges * chi_radius(confidence)
    return {
        "seconds": round(STEP * len(radii), 2),
        **_figures(score, confidence),
        "coverage_at": {
            f"{level:g}": float((radii <= chi_radius(level)).mean())
            for level in sorted({*LEVELS, confidence})
        },
        "tube": {
            "containment": float((tube[:, 0] <= 1).mean()),
            "position_containment": float((tube[:, 1] <= 1).mean()),
            "median_half_width": np.median(tube[:, 2:5], axis=0).tolist(),
            "largest_error": tube[:, 5:].max(axis=0).tolist(),
        },
    }
