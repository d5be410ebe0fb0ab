"""The Gaussian-process posterior, reduced to what a query needs."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ansatz_tube_ros.arrays import Array


@dataclass(frozen=True, eq=False)
class Posterior:
    """A linear model of coregionalisation, w = M (g(z) + ε), with three latent GPs.

    The noise ε is diagonal in the latent basis and M is invertible, so the posterior splits
    exactly into three single-output ones, and still has a full 3×3 covariance. With kᵢ the
    squared-exponential kernel between z and the m points, latent i has

        mean      weightsᵢ · kᵢ
        variance  signalᵢ - ‖factorsᵢ kᵢ‖²
        noise     noise_baseᵢ + Σⱼ noise_growthᵢⱼ (zⱼ - noise_centreᵢⱼ)²

    Attributes:
        points: (m, d) inducing points.
        lengthscales: (3, d).
        signal: (3,) prior variance of each latent; kᵢ(z, z) equals it.
        weights: (3, m).
        factors: (3, m, m) upper-triangular Cholesky factors of the explained variance.
        mixing: M, (3, 3).
        noise_base: (3,).
        noise_growth: (3, d), not negative.
        noise_centre: (3, d).
    """

    points: Array
    lengthscales: Array
    signal: Array
    weights: Array
    factors: Array
    mixing: Array
    noise_base: Array
    noise_growth: Array
    noise_centre: Array

    @classmethod
    def empty(cls, dimension: int) -> Posterior:
        """The posterior of no data."""
        return cls(
            points=np.zeros((0, dimension)),
            lengthscales=np.ones((3, dimension)),
            signal=np.ones(3),
            weights=np.zeros((3, 0)),
            factors=np.zeros((3, 0, 0)),
            mixing=np.eye(3),
            noise_base=np.ones(3),
            noise_growth=np.zeros((3, dimension)),
            noise_centre=np.zeros((3, dimension)),
        )

    def kernel(self, z: Array) -> Array:
        """kᵢ for z of shape (k, d), as (3, k, m)."""
        difference = z[:, None, :] - self.points
        squared = np.moveaxis((difference * difference) @ self.lengthscales.T**-2.0, 2, 0)
        return self.signal[:, None, None] * np.exp(-0.5 * np.ascontiguousarray(squared))

    def latent(self, z: Array) -> tuple[Array, Array]:
        """Mean and variance of the latents without noise, each (k, 3)."""
        kernel = self.kernel(z)
        explained = kernel @ self.factors.transpose(0, 2, 1)
        variance = self.signal - np.einsum("ikm,ikm->ki", explained, explained)
        return np.einsum("ikm,im->ki", kernel, self.weights), np.maximum(variance, 0.0)

    def noise(self, z: Array) -> Array:
        """Noise variance of the latents, (k, 3)."""
        offset = z[:, None, :] - self.noise_centre
        return self.noise_base + (self.noise_growth * offset * offset).sum(axis=2)

    def predict(self, z: Array) -> tuple[Array, Array, Array]:
        """Predictive mean (k, 3) and covariance (k, 3, 3) of w, and the ignorance (k,).

        The ignorance is the share of the prior's variance that the data leave unexplained.
        """
        mean, variance = self.latent(z)
        covariance = (self.mixing * (variance + self.noise(z))[:, None, :]) @ self.mixing.T
        size = (self.mixing * self.mixing).sum(axis=0)
        return mean @ self.mixing.T, covariance, variance @ size / (self.signal @ size)
