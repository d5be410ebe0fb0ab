"""The fields that are measured, all from one simulated flight."""

import dataclasses

import numpy as np
from scipy.linalg import cholesky
from scipy.linalg.lapack import dtrtri
from scipy.spatial.distance import cdist

from ansatz_tube_ros.arrays import Array
from ansatz_tube_ros.field.field import Field
from ansatz_tube_ros.field.posterior import Posterior
from ansatz_tube_ros.learning.baselines import Linear
from ansatz_tube_ros.learning.gate import with_verdict
from ansatz_tube_ros.learning.samples import samples_of
from ansatz_tube_ros.learning.track import tracks_of_telemetry
from ansatz_tube_ros.learning.training import train_field
from ansatz_tube_ros.settings import Settings
from ansatz_tube_ros.sim.loop import Loop
from ansatz_tube_ros.vehicle.model import Vehicle

FENCE = 2.5
"""Walls at x = ±this cut into the scenario's figure, which reaches 3 m."""
FENCED = {"limits.walls": (1.0, 0.0, 0.0, FENCE, -1.0, 0.0, 0.0, FENCE)}
_FLAT = 1e3
"""A length scale over which a kernel's flank is straight, m/s."""


class Learned:
    """One epoch of the `rotorpy` scenario on the prior, and what can be made of it.

    Attributes:
        field: as the learner would train it.
        z, residual: its samples.
    """

    def __init__(self, seconds: float) -> None:
        self.settings = settings = Settings.of({"tube.require_certificate": False})
        tracks = tracks_of_telemetry("bench", Loop(settings).fly(seconds)[0], Vehicle.of(settings))
        self.field = with_verdict(train_field(tracks, settings))
        samples = samples_of(tracks, settings)
        self.z, self.residual = self.field.select(samples.features), samples.residual

    def rows(self, count: int) -> tuple[Array, Array]:
        """z and the residual of evenly spread samples, repeated if there are too few."""
        chosen = np.linspace(0, len(self.z) - 1, count).round().astype(int)
        return self.z[chosen], self.residual[chosen]

    def exact(self, count: int) -> Field:
        """An exact GP of `rows(count)` with constant noise, which GPyTorch can express too.

        A query costs the same as on any other field of this many points.
        """
        trained, (z, residual) = self.field.posterior, self.rows(count)
        noise = trained.noise(z).mean(axis=0)
        latents = np.linalg.solve(trained.mixing, residual.T)
        factors = np.empty((3, count, count))
        for i, scaled in enumerate(z / trained.lengthscales[:, None]):
            kernel = trained.signal[i] * np.exp(-0.5 * cdist(scaled, scaled, "sqeuclidean"))
            kernel[np.diag_indices(count)] += noise[i]
            # Factorising in reverse order makes the root of the inverse upper triangular.
            factors[i] = dtrtri(cholesky(kernel[::-1, ::-1], lower=True), lower=1)[0][::-1, ::-1]
        posterior = dataclasses.replace(
            trained,
            points=z,
            factors=factors,
            weights=np.array([u.T @ (u @ y) for u, y in zip(factors, latents, strict=True)]),
            noise_base=noise,
            noise_growth=np.zeros_like(trained.noise_growth),
        )
        return dataclasses.replace(self.field, posterior=posterior)

    def linear_drag(self) -> Field:
        """A field whose mean is a constant plus linear drag, and whose template is the prior."""
        coefficients = Linear.fit("linear_drag", self.z, self.residual).coefficients
        dimension = self.z.shape[1]
        # Two opposite kernels, each a length scale away, differ by 2 z / (length scale · √e).
        slopes = coefficients[1:] * _FLAT * np.sqrt(np.e) / 2
        flanks = _FLAT * np.eye(3, dimension)
        posterior = dataclasses.replace(
            Posterior.empty(dimension),
            points=np.vstack([np.zeros(dimension), flanks, -flanks]),
            lengthscales=np.full((3, dimension), _FLAT),
            weights=np.vstack([coefficients[0], slopes, -slopes]).T,
            factors=np.zeros((3, 7, 7)),
        )
        return dataclasses.replace(self.field, posterior=posterior)


def certified_under(field: Field, settings: Settings) -> Field:
    """The field as if its verdict had been given for these settings, to save certifying it."""
    return dataclasses.replace(field, settings=settings)
