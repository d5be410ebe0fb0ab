"""The frozen field: where the disturbance lies, for each operating point."""

from __future__ import annotations

import functools
import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ansatz_tube_ros.arrays import Array
from ansatz_tube_ros.errors import FieldError
from ansatz_tube_ros.field import storage
from ansatz_tube_ros.field.compiled import CompiledField
from ansatz_tube_ros.field.floor import Floor
from ansatz_tube_ros.field.posterior import Posterior
from ansatz_tube_ros.field.verdict import Verdict
from ansatz_tube_ros.files import write_atomically
from ansatz_tube_ros.settings import Settings
from ansatz_tube_ros.vehicle.features import ALWAYS, feature_names, world_up
from ansatz_tube_ros.vehicle.frames import GRAVITY
from ansatz_tube_ros.vehicle.model import Vehicle

_BLOCK = 256
"""Rows of a long query that are evaluated at once, which bounds its memory."""
_FAR = 1e6
"""Features are clipped here, far beyond any data, so that their squares cannot overflow."""


class Prediction(NamedTuple):
    """The disturbance lies in mean + template · (unit ball), m/s², in the field's frame."""

    mean: Array
    template: Array


@dataclass(frozen=True, eq=False)
class Field:
    """A calibrated posterior of the residual acceleration, with what is needed to trust it.

    With Σ the predictive covariance and ω = min(1, ignorance_gain · the posterior's ignorance), the
    ellipsoid has the shape

        W = P Pᵀ = (1 - ω²) radius² S Σ S + ω² prior² I,

    so that far from its data the field is the prior again. S scales the world's vertical by
    `vertical`. Gusts are mostly horizontal, which a Σ that tilts with the body cannot express.

    Attributes:
        features: the names of the inputs z.
        epoch: 0 for the prior, and one more for each retraining.
        radius: the χ² radius of `settings.tube.confidence`, times the held-out scale.
        visited: (k, 2, d), flown features, each with those of one control step later.
        settings: the vehicle, gains and limits that the field was made with.
        verdict: its certificate, if one was computed.
        notes: how it was made, as JSON values for people to read.
        vertical: at most 1, and 1 for a field that answers in the world's frame.
    """

    features: tuple[str, ...]
    epoch: int
    posterior: Posterior
    radius: float
    floor: Floor
    visited: Array
    settings: Settings
    verdict: Verdict | None
    notes: dict[str, Any]
    vertical: float = 1.0

    @classmethod
    def prior(cls, settings: Settings) -> Field:
        """The field of epoch 0: no mean, and a ball of radius `tube.prior` everywhere."""
        vehicle = Vehicle.of(settings)
        return cls(
            features=feature_names(vehicle.body_fixed)[:ALWAYS],
            epoch=0,
            posterior=Posterior.empty(ALWAYS),
            radius=1.0,
            floor=Floor.assumed(vehicle.states),
            visited=np.zeros((0, 2, ALWAYS)),
            settings=settings,
            verdict=None,
            notes={},
        )

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> Field:
        """Read a field file. A missing, damaged or oversized one raises FieldError."""
        try:
            return cls.from_bytes(storage.read_limited(Path(path)))
        except FieldError as error:
            raise FieldError(f"{path}: {error}") from None

    @classmethod
    def from_bytes(cls, data: bytes) -> Field:
        """The field whose file has these bytes."""
        return cls(**storage.decode(data))

    def to_bytes(self) -> bytes:
        """The bytes of the field's file. Equal fields give equal bytes."""
        return storage.encode(vars(self))

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the field's file atomically."""
        write_atomically(Path(path), self.to_bytes())

    @property
    def size(self) -> int:
        """The number of points."""
        return len(self.posterior.points)

    @functools.cached_property
    def checksum(self) -> str:
        """The SHA-256 of the content, as stored in the file."""
        return storage.checksum(vars(self))

    def query(self, z: ArrayLike) -> Prediction:
        """The mean and the symmetric template P, for z of shape (d,) or (n, d)."""
        rows = self._checked(z)
        if self.compiled:
            mean, template, finite = self.compiled.query(rows, roots=True)
            if not finite:
                raise self._refusal()
            return Prediction(mean, template)
        if not np.isfinite(rows).all():
            raise self._refusal()
        mean, shape = self.moments(np.atleast_2d(rows))
        values, vectors = np.linalg.eigh(shape)
        roots = np.sqrt(np.maximum(values, 0.0))
        template = (vectors * roots[:, None, :]) @ vectors.transpose(0, 2, 1)
        return Prediction(mean[0], template[0]) if rows.ndim == 1 else Prediction(mean, template)

    def moments(self, z: Array) -> tuple[Array, Array]:
        """The mean (n, 3) and the shape W (n, 3, 3), for finite z of shape (n, d)."""
        if self.compiled:
            return self.compiled.query(z, roots=False)[:2]
        if len(z) > _BLOCK:
            parts = [self.moments(z[i : i + _BLOCK]) for i in range(0, len(z), _BLOCK)]
            return np.concatenate([p[0] for p in parts]), np.concatenate([p[1] for p in parts])
        z = z.clip(-_FAR, _FAR)
        mean, covariance, ignorance = self.posterior.predict(z)
        return mean, self.shape(z, covariance, ignorance)

    def shape(self, z: Array, covariance: Array, ignorance: Array) -> Array:
        """W at z (n, d), of the posterior's covariance (n, 3, 3) and ignorance (n,) there."""
        if self.vertical < 1:
            up = world_up(z)
            squash = np.eye(3) - (1 - self.vertical) * up[:, :, None] * up[:, None, :]
            covariance = squash @ covariance @ squash
        far = np.minimum(self.ignorance_gain * ignorance, 1.0)[:, None, None] ** 2
        prior = self.settings.tube.prior**2 * np.eye(3)
        return (1 - far) * self.radius**2 * covariance + far * prior

    @functools.cached_property
    def compiled(self) -> CompiledField | None:
        """`moments` and `query` in C, where that can be built. field/query.c repeats `shape`."""
        scalars = {name: getattr(self, name) for name in ("radius", "vertical", "ignorance_gain")}
        scalars.update(prior=self.settings.tube.prior, far=_FAR, gravity=GRAVITY)
        return CompiledField.of(self.posterior, scalars)

    @functools.cached_property
    def ignorance_gain(self) -> float:
        """Brings ω to 1 by the time that the latents' variance, summed over axes, fills the prior.

        Among the data ω is then too small to matter.
        """
        total = float((self.posterior.mixing**2).sum(axis=0) @ self.posterior.signal)
        return max(1.0, total * (self.radius / self.settings.tube.prior) ** 2)

    def select(self, features: Array) -> Array:
        """This field's z, out of all the features (n, ·) of its vehicle.

        An unknown value, such as a voltage that is not reported, takes the middle of the data.
        """
        z = features[:, self._columns]
        return np.where(np.isnan(z), self._middle, z)

    @functools.cached_property
    def _columns(self) -> list[int]:
        names = feature_names(self.settings.vehicle.model != "paper")
        return [names.index(name) for name in self.features]

    @functools.cached_property
    def _middle(self) -> Array:
        return self.posterior.points.sum(axis=0) / max(self.size, 1)

    def _checked(self, z: ArrayLike) -> Array:
        try:
            rows = np.asarray(z, dtype=float)
        except (TypeError, ValueError):
            rows = np.zeros(0)
        if rows.ndim not in (1, 2) or rows.shape[-1] != len(self.features):
            raise self._refusal()
        return rows

    def _refusal(self) -> FieldError:
        count = len(self.features)
        return FieldError(
            f"a query takes finite numbers of shape ({count},) or (n, {count}), "
            f"in the order {', '.join(self.features)}"
        )
