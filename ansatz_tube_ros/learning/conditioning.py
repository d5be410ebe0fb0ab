"""The posterior under given hyperparameters: inducing points that summarise every row.

This is the variational posterior of Titsias (2009). For one latent, with L the Cholesky factor of
the points' kernel matrix and a = L⁻¹ k(z), the latent is aᵀ v plus a part that the points do not
see, and v has the precision I + Σ weight a aᵀ / noise. Sums over rows can be taken apart again,
so holding a flight out costs one small factorisation.
"""

from __future__ import annotations

import dataclasses
from dataclasses import dataclass

import numpy as np
from scipy.linalg import cho_solve, cholesky, eigh, qr, solve_triangular
from scipy.linalg.blas import dtrmm
from scipy.linalg.lapack import dtrtri

from ansatz_tube_ros.arrays import Array, spread_rows
from ansatz_tube_ros.field.posterior import Posterior

JITTER = 1e-10
"""Added to the points' own variance, as a share of it, so that duplicates can be factorised."""
_BLOCK = 1024
_CANDIDATES = 1200


@dataclass(frozen=True, eq=False)
class Rows:
    """What a posterior is conditioned on.

    Attributes:
        z: (k, d).
        residual: (k, 3).
        weight: (k,), the share of an independent observation that each row is worth.
    """

    z: Array
    residual: Array
    weight: Array

    def __len__(self) -> int:
        return len(self.z)

    def __getitem__(self, rows: Array | slice) -> Rows:
        return Rows(self.z[rows], self.residual[rows], self.weight[rows])


def with_points(model: Posterior, z: Array, count: int) -> Posterior:
    """The model's points, and more from z up to `count`, each where the rest explain least.

    This is a pivoted Cholesky factorisation under the shortest length scale of each feature.
    """
    kept = len(model.points)
    pool = np.vstack([model.points, z[spread_rows(len(z), max(_CANDIDATES, 2 * count))]])
    count = max(min(count, len(pool)), kept)
    scaled = (pool - pool.mean(axis=0)) / model.lengthscales.min(axis=0)
    half = 0.5 * (scaled * scaled).sum(axis=1)
    unexplained, factor = np.full(len(pool), 1 + JITTER), np.zeros((count, len(pool)))
    chosen = []
    for i in range(count):
        pivot = i if i < kept else int(unexplained.argmax())
        column = (
            np.exp(scaled @ scaled[pivot] - half - half[pivot]) - factor[:i, pivot] @ factor[:i]
        )
        factor[i] = column / np.sqrt(max(unexplained[pivot], JITTER))
        unexplained -= factor[i] ** 2
        unexplained[pivot] = -np.inf
        chosen.append(pivot)
    return dataclasses.replace(model, points=pool[chosen])


class Conditioned:
    """The rows summed fold by fold, under a model's hyperparameters and points."""

    def __init__(self, model: Posterior, rows: Rows, fold: Array | None = None) -> None:
        self._model, self._rows = model, rows
        fold = np.zeros(len(rows)) if fold is None else fold
        self._members = [np.flatnonzero(fold == name) for name in np.unique(fold)]
        self._latents = [_Latent(model, i) for i in range(3)]
        self._sums = [latent.sums(rows) for latent in self._latents]

    def posterior(self, within: Posterior | None = None) -> Posterior:
        """The posterior given all the rows.

        `within` is an earlier posterior with the same hyperparameters, whose points come first
        among the model's. The variance is then nowhere above its variance: more rows lower it
        anyway, but more inducing points can raise it a little.
        """
        weights, factors = [], []
        for i, (latent, (gram, moment)) in enumerate(zip(self._latents, self._sums, strict=True)):
            values, vectors = eigh(gram, driver="evd")
            values = np.maximum(values, 0.0)
            weights.append(latent.unwhiten(vectors @ (moment @ vectors / (1 + values))))
            explained = vectors * np.sqrt(values / (1 + values))
            if within is not None:
                explained = _at_least(explained, latent.root, within.factors[i])
            factors.append(qr(latent.unwhiten(explained).T, mode="r")[0][: len(gram)])
        return dataclasses.replace(
            self._model, weights=np.array(weights), factors=np.array(factors)
        )

    def held_out(self) -> tuple[Array, Array]:
        """Each row's latent mean and variance (k, 3), given only the rows of other folds."""
        mean, variance = np.empty((2, len(self._rows), 3))
        for i, (latent, (gram, moment)) in enumerate(zip(self._latents, self._sums, strict=True)):
            precision = np.eye(len(gram)) + gram
            for part in self._members:
                rows = self._rows[part]
                a = latent.whitened(rows.z)
                own_gram, own_moment = latent.weighted_sums(a, rows)
                root = cholesky(precision - own_gram, lower=True, check_finite=False)
                spread = dtrmm(1.0, dtrtri(root, lower=True)[0], a, lower=True)
                mean[part, i] = cho_solve((root, True), moment - own_moment) @ a
                variance[part, i] = self._model.signal[i] + (spread**2 - a**2).sum(axis=0)
        return mean, np.maximum(variance, 0.0)


def mean_of(posterior: Posterior, z: Array) -> Array:
    """The mean of w alone, (k, 3), which costs far less than its variance."""
    means = [_kernel(posterior, i, z) @ posterior.weights[i] for i in range(3)]
    return np.column_stack(means) @ posterior.mixing.T


class _Latent:
    def __init__(self, model: Posterior, index: int) -> None:
        self._model, self._index = model, index
        own = _kernel(model, index, model.points)
        self.root = cholesky(own + JITTER * model.signal[index] * np.eye(len(own)), lower=True)
        # Multiplying by a triangle is several times faster than solving with one.
        self._inverse = dtrtri(self.root, lower=True)[0]

    def whitened(self, z: Array) -> Array:
        kernel = _kernel(self._model, self._index, z).T
        return dtrmm(1.0, self._inverse, kernel, lower=True, overwrite_b=True)

    def unwhiten(self, values: Array) -> Array:
        return solve_triangular(self.root, values, lower=True, trans="T")

    def sums(self, rows: Rows) -> tuple[Array, Array]:
        """Σ a aᵀ and Σ a y over the rows, each weighted by its precision."""
        gram, moment = np.zeros_like(self.root), np.zeros(len(self.root))
        for start in range(0, len(rows), _BLOCK):
            part = rows[start : start + _BLOCK]
            more_gram, more_moment = self.weighted_sums(self.whitened(part.z), part)
            gram += more_gram
            moment += more_moment
        return gram, moment

    def weighted_sums(self, a: Array, rows: Rows) -> tuple[Array, Array]:
        scale = np.sqrt(rows.weight / self._model.noise(rows.z)[:, self._index])
        latent = rows.residual @ np.linalg.inv(self._model.mixing)[self._index]
        scaled = a * scale
        return scaled @ scaled.T, scaled @ (latent * scale)


def _kernel(model: Posterior, index: int, z: Array) -> Array:
    """As `Posterior.kernel` for one latent, by a matrix product, which suits long z."""
    points, scale = model.points, model.lengthscales[index]
    centre = points.mean(axis=0)
    left, right = (z - centre) / scale, (points - centre) / scale
    exponent = left @ right.T
    exponent -= 0.5 * (left * left).sum(axis=1)[:, None]
    exponent -= 0.5 * (right * right).sum(axis=1) - np.log(model.signal[index])
    return np.exp(exponent, out=exponent)


def _at_least(explained: Array, root: Array, earlier_factor: Array) -> Array:
    """A root of an explained variance that is no less than this one or the earlier one."""
    earlier = (earlier_factor @ root[: len(earlier_factor)]).T
    values, vectors = eigh(earlier @ earlier.T - explained @ explained.T, driver="evd")
    return np.hstack([explained, vectors * np.sqrt(np.maximum(values, 0.0))])
