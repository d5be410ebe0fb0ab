"""The linear models that a GP has to beat, and how ellipsoids are compared."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from ansatz_tube_ros.arrays import Array
from ansatz_tube_ros.field.field import Field
from ansatz_tube_ros.learning.calibration import chi_radius
from ansatz_tube_ros.learning.samples import Samples
from ansatz_tube_ros.tube.recursion import volume

NAMES = ("linear_drag", "linear_full")
"""On velocity alone, and on all the field's features: the thrust vector and the voltage too."""


@dataclass(frozen=True, eq=False)
class Linear:
    """A least-squares model of the residual, with one covariance from its training errors.

    Attributes:
        coefficients: (1 + j, 3), for a constant and the first j features.
        covariance: (3, 3).
    """

    coefficients: Array
    covariance: Array

    @classmethod
    def fit(cls, name: str, z: Array, residual: Array) -> Linear:
        """The baseline of this name."""
        design = np.column_stack([np.ones(len(z)), z[:, :3] if name == "linear_drag" else z])
        coefficients = np.linalg.lstsq(design, residual, rcond=1e-8)[0]
        errors = residual - design @ coefficients
        return cls(coefficients, errors.T @ errors / len(z) + 1e-9 * np.eye(3))

    @classmethod
    def stored(cls, notes: dict[str, Any], name: str, features: int) -> Linear | None:
        """The baseline in a field's notes, if they hold a sound one."""
        try:
            model = cls(**{k: np.array(v, float) for k, v in notes["baselines"][name].items()})
            terms = 4 if name == "linear_drag" else features + 1
            sound = (model.coefficients.shape, model.covariance.shape) == ((terms, 3), (3, 3))
            sound = sound and all(np.abs(part).max() < 1e9 for part in vars(model).values())
            return model if sound and np.linalg.eigvalsh(model.covariance)[0] > 1e-12 else None
        except (AttributeError, KeyError, OverflowError, TypeError, ValueError):
            return None

    def to_json(self) -> dict[str, Any]:
        """What `stored` reads."""
        return {name: part.tolist() for name, part in vars(self).items()}

    def score(
        self, z: Array, residual: Array, confidence: float, rotation: Array | None = None
    ) -> Score:
        """Its ellipsoid of this confidence, on other rows; `rotation` turns the errors."""
        mean = self.coefficients[0] + z[:, : len(self.coefficients) - 1] @ self.coefficients[1:]
        shape = chi_radius(confidence) ** 2 * self.covariance
        score = Score.of(residual - mean, np.broadcast_to(shape, (len(z), 3, 3)))
        if rotation is None:
            return score
        return Score((rotation @ score.errors[:, :, None])[:, :, 0], score.gauges, score.volumes)


@dataclass(frozen=True, eq=False)
class Score:
    """How ellipsoids fared on k rows.

    Attributes:
        errors: (k, 3).
        gauges: (k,), at most 1 inside.
        volumes: (k,), (m/s²)³.
    """

    errors: Array
    gauges: Array
    volumes: Array

    @classmethod
    def of(cls, errors: Array, shapes: Array) -> Score:
        """For errors (k, 3) and shapes W (k, 3, 3)."""
        return cls(errors, gauges(errors, shapes), volume(shapes))

    @classmethod
    def of_field(cls, field: Field, samples: Samples) -> Score:
        """In the field's frame."""
        mean, shapes = field.moments(field.select(samples.features))
        return cls.of(samples.residual - mean, shapes)

    @classmethod
    def joined(cls, scores: list[Score]) -> Score:
        """All their rows."""
        return cls(*map(np.concatenate, zip(*(vars(s).values() for s in scores), strict=True)))

    @property
    def coverage(self) -> float:
        """The share of rows inside."""
        return float((self.gauges <= 1).mean())

    def volume_at(self, coverage: float) -> float:
        """The mean volume once all are scaled to cover just this share, which makes it fair."""
        return float(self.volumes.mean() * np.quantile(self.gauges, coverage) ** 3)


def gauges(errors: Array, shapes: Array) -> Array:
    """√(eᵀ Q⁻¹ e) for errors (k, n) and shapes (k, n, n)."""
    squares = (errors * np.linalg.solve(shapes, errors[:, :, None])[:, :, 0]).sum(axis=1)
    return np.sqrt(np.maximum(squares, 0.0))


def held_out(name: str, z: Array, residual: Array, fold: Array, confidence: float) -> Score:
    """The baseline's score on each fold, when it is fitted to the others."""
    folds = [fold == number for number in np.unique(fold)]
    return Score.joined(
        [
            Linear.fit(name, z[~own], residual[~own]).score(z[own], residual[own], confidence)
            for own in folds
        ]
    )
