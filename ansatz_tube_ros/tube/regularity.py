"""The paper's bounds and Lipschitz constant of the template P, both proved and sampled."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ansatz_tube_ros.arrays import Array
from ansatz_tube_ros.field.field import Field
from ansatz_tube_ros.tube.bounds import noise_bounds
from ansatz_tube_ros.tube.graph import Graph
from ansatz_tube_ros.vehicle.features import SIDEWAYS
from ansatz_tube_ros.vehicle.frames import GRAVITY

_STEP = 1e-3


@dataclass(frozen=True)
class Regularity:
    """least · I ⪯ P(z) ⪯ most · I, and ‖P(z) - P(z′)‖_F ≤ lipschitz · ‖z - z′‖."""

    least: float
    most: float
    lipschitz: float

    @property
    def condition(self) -> float:
        """The paper's κ_P."""
        return self.most / self.least

    @classmethod
    def sampled(cls, field: Field, z: Array) -> Regularity:
        """The extremes at the points z (p, d), with slopes from differences. They prove nothing."""
        count, dimension = z.shape
        around = z[:, None] + _STEP * np.eye(dimension + 1, dimension, k=-1)
        templates = field.query(around.reshape(-1, dimension)).template.reshape(count, -1, 9)
        slopes = np.linalg.norm(templates[:, 1:] - templates[:, :1], 2, axis=(1, 2)) / _STEP
        axes = np.linalg.eigvalsh(templates[:, 0].reshape(-1, 3, 3))
        return cls(float(axes.min()), float(axes.max()), float(slopes.max()))

    @classmethod
    def proved(cls, field: Field, graph: Graph) -> Regularity:
        """Constants that hold within each of the graph's balls, from the hyperparameters alone.

        These are the paper's lemmas for the predictive covariance. Its floor is the noise, and a
        latent's variance has a slope of at most 2 · signal / length scale whatever the data.
        """
        posterior, prior = field.posterior, field.settings.tube.prior
        if not field.size:
            return cls(prior, prior, 0.0)
        mixing, centres, radii = field.radius * posterior.mixing, graph.centres, graph.radii
        noise = noise_bounds(posterior, centres, radii, graph.scale).max(axis=0)
        narrowest = np.linalg.eigvalsh((mixing * posterior.noise_base) @ mixing.T)[0]
        widest = np.linalg.eigvalsh((mixing * (posterior.signal + noise)) @ mixing.T)[2]
        least, most = min(field.vertical * narrowest**0.5, prior), max(widest**0.5, prior)

        size = (mixing**2).sum(axis=0)
        variance_slope = size @ (2 * posterior.signal / posterior.lengthscales.min(axis=1))
        noise_slope = size @ (2 * np.sqrt(noise * posterior.noise_growth.max(axis=1)))
        blend_slope = 2 * field.ignorance_gain * variance_slope / (size @ posterior.signal)
        slope = variance_slope + noise_slope + blend_slope * np.sqrt(3) * most**2
        if field.vertical < 1:
            slope += 2 * np.sqrt(2) * (1 - field.vertical) * widest * _turn_rate(graph)
        return cls(float(least), float(most), float(slope / (2 * least)))


def _turn_rate(graph: Graph) -> float:
    """How fast the world's up can turn with z in any ball; infinite if one reaches 90° of tilt."""
    reach = graph.radii * graph.scale[SIDEWAYS].max()
    steepest = (np.linalg.norm(graph.centres[:, SIDEWAYS], axis=1) + reach).max()
    return float((GRAVITY**2 - steepest**2) ** -0.5) if steepest < GRAVITY else np.inf
